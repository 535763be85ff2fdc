"""The components of a fit's XB, on any rows. The command computes them, so that every language gives the same ones."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping

import numpy as np

from . import _command
from ._messages import MODEL_FILE
from ._model import Model
from ._types import Floats, Table

MATRICES = ("scores", "x-weights", "y-loadings", "x-correlations")


@dataclass(frozen=True)
class Components:
    """The principal components of the fitted values, cleared of any covariates: a column for each, largest first.

    Attributes
    ----------
    scores : (n, rank)
        The samples' coordinates.
    x_weights : (p, rank)
        What takes the cleared predictors to the scores. B is `x_weights @ y_loadings.T`.
    y_loadings : (q, rank)
        The largest entry of each column is positive.
    x_correlations : (p, rank)
        Each predictor's correlation with each score, on these rows.
    variances : (rank,)
        Those of the scores, with divisor n − 1.
    shares : (rank,) or None
        The share of y's variance that each explains, if y was given.
    predictor_names, response_names : list of str
        The rows' names, with a category's dummies one by one, or empty if the fit had none.
    on_training_axes : bool
        False for a model that was saved without its axes. They then come from the rows given.
    """

    scores: Floats
    x_weights: Floats
    y_loadings: Floats
    x_correlations: Floats
    variances: Floats
    shares: Floats | None
    predictor_names: list[str]
    response_names: list[str]
    on_training_axes: bool


def find_components(model: Model, inputs: Mapping[str, Table], limits: Mapping[str, str]) -> Components:
    """Take matrices with the model's own columns, dummies and all, by their flags."""
    with tempfile.TemporaryDirectory(prefix="nmlr-") as folder:
        model.unnamed().save(Path(folder, MODEL_FILE))
        flags: _command.Flags = {"model": MODEL_FILE, **{name: f"{name}.npy" for name in MATRICES}}
        result = _command.run_in(folder, "components", inputs, flags, limits)
        scores, x_weights, y_loadings, x_correlations = (np.load(Path(folder, f"{name}.npy")) for name in MATRICES)
    return Components(
        scores, x_weights, y_loadings, x_correlations,
        variances=np.array(result["variances"], dtype=float),
        shares=np.array(result.get("shares", []), dtype=float) if "y" in inputs else None,
        predictor_names=list(model.names["x"]),
        response_names=list(model.names["y"]),
        on_training_axes=result["axes"] == "training",
    )
