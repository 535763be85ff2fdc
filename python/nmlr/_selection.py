"""The estimators that select predictors, by sparse reduced-rank regression."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from . import _flags
from ._base import are_made_up, as_names
from ._categories import Levels, source_columns, source_positions
from ._cv import CrossValidatedRegressor
from ._folds import Folds, Seed
from ._model import Model
from ._regressor import LowRankRegressor
from ._types import Columns, Floats, Numbers, Table

DEFAULT_SPARSITY_RATIO = 0.1  # A mild penalty, whatever the data's units.


def largest_first(positions: NDArray[np.intp], norms: Numbers) -> tuple[NDArray[np.intp], Floats]:
    """Sort the selected predictors by their norms. A category's dummies share a position, and count as one."""
    distinct, owners = np.unique(positions, return_inverse=True)
    pooled = np.zeros(len(distinct))
    np.hypot.at(pooled, owners, norms)
    order = np.argsort(-pooled, kind="stable")
    return distinct[order], pooled[order]


def given_names(names: list[str], levels: Levels) -> NDArray[np.object_] | None:
    """Return the predictors' own names, and not those that were made up for the sake of a category's dummies."""
    columns = source_columns(names, levels)
    return None if levels and are_made_up(columns) else as_names(columns)


class SelectingRegressor(LowRankRegressor):
    """Restates the model's selection, which counts dummies and no covariates, in terms of the columns of X."""

    _expands_categories = True

    # Seeing this, SelectFromModel keeps what is not 0, as for a lasso. Otherwise it keeps what is above the mean.
    penalty = "l1"

    def _keep(self, model: Model, covariate_positions: list[int], y_is_vector: bool) -> None:
        super()._keep(model, covariate_positions, y_is_vector)
        selection, levels = model.info["selection"], model.levels(covariate=False)
        self.sparsity_, self.sparsity_max_ = float(selection["sparsity"]), float(selection["sparsity_max"])
        self.convex_ = bool(selection["convex"])
        sources = source_positions(model.names["x"], levels, model.info["p"])
        predictors, self.selected_norms_ = largest_first(sources[selection["selected"]], selection["norms"])
        self.selected_ = self._positions_in_x(predictors)
        names = given_names(model.names["x"], levels)
        self.selected_names_ = None if names is None else names[predictors]

    def _positions_in_x(self, predictors: NDArray[np.intp]) -> NDArray[np.intp]:
        if not self._covariate_positions:
            return predictors
        return np.delete(np.arange(self.n_features_in_), self._covariate_positions)[predictors]

    def get_support(self, indices: bool = False) -> NDArray[np.bool_] | NDArray[np.intp]:
        """Mark the columns of X that the model uses, covariate_columns too, or give their positions in order."""
        check_is_fitted(self)
        support = np.zeros(self.n_features_in_, dtype=bool)
        support[self.selected_] = support[self._covariate_positions] = True
        return np.flatnonzero(support) if indices else support


class SparseReducedRankRegression(SelectingRegressor):
    """Minimises ½‖y − XB‖² + γΣ‖Bⱼ‖ + (ridge/2)‖B‖² over B of rank at most `rank`, where Bⱼ is a predictor's row.

    Below full rank the problem is not convex: the fit is a stationary point, with no proof that it is the best one.
    At full rank it is the multi-task elastic net, and certificate_.gap is its duality gap.
    A column of pandas's type `category` gets a dummy for each level, and those enter and leave together: their
    rows share one norm, times the square root of their number.

    Parameters
    ----------
    rank : int, or None for no limit
    select, sparsity_ratio, sparsity : at most one of them; with none, sparsity_ratio is 0.1
        The most predictors to select, γ as a share of the least γ that selects none, or γ itself.
        MultiTaskElasticNet has γ = n·alpha·l1_ratio and ridge = n·alpha·(1 − l1_ratio).
    relax : bool
        Refit the selected predictors without γ, which shrinks them. The gap is then that of the solve that selected.

    Attributes
    ----------
    selected_, selected_names_, selected_norms_
        The selected predictors, largest first: their positions in X, their names if X had any, and the norms of their
        rows of B on the scale solved, which is the standardised one if that was asked for.
    sparsity_, sparsity_max_
    convex_ : bool
        Whether the rank was no constraint. If it is False, certificate_.gap is NaN.

    The other parameters and attributes are NuclearNormRegression's. `transform` gives the components' scores; for the
    selected columns, use `get_support` or SelectFromModel. By default that drops coefficients under 1e-5, as it does
    for a lasso, so lower its `threshold` if yours are that small.
    """

    def __init__(
        self,
        rank: int | None = None,
        *,
        select: int | None = None,
        sparsity_ratio: float | None = None,
        sparsity: float | None = None,
        relax: bool = False,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        standardize_responses: bool = False,
        covariate_columns: Columns | None = None,
        tol: float = 1e-8,
        max_iter: int = 2000,
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.rank = rank
        self.select = select
        self.sparsity_ratio = sparsity_ratio
        self.sparsity = sparsity
        self.relax = relax
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.standardize_responses = standardize_responses
        self.covariate_columns = covariate_columns
        self.tol = tol
        self.max_iter = max_iter
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None
    ) -> SparseReducedRankRegression:
        """Fit the model. A weight multiplies its row's squared error, and covariates are always kept."""
        flags = _flags.one_sparsity(self.sparsity, self.sparsity_ratio, self.select)
        if flags["sparsity"] == "auto":
            raise TypeError("sparsity must be a number, not 'auto'; SparseReducedRankRegressionCV chooses one")
        if not any(flags.values()):
            flags["sparsity-ratio"] = repr(DEFAULT_SPARSITY_RATIO)
        flags.update(_flags.selector(self.rank, self.relax, self.ridge, self.tol, self.max_iter))
        self._solve("fit", flags, *self._training_data(X, y, sample_weight, covariates))
        return self


class SparseReducedRankRegressionCV(SelectingRegressor, CrossValidatedRegressor):
    """SparseReducedRankRegression at the rank and sparsity that cross-validation chooses. Each fold selects for itself.

    Parameters
    ----------
    rank, max_rank : int
        The one rank to use, or the highest to try. By default the ranks end once two more have gained nothing.
    select, sparsity_ratio, sparsity
        One of them fixes the sparsity. With none, or sparsity="auto", it is chosen from the grid.
    sparsities, ratios, n_ratios, min_ratio
        The grid: values of γ, shares of sparsity_max_, or n_ratios (50) shares from 1 down to min_ratio, which by
        default is 0.001, or 0.01 if there are no more samples than predictors.

    Attributes
    ----------
    ranks_, sparsities_, mse_, se_, n_selected_
        The grid, and with a row for each rank and a column for each sparsity: the held-out error, its standard error,
        and the folds' mean count of predictors, or of dummies for a category. Rank 0 is the model with no predictors.
        With `select` each fold finds its own sparsity, so there is one column, and its sparsity is NaN.
    selection_frequency_
        For each column of X, the share of the folds that used it at the chosen rank and sparsity.
    rank_min_, sparsity_min_, rank_1se_, sparsity_1se_, rank_paired_, sparsity_paired_

    The other parameters and attributes are SparseReducedRankRegression's and NuclearNormRegressionCV's.
    """

    def __init__(
        self,
        *,
        rank: int | None = None,
        max_rank: int | None = None,
        select: int | None = None,
        sparsity_ratio: float | None = None,
        sparsity: float | str | None = None,
        sparsities: Numbers | None = None,
        ratios: Numbers | None = None,
        n_ratios: int | None = None,
        min_ratio: float | None = None,
        relax: bool = False,
        cv: Folds = 5,
        choose: str = "min",
        random_state: Seed = 0,
        store_cv_predictions: bool = False,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        standardize_responses: bool = False,
        covariate_columns: Columns | None = None,
        tol: float = 1e-8,
        max_iter: int = 2000,
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.rank = rank
        self.max_rank = max_rank
        self.select = select
        self.sparsity_ratio = sparsity_ratio
        self.sparsity = sparsity
        self.sparsities = sparsities
        self.ratios = ratios
        self.n_ratios = n_ratios
        self.min_ratio = min_ratio
        self.relax = relax
        self.cv = cv
        self.choose = choose
        self.random_state = random_state
        self.store_cv_predictions = store_cv_predictions
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.standardize_responses = standardize_responses
        self.covariate_columns = covariate_columns
        self.tol = tol
        self.max_iter = max_iter
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None, groups: Table = None
    ) -> SparseReducedRankRegressionCV:
        """Choose the rank and the sparsity, and refit on all rows. `groups` is for `cv`."""
        flags = _flags.one_sparsity(self.sparsity, self.sparsity_ratio, self.select)
        if not any(flags.values()):
            flags["sparsity"] = "auto"
        flags["max-rank"] = _flags.integer("max_rank", self.max_rank)
        flags.update(_flags.sparsity_grid(self.sparsities, self.ratios, self.n_ratios, self.min_ratio))
        flags.update(_flags.selector(self.rank, self.relax, self.ridge, self.tol, self.max_iter))
        result = self._cross_validate(flags, X, y, sample_weight, covariates, groups)

        self.ranks_ = np.array(result["ranks"])
        self.sparsities_ = np.array(result["sparsities"] or [np.nan], dtype=float)
        self.mse_ = np.array(result["mse_by_rank"], dtype=float)
        self.se_ = np.array(result["se_by_rank"], dtype=float)
        self.n_selected_ = np.array(result["selected_by_rank"], dtype=float)
        rules = "min", "1se", "paired"
        self.rank_min_, self.rank_1se_, self.rank_paired_ = (int(result[f"rank_{rule}"]) for rule in rules)
        self.sparsity_min_, self.sparsity_1se_, self.sparsity_paired_ = (
            float(result[f"sparsity_{rule}"]) if result["sparsities"] else np.nan for rule in rules
        )

        sources = source_positions(self._model.names["x"], self._model.levels(covariate=False), result["p"])
        positions = self._positions_in_x(sources)
        self.selection_frequency_ = np.zeros(self.n_features_in_)
        self.selection_frequency_[self._covariate_positions] = 1
        for entry in result["selection_frequency"]:
            # A fold does not list the dummy of a level that it never saw, so a category takes its dummies' most.
            np.maximum.at(self.selection_frequency_, positions[entry["predictor"]], entry["frequency"])
        return self
