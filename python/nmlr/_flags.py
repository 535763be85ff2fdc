"""Parameters as the command's flags. Types are checked here, and ranges by the command."""

from __future__ import annotations

import numbers

import numpy as np

from ._command import Flags
from ._types import Numbers

DEFAULT_RATIO = 0.1  # A mild penalty, whatever the data's units.


def integer(name: str, value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if abs(int(value)) >= 2**63:
        raise ValueError(f"{name} is out of range: {value}")
    return str(int(value))


def real(name: str, value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return repr(float(value))


def reals(name: str, values: Numbers | None) -> str | None:
    if values is None:
        return None
    if np.ndim(values) != 1 or len(values) == 0:
        raise ValueError(f"{name} must be a list of at least one number, not {values!r}")
    return ",".join(str(real(f"each of {name}", value)) for value in values)


def boolean(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def imputation(impute: object) -> str | None:
    if impute is None:
        return None
    if not isinstance(impute, str) or impute != "mean":
        raise ValueError(f"impute must be 'mean' or None, not {impute!r}")
    return impute


def scaling(fit_intercept: bool, standardize: bool, standardize_responses: bool) -> Flags:
    return {
        "no-intercept": not boolean("fit_intercept", fit_intercept),
        "standardize": boolean("standardize", standardize),
        "standardize-responses": boolean("standardize_responses", standardize_responses),
    }


def penalty(rank: int | None, ratio: float | None, lam: float | None) -> Flags:
    given = [name for name, value in {"rank": rank, "ratio": ratio, "lam": lam}.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of rank, ratio and lam, not {' and '.join(given)}")
    return {
        "rank": integer("rank", rank),
        "ratio": real("ratio", ratio if given else DEFAULT_RATIO),
        "lambda": real("lam", lam),
    }


def solver(ridge: float, tol: float, max_iter: int, route: str, proof: str) -> Flags:
    return {**any_solver(ridge, tol, max_iter), "route": str(route), "proof": str(proof)}


def selector(rank: int | None, relax: bool, ridge: float, tol: float, max_iter: int) -> Flags:
    flags = any_solver(ridge, tol, max_iter)
    return {**flags, "method": "rrr", "rank": integer("rank", rank), "relax": boolean("relax", relax)}


def any_solver(ridge: float, tol: float, max_iter: int) -> Flags:
    return {"ridge": real("ridge", ridge), "tol": real("tol", tol), "max-iter": integer("max_iter", max_iter)}


def one_sparsity(sparsity: float | str | None, sparsity_ratio: float | None, select: int | None) -> Flags:
    values = {"sparsity": sparsity, "sparsity_ratio": sparsity_ratio, "select": select}
    given = [name for name, value in values.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of sparsity, sparsity_ratio and select, not {' and '.join(given)}")
    return {
        "sparsity": "auto" if isinstance(sparsity, str) and sparsity == "auto" else real("sparsity", sparsity),
        "sparsity-ratio": real("sparsity_ratio", sparsity_ratio),
        "select": integer("select", select),
    }


def sparsity_grid(
    sparsities: Numbers | None, ratios: Numbers | None, n_ratios: int | None, min_ratio: float | None
) -> Flags:
    flags = grid(ratios, n_ratios, min_ratio)
    if sparsities is not None and any(flags.values()):
        raise ValueError("give either sparsities, or ratios, or n_ratios and min_ratio")
    return {**flags, "sparsities": reals("sparsities", sparsities)}


def grid(ratios: Numbers | None, n_ratios: int | None, min_ratio: float | None) -> Flags:
    if ratios is not None and (n_ratios is not None or min_ratio is not None):
        raise ValueError("give either ratios, or n_ratios and min_ratio")
    return {
        "ratios": reals("ratios", ratios),
        "count": integer("n_ratios", n_ratios),
        "min-ratio": real("min_ratio", min_ratio),
    }
