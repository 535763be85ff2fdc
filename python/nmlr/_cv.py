"""The estimators that choose their penalty or rank by cross-validation."""

from __future__ import annotations

import numbers
from typing import Any, Union

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state

from . import _flags
from ._base import LowRankRegressor
from ._command import Flags
from ._compat import holes_as_nan
from ._labels import warn_of_misaligned_rows
from ._types import Columns, Floats, Json, Numbers, Table

# A number of folds, a fold's label for each row, a scikit-learn splitter, or a list of (train, test).
Folds = Any
Seed = Union[int, np.random.RandomState, None]


class CrossValidatedRegressor(LowRankRegressor):
    """Hands the folds to the command, which reduces the data once for all of them."""

    cv: Folds
    choose: str
    random_state: Seed

    def _cross_validate(
        self, flags: Flags, X: Table, y: Table, sample_weight: Table, covariates: Table, groups: Table
    ) -> Json:
        data, positions = self._training_data(X, y, sample_weight, covariates)
        flags = {**flags, "choose": str(self.choose)}
        if self.cv is None or isinstance(self.cv, numbers.Number):
            if groups is not None:
                raise ValueError("groups needs a splitter as cv, such as GroupKFold()")
            flags.update(folds=_flags.integer("cv", self.cv), seed=str(seed_of(self.random_state)))
            n = data.inputs["x"].shape[0]
            if n < 2:
                raise ValueError(f"cannot cross-validate with n_samples={n}")
        else:
            paired = {"X": X} if hasattr(X, "iloc") else {"y": y}
            warn_of_misaligned_rows(**paired, cv=self.cv, groups=groups)
            data.inputs["fold-ids"] = fold_ids(self.cv, data.inputs["x"], y, groups)
        result = self._solve("cv", flags, data, positions)
        self.held_out_r_squared_by_response_ = np.array(result.get("held_out_r_squared_by_response"), dtype=float)
        return result


def seed_of(random_state: Seed) -> int:
    generator = check_random_state(random_state)
    if isinstance(random_state, numbers.Integral):
        return int(random_state)
    return int(generator.randint(np.iinfo(np.int32).max))


def fold_ids(cv: Folds, X: Table, y: Table, groups: Table) -> Floats:
    """Return the fold that holds out each row."""
    n = X.shape[0]
    if isinstance(cv, str) or not (hasattr(cv, "split") or np.iterable(cv)):
        raise TypeError(f"cv must be a number of folds, a label for each row or a splitter, not {cv!r}")
    if not hasattr(cv, "split"):
        cv = list(holes_as_nan(cv) if isinstance(cv, np.ndarray) else cv)
        if all(np.isscalar(label) for label in cv):
            if len(cv) != n or any(label != label for label in cv):
                raise ValueError(f"cv must have a label, which is not NaN, for each of the {n} samples")
            return np.unique(cv, return_inverse=True)[1].astype(float)

    ids, times_held_out = np.zeros(n), np.zeros(n)
    for fold, (train, test) in enumerate(check_cv(cv).split(X, y, holes_as_nan(groups))):
        rows = np.arange(n)
        if not np.array_equal(np.sort(np.concatenate([rows[train], rows[test]])), rows):
            raise ValueError("each split of cv must train on all the other samples; for others, use GridSearchCV")
        ids[test] = fold
        times_held_out[test] += 1
    if (times_held_out != 1).any():
        raise ValueError("cv must hold out each sample exactly once; for other splits, use GridSearchCV")
    return ids


class NuclearNormRegressionCV(CrossValidatedRegressor):
    """NuclearNormRegression at the λ that cross-validation chooses.

    Parameters
    ----------
    ratios, n_ratios, min_ratio
        The grid, as shares of λmax: a list, or n_ratios (50) points from 1 down to min_ratio (0.001).
        With none of them, the grid ends once the error has clearly turned up, and goes on down while it falls.
    max_rank : int
        End the grid where the rank passes this.
    cv : int, a fold's label for each row, a splitter or a list of (train, test)
        An int makes random folds, from random_state. Splits must hold out each sample once.
    choose : "min" or "1se"
        The least error, or the simplest model within one standard error of it.

    Attributes
    ----------
    lams_, mse_, se_, ranks_
        Along the grid: λ, the held-out mean squared error, its standard error, and the rank on all rows.
    ranks_proved_
        False where a rank is only an estimate, as for large sparse data it is at every λ but the chosen one.
    lam_min_, lam_1se_, held_out_r_squared_by_response_

    The other parameters and attributes are NuclearNormRegression's.
    """

    def __init__(
        self,
        *,
        ratios: Numbers | None = None,
        n_ratios: int | None = None,
        min_ratio: float | None = None,
        max_rank: int | None = None,
        cv: Folds = 5,
        choose: str = "min",
        random_state: Seed = 0,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        standardize_responses: bool = False,
        covariate_columns: Columns | None = None,
        allow_missing: bool = False,
        tol: float = 1e-8,
        max_iter: int = 2000,
        route: str = "auto",
        proof: str = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.ratios = ratios
        self.n_ratios = n_ratios
        self.min_ratio = min_ratio
        self.max_rank = max_rank
        self.cv = cv
        self.choose = choose
        self.random_state = random_state
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.standardize_responses = standardize_responses
        self.covariate_columns = covariate_columns
        self.allow_missing = allow_missing
        self.tol = tol
        self.max_iter = max_iter
        self.route = route
        self.proof = proof
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None, groups: Table = None
    ) -> NuclearNormRegressionCV:
        """Choose λ, and refit on all rows. `groups` goes to the splitter."""
        flags: Flags = {
            "max-rank": _flags.integer("max_rank", self.max_rank),
            **_flags.grid(self.ratios, self.n_ratios, self.min_ratio),
            **_flags.solver(self.ridge, self.tol, self.max_iter, self.route, self.proof),
        }
        result = self._cross_validate(flags, X, y, sample_weight, covariates, groups)
        self.lams_ = np.array(result["lambdas"], dtype=float)
        self.mse_ = np.array(result["mse"], dtype=float)
        self.se_ = np.array(result["se"], dtype=float)
        self.ranks_ = np.array(result["ranks"])
        self.ranks_proved_ = np.array(result["ranks_proved"], dtype=bool)
        self.lam_min_, self.lam_1se_ = float(result["lambda_min"]), float(result["lambda_1se"])
        return self


class ReducedRankRegressionCV(CrossValidatedRegressor):
    """ReducedRankRegression at the rank and ridge that cross-validation chooses.

    Parameters
    ----------
    max_rank : int
        The highest rank to try. By default every rank is.
    ridges : list of floats
        By default a grid on the data's scale. [0] gives the classical method.

    Attributes
    ----------
    ridges_, ranks_, mse_, se_
        The grid, and the held-out error and its standard error, with a row for each ridge and a column for each rank.
    rank_min_, ridge_min_, rank_1se_, ridge_1se_, held_out_r_squared_by_response_

    The other parameters and attributes are NuclearNormRegressionCV's.
    """

    def __init__(
        self,
        *,
        max_rank: int | None = None,
        ridges: Numbers | None = None,
        cv: Folds = 5,
        choose: str = "min",
        random_state: Seed = 0,
        fit_intercept: bool = True,
        standardize: bool = False,
        standardize_responses: bool = False,
        covariate_columns: Columns | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.max_rank = max_rank
        self.ridges = ridges
        self.cv = cv
        self.choose = choose
        self.random_state = random_state
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.standardize_responses = standardize_responses
        self.covariate_columns = covariate_columns
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None, groups: Table = None
    ) -> ReducedRankRegressionCV:
        """Choose the rank and the ridge, and refit on all rows. `groups` goes to the splitter."""
        flags: Flags = {
            "method": "rrr",
            "max-rank": _flags.integer("max_rank", self.max_rank),
            "ridges": _flags.reals("ridges", self.ridges),
        }
        result = self._cross_validate(flags, X, y, sample_weight, covariates, groups)
        self.ridges_ = np.array(result["ridges"], dtype=float)
        self.ranks_ = np.array(result["ranks"])
        self.mse_ = np.array(result["mse_by_ridge"], dtype=float)
        self.se_ = np.array(result["se_by_ridge"], dtype=float)
        self.rank_min_, self.ridge_min_ = int(result["rank_min"]), float(result["ridge_min"])
        self.rank_1se_, self.ridge_1se_ = int(result["rank_1se"]), float(result["ridge_1se"])
        return self
