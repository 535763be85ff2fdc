"""Categories as dummies, one for each level, named and matched as the command does it."""

from __future__ import annotations

import re
from typing import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._compat import as_matrix
from ._types import Floats, Table

Levels = Mapping[str, list[str]]

NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
TRUTH_VALUES = {"true": "1", "false": "0"}

# What people call a variable whose numbers are only labels, and one whose small whole numbers are amounts.
GROUP_NAMES = re.compile(
    "((^| )(array|block|breed|cage|category|center|centre|chip|class|clinic|cluster|cohort|condition|"
    "country|donor|ethnicity|family|farm|field|flow ?cell|group|herd|hospital|instrument|lab|lane|"
    "litter|location|lot|machine|operator|patient|plate|plot|pool|race|region|rep|replicate|run|"
    "scanner|school|site|slide|strain|study|subject|tank|technician|treatment|type|well"
    ")|batch)( ?(id|no|nr|num|number|code))?$"
)
AMOUNT_NAMES = re.compile(
    "(^| )(n|num|number|count|age|dose|dosage|time|year|month|week|day|hour|visit|score|grade|stage|"
    "rank|rating|level|size|parity|education|children)s?($|[ 0-9])"
)


def level_of(value: object) -> str:
    """Return a value's level. Numbers are compared by value, so 01, 1.0 and True are all 1."""
    text = str(value)
    text = TRUTH_VALUES.get(text.lower(), text)
    if not NUMBER.fullmatch(text) or (text.isdecimal() and int(text) != float(text)):  # An id too long for a float.
        return text
    return repr(float(text) + 0.0).removesuffix(".0")


def is_category(dtype: object) -> bool:
    """Whether pandas, or Arrow under it, declares a column of this type a category."""
    return str(dtype).startswith(("category", "dictionary<"))


def is_missing(value: object) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas's NA is neither equal nor unequal to itself.
        return True


def column_of(table: Table, position: int) -> Table:
    if hasattr(table, "iloc"):
        return table.iloc[:, position]
    return table[:, [position]].toarray()[:, 0] if sparse.issparse(table) else np.asarray(table[:, position])


def find_levels(table: Table, names: list[str], role: str = "covariate") -> dict[str, list[str]]:
    """Return the levels of the categorical columns, and of those that hold words."""
    if sparse.issparse(table):
        return {}
    found = {}
    for position, name in enumerate(names):
        column = column_of(table, position)
        declared = is_category(column.dtype)
        if not declared and column.dtype.kind not in "OUT":
            continue
        values = set(column.tolist())
        if any(is_missing(value) for value in values):
            raise ValueError(f"the {role} {name!r} has a missing value (NaN)")
        levels = {level_of(value) for value in values}
        numbers = {level for level in levels if NUMBER.fullmatch(level)}
        if not declared and numbers == levels:
            continue
        if not declared and numbers:
            raise ValueError(
                f"the {role} {name!r} mixes numbers and words; for a category, use pandas's astype('category')"
            )
        if len(levels) < len(values):  # Labels such as "1.1" and "1.10", which only their spelling tells apart.
            levels = {value if isinstance(value, str) else level_of(value) for value in values}
            numbers = {level for level in levels if NUMBER.fullmatch(level)}
        if len(levels) == len(column):
            raise ValueError(f"the {role} {name!r} has a level for each sample, which leaves nothing to fit")
        found[name] = sorted(sorted(numbers), key=float) + sorted(levels - numbers)
    return found


def looks_like_labels(name: str, column: Floats) -> bool:
    """Whether numbers look like a batch of 1 to 4, by the command's rule (lookLikeLabels)."""
    if (column != np.round(column)).any():
        return False
    values = np.unique(column)
    count, rows = len(values), len(column)
    if count < 3 or 2 * count > rows or count > 10_000:  # With two values, a slope is the same fit as dummies.
        return False
    words = re.sub("[ ._#()-]+", " ", re.sub("([a-z])([A-Z])", r"\1 \2", name).lower()).strip()
    counts_up = values[0] == 1 and values[-1] == count and count <= 12 and 4 * count <= rows
    return bool(GROUP_NAMES.search(words) or (counts_up and not AMOUNT_NAMES.search(words)))


def dummy_names(columns: list[str], levels: Levels) -> list[str]:
    names = []
    for column in columns:
        names += [f"{column}={level}" for level in levels[column]] if column in levels else [column]
    return names


def check_levels(levels: Levels, names: list[str], means: Floats) -> None:
    """Refuse a model unless each category's levels are just those that it has columns for."""
    if not names:
        return
    mean_of, listed = dict(zip(names, means)), set(dummy_names(list(levels), levels))
    for category in levels:
        dummies = dummy_names([category], levels)
        agrees = 0 < len(dummies) == len(mean_of.keys() & dummies)
        if agrees:
            # A measurement may be named like a dummy. It is told apart where the dummies' means add up to 1 without it.
            complete = abs(sum(mean_of[name] for name in dummies) - 1) <= 1e-9
            strays = [name for name in names if name.startswith(f"{category}=") and name not in listed]
            agrees = all(complete and mean_of[name] != 0 for name in strays)
        if not agrees:
            raise ValueError(f"the levels of its category {category!r} do not match its columns")


def source_columns(names: list[str], levels: Levels) -> list[str]:
    """Undo dummy_names."""
    category_of = {f"{column}={level}": column for column in levels for level in levels[column]}
    columns: list[str] = []
    for name in names:
        if name not in category_of or category_of[name] not in columns:
            columns.append(category_of.get(name, name))
    return columns


def source_positions(names: list[str], levels: Levels, count: int) -> NDArray[np.intp]:
    """Return, for each of a model's `count` columns, its position among the source_columns."""
    if not levels:
        return np.arange(count)
    columns = source_columns(names, levels)
    position_of = {name: j for j, column in enumerate(columns) for name in dummy_names([column], levels)}
    return np.array([position_of[name] for name in names], dtype=np.intp)


def level_codes(column: Table, name: str, levels: list[str]) -> NDArray[np.intp]:
    """Return each value's position among the levels: that of its spelling, or else the only one of its value."""
    by_spelling = {level: code for code, level in enumerate(levels)}
    by_value: dict[str, list[int]] = {}
    for code, level in enumerate(levels):
        by_value.setdefault(level_of(level), []).append(code)

    def code_of(value: object) -> int:
        if isinstance(value, str) and value in by_spelling:
            return by_spelling[value]
        codes = by_value.get(level_of(value), [])
        if not codes:
            raise ValueError(f"{name!r} has the level {level_of(value)!r}, which the model has not seen")
        if len(codes) > 1:
            spellings = [levels[code] for code in codes]
            raise ValueError(f"{name!r} has {value!r}, which could be any of {spellings}; give its levels as text")
        return codes[0]

    values = column.tolist()
    codes = {value: code_of(value) for value in dict.fromkeys(values)}
    return np.array([codes[value] for value in values], dtype=np.intp)


def encode(table: Table, columns: list[str], levels: Levels, argument: str, *, allow_nan: bool = False) -> Floats:
    """Return a table as numbers, with the positions of its levels in the place of each category."""
    if len(table.shape) != 2 or table.shape[1] != len(columns):
        raise ValueError(f"expected the {len(columns)} columns {columns}, not the shape {table.shape}")
    encoded = np.empty(table.shape)
    for position, name in enumerate(columns):
        column = column_of(table, position)
        if name in levels:
            encoded[:, position] = level_codes(column, name, levels[name])
        else:
            encoded[:, position] = as_matrix(column, argument, allow_1d=True, allow_nan=allow_nan)
    return encoded


def expand(table: Table, names: list[str], levels: Levels, argument: str, *, allow_nan: bool = False) -> Table:
    """Return the matrix of the columns `names`, from a table of source_columns(names). Dummies make it sparse."""
    if not levels:
        return as_matrix(table, argument, allow_nan=allow_nan)
    columns = source_columns(names, levels)
    entries = encode(table, columns, levels, argument, allow_nan=allow_nan)
    place_of = {name: place for place, name in enumerate(names)}
    places = np.empty(entries.shape, dtype=np.intp)
    for position, column in enumerate(columns):
        choices = np.array([place_of[name] for name in dummy_names([column], levels)])
        if column in levels:
            places[:, position], entries[:, position] = choices[entries[:, position].astype(np.intp)], 1
        else:
            places[:, position] = choices[0]
    row_starts = np.arange(len(entries) + 1) * len(columns)
    return sparse.csr_matrix((entries.ravel(), places.ravel(), row_starts), shape=(len(entries), len(names)))
