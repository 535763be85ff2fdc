"""The estimators that make one fit, and loading a saved one."""

from __future__ import annotations

import warnings

from . import _flags
from ._classifiers import NuclearNormClassifier
from ._command import Flags
from ._messages import NmlrWarning
from ._model import Model
from ._regressor import LowRankRegressor
from ._selection import SparseReducedRankRegression
from ._types import Columns, FilePath, Table


class NuclearNormRegression(LowRankRegressor):
    """Minimises ½‖y − XB‖² + λ‖B‖_* + (ridge/2)‖B‖², and proves the rank of the solution.

    Parameters
    ----------
    rank, ratio, lam : at most one of them; with none, ratio is 0.1
        The rank to find a λ for, λ as a share of the least λ that gives B = 0, or λ itself.
        The loss is a sum over the samples, not a mean.
    ridge : float
    fit_intercept : bool
    standardize : bool
        Penalise as if X's columns had unit variance. Coefficients stay in X's units.
    standardize_responses : bool
        Fit as if y's columns had unit variance. Coefficients and predictions stay in y's units. λ, the singular
        values and the errors of cross-validation are those of the standardised y.
    covariate_columns : list of names or positions
        Columns of X to fit with no penalty. Unlike fit's `covariates`, they follow X through a Pipeline or a search.
        Those that hold words or categories get a dummy for each level.
    allow_missing : bool
        Fit the entries of y that are not NaN. The rank is then proved only from above.
    tol, max_iter
        The relative duality gap to stop at, and the most iterations for one λ.
    route : "auto", "core" or "subspace"
    proof : "auto", "deterministic" or "randomised"
    impute : None or "mean"
        Fill each NaN of X with its column's weighted mean over the training rows, or 0 if it has no value there, in
        fit and in new rows. Each fold of a cross-validation has its own means. Categories and covariates are never
        filled.
    n_jobs : int
        The most threads for the solver; -1 is every core. None is every core too, but in a joblib worker it is
        that worker's share, and it never exceeds OMP_NUM_THREADS or GOMAXPROCS.

    Attributes
    ----------
    coef_, intercept_, covariate_coef_
        q×p, q and q×c, without the first dimension for a 1-D y. Covariates are not among the p.
    feature_importances_
        The norm of the coefficients of each column of X, covariate_columns included. With those, SelectFromModel and
        RFE read this in the place of coef_. As RFE drops columns, the positions come to mean those that are left.
    x_loadings_, singular_values_, y_loadings_
        B's factors: p×r, r and q×r.
    certificate_ : Certificate
    target_ : RankTarget, or None if no rank was asked for
    rank_, lam_, lam_max_, ridge_, n_iter_
    r_squared_by_response_, explained_by_component_
        In-sample shares of variance. A saved model does not keep them. The components are the principal
        ones of XB, and not B's factors, which the loadings and `transform` give.
    n_imputed_
        The cells of X that were filled, in rows of positive weight. A saved model does not keep it.
    imputed_values_
        What stands for a NaN in each of the p predictors, or None without `impute`.
    n_features_in_, feature_names_in_, response_names_, covariate_names_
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
        self.rank = rank
        self.ratio = ratio
        self.lam = lam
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

    def fit(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> NuclearNormRegression:
        """Fit the model. A weight multiplies its row's squared error, and covariates are not penalised."""
        flags: Flags = {
            **_flags.penalty(self.rank, self.ratio, self.lam),
            **_flags.solver(self.ridge, self.tol, self.max_iter, self.route, self.proof),
        }
        self._solve("fit", flags, *self._training_data(X, y, sample_weight, covariates))
        warn_of_full_rank(self, self.rank)
        return self


class ReducedRankRegression(LowRankRegressor):
    """Minimises ½‖y − XB‖² + (ridge/2)‖B‖² over B of rank at most `rank`.

    The other parameters, and the attributes, are NuclearNormRegression's.
    """

    def __init__(
        self,
        rank: int = 2,
        *,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        standardize_responses: bool = False,
        covariate_columns: Columns | None = None,
        impute: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.rank = rank
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.standardize_responses = standardize_responses
        self.covariate_columns = covariate_columns
        self.impute = impute
        self.n_jobs = n_jobs

    def fit(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> ReducedRankRegression:
        """Fit the model. A weight multiplies its row's squared error, and covariates are not constrained."""
        if self.rank is None:
            raise TypeError("rank must be an integer, not None; ReducedRankRegressionCV chooses one")
        flags: Flags = {
            "method": "rrr",
            "rank": _flags.integer("rank", self.rank),
            "ridge": _flags.real("ridge", self.ridge),
        }
        self._solve("fit", flags, *self._training_data(X, y, sample_weight, covariates))
        warn_of_full_rank(self, self.rank)
        return self


def warn_of_full_rank(fitted: LowRankRegressor, rank: int | None) -> None:
    """Say if the rank asked for is one that no B exceeds."""
    p, q = len(fitted.x_loadings_), len(fitted.y_loadings_)
    if rank is None or rank < min(p, q):
        return
    limit = f"{q} response" if q <= p else f"{p} predictor"
    method = "ridge regression" if fitted.ridge_ else "least squares"
    nearly = "nearly " if fitted.lam_ else ""  # With missing responses, the search for λ stops short of 0.
    warnings.warn(
        f"rank={rank} is no constraint with {limit}{'s' if min(p, q) > 1 else ''}, so this is {nearly}plain {method}",
        NmlrWarning, stacklevel=3,
    )


def load(
    path: FilePath,
) -> NuclearNormRegression | ReducedRankRegression | SparseReducedRankRegression | NuclearNormClassifier:
    """Read a model that `save`, the command, R or Go wrote, as a fitted estimator.

    A model of classes or labels gives a classifier. A regression's predictions are always n×q.

    Covariates go in predict's `covariates`, or in X: under their names, or where covariate_columns had them.
    Since X may lack them, n_features_in_ and feature_names_in_ leave them out.
    """
    model = Model.load(path)
    certificate, settings = model.certificate, model.info["settings"]
    estimator: NuclearNormRegression | ReducedRankRegression | SparseReducedRankRegression | NuclearNormClassifier
    if model.family != "gaussian":
        estimator = NuclearNormClassifier(lam=certificate.lam, tol=settings["tol"], max_iter=settings["max_iter"])
    elif selection := model.info.get("selection"):
        estimator = SparseReducedRankRegression(
            None if selection["convex"] else max(1, certificate.rank), sparsity=selection["sparsity"],
            relax=selection["relaxed"], tol=settings["tol"], max_iter=settings["max_iter"],
        )
    elif certificate.method == "rrr":
        estimator = ReducedRankRegression(certificate.rank)
    else:
        estimator = NuclearNormRegression(lam=certificate.lam, tol=settings["tol"], max_iter=settings["max_iter"])
    estimator.set_params(
        ridge=settings.get("ridge", 0.0),
        fit_intercept=not settings["no_intercept"],
        standardize=settings["standardize"],
        impute=settings.get("impute"),
    )
    if settings.get("standardize_responses"):
        estimator.set_params(standardize_responses=True)
    estimator._adopt(model)
    return estimator
