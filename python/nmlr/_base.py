"""What the estimators share: checking the data, keeping the model, and matching new rows to it."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from . import _command, _data, _flags
from ._categories import expand, source_columns
from ._compat import check_features
from ._labels import warn_of_misaligned_rows
from ._model import Model, RankTarget
from ._threads import thread_environment
from ._types import Columns, FilePath, Floats, Json, Table

# The command's names for the columns of a file that had none.
MADE_UP_NAME = re.compile(r"(column|covariate)\d+")


class LowRankEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A model whose linear predictor is intercept + covariates·Γ + X·B, with B kept as its factors."""

    fit_intercept: bool
    standardize: bool
    standardize_responses: bool = False  # A pickle from an earlier release has none of its own.
    covariate_columns: Columns | None
    n_jobs: int | None = None  # A pickle from an earlier release has none of its own.
    impute: str | None = None  # Nor has it this.

    _expands_categories = False  # Whether a category among the predictors gets a dummy for each level.

    # With metadata routing, covariates are asked for by default: a fit without them would be another model.
    __metadata_request__fit = {"covariates": True}
    __metadata_request__predict = {"covariates": True}
    __metadata_request__score = {"covariates": True}

    def _solve(
        self, subcommand: str, flags: _command.Flags, data: _data.TrainingData, positions: list[int]
    ) -> Json:
        """Run the command, keep its model, and return its JSON."""
        scaling = _flags.scaling(self.fit_intercept, self.standardize, self.standardize_responses)
        flags = {**flags, **data.flags, **scaling}
        limits = thread_environment(self.n_jobs)
        result, model = _command.run_for_model(subcommand, data.inputs, flags, limits, data.label_names)
        data.label(model)
        if positions:
            model.info["covariate_columns"] = positions
        self._keep(model, positions, data.y_is_vector)
        self.n_imputed_ = int(result.get("imputed", 0))
        return result

    def _training_data(
        self, X: Table, y: Table, sample_weight: Table, covariates: Table
    ) -> tuple[_data.TrainingData, list[int]]:
        """Check fit's arguments, and return them with the positions of the covariates in X."""
        # If this fit fails, the last one's model must not be used under this one's feature names.
        for name in [name for name in vars(self) if name == "_model" or (name.endswith("_") and name[0] != "_")]:
            delattr(self, name)
        X = _data.as_table(X, may_hold_words=self.covariate_columns is not None, allow_nan=True)
        check_features(self, X, reset=True)
        positions = _data.covariate_positions(X, self.covariate_columns)
        if positions:
            if covariates is not None:
                raise ValueError("give either covariates or covariate_columns")
            X, covariates = _data.split_columns(X, positions)
        allow_missing = _flags.boolean("allow_missing", getattr(self, "allow_missing", False))
        data = _data.TrainingData.check(
            X, y, sample_weight, covariates, allow_missing, positions,
            expand_categories=self._expands_categories, family=self._family_for(y), impute=self.impute,
        )
        return data, positions

    def _family_for(self, y: Table) -> str:
        return "gaussian"

    def _keep(self, model: Model, covariate_positions: list[int], y_is_vector: bool) -> None:
        self._model = model
        self._covariate_positions = covariate_positions
        self._y_is_vector = y_is_vector
        self.certificate_ = model.certificate
        self.rank_ = self._n_features_out = self.certificate_.rank
        self.lam_, self.lam_max_ = self.certificate_.lam, self.certificate_.lam_max
        self.ridge_ = float(model.info["settings"].get("ridge", 0))
        self.n_iter_ = max(1, self.certificate_.iterations)  # scikit-learn counts a start that is exact as one.
        target = model.info.get("target")
        self.target_ = target and RankTarget(
            target["rank"], target["next_lambda"], target["next_rank"], target["proved"]
        )

        self.x_loadings_, self.y_loadings_ = model.arrays["left"], model.arrays["right"]
        self.singular_values_ = model.arrays["singular_values"]
        self.intercept_ = float(model.arrays["intercept"][0]) if y_is_vector else model.arrays["intercept"]
        gamma = model.arrays.get("covariate_coefficients", np.empty((0, model.info["q"])))
        self.covariate_coef_ = gamma[:, 0] if y_is_vector else gamma.T
        self.imputed_values_ = model.arrays.get("x_imputed")
        self.response_names_ = as_names(model.names["y"])
        self.covariate_names_ = as_names(model.names.get("covariate", []))

    def _adopt(self, model: Model) -> None:
        """Become the estimator of a model from a file."""
        self._keep(model, [], y_is_vector=False)
        columns = source_columns(model.names["x"], model.levels(covariate=False))
        self.n_features_in_ = len(columns) or model.info["p"]
        if columns and not (model.levels(covariate=False) and are_made_up(columns)):
            self.feature_names_in_ = as_names(columns)
        if model.covariate_positions:
            names = self._covariate_source_columns()
            self.covariate_columns = list(model.covariate_positions) if are_made_up(names) else names

    @property
    def coef_(self) -> Floats:
        """Bᵀ, q×p, or of length p for a 1-D y. It can be huge, so it is formed on each use and never kept."""
        check_is_fitted(self)
        # scikit-learn's selectors take coef_'s columns for X's with no check, and cannot be told otherwise. With no
        # coef_ they read feature_importances_. To widen coef_ instead would break the scripts that rely on its shape.
        asked_by_selector = sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection")
        if asked_by_selector and (self._covariate_positions or self._model.levels(covariate=False)):
            raise AttributeError("the columns of coef_ are not those of X; select by feature_importances_")
        coef: Floats = (self.y_loadings_ * self.singular_values_) @ self.x_loadings_.T
        return coef.ravel() if self._y_is_vector else coef

    @property
    def feature_importances_(self) -> Floats:
        """The Euclidean norm of the coefficients of each column of X, be it a predictor or a covariate."""
        check_is_fitted(self)
        predictors = self._model.coefficient_norms(covariate=False)
        if not self._covariate_positions:
            return predictors
        importances = np.empty(self.n_features_in_)
        importances[np.delete(np.arange(self.n_features_in_), self._covariate_positions)] = predictors
        importances[self._covariate_positions] = self._model.coefficient_norms(covariate=True)
        return importances

    def _linear_predictor(self, X: Table, covariates: Table) -> Floats:
        X, covariates = self._new_data(X, covariates)
        return self._model.linear_predictor(X, self._covariate_matrix(X, covariates))

    def _rows(self, X: Table, y: Table, sample_weight: Table, covariates: Table) -> dict[str, Table]:
        """Return all but y as the command takes them with a model, by flag."""
        warn_of_misaligned_rows(X=X, y=y, sample_weight=sample_weight, covariates=covariates)
        X, covariates = self._new_data(X, covariates)
        inputs = {"x": X, "covariates": self._covariate_matrix(X, covariates)}
        if sample_weight is not None:
            inputs["weights"] = _data.check_weights(sample_weight, X.shape[0])
        return {flag: matrix for flag, matrix in inputs.items() if matrix is not None}

    def transform(self, X: Table) -> Floats:
        """Return the samples' coordinates, n×rank_: the centred X times x_loadings_."""
        X, _ = self._new_data(X, None)
        return self._model.scores(X)

    def save(self, path: FilePath) -> None:
        """Write the model as nmlr's .npz, which nmlr.load, the command, R and Go all read."""
        check_is_fitted(self)
        self._model.save(path)

    def _covariate_source_columns(self) -> list[str]:
        return source_columns(self._model.names.get("covariate", []), self._model.levels(covariate=True))

    def _new_data(self, X: Table, covariates: Table) -> tuple[Table, Table]:
        """Return the predictors as a matrix, and the covariates from wherever they were given."""
        check_is_fitted(self)
        levels, imputes = self._model.levels(covariate=False), "x_imputed" in self._model.arrays
        if levels:
            X = _data.as_columns(X)
        else:
            X = _data.as_table(X, may_hold_words=bool(self._model.covariate_count), allow_nan=imputes)

        if self._covariate_positions:
            if covariates is not None:
                raise ValueError("this model takes its covariates from the covariate_columns of X")
            check_features(self, X, reset=False)
            X, covariates = _data.split_columns(X, self._covariate_positions)
        else:
            positions = self._find_covariates(X) if covariates is None else []
            if positions:
                X, covariates = _data.split_columns(X, positions)
            check_features(self, X, reset=False)
        if imputes:
            _data.refuse_missing_categories(X)
        if levels or _data.is_frame(X) or X.dtype.kind != "f":
            X = expand(X, self._model.names["x"], levels, "X", allow_nan=imputes)
        return X, covariates

    def _find_covariates(self, X: Table) -> list[int]:
        """Return the covariates' positions in X, by their names or else as a loaded model was fitted, or none."""
        wanted, names = self._covariate_source_columns(), _data.column_names(X)
        if wanted and set(wanted) <= set(names) - set(self._model.names["x"]):
            return [names.index(name) for name in wanted]
        saved = self._model.covariate_positions
        return saved if saved and X.shape[1] == self.n_features_in_ + len(set(saved)) else []

    def _covariate_matrix(self, X: Table, covariates: Table) -> Table:
        count, wanted = self._model.covariate_count, self._covariate_source_columns()
        if covariates is None:
            if count:
                listed = ", ".join(wanted) or "the same columns"
                raise ValueError(
                    f"the model was fitted with covariates, so give covariates: {listed}. "
                    "Where scikit-learn passes only X, as its named scorers do, fit them as covariate_columns of X"
                )
            return None
        if not count:
            raise ValueError("covariates were given, but the model was fitted with none")

        covariates = _data.as_columns(covariates)
        names = _data.column_names(covariates)
        absent = [name for name in wanted if name not in names]
        if names and wanted and not absent:
            covariates = _data.take_columns(covariates, [names.index(name) for name in wanted])
        elif names and not are_made_up(wanted):
            raise ValueError(f"covariates lacks the columns {absent}")
        levels = self._model.levels(covariate=True)
        covariates = expand(covariates, self._model.names["covariate"], levels, "covariates")
        if covariates.shape[1] != count:
            raise ValueError(f"covariates has {covariates.shape[1]} columns, but the model has {count}")
        _data.check_samples(X, covariates, "covariates")
        return covariates

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.impute is not None
        return tags

    def _more_tags(self) -> dict[str, bool]:
        """Return the tags for scikit-learn before 1.6, which merges those of every base class."""
        return {"allow_nan": self.impute is not None}


def as_names(names: list[str]) -> NDArray[np.object_] | None:
    return np.array(names, dtype=object) if names else None


def are_made_up(names: list[str]) -> bool:
    return all(MADE_UP_NAME.fullmatch(name) for name in names)
