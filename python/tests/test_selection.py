"""Selecting predictors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LinearRegression, MultiTaskElasticNet
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline

import nmlr
from nmlr import SparseReducedRankRegression as Sparse, SparseReducedRankRegressionCV as SparseCV


@pytest.fixture
def genes():
    """Of 30 predictors, g20, g3 and g11 matter, in that order, at rank 2."""
    rng = np.random.default_rng(3)
    X = pd.DataFrame(rng.normal(size=(90, 30)) + 2).add_prefix("g")
    B = np.array([[30, 0], [0, 3], [0.7, 0.7]]) @ np.linalg.qr(rng.normal(size=(5, 2)))[0].T
    return X, X[["g20", "g3", "g11"]].to_numpy() @ B + 0.3 * rng.normal(size=(90, 5))


@pytest.mark.parametrize("l1_ratio", [1, 0.6])
def test_full_rank_is_the_multi_task_elastic_net(genes, l1_ratio):
    X, Y = genes[0].to_numpy(), genes[1]
    expected = MultiTaskElasticNet(0.1, l1_ratio=l1_ratio, tol=1e-14, max_iter=10_000).fit(X, Y)
    for given in X, sparse.csr_matrix(X):
        model = Sparse(sparsity=9 * l1_ratio, ridge=9 * (1 - l1_ratio), tol=1e-13).fit(given, Y)
        assert_allclose(model.coef_, expected.coef_, atol=1e-5)
        assert_allclose(model.predict(given), expected.predict(X), atol=1e-4)
        assert_array_equal(model.get_support(), expected.coef_.any(axis=0))
        assert model.convex_ and model.certificate_.gap <= 1e-13 and model.selected_names_ is None


def test_the_selected_are_listed_largest_first_with_no_proof(genes, tmp_path):
    X, Y = genes
    model = Sparse(2, select=3).fit(X, Y)
    model.save(tmp_path / "model.npz")
    loaded = nmlr.load(tmp_path / "model.npz")
    for each in model, loaded:
        assert list(each.selected_names_) == ["g20", "g3", "g11"] and list(each.selected_) == [20, 3, 11]
        assert_allclose(each.selected_norms_, np.linalg.norm(model.coef_, axis=0)[[20, 3, 11]])
        assert not each.convex_ and np.isnan(each.certificate_.gap) and not each.certificate_.certified
    assert_allclose(clone(loaded).fit(X, Y).predict(X), model.predict(X), atol=1e-2)

    loaded._model.info["selection"]["selected"][0] = 0
    loaded.save(tmp_path / "model.npz")
    with pytest.raises(ValueError, match="selected predictors do not match"):
        nmlr.load(tmp_path / "model.npz")


def test_selecting_then_least_squares_is_relaxing(genes):
    X, Y = genes
    pipeline = make_pipeline(SelectFromModel(Sparse(select=3)), LinearRegression()).fit(X, Y)
    assert list(pipeline[0].get_feature_names_out()) == ["g3", "g11", "g20"]
    assert_allclose(Sparse(select=3, relax=True).fit(X, Y).predict(X), pipeline.predict(X), atol=1e-8)


def test_standardised_responses(genes):
    X, Y = genes
    model = Sparse(2, sparsity=5, standardize_responses=True, tol=1e-13).fit(X, Y * [1, 1e3, 1, 1e-3, 1])
    by_hand = Sparse(2, sparsity=5, tol=1e-13).fit(X, Y / Y.std(axis=0))
    assert_array_equal(model.selected_, by_hand.selected_)
    assert_allclose(model.predict(X) / [1, 1e3, 1, 1e-3, 1], by_hand.predict(X) * Y.std(axis=0), atol=1e-4)


def test_a_category_is_one_predictor_among_covariates(genes, tmp_path):
    X, Y = genes
    codes = np.arange(90) * 5 % 12
    X.insert(1, "strain", pd.Categorical([f"s{code}" for code in codes]))
    X.insert(5, "cage", pd.Categorical(np.arange(90) // 30))
    X.insert(0, "site", ["a", "b", "b", "a", "b"] * 18)
    Y = Y + 8 * np.outer(codes == 10, np.ones(5))
    model = SparseCV(rank=3, select=4, relax=True, standardize=True, covariate_columns=["site"]).fit(X, Y)
    used = ["site", "strain", "g3", "g11", "g20"]
    assert list(X.columns[model.get_support()]) == used == list(X.columns[model.selection_frequency_ > 0.5])
    assert list(X.columns[model.selected_]) == list(model.selected_names_) == ["g20", "strain", "g3", "g11"]
    assert_array_equal(SelectFromModel(model, prefit=True).get_support(), model.get_support())
    assert np.std(Y - model.predict(X)) < 0.3
    model.save(tmp_path / "model.npz")
    assert_allclose(nmlr.load(tmp_path / "model.npz").predict(X[::-1]), model.predict(X)[::-1])
    site = X.pop("site")
    path = nmlr.sparsity_path(X, Y, covariates=site, sparsities=[model.sparsity_], standardize=True)
    assert sorted(path.names) == sorted(used[1:])


def test_cross_validation_selects_inside_each_fold(genes):
    X, Y = genes
    model = SparseCV(max_rank=3, sparsities=[100, 4, 1], cv=KFold(3), tol=1e-12).fit(X, Y)
    assert model.rank_min_ == 2 and model.mse_.shape == model.n_selected_.shape == (4, 3)
    # A fold's penalty is in proportion to its rows.
    each = Sparse(2, sparsity=model.sparsity_min_ * 2 / 3, tol=1e-12)
    folds = cross_validate(each, X, Y, cv=KFold(3), scoring="neg_mean_squared_error", return_estimator=True)
    assert model.mse_.min() == pytest.approx(-folds["test_score"].mean(), rel=1e-4)
    assert_allclose(model.selection_frequency_, np.mean([fit.get_support() for fit in folds["estimator"]], axis=0))


def test_the_path(genes):
    X, Y = genes
    path = nmlr.sparsity_path(X, Y, ratios=[1, 0.5, 0.05, 0.01], tol=1e-13)
    assert list(path.names) == ["g20", "g3", "g11"] and list(path.ranks) == [0, 1, 2, 3]
    for sparsity, norms in zip(path.sparsities, path.norms):
        expected = MultiTaskElasticNet(sparsity / 90, l1_ratio=1, tol=1e-14).fit(X, Y).coef_
        assert_allclose(norms, np.linalg.norm(expected, axis=0)[path.predictors], atol=1e-5)
    assert np.isnan(nmlr.sparsity_path(X, Y, rank=1, ratios=[0.01]).certificates[0].gap)


@pytest.mark.parametrize("model, message", [
    (Sparse(select=2, sparsity=1), "only one of sparsity, sparsity_ratio and select"),
    (Sparse(select=0), "^select must be at least 1"),
    (Sparse(0), "^rank must be at least 1"),
    (Sparse(sparsity_ratio=0), "^sparsity_ratio must be finite and above 0"),
    (Sparse(sparsity="auto"), "SparseReducedRankRegressionCV chooses"),
    (SparseCV(rank=1, max_rank=2), "^max_rank is for choosing the rank.*give rank "),
    (SparseCV(select=2, n_ratios=5), "sparsity='auto'"),
    (SparseCV(sparsities=[1], ratios=[1]), "either sparsities"),
])
def test_refusals_name_parameters(genes, model, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(*genes)
