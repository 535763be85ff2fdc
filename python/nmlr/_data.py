"""A caller's tables as checked matrices for the command, with their names kept for the model."""

from __future__ import annotations

import numbers
import warnings
from dataclasses import dataclass
from typing import Sequence

import numpy as np
from scipy import sparse

from ._categories import dummy_names, encode, find_levels, is_category, looks_like_labels
from ._classes import Classes, as_indicators, encode_classes, name_classes, names_of
from ._command import Flags
from ._compat import as_matrix, holes_as_nan
from ._flags import imputation
from ._labels import warn_of_misaligned_rows
from ._messages import NmlrWarning
from ._model import Model
from ._types import Columns, Floats, Table


def is_frame(table: Table) -> bool:
    return hasattr(table, "columns")


def column_names(table: Table) -> list[str]:
    """Return a DataFrame's or a Series's names if all are strings, and otherwise none."""
    names = list(table.columns) if is_frame(table) else [getattr(table, "name", None)]
    return [str(name) for name in names] if all(isinstance(name, str) for name in names) else []


def as_columns(table: Table) -> Table:
    """Make one column of a Series or a vector, and leave a table as it is."""
    if is_category(getattr(table, "dtype", None)) and not hasattr(table, "to_frame"):
        import pandas  # It is installed, since the table is its Categorical, which NumPy would make numbers of.

        table = pandas.Series(table)
    if hasattr(table, "to_frame"):
        return table.to_frame()
    if sparse.issparse(table):
        return table.tocsr()
    if is_frame(table):
        return table
    array = np.asarray(holes_as_nan(table))
    return array[:, np.newaxis] if array.ndim == 1 else array


def as_table(X: Table, *, may_hold_words: bool, allow_nan: bool) -> Table:
    """Return X as a matrix, unless it is a DataFrame or has words that may be covariates."""
    if is_frame(X):
        return X
    if may_hold_words and not sparse.issparse(X):
        cells = np.asarray(holes_as_nan(X))
        if cells.ndim == 2 and cells.dtype.kind in "OUT":
            return cells
    return as_matrix(X, "X", allow_nan=allow_nan)


def take_columns(table: Table, positions: list[int]) -> Table:
    return table.iloc[:, positions] if hasattr(table, "iloc") else table[:, positions]


def split_columns(X: Table, positions: list[int]) -> tuple[Table, Table]:
    """Return X without the columns at `positions`, and those columns."""
    taken = set(positions)
    return take_columns(X, [j for j in range(X.shape[1]) if j not in taken]), take_columns(X, positions)


def covariate_positions(X: Table, columns: Columns | None) -> list[int]:
    if columns is None:
        return []
    if np.ndim(np.asarray(columns, dtype=object)) != 1:
        raise TypeError(f"covariate_columns must be a list of names or positions, not {columns!r}")
    names, count = column_names(X), X.shape[1]
    positions = []
    for column in columns:
        if isinstance(column, str) and column in names:
            positions.append(names.index(column))
        elif isinstance(column, numbers.Integral) and not isinstance(column, bool) and -count <= int(column) < count:
            positions.append(int(column) % count)
        else:
            raise ValueError(f"covariate_columns has {column!r}, which is no name or position of a column of X")
    if positions and len(set(positions)) == count:
        raise ValueError("covariate_columns has every column of X, which leaves no predictor")
    return positions


def name_covariates(covariates: Table) -> tuple[list[str], dict[str, list[str]]]:
    """Return the columns' names, and each category's levels. Names are made up only where dummies need them."""
    if len(covariates.shape) != 2:
        raise ValueError(f"covariates must be a vector or a table, but has the shape {covariates.shape}")
    given = column_names(covariates)
    if len(set(given)) < len(given):
        raise ValueError("two covariates have the same name")
    columns = given or [f"covariate{position + 1}" for position in range(covariates.shape[1])]
    levels = find_levels(covariates, columns)
    return columns if levels else given, levels


def name_predictors(X: Table) -> tuple[list[str], dict[str, list[str]]]:
    """Do as name_covariates does. Only a declared category is one, since words among predictors are often ids."""
    given = column_names(X)
    categories = [j for j, dtype in enumerate(X.dtypes if hasattr(X, "iloc") else []) if is_category(dtype)]
    if not categories:
        return given, {}
    columns = given or [f"column{position + 1}" for position in range(X.shape[1])]
    levels = find_levels(take_columns(X, categories), [columns[j] for j in categories], "predictor")
    for names in columns, dummy_names(columns, levels):
        if len(set(names)) < len(names):
            raise ValueError("two columns of X, or the dummies of its categories, have the same name")
    return columns, levels


def warn_of_numbered_groups(covariates: Table, matrix: Table, categories: list[int], positions: Sequence[int]) -> None:
    """Warn in place of the command, which sees no names. `positions` are the covariates' in X, if they came from it."""
    if sparse.issparse(matrix):
        return
    argument = "X" if positions else "covariates"
    labels = covariates.columns if is_frame(covariates) else positions or range(matrix.shape[1])
    for j, label in enumerate(labels):
        name = label if isinstance(label, str) else ""
        if j in categories or not looks_like_labels(name, np.asarray(matrix[:, j], dtype=np.float64)):
            continue
        subject = f"the covariate {str(name)!r}" if name else f"the column {label} of {argument}"
        frame = "" if hasattr(covariates, "iloc") else f"give {argument} as a pandas DataFrame, and "
        warnings.warn(
            f"{subject} is fitted with one slope, but its whole numbers look like labels; "
            f"if they are, {frame}use astype('category') on that column",
            NmlrWarning, stacklevel=2,
        )


def warn_of_categorical_predictors(X: Table) -> None:
    for position, dtype in enumerate(X.dtypes if hasattr(X, "iloc") else []):
        # With two levels, one slope is the same model as dummies.
        if dtype.kind == "O" and is_category(dtype) and X.iloc[:, position].nunique() > 2:
            warnings.warn(
                f"the column {X.columns[position]!r} of X is a category, but is fitted as a number, with one slope; "
                "for a dummy for each level, make it a covariate or use pandas.get_dummies",
                NmlrWarning, stacklevel=2,
            )


def refuse_missing_categories(X: Table) -> None:
    """A category has no mean, even where its levels are numbers and it is fitted as one."""
    for position, dtype in enumerate(X.dtypes if hasattr(X, "iloc") else []):
        if dtype.kind == "O" and is_category(dtype) and X.iloc[:, position].isna().any():
            raise ValueError(
                f"the column {X.columns[position]!r} of X is a category with a missing value (NaN), "
                "and impute fills only numbers; give those rows a level, or convert the column"
            )


def check_weights(sample_weight: Table, n: int) -> Floats:
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(n, sample_weight)
    weights = np.asarray(as_matrix(sample_weight, "sample_weight", allow_1d=True), dtype=np.float64)
    if weights.shape != (n,):
        raise ValueError(f"sample_weight has the shape {weights.shape}, but X has {n} samples")
    if (weights < 0).any():
        raise ValueError(f"sample_weight[{np.argmax(weights < 0)}] is negative")
    if not weights.any():
        raise ValueError("every weight in sample_weight is zero")
    return weights


@dataclass
class TrainingData:
    """The command's inputs by flag, and what those files cannot hold."""

    inputs: dict[str, Table]
    flags: Flags
    names: dict[str, list[str]]
    predictor_levels: dict[str, list[str]]
    covariate_levels: dict[str, list[str]]
    y_is_vector: bool
    classes: Classes | None  # What the columns of a multinomial y stand for.

    @classmethod
    def check(
        cls, X: Table, y: Table, sample_weight: Table, covariates: Table, allow_missing: bool,
        covariate_positions: Sequence[int] = (), *, expand_categories: bool = False, family: str = "gaussian",
        impute: str | None = None,
    ) -> TrainingData:
        if y is None:
            raise ValueError("nmlr requires y to be passed, but the target y is None")
        warn_of_misaligned_rows(X=X, y=y, sample_weight=sample_weight, covariates=covariates)
        flags: Flags = {"allow-missing": allow_missing, "impute": imputation(impute)}
        imputes = impute is not None
        if imputes:
            refuse_missing_categories(X)
        predictors, predictor_levels = name_predictors(X) if expand_categories else (column_names(X), {})
        names = {"x": dummy_names(predictors, predictor_levels), "y": column_names(y)}
        if predictor_levels:
            X = encode(X, predictors, predictor_levels, "X", allow_nan=imputes)
            flags["categorical"] = ",".join(str(j + 1) for j, name in enumerate(predictors) if name in predictor_levels)
        classes = None
        flags["family"] = None if family == "gaussian" else family
        if family == "multinomial":
            classes, y = encode_classes(y)
        elif family == "binomial":
            y = as_indicators(y)
        given = X
        X, y = as_matrix(X, "X", allow_nan=imputes), as_matrix(y, "y", allow_1d=True, allow_nan=True)
        warn_of_categorical_predictors(given)
        if not allow_missing and np.isnan(y.data if sparse.issparse(y) else y).any():
            raise ValueError(
                "Input y contains NaN. To fit the observed entries, give allow_missing=True to a nuclear-norm fit."
            )
        inputs = {"x": X, "y": y.reshape(-1, 1) if y.ndim == 1 else y}

        levels: dict[str, list[str]] = {}
        if covariates is not None:
            covariates = as_columns(covariates)
            columns, levels = name_covariates(covariates)
            names["covariate"] = dummy_names(columns, levels)
            categories = [columns.index(name) for name in levels]
            if levels:
                inputs["covariates"] = encode(covariates, columns, levels, "covariates")
                flags["covariates-categorical"] = ",".join(str(j + 1) for j in categories)
            else:
                inputs["covariates"] = as_matrix(covariates, "covariates")
            warn_of_numbered_groups(covariates, inputs["covariates"], categories, covariate_positions)
        for name, matrix in inputs.items():
            check_samples(X, matrix, name)
        if sample_weight is not None:
            inputs["weights"] = check_weights(sample_weight, X.shape[0])
        return cls(inputs, flags, names, predictor_levels, levels, y.ndim == 1 and family == "gaussian", classes)

    @property
    def label_names(self) -> list[str]:
        """The names of the classes or labels, if y has those."""
        if self.classes is not None:
            return names_of(self.classes)
        return self.names["y"] if self.flags["family"] else []

    def label(self, model: Model) -> None:
        """Give the model the names and categories that the command never saw."""
        model.names.update({kind: names for kind, names in self.names.items() if names})
        if self.classes is not None:
            name_classes(model, self.classes)
        if self.predictor_levels or self.covariate_levels:
            model.info["categories"] = [
                {"name": name, "levels": levels, "covariate": covariate}
                for covariate, categories in ((False, self.predictor_levels), (True, self.covariate_levels))
                for name, levels in categories.items()
            ]


def check_samples(X: Table, other: Table, name: str) -> None:
    if other.shape[0] != X.shape[0]:
        raise ValueError(f"inconsistent numbers of samples: X has {X.shape[0]} and {name} has {other.shape[0]}")
