"""Input validation, the same across scikit-learn's versions, which renamed parts of it in 1.6."""

from __future__ import annotations

import inspect
from numbers import Real

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, validation

from ._types import Table

FINITE_KEYWORD = (
    "ensure_all_finite" if "ensure_all_finite" in inspect.signature(check_array).parameters else "force_all_finite"
)


def as_matrix(table: Table, name: str, *, allow_1d: bool = False, allow_nan: bool = False) -> Table:
    """Return a table as an array or CSR matrix of floats, with no copy if it is one."""
    try:
        return check_array(
            holes_as_nan(table), accept_sparse="csr", dtype=[np.float64, np.float32], ensure_2d=not allow_1d,
            input_name=name, **{FINITE_KEYWORD: "allow-nan" if allow_nan else True},
        )
    except ValueError as error:
        if str(error).startswith("Input X contains NaN"):
            raise ValueError(
                "Input X contains NaN. To fill a predictor's missing values with its mean, fit with impute='mean'."
            ) from None
        raise


def holes_as_nan(table: Table) -> Table:
    """Put NaN where a table marks a value as missing in a way that converting it would lose."""
    if isinstance(table, (list, tuple)) and any(isinstance(row, np.ma.MaskedArray) for row in table):
        table = np.ma.stack(table)
    if isinstance(table, np.ma.MaskedArray) and np.any(table.mask):
        kind = table.dtype.kind
        values: Table = table if kind == "f" else table.astype(float if kind in "biu" else object)
        return values.filled(np.nan)
    # scikit-learn takes whatever a sparse DataFrame does not store for 0, but its default is NaN.
    if hasattr(table, "columns") and hasattr(table, "sparse"):
        if not all(isinstance(dtype.fill_value, Real) and dtype.fill_value == 0 for dtype in table.dtypes):
            return table.sparse.to_dense()
    return table


def check_features(estimator: BaseEstimator, X: Table, *, reset: bool) -> None:
    """Set feature_names_in_ and n_features_in_ from X, or else check X against them."""
    if hasattr(validation, "validate_data"):
        validation.validate_data(estimator, X, reset=reset, skip_check_array=True)
    else:
        estimator._check_feature_names(X, reset=reset)
        estimator._check_n_features(X, reset=reset)
