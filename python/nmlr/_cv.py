"""The estimators that choose their penalty or rank by cross-validation."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _flags
from ._base import LowRankEstimator
from ._command import PREDICTIONS_FILE, Flags
from ._folds import Folds, Seed, describe_folds
from ._labels import warn_of_misaligned_rows
from ._regressor import LowRankRegressor
from ._types import Columns, Json, Numbers, Table


class CrossValidated(LowRankEstimator):
    """Hands the folds to the command, which reduces the data once for all of them."""

    cv: Folds
    choose: str
    random_state: Seed
    store_cv_predictions: bool = False  # A pickle from an earlier release has none of its own.

    def _cross_validate(
        self, flags: Flags, X: Table, y: Table, sample_weight: Table, covariates: Table, groups: Table
    ) -> Json:
        data, positions = self._training_data(X, y, sample_weight, covariates)
        paired = {"X": X} if hasattr(X, "iloc") else {"y": y}
        warn_of_misaligned_rows(**paired, cv=self.cv, groups=groups)
        inputs, fold_flags = describe_folds(self.cv, self.random_state, data.inputs["x"], y, groups)
        data.inputs.update(inputs)
        flags = {**flags, **fold_flags, "choose": str(self.choose)}
        if _flags.boolean("store_cv_predictions", self.store_cv_predictions):
            flags["predictions"] = PREDICTIONS_FILE
        result = self._solve("cv", flags, data, positions)

        self.fold_errors_ = np.array(result["fold_errors"], dtype=float)
        self.flat_ranks_ = tuple(result["flat_ranks"]) if result.get("flat_ranks") else None
        if self.store_cv_predictions:
            self.cv_predictions_ = result["predictions"][:, 0] if data.y_is_vector else result["predictions"]
        return result

    def _keep_grid_of_lams(self, result: Json) -> None:
        self.lams_ = np.array(result["lambdas"], dtype=float)
        self.se_ = np.array(result["se"], dtype=float)
        self.ranks_ = np.array(result["ranks"])
        self.lam_min_, self.lam_1se_ = float(result["lambda_min"]), float(result["lambda_1se"])
        self.lam_paired_ = float(result["lambda_paired"])

    def get_metadata_routing(self) -> Any:
        """Ask for the groups that the splitter asks for, as LassoCV does, unless set_fit_request has said otherwise."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None and hasattr(self.cv, "get_metadata_routing"):
            routing.fit.add_request(param="groups", alias=self.cv.get_metadata_routing().split.requests.get("groups"))
        return routing


class CrossValidatedRegressor(CrossValidated, LowRankRegressor):
    """Also keeps each response's held-out errors."""

    def _cross_validate(
        self, flags: Flags, X: Table, y: Table, sample_weight: Table, covariates: Table, groups: Table
    ) -> Json:
        result = super()._cross_validate(flags, X, y, sample_weight, covariates, groups)
        self.held_out_r_squared_ = float(result["held_out_r_squared"])
        self.held_out_r_squared_by_response_ = np.array(result.get("held_out_r_squared_by_response"), dtype=float)
        self.held_out_rmse_by_response_ = np.array(result["held_out_rmse_by_response"], dtype=float)
        return result


class NuclearNormRegressionCV(CrossValidatedRegressor):
    """NuclearNormRegression at the λ that cross-validation chooses.

    Parameters
    ----------
    ratios, n_ratios, min_ratio
        The grid, as shares of λmax: a list, or n_ratios (50) points from 1 down to min_ratio (0.001).
        With none of them, the grid ends once the error has clearly turned up, and goes on down while it falls.
    max_rank : int
        End the grid where the rank passes this.
    cv : int, a fold's label for each row, any splitter, or an iterable of (train, test) positions or masks
        An int makes random folds, from random_state, which keep together the rows of each of fit's `groups`.
        A splitter is given the groups. A fold is solved at λ times its training rows' share of the weight.
    choose : "min", "1se" or "paired"
        The least error; the simplest model within one standard error of it; or the simplest whose excess over it,
        fold by fold, is within one standard error of that excess.
    store_cv_predictions : bool
        Keep cv_predictions_, which is as large as y.

    Attributes
    ----------
    lams_, mse_, se_, ranks_
        Along the grid: λ, the held-out mean squared error, its standard error, and the rank on all rows.
    ranks_proved_
        False where a rank is only an estimate, as for large sparse data it is at every λ but the chosen one.
    fold_errors_
        For each fold, in the order of cv's splits, its own mse_.
    flat_ranks_ : (low, high) or None
        If the curve is flat, the ranks that predict about equally well.
    cv_predictions_
        Each sample's prediction, at the chosen model, by the first fold that holds it out. NaN if none does.
    lam_min_, lam_1se_, lam_paired_, held_out_r_squared_, held_out_r_squared_by_response_, held_out_rmse_by_response_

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
        store_cv_predictions: bool = False,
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
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.ratios = ratios
        self.n_ratios = n_ratios
        self.min_ratio = min_ratio
        self.max_rank = max_rank
        self.cv = cv
        self.choose = choose
        self.random_state = random_state
        self.store_cv_predictions = store_cv_predictions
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
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None, groups: Table = None
    ) -> NuclearNormRegressionCV:
        """Choose λ, and refit on all rows. `groups` is for `cv`."""
        flags: Flags = {
            "max-rank": _flags.integer("max_rank", self.max_rank),
            **_flags.grid(self.ratios, self.n_ratios, self.min_ratio),
            **_flags.solver(self.ridge, self.tol, self.max_iter, self.route, self.proof),
        }
        result = self._cross_validate(flags, X, y, sample_weight, covariates, groups)
        self._keep_grid_of_lams(result)
        self.mse_ = np.array(result["mse"], dtype=float)
        self.ranks_proved_ = np.array(result["ranks_proved"], dtype=bool)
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
    rank_min_, ridge_min_, rank_1se_, ridge_1se_, rank_paired_, ridge_paired_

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
        store_cv_predictions: bool = False,
        fit_intercept: bool = True,
        standardize: bool = False,
        standardize_responses: bool = False,
        covariate_columns: Columns | None = None,
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.max_rank = max_rank
        self.ridges = ridges
        self.cv = cv
        self.choose = choose
        self.random_state = random_state
        self.store_cv_predictions = store_cv_predictions
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.standardize_responses = standardize_responses
        self.covariate_columns = covariate_columns
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None, groups: Table = None
    ) -> ReducedRankRegressionCV:
        """Choose the rank and the ridge, and refit on all rows. `groups` is for `cv`."""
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
        self.rank_paired_, self.ridge_paired_ = int(result["rank_paired"]), float(result["ridge_paired"])
        return self
