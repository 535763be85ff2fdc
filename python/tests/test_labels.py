"""Labels that would pair rows or responses otherwise than their positions do."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold

import nmlr

pytestmark = pytest.mark.filterwarnings("error::nmlr.NmlrWarning")

INDEXES = {
    "words": [f"s{i}" for i in range(60)],
    "default": pd.RangeIndex(60),
    "dates": pd.date_range("2020-01-01", periods=60),
    "pairs": pd.MultiIndex.from_product([range(20), list("abc")]),
    "repeats": np.arange(60) // 2,
}


@pytest.fixture(params=INDEXES.values(), ids=INDEXES)
def frames(request, problem):
    X, Y = (pd.DataFrame(a, request.param) for a in problem)
    return X.iloc[:, 1:], Y.set_axis(list("abcde"), axis=1), X[0].abs()


def test_misaligned_rows_are_a_warning(frames):
    X, Y, z = frames
    model = nmlr.ReducedRankRegression().fit(X, Y, z, z)
    for names, call in [
        ("X and covariates", lambda: model.predict(X, z.iloc[::-1])),
        ("X and y", lambda: model.score(X, Y.iloc[::-1], covariates=z)),
        ("X and sample_weight", lambda: model.score(X, Y, z.iloc[::-1], z)),
        ("y and covariates", lambda: model.score(X.to_numpy(), Y, covariates=z.iloc[::-1])),
        ("X and y", lambda: model.fit(X, Y.iloc[::-1])),
        ("X and y", lambda: model.fit(X.iloc[:-2], Y.iloc[2:])),
        ("X and y", lambda: nmlr.nuclear_norm_path(X.iloc[2:], Y.iloc[:-2])),
        ("X and cv", lambda: nmlr.ReducedRankRegressionCV(cv=(z > 3).iloc[::-1]).fit(X, Y)),
        ("X and groups", lambda: nmlr.ReducedRankRegressionCV(cv=GroupKFold()).fit(X, Y, groups=z.iloc[::-1])),
    ]:
        with pytest.raises(nmlr.NmlrWarning, match=f"^{names} .* paired by position"):
            call()


def test_labels_that_agree_or_share_nothing_are_no_warning(problem):
    X, Y = (pd.DataFrame(a, INDEXES["words"]) for a in problem)
    model = nmlr.ReducedRankRegression().fit(X, Y)
    expected = model.score(*problem)
    assert model.score(X, Y.reset_index(drop=True)) == pytest.approx(expected)
    assert model.score(X, Y.rename({"s3": "three"})) == pytest.approx(expected)
    assert model.score(X, Y.iloc[::-1].loc[X.index]) == pytest.approx(expected)


def test_responses_in_another_order_are_a_warning(problem):
    X, Y = problem[0], pd.DataFrame(problem[1], columns=list("abcde"))
    model = nmlr.ReducedRankRegression().fit(X, Y)
    swapped = Y[list("acbde")]
    with pytest.warns(nmlr.NmlrWarning, match="y has 'c' where the model has 'b'"):
        model.score(X, swapped)
    assert model.score(X, swapped[model.response_names_]) == model.score(X, Y)
