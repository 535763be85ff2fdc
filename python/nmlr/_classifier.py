"""What the classifiers share: predicting classes, labels and their probabilities, and scoring them."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse, special
from sklearn.base import ClassifierMixin
from sklearn.exceptions import DataConversionWarning

from . import _data, _flags
from ._base import LowRankEstimator
from ._classes import Classes, class_positions, classes_of, one_hot, shape_of
from ._command import Flags
from ._components import Components, find_components
from ._labels import warn_of_misaligned_rows
from ._model import Model
from ._score import ClassEvaluation, evaluate_classes, responses_for
from ._threads import thread_environment
from ._types import Floats, Json, Table


class LowRankClassifier(ClassifierMixin, LowRankEstimator):  # type: ignore[misc]
    """The linear predictor gives each class's probability by a softmax, or each label's by the logistic function."""

    __metadata_request__decision_function = {"covariates": True}
    __metadata_request__predict_proba = {"covariates": True}
    __metadata_request__predict_log_proba = {"covariates": True}

    def _family_for(self, y: Table) -> str:
        columns = shape_of(y)[1:]
        if sparse.issparse(y) or columns not in ((), (1,)):
            return "binomial"
        if columns:
            warnings.warn(
                "A column-vector y was passed when a 1d array was expected. It is taken for a vector of classes.",
                DataConversionWarning, stacklevel=4,
            )
        return "multinomial"

    def _solve(self, subcommand: str, flags: Flags, data: _data.TrainingData, positions: list[int]) -> Json:
        result = super()._solve(subcommand, flags, data, positions)
        if data.classes is not None:
            self.classes_: Classes = self.classes_.astype(data.classes.dtype)
        return result

    def _keep(self, model: Model, covariate_positions: list[int], y_is_vector: bool) -> None:
        super()._keep(model, covariate_positions, y_is_vector)
        self.family_ = model.family
        self.classes_ = classes_of(model) if self.family_ == "multinomial" else np.arange(model.info["q"])
        self.deviance_, self.deviance_explained_ = self.certificate_.deviance, self.certificate_.deviance_explained

    def _link(self, X: Table, covariates: Table) -> Floats:
        warn_of_misaligned_rows(X=X, covariates=covariates)
        return self._linear_predictor(X, covariates)

    def decision_function(self, X: Table, covariates: Table = None) -> Floats:
        """Return the linear predictor, n×q. For two classes it is a vector: the log-odds of classes_[1]."""
        link = self._link(X, covariates)
        return link[:, 1] - link[:, 0] if self.family_ == "multinomial" and link.shape[1] == 2 else link

    def predict_proba(self, X: Table, covariates: Table = None) -> Floats:
        """Return the probability of each of classes_, n×q. Those of labels need not add up to 1."""
        link = self._link(X, covariates)
        return np.asarray(special.softmax(link, axis=1) if self.family_ == "multinomial" else special.expit(link))

    def predict_log_proba(self, X: Table, covariates: Table = None) -> Floats:
        """Return the logarithms of predict_proba, which stay finite where that rounds to 0."""
        link = self._link(X, covariates)
        is_classes = self.family_ == "multinomial"
        return np.asarray(special.log_softmax(link, axis=1) if is_classes else special.log_expit(link))

    def predict(self, X: Table, covariates: Table = None) -> Classes:
        """Return each sample's likeliest class, or a row with 1 for each label that is likelier on than off."""
        link = self._link(X, covariates)
        return np.asarray(self.classes_[link.argmax(axis=1)] if self.family_ == "multinomial" else (link > 0) * 1)

    def predict_top(self, X: Table, k: int, covariates: Table = None) -> Classes:
        """Return the k likeliest classes or labels, n×k, best first. Labels with no names are given by position."""
        link = self._link(X, covariates)
        if not 1 <= int(_flags.integer("k", k) or 0) <= link.shape[1]:
            raise ValueError(f"k must be from 1 to the number of classes or labels, {link.shape[1]}, not {k!r}")
        names = self.classes_ if self.family_ == "multinomial" or self.response_names_ is None else self.response_names_
        return np.asarray(names[np.argsort(-link, axis=1, kind="stable")[:, :k]])

    def components(
        self, X: Table, y: Table = None, sample_weight: Table = None, covariates: Table = None
    ) -> Components:
        """Return the components of XB on these rows, on the scale of the linear predictor. y is not used."""
        inputs = self._rows(X, None, sample_weight, covariates)
        return find_components(self._model, inputs, thread_environment(self.n_jobs))

    def score(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> float:
        """Return the share of samples with their class right, or with every label right. Missing labels are skipped.

        A class that the model has not seen counts as wrong.
        """
        warn_of_misaligned_rows(X=X, y=y, sample_weight=sample_weight, covariates=covariates)
        link = self._linear_predictor(X, covariates)
        if self.family_ == "multinomial":
            observed, predicted = class_positions(y, self.classes_, unseen=-1), link.argmax(axis=1)
        else:
            y = responses_for(self._model, y)
            observed, predicted = y.toarray() if sparse.issparse(y) else y, link > 0
            if not np.isin(observed[~np.isnan(observed)], (0, 1)).all():
                raise ValueError("y must hold only 0 and 1, since the model is of labels")
        _data.check_samples(link, observed, "y")
        missing = _data.as_columns(np.isnan(observed))
        weights = _data.check_weights(1.0 if sample_weight is None else sample_weight, len(link)) * ~missing.all(axis=1)
        if not weights.any():
            raise ValueError("y is missing in every sample that has weight")
        return float(np.average((_data.as_columns(observed == predicted) | missing).all(axis=1), weights=weights))

    def evaluate(self, X: Table, y: Table, sample_weight: Table = None, covariates: Table = None) -> ClassEvaluation:
        """Return the deviance, accuracy, precision at k and confusion table on these rows.

        Labels may be sparse or have NaN, and are matched by name if both y and the model have names.
        """
        inputs = self._rows(X, y, sample_weight, covariates)
        if self.family_ == "multinomial":
            inputs["y"], classes = one_hot(class_positions(y, self.classes_), len(self.classes_)), self.classes_
        else:
            inputs["y"], classes = responses_for(self._model, y), np.arange(2)
        _data.check_samples(inputs["x"], inputs["y"], "y")
        return evaluate_classes(self._model, classes, inputs, thread_environment(self.n_jobs))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def _more_tags(self) -> dict[str, bool]:
        """Return the tags for scikit-learn before 1.6."""
        return {"multilabel": True}
