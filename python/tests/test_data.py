"""Each kind of input, against least squares in NumPy or the same numbers in another form."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import nmlr

pytestmark = pytest.mark.filterwarnings("ignore:rank=. is no constraint")

FORMS = {
    "lists": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "integers": lambda a: a.astype(np.int16),
    "frame": pd.DataFrame,
    "nullable": lambda a: pd.DataFrame(a).astype("Int64"),
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_matrix,
    "lil": sparse.lil_matrix,
}


def least_squares(X, Y, weights=None):
    """Return the coefficients, q×p, and the intercept."""
    root = np.sqrt(np.ones(len(X)) if weights is None else weights)[:, None]
    solution = np.linalg.lstsq(np.c_[np.ones(len(X)), X] * root, Y * root, rcond=None)[0]
    return solution[1:].T, solution[0]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_least_squares_at_full_rank(problem, form):
    X, Y = (np.round(a) for a in problem)
    weights = np.arange(60.0) % 4
    coef, intercept = least_squares(X, Y, weights)
    model = nmlr.ReducedRankRegression(5).fit(form(X), form(Y), sample_weight=weights)
    assert_allclose(model.coef_, coef, atol=1e-9)
    assert_allclose(model.intercept_, intercept, atol=1e-9)
    assert_allclose(model.predict(form(X)), X @ coef.T + intercept, atol=1e-9)
    assert model.score(form(X), form(Y)) == pytest.approx(model.score(X, Y))


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("spacing", [1, 1009])
def test_numbers_that_look_like_ids_or_a_header_are_data(problem, form, spacing):
    X, Y = problem
    rng = np.random.default_rng(0)
    X[0], Y[0] = np.arange(8), np.arange(5)
    X[:, 0], X[:, 1], Y[:, 0], weights = (spacing * rng.permutation(np.arange(1, 61)) for _ in range(4))
    coef = least_squares(X, Y, weights)[0]
    model = nmlr.ReducedRankRegression(5).fit(form(X), form(Y), weights)
    assert_allclose(model.coef_, coef, rtol=1e-6)
    model = nmlr.ReducedRankRegression(5).fit(form(X[:, 1:]), form(Y), weights, covariates=form(X[:, :1]))
    assert_allclose(np.c_[model.covariate_coef_, model.coef_], coef, rtol=1e-6)
    model = nmlr.ReducedRankRegressionCV(cv=X[:, 0], ridges=[0]).fit(form(X), form(Y), weights)
    assert model.coef_.shape == coef.shape


def test_a_vector_y(problem):
    X, Y = problem
    model = nmlr.NuclearNormRegression(lam=0).fit(X, pd.Series(Y[:, 0], name="fat"))
    coef, intercept = least_squares(X, Y[:, :1])
    assert model.coef_.shape == (8,) and model.predict(X).shape == (60,) and isinstance(model.intercept_, float)
    assert_allclose(model.coef_, coef[0])
    assert model.intercept_ == pytest.approx(intercept[0])
    assert list(model.response_names_) == ["fat"]


def test_rank_0_predicts_the_mean(problem):
    X, Y = problem
    model = nmlr.NuclearNormRegression(ratio=1).fit(X, Y)
    assert model.transform(X).shape == (60, 0) and not model.coef_.any()
    assert_allclose(model.predict(X[:1])[0], Y.mean(axis=0))


def test_no_intercept(problem):
    X, Y = problem
    model = nmlr.ReducedRankRegression(5, fit_intercept=False).fit(X, Y)
    assert_allclose(model.predict(X), X @ np.linalg.lstsq(X, Y, rcond=None)[0])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, pd.DataFrame])
def test_covariates_apart_or_in_x(problem, form):
    X, Y = problem
    coef, intercept = least_squares(X, Y)
    apart = nmlr.ReducedRankRegression(5).fit(form(X[:, 2:]), Y, covariates=form(X[:, :2]))
    within = nmlr.ReducedRankRegression(5, covariate_columns=[0, 1]).fit(form(X), Y)
    for model in apart, within:
        assert_allclose(np.c_[model.covariate_coef_, model.coef_], coef, atol=1e-9)
    assert_allclose(apart.predict(form(X[:, 2:]), form(X[:, :2])), X @ coef.T + intercept)
    assert_allclose(within.predict(form(X)), X @ coef.T + intercept)
    with pytest.raises(ValueError, match="give covariates"):
        apart.predict(X[:, 2:])


def test_named_covariates_with_categories(problem):
    X, Y = problem
    Z = pd.DataFrame({"age": X[:, 0], "site": ["b", "a", "c"] * 20, "batch": pd.Categorical([10, 2] * 30)})
    model = nmlr.ReducedRankRegression(5).fit(X[:, 1:], Y, covariates=Z)
    assert list(model.covariate_names_) == ["age", "site=a", "site=b", "site=c", "batch=2", "batch=10"]
    design = np.c_[X, pd.get_dummies(Z[["site", "batch"]], drop_first=True)].astype(float)
    coef, intercept = least_squares(design, Y)
    assert_allclose(model.predict(X[:, 1:], Z[["batch", "site", "age"]]), design @ coef.T + intercept)
    with pytest.raises(ValueError, match="'site' has the level 'd'"):
        model.predict(X[:, 1:], Z.assign(site="d"))
    with pytest.raises(ValueError, match="lacks the columns.*age"):
        model.predict(X[:, 1:], Z.rename(columns={"age": "height"}))


def test_the_score_counts_observed_responses(problem):
    X, Y = problem
    Y[:20, 0] = np.nan
    model = nmlr.NuclearNormRegression(allow_missing=True).fit(X, Y)
    shares = np.nanmean((Y - model.predict(X)) ** 2, axis=0) / np.nanvar(Y, axis=0)
    assert model.score(X, Y) == pytest.approx(1 - shares.mean())
    with pytest.raises(ValueError, match="allow_missing=True"):
        nmlr.NuclearNormRegression().fit(X, Y)


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array])
@pytest.mark.parametrize("offsets, covariates", [([4e14, 0, 0, 0], None), ([0, -1.7e15, 0, 3e12], [3])])
def test_large_means_cost_a_sparse_x_no_digits(form, offsets, covariates):
    rng = np.random.default_rng(0)
    spread = rng.integers(-5, 6, size=(40, 4)) * (rng.random((40, 4)) < 0.6)
    X, Y = spread + np.array(offsets), spread @ rng.normal(size=(4, 2))
    model = nmlr.ReducedRankRegression(2, covariate_columns=covariates).fit(form(X), Y)
    assert_allclose(model.predict(form(X)), Y, atol=1e-9)
    assert_allclose(model.transform(form(X)), model.transform(X), atol=1e-12)
    X[1:] = 0  # A row's prediction does not depend on how sparse the others are.
    assert_allclose(model.predict(form(X))[0], Y[0], atol=1e-9)


def test_max_rank_ends_the_grid(problem):
    with pytest.warns(UserWarning, match="raise max_rank"):
        model = nmlr.NuclearNormRegressionCV(max_rank=1).fit(*problem)
    path = nmlr.nuclear_norm_path(*problem, max_rank=1)
    assert model.ranks_.tolist() == path.ranks.tolist()
    assert model.ranks_proved_.tolist() == [True] * len(path.ranks)
    assert np.linalg.matrix_rank(model.coef_) == 1
