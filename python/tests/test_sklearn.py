"""The estimators as parts of scikit-learn."""

import multiprocessing
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import nmlr

ESTIMATORS = [
    nmlr.NuclearNormRegression, nmlr.NuclearNormRegressionCV, nmlr.ReducedRankRegression, nmlr.ReducedRankRegressionCV,
    nmlr.SparseReducedRankRegression, nmlr.SparseReducedRankRegressionCV,
]


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_check_estimator(estimator):
    estimator_checks.check_estimator(estimator())
    estimator_checks.check_dataframe_column_names_consistency(estimator.__name__, estimator())
    estimator_checks.check_transformer_get_feature_names_out(estimator.__name__, estimator())


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
@pytest.mark.parametrize("estimator", [
    nmlr.NuclearNormClassifier(), nmlr.NuclearNormClassifierCV(ratios=[0.3, 0.1], cv=2),
])
def test_check_classifier(estimator):
    estimator_checks.check_estimator(estimator)
    estimator_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_weight_is_a_repeated_row(estimator):
    """Later versions of check_estimator ask this of a wide X, and of transform too."""
    rng = np.random.RandomState(42)
    X, y, weights = rng.rand(15, 30), rng.randint(3, size=15), rng.randint(5, size=15)
    repeats, shuffled = np.repeat(np.arange(15), weights), rng.permutation(15)
    repeated, weighted = estimator(), estimator()
    if "cv" in repeated.get_params():
        repeated.cv, weighted.cv = repeats % 3, shuffled % 3
    repeated.fit(X[repeats], y[repeats])
    weighted.fit(X[shuffled], y[shuffled], sample_weight=weights[shuffled])
    assert_allclose(weighted.predict(X), repeated.predict(X), atol=1e-9)
    assert_allclose(weighted.transform(X), repeated.transform(X), atol=1e-9)


def test_a_pipeline_with_a_scaler_equals_standardize(problem):
    X, Y = problem
    piped = make_pipeline(StandardScaler(), nmlr.NuclearNormRegression(lam=5, tol=1e-11)).fit(X, Y)
    direct = nmlr.NuclearNormRegression(lam=5, tol=1e-11, standardize=True).fit(X, Y)
    assert_allclose(piped.predict(X), direct.predict(X), atol=1e-5)


def test_a_parallel_search_finds_the_rank(problem):
    pipeline = make_pipeline(StandardScaler(), nmlr.ReducedRankRegression())
    search = GridSearchCV(pipeline, {"reducedrankregression__rank": [0, 1, 2, 5]}, n_jobs=2, error_score="raise")
    assert search.fit(*problem).best_params_ == {"reducedrankregression__rank": 2}


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_fitting_after_a_fork(problem):
    model = nmlr.NuclearNormRegression(rank=2).fit(*problem)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for child in pool.starmap_async(model.fit, [problem] * 2).get(timeout=60):
            assert_array_equal(child.coef_, model.coef_)


def test_a_pickle_holds_the_factors_and_not_the_coefficients():
    rng = np.random.default_rng(2)
    X, Y = rng.normal(size=(10, 500)), rng.normal(size=(10, 400))
    model = nmlr.ReducedRankRegression(2).fit(X, Y)
    assert model.coef_.shape == (400, 500)
    saved = pickle.dumps(model)
    assert len(saved) < model.coef_.nbytes / 20
    assert_array_equal(pickle.loads(saved).predict(X), model.predict(X))


def test_selectors_count_the_covariates_among_the_columns():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 6))
    Y = X[:, [0, 2, 4]] @ np.array([[1, 1], [3, -2], [2, 3]]) + 0.1 * rng.normal(size=(60, 2))
    model = nmlr.NuclearNormRegression(ratio=0.01, covariate_columns=[0])
    assert model.fit(X, Y).coef_.shape == (2, 5)
    assert_array_equal(SelectFromModel(model, max_features=2, threshold=-np.inf).fit_transform(X, Y), X[:, [2, 4]])
    assert_array_equal(RFE(model, n_features_to_select=3).fit_transform(X, Y), X[:, [0, 2, 4]])
    with pytest.raises(AttributeError, match="select by feature_importances_"):
        RFE(model, importance_getter="coef_").fit(X, Y)
    assert RFE(model, n_features_to_select=3, importance_getter="feature_importances_").fit(X, Y).support_[4]


def test_importances_are_the_norms_of_each_column(problem):
    X, Y = problem
    frame = pd.DataFrame(X).add_prefix("x")
    frame.insert(2, "site", ["a", "b", "c"] * 20)
    model = nmlr.ReducedRankRegression(standardize=True, covariate_columns=["x7", "site"]).fit(frame, Y)
    predictors, gamma = np.linalg.norm(model.coef_, axis=0), model.covariate_coef_
    expected = np.r_[predictors[:2], np.linalg.norm(gamma[:, 1:]), predictors[2:], np.linalg.norm(gamma[:, 0])]
    assert_allclose(model.feature_importances_, expected)
    best = SelectFromModel(model, max_features=1, threshold=-np.inf).fit(frame, Y).get_support(indices=True)
    assert list(best) == [expected.argmax()]
    assert not nmlr.ReducedRankRegression(0).fit(X, Y).feature_importances_.any()


def test_pandas_output(problem):
    scores = nmlr.ReducedRankRegression(2).set_output(transform="pandas").fit_transform(*problem)
    assert isinstance(scores, pd.DataFrame)
    assert list(scores) == ["reducedrankregression0", "reducedrankregression1"]


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
def test_folds_from_a_splitter(problem):
    X, Y = problem
    groups = np.arange(60) % 7
    model = nmlr.ReducedRankRegressionCV(cv=GroupKFold(3), ridges=[0]).fit(X, Y, groups=groups)
    held_out = cross_val_predict(nmlr.ReducedRankRegression(2), X, Y, cv=GroupKFold(3), groups=groups)
    assert model.mse_[0, 2] == pytest.approx(np.mean((Y - held_out) ** 2))

    listed = nmlr.NuclearNormRegressionCV(cv=list(KFold(3).split(X))).fit(X, Y)
    labelled = nmlr.NuclearNormRegressionCV(cv=np.repeat(["a", "b", "c"], 20)).fit(X, Y)
    assert_array_equal(listed.mse_, labelled.mse_)
