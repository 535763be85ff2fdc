"""A caller's `cv` and `groups` as the command's folds."""

from __future__ import annotations

import numbers
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state

from . import _flags
from ._command import Flags
from ._compat import holes_as_nan
from ._types import Floats, Table

# A number of folds, a fold's label for each row, a scikit-learn splitter, or an iterable of (train, test).
Folds = Any
Seed = Union[int, np.random.RandomState, None]
Split = dict[str, NDArray[np.intp]]  # The positions of the "train" rows and of the "test" rows.


def describe_folds(cv: Folds, random_state: Seed, X: Table, y: Table, groups: Table) -> tuple[dict[str, Table], Flags]:
    """Return the inputs and the flags that give the command its folds."""
    n = X.shape[0]
    if cv is None or isinstance(cv, numbers.Number):
        flags: Flags = {"folds": _flags.integer("cv", cv), "seed": str(seed_of(random_state))}
        if n < 2:
            raise ValueError(f"cannot cross-validate with n_samples={n}")
        return {} if groups is None else {"groups": number_labels(groups, "groups", n)}, flags
    if isinstance(cv, str) or not (hasattr(cv, "split") or np.iterable(cv)):
        raise TypeError(f"cv must be a number of folds, a label for each row, a splitter or index pairs, not {cv!r}")

    if hasattr(cv, "split"):
        pairs = list(cv.split(X, y, holes_as_nan(groups)))
    else:
        pairs = list(holes_as_nan(cv) if isinstance(cv, np.ndarray) else cv)
    if not pairs:
        raise ValueError("cv has no splits; a generator is spent after one fit, so make a list of it")
    if all(np.isscalar(label) for label in pairs):
        return {"fold-ids": number_labels(pairs, "cv", n)}, {}
    splits = [check_split(pair, f"split {position} of cv", n) for position, pair in enumerate(pairs)]
    ids = partition_ids(splits, n)
    return {"splits": splits} if ids is None else {"fold-ids": ids}, {}


def seed_of(random_state: Seed) -> int:
    generator = check_random_state(random_state)
    if isinstance(random_state, numbers.Integral):
        return int(random_state)
    return int(generator.randint(np.iinfo(np.int32).max))


def number_labels(labels: Table, argument: str, n: int) -> Floats:
    """Number the rows' labels in their sorted order, as scikit-learn does."""
    labels = holes_as_nan(labels)
    cells = np.asarray(labels, dtype=object)  # Among words, NumPy would make a word of NaN.
    if cells.shape not in ((n,), (n, 1)) or any(is_missing(label) for label in cells.ravel()):
        raise ValueError(f"{argument} must have a label, which is not NaN, for each of the {n} samples")
    try:
        codes: Floats = np.unique(np.ravel(labels), return_inverse=True)[1].astype(float)
    except TypeError:
        raise TypeError(f"the labels in {argument} must be all numbers or all words") from None
    return codes


def is_missing(label: object) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas's NA is neither equal nor unequal to itself.
        return True


def check_split(pair: Table, place: str, n: int) -> Split:
    try:
        train, test = pair
    except (TypeError, ValueError):
        raise ValueError(f"{place} is not a pair (train, test)") from None
    split = {"train": positions_of(train, f"the training set of {place}", n)}
    split["test"] = positions_of(test, f"the test set of {place}", n)
    shared = np.intersect1d(split["train"], split["test"], assume_unique=True)
    if shared.size:
        raise ValueError(f"{place} both trains and tests on sample {shared[0]}")
    return split


def positions_of(rows: Table, place: str, n: int) -> NDArray[np.intp]:
    """Return in order the rows that positions, a mask or a slice pick, as they would from an array."""
    try:
        picked = np.arange(n)[rows if isinstance(rows, slice) else np.asarray(rows) if len(rows) else []]
    except (IndexError, TypeError) as error:
        raise ValueError(f"{place} must be positions or a mask of the {n} samples: {error}") from None
    if picked.ndim != 1 or picked.size == 0:
        raise ValueError(f"{place} must be a vector that picks at least one sample")
    positions, counts = np.unique(picked, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{place} has sample {positions[counts.argmax()]} more than once")
    return np.asarray(positions)


def partition_ids(splits: list[Split], n: int) -> Floats | None:
    """Return the fold that holds out each row, if just one does and each trains on all the other rows."""
    ids, times_held_out = np.zeros(n), np.zeros(n)
    for fold, split in enumerate(splits):
        if len(split["train"]) + len(split["test"]) != n:
            return None
        ids[split["test"]] = fold
        times_held_out[split["test"]] += 1
    return ids if (times_held_out == 1).all() else None
