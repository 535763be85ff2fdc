"""Fits along a grid of λ, or of sparsities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _command, _flags
from ._categories import source_positions
from ._data import TrainingData
from ._model import Certificate
from ._selection import given_names, largest_first
from ._threads import thread_environment
from ._types import Floats, Numbers, Table


@dataclass(frozen=True)
class RegularizationPath:
    """An entry for each λ, largest first. `singular_values` has B's in each row, padded with zeros."""

    lams: Floats
    ratios: Floats
    ranks: NDArray[np.int_]
    singular_values: Floats
    certificates: list[Certificate]
    n_imputed: int = 0  # The cells of X that `impute` filled.


def nuclear_norm_path(
    X: Table,
    y: Table,
    *,
    ratios: Numbers | None = None,
    n_ratios: int | None = None,
    min_ratio: float | None = None,
    max_rank: int | None = None,
    sample_weight: Table = None,
    covariates: Table = None,
    ridge: float = 0.0,
    fit_intercept: bool = True,
    standardize: bool = False,
    standardize_responses: bool = False,
    allow_missing: bool = False,
    tol: float = 1e-8,
    max_iter: int = 2000,
    route: str = "auto",
    proof: str = "auto",
    impute: str | None = None,
    n_jobs: int | None = None,
    family: str = "gaussian",
) -> RegularizationPath:
    """Fit along a grid of λ, each with its proved rank, and stop at the first whose rank exceeds max_rank.

    `family` is "gaussian", "multinomial" for a vector of classes, or "binomial" for columns of 0 and 1. With the last
    two a rank is proved only from above, and each certificate has its deviance.

    The other parameters are NuclearNormRegressionCV's. For the coefficients at one λ, fit NuclearNormRegression(lam=λ).
    """
    if family not in ("gaussian", "binomial", "multinomial"):
        raise ValueError(f"family must be 'gaussian', 'binomial' or 'multinomial', not {family!r}")
    allow_missing = _flags.boolean("allow_missing", allow_missing)
    data = TrainingData.check(X, y, sample_weight, covariates, allow_missing, family=family, impute=impute)
    result = _command.run("path", data.inputs, {
        "max-rank": _flags.integer("max_rank", max_rank),
        **data.flags,
        **_flags.grid(ratios, n_ratios, min_ratio),
        **_flags.scaling(fit_intercept, standardize, standardize_responses),
        **_flags.solver(ridge, tol, max_iter, route, proof),
    }, thread_environment(n_jobs), data.label_names)
    fits = result["fits"]
    ranks = np.array([fit["rank"] for fit in fits], dtype=int)
    singular_values = np.zeros((len(fits), ranks.max(initial=0)))
    for row, fit in zip(singular_values, fits):
        row[:fit["rank"]] = fit["singular_values"]
    return RegularizationPath(
        lams=np.array([fit["lambda"] for fit in fits], dtype=float),
        ratios=np.array([fit["ratio"] for fit in fits], dtype=float),
        ranks=ranks,
        singular_values=singular_values,
        certificates=[
            Certificate.from_json({**fit, "lambda_max": result["lambda_max"], "family": family}) for fit in fits
        ],
        n_imputed=result.get("imputed", 0),
    )


@dataclass(frozen=True)
class SparsityPath:
    """An entry for each sparsity. A certificate's gap is NaN where the fit is only a stationary point.

    `predictors` has the positions in X of all that were ever selected, in the order that they entered, and `names`
    their names if X had any. `norms` has a row for each sparsity and a column for each of those, with 0 where it is
    left out.
    """

    sparsities: Floats
    ratios: Floats
    ranks: NDArray[np.int_]
    predictors: NDArray[np.intp]
    names: NDArray[np.object_] | None
    norms: Floats
    certificates: list[Certificate]
    n_imputed: int = 0  # The cells of X that `impute` filled.


def sparsity_path(
    X: Table,
    y: Table,
    *,
    rank: int | None = None,
    sparsities: Numbers | None = None,
    ratios: Numbers | None = None,
    n_ratios: int | None = None,
    min_ratio: float | None = None,
    relax: bool = False,
    sample_weight: Table = None,
    covariates: Table = None,
    ridge: float = 0.0,
    fit_intercept: bool = True,
    standardize: bool = False,
    standardize_responses: bool = False,
    tol: float = 1e-8,
    max_iter: int = 2000,
    impute: str | None = None,
    n_jobs: int | None = None,
) -> SparsityPath:
    """Select predictors along a grid of sparsities, each fit started from the last.

    The parameters are SparseReducedRankRegressionCV's, but with no rank there is no limit on it.
    """
    data = TrainingData.check(X, y, sample_weight, covariates, False, expand_categories=True, impute=impute)
    result = _command.run("path", data.inputs, {
        **data.flags,
        **_flags.sparsity_grid(sparsities, ratios, n_ratios, min_ratio),
        **_flags.scaling(fit_intercept, standardize, standardize_responses),
        **_flags.selector(rank, relax, ridge, tol, max_iter),
    }, thread_environment(n_jobs))
    fits = result["fits"]
    sources = source_positions(data.names["x"], data.predictor_levels, result["p"])
    selections = [largest_first(sources[fit["selected"]], fit["selected_norms"]) for fit in fits]
    entered = list(dict.fromkeys(position for positions, _ in selections for position in positions))
    place_of = {position: place for place, position in enumerate(entered)}
    norms = np.zeros((len(fits), len(entered)))
    for row, (positions, values) in zip(norms, selections):
        row[[place_of[position] for position in positions]] = values
    names = given_names(data.names["x"], data.predictor_levels)
    return SparsityPath(
        sparsities=np.array([fit["sparsity"] for fit in fits], dtype=float),
        ratios=np.array([fit["sparsity_ratio"] for fit in fits], dtype=float),
        ranks=np.array([fit["rank"] for fit in fits], dtype=int),
        predictors=np.array(entered, dtype=np.intp),
        names=None if names is None else names[entered],
        norms=norms,
        certificates=[Certificate.from_json({**fit, "lambda_max": 0.0}) for fit in fits],
        n_imputed=result.get("imputed", 0),
    )
