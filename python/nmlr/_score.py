"""A model's errors on given rows. The command computes them, so a sparse y is never made dense."""

from __future__ import annotations

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping

import numpy as np
from numpy.typing import NDArray

from . import _command, _data
from ._classes import Classes
from ._compat import as_matrix
from ._messages import MODEL_FILE
from ._model import Model
from ._types import Floats, Json, Table


@dataclass(frozen=True)
class Evaluation:
    """How well a model predicts some rows, in the units of y. Missing entries do not count.

    Attributes
    ----------
    mse : float
        The mean over all observed entries.
    r_squared : float
        1 less the squared errors over the squares about each response's mean on these rows, both summed over the
        responses. An estimator's `score` is instead the mean of `r_squared_by_response`.
    rmse_by_response, r_squared_by_response : (q,)
        In the model's order. The first is NaN for a response with no entry, and the second for one with under two.
    observed_by_response : (q,)
        The entries that count.
    response_names : list of str
        Empty if the fit had none.
    """

    mse: float
    r_squared: float
    rmse_by_response: Floats
    r_squared_by_response: Floats
    observed_by_response: NDArray[np.int_]
    response_names: list[str]


@dataclass(frozen=True)
class ClassEvaluation:
    """How well a classifier predicts some rows. Missing entries do not count.

    Attributes
    ----------
    deviance, mean_deviance : float
        Twice the log-loss: its weighted sum, and its mean over the rows for classes, or over the entries for labels.
    accuracy : float
        The share of rows given their class, or of entries on the right side of a probability of ½.
        For labels, a classifier's `score` is instead the share of rows with every label right.
    precision_at : dict
        By k, from 1 to at most 5: the share of each row's k likeliest classes or labels that are right.
    confusion : (classes, classes), or None for over 1,000
        A row for each observed class, and a column for each predicted one. For labels it is 2×2, over all entries.
    classes
        The order of those: the classifier's classes_, or 0 and 1.
    """

    deviance: float
    mean_deviance: float
    accuracy: float
    precision_at: dict[int, float]
    confusion: Floats | None
    classes: Classes


def responses_for(model: Model, y: Table) -> Table:
    """Return y as a matrix in the model's order: by name if both have names, and otherwise by position."""
    wanted, names = model.names["y"], _data.column_names(y)
    if wanted and names and names != wanted:
        given, fitted = Counter(names), Counter(wanted)
        unmatched = [name for name in wanted if given[name] != 1 or fitted[name] != 1]
        if unmatched:
            raise ValueError(
                f"y must have one column named as each response, but lacks or repeats {unmatched[:5]}; "
                "to match by position, give y.to_numpy()"
            )
        position = {name: j for j, name in enumerate(names)}
        y = _data.take_columns(y, [position[name] for name in wanted])
    y = _data.as_columns(as_matrix(y, "y", allow_1d=True, allow_nan=True))
    if y.shape[1] != model.info["q"]:
        raise ValueError(f"y has {y.shape[1]} columns, but the model has {model.info['q']} responses")
    return y


def run_score(model: Model, inputs: Mapping[str, Table], limits: Mapping[str, str]) -> Json:
    """Take matrices with the model's own columns, dummies and all, by their flags."""
    with tempfile.TemporaryDirectory(prefix="nmlr-") as folder:
        model.unnamed().save(Path(folder, MODEL_FILE))
        flags: _command.Flags = {"model": MODEL_FILE, "allow-missing": model.family != "multinomial"}
        return _command.run_in(folder, "score", inputs, flags, limits)


def evaluate_classes(
    model: Model, classes: Classes, inputs: Mapping[str, Table], limits: Mapping[str, str]
) -> ClassEvaluation:
    result = run_score(model, inputs, limits)
    return ClassEvaluation(
        deviance=float(result["deviance"]),
        mean_deviance=float(result["mean_deviance"]),
        accuracy=float(result["accuracy"]),
        precision_at={int(k): float(share) for k, share in result["precision_at"].items()},
        confusion=np.array(result["confusion"], dtype=float) if result["confusion"] else None,
        classes=classes,
    )


def evaluate(model: Model, inputs: Mapping[str, Table], limits: Mapping[str, str]) -> Evaluation:
    result = run_score(model, inputs, limits)
    return Evaluation(
        mse=float(result["mse"]),
        r_squared=np.nan if result["r_squared"] is None else float(result["r_squared"]),
        rmse_by_response=np.array(result["rmse_by_response"], dtype=float),
        r_squared_by_response=np.array(result["r_squared_by_response"], dtype=float),
        observed_by_response=np.array(result["observed_by_response"]),
        response_names=list(model.names["y"]),
    )
