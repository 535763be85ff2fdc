"""Fits along a grid of λ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _command, _flags
from ._data import TrainingData
from ._model import Certificate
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
    n_jobs: int | None = None,
) -> RegularizationPath:
    """Fit along a grid of λ, each with its proved rank, and stop at the first whose rank exceeds max_rank.

    The other parameters are NuclearNormRegressionCV's. For the coefficients at one λ, fit NuclearNormRegression(lam=λ).
    """
    data = TrainingData.check(X, y, sample_weight, covariates, _flags.boolean("allow_missing", allow_missing))
    result = _command.run("path", data.inputs, {
        "max-rank": _flags.integer("max_rank", max_rank),
        **data.flags,
        **_flags.grid(ratios, n_ratios, min_ratio),
        **_flags.scaling(fit_intercept, standardize, standardize_responses),
        **_flags.solver(ridge, tol, max_iter, route, proof),
    }, thread_environment(n_jobs))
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
        certificates=[Certificate.from_json({**fit, "lambda_max": result["lambda_max"]}) for fit in fits],
    )
