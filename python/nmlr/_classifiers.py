"""The classifiers: at one λ, and at the λ that cross-validation chooses."""

from __future__ import annotations

import numpy as np

from . import _flags
from ._classifier import LowRankClassifier
from ._command import Flags
from ._cv import CrossValidated
from ._folds import Folds, Seed
from ._types import Columns, Numbers, Table


class NuclearNormClassifier(LowRankClassifier):
    """Minimises the logistic loss + λ‖B‖_* + (ridge/2)‖B‖², and proves an upper bound on the solution's rank.

    A vector y of classes, as words or whole numbers, is multinomial, with a column of B for each class even if there
    are two. A matrix y of 0 and 1, which may be sparse, is binomial, with a column for each label.

    Parameters
    ----------
    rank, ratio, lam : at most one of them; with none, ratio is 0.1
        The rank to find a λ for, λ as a share of the least λ that gives B = 0, or λ itself.
        The loss is a sum over the samples, not a mean.
    allow_missing : bool
        Fit the labels that are not NaN. A class may never be missing.

    Attributes
    ----------
    family_ : "multinomial" or "binomial"
    classes_
        The classes in order, or the labels' positions. response_names_ has the labels' names, if y had any.
    coef_, intercept_, covariate_coef_
        q×p, q and q×c, on the scale of the linear predictor.
    certificate_ : Certificate
        Its `gap` bounds how far the objective is from the least, and `rank_upper` the exact solution's rank.
    deviance_, deviance_explained_
        Twice the loss, and the share that B removes of the deviance with only the intercept and covariates.

    The other parameters and attributes are NuclearNormRegression's, but for its shares of variance.
    """

    def __init__(
        self,
        rank: int | None = None,
        *,
        ratio: float | None = None,
        lam: float | None = None,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        covariate_columns: Columns | None = None,
        allow_missing: bool = False,
        tol: float = 1e-8,
        max_iter: int = 2000,
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.rank = rank
        self.ratio = ratio
        self.lam = lam
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.covariate_columns = covariate_columns
        self.allow_missing = allow_missing
        self.tol = tol
        self.max_iter = max_iter
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> NuclearNormClassifier:
        """Fit the model. A weight multiplies its row's loss, and covariates are not penalised."""
        flags: Flags = {
            **_flags.penalty(self.rank, self.ratio, self.lam),
            **_flags.any_solver(self.ridge, self.tol, self.max_iter),
        }
        self._solve("fit", flags, *self._training_data(X, y, sample_weight, covariates))
        return self


class NuclearNormClassifierCV(CrossValidated, LowRankClassifier):
    """NuclearNormClassifier at the λ that cross-validation chooses.

    Parameters
    ----------
    measure : "deviance", "accuracy" or "precision"
    top : int
        For "precision": how many of each sample's likeliest classes or labels count. By default one does.
    cv : int, a fold's label for each row, any splitter, or an iterable of (train, test) positions or masks
        An int makes random folds that keep each class's share.

    Attributes
    ----------
    errors_, se_, fold_errors_
        Along lams_, and lower is better: the held-out mean deviance, 1 − accuracy or 1 − precision.
    ranks_
        The ranks found, which are not proved.
    cv_predictions_
        With store_cv_predictions, each sample's probabilities by the first fold that holds it out.

    The other parameters and attributes are NuclearNormClassifier's, and NuclearNormRegressionCV's for the grid.
    """

    def __init__(
        self,
        *,
        ratios: Numbers | None = None,
        n_ratios: int | None = None,
        min_ratio: float | None = None,
        max_rank: int | None = None,
        cv: Folds = 5,
        measure: str = "deviance",
        top: int | None = None,
        choose: str = "min",
        random_state: Seed = 0,
        store_cv_predictions: bool = False,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        covariate_columns: Columns | None = None,
        allow_missing: bool = False,
        tol: float = 1e-8,
        max_iter: int = 2000,
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.ratios = ratios
        self.n_ratios = n_ratios
        self.min_ratio = min_ratio
        self.max_rank = max_rank
        self.cv = cv
        self.measure = measure
        self.top = top
        self.choose = choose
        self.random_state = random_state
        self.store_cv_predictions = store_cv_predictions
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.covariate_columns = covariate_columns
        self.allow_missing = allow_missing
        self.tol = tol
        self.max_iter = max_iter
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None, groups: Table = None
    ) -> NuclearNormClassifierCV:
        """Choose λ, and refit on all rows. `groups` is for `cv`."""
        flags: Flags = {
            "max-rank": _flags.integer("max_rank", self.max_rank),
            "measure": str(self.measure),
            "top": _flags.integer("top", self.top),
            **_flags.grid(self.ratios, self.n_ratios, self.min_ratio),
            **_flags.any_solver(self.ridge, self.tol, self.max_iter),
        }
        result = self._cross_validate(flags, X, y, sample_weight, covariates, groups)
        self._keep_grid_of_lams(result)
        self.errors_ = np.array(result["errors"], dtype=float)
        return self
