"""Rows and columns pair by position, as everywhere in scikit-learn. These say when pandas's labels disagree."""

from __future__ import annotations

import itertools
import warnings
from typing import Hashable, Iterable

import numpy as np

from ._messages import NmlrWarning
from ._types import Table


def warn_of_misaligned_rows(**tables: Table) -> None:
    """Warn once if any two of the tables, given by their arguments' names, have a label in different rows."""
    indexes = {name: table.index for name, table in tables.items() if hasattr(table, "iloc")}
    for (name, index), (other_name, other) in itertools.combinations(indexes.items(), 2):
        row = None if index.equals(other) else first_misplaced(index, other)
        if row is not None:
            warnings.warn(
                f"{name} and {other_name} have index labels in common but in different rows ({index[row]} is beside "
                f"{other[row]}), and rows are paired by position. To pair them by label, select the shared labels "
                "from both with .loc; if the positions are right, give them the same index",
                NmlrWarning, stacklevel=2,
            )
            return


def warn_of_misaligned_responses(fitted: list[str], given: list[str]) -> None:
    column = first_misplaced(fitted, given)
    if column is not None:
        warnings.warn(
            f"y has {given[column]!r} where the model has {fitted[column]!r}, and responses are paired by position; "
            "give y[model.response_names_]",
            NmlrWarning, stacklevel=2,
        )


def first_misplaced(labels: Iterable[Hashable], others: Iterable[Hashable]) -> int | None:
    """Return the first position where the labels differ, though one of the two is elsewhere on the other side."""
    codes: dict[Hashable, int] = {}
    left, right = (np.array([codes.setdefault(label, len(codes)) for label in side]) for side in (labels, others))
    if len(left) != len(right):
        return None  # That is an error, or a side with no labels.
    misplaced = (left != right) & (np.isin(left, right) | np.isin(right, left))
    return int(misplaced.argmax()) if misplaced.any() else None
