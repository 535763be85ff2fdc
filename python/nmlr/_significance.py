"""Permutation tests: is there any signal, and how many components are real?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import _command, _flags
from ._categories import source_columns
from ._data import TrainingData, check_samples
from ._folds import Seed, seed_of
from ._labels import warn_of_misaligned_rows
from ._threads import thread_environment
from ._types import Floats, Json, Table


@dataclass(frozen=True)
class TermTest:
    """The test of one predictor, or of all a category's dummies, given the others."""

    name: str
    df: int
    variance: float
    f: float
    p_value: float


@dataclass(frozen=True)
class Significance:
    """The outcome of `permutation_test`.

    Attributes
    ----------
    statistic, p_value : float
        Those of the whole model.
    statistics, p_values : arrays
        One for each axis that was tested. No p-value is under the one before it.
    significant_rank : int
        The number of leading axes that pass the level.
    f, f_by_axis, r_squared, adjusted_r_squared, partition
        With method="rrr", as vegan's anova, RsquareAdj and varpart give them, and otherwise None.
    terms : list of TermTest
        In the order of X's columns, if they were asked for.
    n_imputed : int
        The cells of X that impute="mean" filled with their columns' means.
    """

    statistic: float
    p_value: float
    statistics: Floats
    p_values: Floats
    significant_rank: int
    f: float | None
    f_by_axis: Floats | None
    r_squared: float | None
    adjusted_r_squared: float | None
    partition: Json | None
    terms: list[TermTest]
    n_imputed: int = 0


def permutation_test(
    X: Table,
    y: Table,
    *,
    method: str = "nuclear",
    covariates: Table = None,
    blocks: Table = None,
    permutations: int = 999,
    level: float = 0.05,
    all_axes: bool = False,
    max_rank: int | None = None,
    terms: bool = False,
    sample_weight: Table = None,
    fit_intercept: bool = True,
    standardize: bool = False,
    standardize_responses: bool = False,
    random_state: Seed = 1,
    impute: str | None = None,
    n_jobs: int | None = None,
) -> Significance:
    """Test whether X predicts y beyond any covariates, and then each axis in turn, until one fails or with all_axes.

    method="nuclear" works with any number of predictors. "rrr" is vegan's F test, which needs far fewer predictors
    than samples, and with terms=True tests each of them too. Rows are permuted only within `blocks`, a label for each.
    """
    data = TrainingData.check(X, y, sample_weight, covariates, False, expand_categories=True, impute=impute)
    if blocks is not None:
        warn_of_misaligned_rows(X=X, blocks=blocks)
        data.inputs["blocks"] = block_numbers(blocks)
        check_samples(data.inputs["x"], data.inputs["blocks"], "blocks")
    result = _command.run("test", data.inputs, {
        **{flag: value for flag, value in data.flags.items() if flag != "allow-missing"},
        **_flags.scaling(fit_intercept, standardize, standardize_responses),
        "method": str(method),
        "permutations": _flags.integer("permutations", permutations),
        "level": _flags.real("level", level),
        "all-axes": _flags.boolean("all_axes", all_axes),
        "max-rank": _flags.integer("max_rank", max_rank),
        "terms": _flags.boolean("terms", terms),
        "seed": str(seed_of(random_state)),
    }, thread_environment(n_jobs))
    names = source_columns(data.names["x"], data.predictor_levels)
    return Significance(
        statistic=result["statistic"],
        p_value=result["p_value"],
        statistics=np.array(result["statistics"], dtype=float),
        p_values=np.array(result["p_values"], dtype=float),
        significant_rank=result["significant_rank"],
        f=result.get("f"),
        f_by_axis=np.array(result["f_by_axis"], dtype=float) if "f_by_axis" in result else None,
        r_squared=result.get("r_squared"),
        adjusted_r_squared=result.get("adjusted_r_squared"),
        partition=result.get("partition"),
        terms=[
            TermTest(names[j] if names else term["name"], term["df"], term["variance"], term["f"], term["p_value"])
            for j, term in enumerate(result.get("terms", []))
        ],
        n_imputed=result.get("imputed", 0),
    )


def block_numbers(blocks: Table) -> Floats:
    """Return a column that numbers the labels in the order that they first appear."""
    labels = np.asarray(blocks, dtype=object)
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.ndim != 1:
        raise ValueError(f"blocks must have one label for each sample, but has the shape {labels.shape}")
    number_of: dict[object, int] = {}
    for row, label in enumerate(labels):
        if label is None or str(label) in ("<NA>", "NaT") or label != label:
            raise ValueError(f"blocks[{row}] is missing")
        number_of.setdefault(label, len(number_of))
    return np.array([[number_of[label]] for label in labels], dtype=float)
