"""A category gets a dummy for each level, in whatever it comes."""

import re
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nmlr
from nmlr._categories import AMOUNT_NAMES, GROUP_NAMES
from nmlr._command import find_binary

pytestmark = pytest.mark.filterwarnings("error::nmlr.NmlrWarning")

CODES = np.arange(60) % 4
WORDS = np.array(["north", "east", "south", "west"])[CODES]
AGE = np.linspace(20, 70, 60) ** 2


def category(levels):
    return pd.Series(np.array(levels)[CODES], dtype="category")


FORMS = {
    "named": category([1, 2, 3, 4]).rename("batch"),
    "unnamed": category([1, 2, 3, 4]),
    "Categorical": pd.Categorical(CODES),
    "CategoricalIndex": pd.CategoricalIndex(CODES),
    "integer label": pd.DataFrame({7: category([30, 10, 0.5, 2])}),
    "unused level": pd.Categorical(CODES, categories=range(9), ordered=True),
    "more than ten": pd.Categorical(CODES * 7),
    "same value": category(["1.1", "1.10", "01", "1"]),
    "long ids": category([2**60 + i for i in range(4)]),
    "words": WORDS,
    "list of words": WORDS.tolist(),
    "strings": pd.Series(WORDS, dtype="string"),
}


@pytest.fixture
def shifted(problem):
    X, Y = problem
    return X, Y + np.array([4, -4, -3, 3])[CODES, np.newaxis]


def with_dummies(X, Y, *others):
    Z = np.column_stack([np.eye(4)[CODES][:, 1:], *others])
    return nmlr.ReducedRankRegression().fit(X, Y, covariates=Z).predict(X, Z)


@pytest.mark.parametrize("covariates", FORMS.values(), ids=FORMS)
def test_a_category_in_any_form(shifted, covariates):
    X, Y = shifted
    model = nmlr.ReducedRankRegression().fit(X, Y, covariates=covariates)
    assert model.covariate_coef_.shape == (5, 4)
    assert_allclose(model.predict(X, covariates), with_dummies(X, Y))


@pytest.mark.parametrize("join", [
    lambda X: pd.concat([pd.DataFrame(X), category([1, 2, 3, 4]), pd.Series(AGE)], axis=1, ignore_index=True),
    lambda X: np.column_stack([X.astype(object), WORDS, AGE]),
], ids=["integer labels", "objects"])
def test_a_category_among_unnamed_columns(shifted, join):
    X, Y = shifted
    model = nmlr.ReducedRankRegression(covariate_columns=[9, 8]).fit(join(X), Y)
    assert_allclose(model.predict(join(X)), with_dummies(X, Y, AGE))


def test_many_levels_keep_their_own_coefficients(problem):
    X, Y = problem
    Z = pd.DataFrame({"plate": pd.Categorical(np.arange(60) % 12), "age": AGE, "constant": "a"})
    dummies = np.c_[np.eye(12)[Z.plate.astype(int)][:, 1:], AGE]
    expected = nmlr.NuclearNormRegression().fit(X, Y, covariates=dummies).predict(X, dummies)
    assert_allclose(nmlr.NuclearNormRegression().fit(X, Y, covariates=Z).predict(X, Z), expected, atol=1e-6)


def test_a_number_cannot_choose_between_spellings(shifted):
    X, Y = shifted
    model = nmlr.ReducedRankRegression().fit(X, Y, covariates=category(["1.1", "1.10", "2", "3"]))
    assert_allclose(model.predict(X[2:4], [2.0, 3.0]), with_dummies(X, Y)[2:4])
    with pytest.raises(ValueError, match="could be any of"):
        model.predict(X[:1], [1.1])


@pytest.mark.parametrize("covariates", [
    pd.Categorical(CODES).remove_categories(3),
    np.ma.masked_array(WORDS, CODES == 0),
    [None, *WORDS[1:]],
    pd.Series([None, *WORDS[1:]], dtype="string"),
])
def test_a_missing_level_is_refused(problem, covariates):
    with pytest.raises(ValueError, match="'covariate1' has a missing value"):
        nmlr.ReducedRankRegression().fit(*problem, covariates=covariates)


@pytest.mark.parametrize("name", ["batch", "seqPlate_ID"])
def test_a_numbered_group_is_a_warning(shifted, name):
    X, Y = shifted
    Z = pd.Series(CODES + 1, name=name)
    with pytest.warns(nmlr.NmlrWarning, match=f"'{name}' is fitted with one slope"):
        nmlr.ReducedRankRegression().fit(X, Y, covariates=Z)
    model = nmlr.ReducedRankRegression().fit(X, Y, covariates=Z.astype("category"))
    assert_allclose(model.predict(X, Z), with_dummies(X, Y))
    nmlr.ReducedRankRegression().fit(X, Y, covariates=pd.DataFrame({"batch_size": Z, "site": CODES % 2, "run": AGE}))


def warnings_of(model, *data, **more):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(*data, **more)
    return [str(warning.message) for warning in caught if warning.category is nmlr.NmlrWarning]


@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame])
def test_an_unnamed_group_gets_one_warning_whose_advice_works(shifted, container):
    X, Y = shifted
    Z = np.column_stack([AGE, CODES + 1])
    [text] = warnings_of(nmlr.ReducedRankRegression(), X, Y, covariates=container(Z))
    assert text.startswith("the column 1 of covariates ") and "astype('category')" in text
    assert ("DataFrame" in text) == (container is np.asarray)
    advised = pd.DataFrame(Z).astype({1: "category"})
    model = nmlr.ReducedRankRegression().fit(X, Y, covariates=advised)
    assert_allclose(model.predict(X, advised), with_dummies(X, Y, AGE))

    both, model = np.column_stack([X, Z]), nmlr.ReducedRankRegression(covariate_columns=[8, 9])
    [text] = warnings_of(model, container(both), Y)
    assert text.startswith("the column 9 of X ")
    advised = pd.DataFrame(both).astype({9: "category"})
    assert_allclose(model.fit(advised, Y).predict(advised), with_dummies(X, Y, AGE))


@pytest.mark.parametrize("codes", [CODES + 1, 7 * CODES, CODES % 2 + 1, np.arange(60) % 13 + 1, np.arange(60) % 31])
def test_the_same_groups_are_doubted_as_by_the_command(problem, codes, tmp_path):
    names = re.findall("[a-z]+", f"{GROUP_NAMES.pattern} {AMOUNT_NAMES.pattern}")
    names += ["kiln", "batch_size", "batchSize", "seqLane_ID", "Plate No.", "Age(years)", "template", "site2", "day3"]
    Z = pd.DataFrame({name: codes for name in names})
    np.save(tmp_path / "x.npy", problem[0])
    np.save(tmp_path / "y.npy", problem[1])
    Z.to_csv(tmp_path / "z.csv", index_label="sample")
    line = "fit --x x.npy --y y.npy --covariates z.csv --covariates-id 1 --ratio 0.5".split()
    said = subprocess.run([find_binary(), *line], cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    expected = re.findall('the covariate [^"]*"([^"]+)"[^"]* gets one slope', said)
    assert ("batch" in expected) == (len(set(codes)) in (4, 13))
    texts = warnings_of(nmlr.NuclearNormRegression(ratio=0.5), *problem, covariates=Z)
    assert [text.split("'")[1] for text in texts if "one slope" in text] == expected


def test_a_categorical_predictor_is_a_warning(shifted):
    X, Y = shifted
    frame = pd.DataFrame(X).add_prefix("x").assign(batch=category([1, 2, 3, 4]))
    with pytest.warns(nmlr.NmlrWarning, match="'batch' of X is a category"):
        nmlr.ReducedRankRegression().fit(frame, Y)
    assert nmlr.NuclearNormRegression().fit(pd.get_dummies(frame), Y).coef_.shape == (5, 12)
