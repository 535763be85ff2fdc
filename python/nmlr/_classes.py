"""A classifier's y as the command takes it: a column of 0 and 1 for each class or label."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._categories import is_missing, level_of
from ._compat import as_matrix, holes_as_nan
from ._messages import NmlrWarning
from ._model import Model
from ._types import Table

Classes = NDArray[Any]  # Numbers, truth values or words.

FEW_SAMPLES = 20  # Among so few, that most classes occur once is no sign of a mistake.
WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")  # As str() writes one that fits in 64 bits.


def shape_of(y: Table) -> tuple[int, ...]:
    return tuple((y if hasattr(y, "shape") else np.asarray(y, dtype=object if isinstance(y, list) else None)).shape)


def class_vector(y: Table) -> Classes:
    """Return each row's class, as numbers or as words."""
    shape = shape_of(y)
    if sparse.issparse(y) or not shape or shape[1:] not in ((), (1,)):
        raise ValueError(f"y must be a dense vector with a class for each sample, but has the shape {shape}")
    y = holes_as_nan(y)
    # Among words, NumPy would make words of NaN and of numbers.
    cells = np.asarray(y, dtype=object if isinstance(y, (list, tuple)) else None).ravel()
    values = cells.tolist()
    for row, value in enumerate(values):
        if is_missing(value) or (isinstance(value, str) and not value.strip()):
            raise ValueError(f"y is NaN, None or blank at position {row}; leave out the samples that have no class")
    if cells.dtype.kind in "biufU":
        return cells
    if all(isinstance(value, str) for value in values):
        return cells.astype(object)
    if cells.dtype.kind == "O" and all(isinstance(value, (Real, np.bool_)) for value in values):
        return np.array(values)
    raise ValueError("Unknown label type: the classes in y must be all numbers or all words")


def encode_classes(y: Table) -> tuple[Classes, Table]:
    """Return the sorted classes, and y with a column for each."""
    values = class_vector(y)
    if values.dtype.kind == "f" and not (np.isfinite(values) & (values == np.round(values))).all():
        raise ValueError("Unknown label type: y is continuous, and classes must be whole numbers or words")
    classes, positions = np.unique(values, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"y has at most one class, {classes.tolist()}, and a classifier needs two")
    if 2 * len(classes) > len(values) > FEW_SAMPLES:
        warnings.warn(
            f"y has {len(classes)} classes in {len(values)} samples, so it may be ids or a measurement",
            NmlrWarning, stacklevel=2,
        )
    return classes, one_hot(positions, len(classes))


def one_hot(positions: NDArray[np.intp], count: int) -> Table:
    n = len(positions)
    return sparse.csr_matrix((np.ones(n), positions, np.arange(n + 1)), shape=(n, count))


def class_positions(y: Table, classes: Classes, unseen: int | None = None) -> NDArray[np.intp]:
    """Return each row's position among a model's classes. A new class is `unseen`, or else an error.

    A class is found by its spelling, or else by its value, since another program's 01 may be read as 1.
    """
    names = names_of(classes)
    by_spelling = {name: position for position, name in enumerate(names)}
    levels = [level_of(name) for name in names]
    counts = Counter(levels)
    by_value = {level: position for position, level in enumerate(levels) if counts[level] == 1}
    given, codes = np.unique(class_vector(y), return_inverse=True)
    found = [by_spelling.get(str(each), by_value.get(level_of(each))) for each in given.tolist()]
    # With no class in common, y is some other variable, or is coded in another way.
    if None in found and (unseen is None or set(found) == {None}):
        raise ValueError(f"y has the class {given.tolist()[found.index(None)]!r}, which is not among classes_")
    return np.asarray(np.array([unseen if each is None else each for each in found], dtype=np.intp)[codes])


def as_indicators(y: Table) -> Table:
    """Return y as a matrix. The command refuses any entry but 0, 1 and NaN."""
    try:
        return as_matrix(y, "y", allow_1d=True, allow_nan=True)
    except ValueError as error:
        raise ValueError(f"y must be a vector of classes, or a column of 0 and 1 for each label: {error}") from None


def names_of(classes: Classes) -> list[str]:
    return [str(int(each) if isinstance(each, float) else each) for each in classes.tolist()]


def name_classes(model: Model, classes: Classes) -> None:
    """Keep the classes in a model. Its names are text, so it also says what type they were."""
    first = classes.tolist()[0]
    kinds = {"bool": bool, "int": Integral, "float": Real, "str": str}
    model.names["y"] = names_of(classes)
    model.info["class_type"] = next(name for name, kind in kinds.items() if isinstance(first, kind))


def classes_of(model: Model) -> Classes:
    """Undo name_classes. Another program's classes are integers if all spell one, and otherwise words."""
    names = model.names["y"] or [str(position) for position in range(model.info["q"])]
    kind = model.info.get("class_type", "int" if all(WHOLE_NUMBER.fullmatch(name) for name in names) else "str")
    if kind == "bool":
        return np.array([name == "True" for name in names])
    if kind in ("int", "float"):
        return np.array([int(name) for name in names], dtype=float if kind == "float" else None)
    return np.array(names, dtype=object)
