"""However a table marks a missing value, it is as NaN."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nmlr


def masked(array, dtype=float):
    return np.ma.masked_equal(np.nan_to_num(array, nan=-999).astype(dtype), -999)


MARKS = {
    "masked": masked,
    "masked integers": lambda a: masked(a, np.int16),
    "masked rows": lambda a: list(masked(a)),
    "nullable": lambda a: pd.DataFrame(a).astype("Int64"),
    "sparse frame": lambda a: pd.DataFrame(a).astype(pd.SparseDtype(float)),
}


@pytest.mark.parametrize("mark", MARKS.values(), ids=MARKS)
def test_a_marked_response_is_missing(problem, mark):
    X, Y = problem[0], np.round(problem[1])
    Y[[3, 11, 17, 22], [0, 1, 0, 4]] = np.nan
    expected = nmlr.NuclearNormRegression(allow_missing=True).fit(X, Y)
    model = nmlr.NuclearNormRegression(allow_missing=True).fit(X, mark(Y))
    assert_allclose(model.coef_, expected.coef_)
    assert model.score(X, mark(Y)) == pytest.approx(expected.score(X, Y))
    with pytest.raises(ValueError, match="allow_missing=True"):
        nmlr.NuclearNormRegression().fit(X, mark(Y))


def test_a_mask_on_anything_else_is_refused(problem):
    X, Y = problem
    labels = np.arange(60) % 3 + 1
    holed_X, holed = np.ma.masked_greater(X, 5), np.ma.masked_array(labels, np.arange(60) == 7)
    model = nmlr.ReducedRankRegression().fit(X, Y, covariates=labels / 2)
    for name, call in [
        ("X", lambda: model.predict(holed_X, labels)),
        ("covariates", lambda: model.predict(X, holed)),
        ("sample_weight", lambda: model.score(X, Y, holed, labels)),
        ("X", lambda: model.fit(holed_X, Y)),
        ("covariates", lambda: model.fit(X, Y, covariates=holed)),
        ("sample_weight", lambda: model.fit(X, Y, holed)),
        ("cv", lambda: nmlr.ReducedRankRegressionCV(cv=holed).fit(X, Y)),
    ]:
        with pytest.raises(ValueError, match=f"{name}.*NaN"):
            call()


def test_an_empty_mask_changes_nothing(problem):
    model = nmlr.ReducedRankRegression().fit(*map(masked, problem))
    assert_allclose(model.coef_, nmlr.ReducedRankRegression().fit(*problem).coef_)
