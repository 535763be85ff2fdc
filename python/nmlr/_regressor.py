"""What the estimators of squared loss share: predicting numbers, and scoring them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from . import _data
from ._base import LowRankEstimator
from ._command import Flags
from ._compat import as_matrix
from ._components import Components, find_components
from ._labels import warn_of_misaligned_responses, warn_of_misaligned_rows
from ._score import Evaluation, evaluate, responses_for
from ._threads import thread_environment
from ._types import Floats, Json, Table


class LowRankRegressor(RegressorMixin, LowRankEstimator):  # type: ignore[misc]
    """The model y ≈ intercept + covariates·Γ + X·B."""

    def _solve(self, subcommand: str, flags: Flags, data: _data.TrainingData, positions: list[int]) -> Json:
        result = super()._solve(subcommand, flags, data, positions)
        fit = result.get("fit", result)
        self.r_squared_by_response_ = np.array(fit["r_squared_by_response"], dtype=float)
        self.explained_by_component_ = np.array(fit["explained_by_component"], dtype=float)
        return result

    def predict(self, X: Table, covariates: Table = None) -> Floats:
        """Predict every response. Covariates are given as they were to fit, or as named columns of X."""
        warn_of_misaligned_rows(X=X, covariates=covariates)
        return self._predict(X, covariates)

    def _predict(self, X: Table, covariates: Table) -> Floats:
        predicted = self._linear_predictor(X, covariates)
        return predicted[:, 0] if self._y_is_vector else predicted

    def components(
        self, X: Table, y: Table = None, sample_weight: Table = None, covariates: Table = None
    ) -> Components:
        """Return the components of the fitted values on these rows, which may be new ones. With y, also their shares.

        These are what a biplot shows. They are not B's factors, which transform and x_loadings_ give.
        """
        inputs = self._rows(X, y, sample_weight, covariates)
        if y is not None:
            warn_of_misaligned_responses(self._model.names["y"], _data.column_names(y))
            inputs["y"] = _data.as_columns(as_matrix(y, "y", allow_1d=True, allow_nan=True))
            _data.check_samples(inputs["x"], inputs["y"], "y")
        return find_components(self._model, inputs, thread_environment(self.n_jobs))

    def score(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> float:
        """Return R², averaged over the responses. With allow_missing, each counts its observed entries."""
        warn_of_misaligned_rows(X=X, y=y, sample_weight=sample_weight, covariates=covariates)
        predicted = self._predict(X, covariates)
        warn_of_misaligned_responses(self._model.names["y"], _data.column_names(y))
        y = as_matrix(y, "y", allow_1d=True, allow_nan=getattr(self, "allow_missing", False))
        y = y.toarray() if sparse.issparse(y) else y
        weights = _data.check_weights(1.0 if sample_weight is None else sample_weight, len(y))
        if not np.isnan(y).any():
            return float(r2_score(y, predicted, sample_weight=weights))

        y, predicted = _data.as_columns(y), _data.as_columns(predicted)
        if y.shape != predicted.shape:
            raise ValueError(f"y has the shape {y.shape}, but the predictions have {predicted.shape}")
        observed = ~np.isnan(y) & (weights > 0)[:, np.newaxis]
        return float(np.mean([
            r2_score(y[rows, j], predicted[rows, j], sample_weight=weights[rows])
            for j, rows in enumerate(observed.T)
            if rows.sum() >= 2  # R² needs a variance.
        ]))

    def evaluate(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> Evaluation:
        """Return the squared error and R² on these rows, pooled and by response. y may be sparse, or have NaN.

        If both y and the model have names for the responses, they are matched by name.
        """
        inputs = {**self._rows(X, y, sample_weight, covariates), "y": responses_for(self._model, y)}
        _data.check_samples(inputs["x"], inputs["y"], "y")
        return evaluate(self._model, inputs, thread_environment(self.n_jobs))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _more_tags(self) -> dict[str, bool]:
        """Return the tags for scikit-learn before 1.6."""
        return {"multioutput": True}
