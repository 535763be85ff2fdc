"""impute="mean" does what scikit-learn's SimpleImputer does before a fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.impute import SimpleImputer
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

import nmlr


@pytest.fixture
def holed(problem):
    X, Y = problem
    draws = np.random.default_rng(2).random(X.shape)
    return np.where(draws < 0.1, np.nan, X * (draws < 0.7)), Y


@pytest.mark.filterwarnings("error::nmlr.NmlrWarning")
@pytest.mark.parametrize("estimator, kind", [
    (nmlr.NuclearNormRegression(), np.asarray),
    (nmlr.ReducedRankRegression(), sparse.csr_matrix),
    (nmlr.SparseReducedRankRegression(select=3), np.asarray),
    (nmlr.NuclearNormClassifier(ratio=0.3), sparse.csc_matrix),
])
def test_a_fit_is_that_after_simple_imputer(holed, tmp_path, estimator, kind):
    X, Y = holed
    classifies = hasattr(estimator, "predict_proba")
    y = (Y > Y.mean(axis=0)) * 1 if classifies else Y
    imputer, plain = make_pipeline(SimpleImputer(), clone(estimator)).fit(X[:45], y[:45])
    ours = clone(estimator).set_params(impute="mean").fit(kind(X[:45]), y[:45])
    assert ours.n_imputed_ == np.isnan(X[:45]).sum()
    assert_allclose(ours.imputed_values_, imputer.statistics_)
    ours.save(tmp_path / "model.npz")
    loaded = nmlr.load(tmp_path / "model.npz")
    assert loaded.impute == "mean"

    filled, predict = imputer.transform(X[45:]), "predict_proba" if classifies else "predict"
    for model, new in (ours, X[45:].copy()), (loaded, sparse.csr_matrix(X[45:])):
        assert_allclose(getattr(model, predict)(new), getattr(plain, predict)(filled), atol=1e-5)
        assert_allclose(model.transform(new), ours.transform(filled), atol=1e-10)
        assert np.isnan(new.sum())  # The caller's matrix keeps its holes.
    figure = "deviance" if classifies else "mse"
    assert_allclose(*(getattr(loaded.evaluate(new, y[45:]), figure) for new in (kind(X[45:]), filled)))
    assert_allclose(loaded.components(kind(X[45:])).scores, ours.components(filled).scores, atol=1e-10)


def test_each_fold_has_its_own_means(holed):
    X, Y = holed
    ours = nmlr.ReducedRankRegressionCV(ridges=[0], max_rank=2, cv=KFold(3), impute="mean").fit(X, Y)
    pipeline = make_pipeline(SimpleImputer(), nmlr.ReducedRankRegression(2))
    expected = -cross_val_score(pipeline, X, Y, cv=KFold(3), scoring="neg_mean_squared_error")
    assert_allclose(ours.fold_errors_[:, 0, -1], expected)
    assert ours.n_imputed_ == np.isnan(X).sum()


def test_the_other_searches_impute(holed):
    X, Y = holed
    for search in nmlr.NuclearNormRegressionCV, nmlr.SparseReducedRankRegressionCV, nmlr.NuclearNormClassifierCV:
        y = Y > Y.mean(axis=0) if search is nmlr.NuclearNormClassifierCV else Y
        assert search(ratios=[0.3], cv=2, impute="mean").fit(X, y).n_imputed_ == np.isnan(X).sum()


@pytest.mark.parametrize("function, options, result", [
    (nmlr.nuclear_norm_path, {"n_ratios": 3}, "singular_values"),
    (nmlr.sparsity_path, {"n_ratios": 3}, "norms"),
    (nmlr.permutation_test, {"permutations": 39}, "statistics"),
])
def test_the_functions_impute(holed, function, options, result):
    X, Y = holed
    ours, expected = function(X, Y, impute="mean", **options), function(SimpleImputer().fit_transform(X), Y, **options)
    assert_allclose(getattr(ours, result), getattr(expected, result), atol=1e-6)
    assert (ours.n_imputed, expected.n_imputed) == (np.isnan(X).sum(), 0)


def test_only_numeric_predictors_are_imputed(holed):
    X, Y = holed
    frame = pd.DataFrame(X).add_prefix("x").assign(kind=pd.Categorical([1, 2] * 30), age=np.linspace(0, 1, 60))
    filled = frame.fillna(frame.iloc[:, :8].mean())
    for estimator in nmlr.SparseReducedRankRegression, nmlr.ReducedRankRegression:
        model = estimator(covariate_columns=["age"], impute="mean").fit(frame, Y)
        expected = estimator(covariate_columns=["age"]).fit(filled, Y).predict(filled)
        assert_allclose(model.predict(frame), expected, atol=1e-5)
        for column, cause in ("kind", "'kind' of X is a category"), ("age", "covariates contains NaN"):
            bad = frame.assign(**{column: frame[column].mask(frame.index == 3)})
            for use in model.predict, lambda rows: clone(model).fit(rows, Y):
                with pytest.raises(ValueError, match=cause):
                    use(bad)


def test_a_selector_sees_that_nan_is_allowed(holed):
    X, Y = holed
    selector = SelectFromModel(nmlr.SparseReducedRankRegression(select=3, impute="mean"))
    assert selector.fit_transform(X, Y).shape == (60, 3)


def test_without_impute_a_hole_is_refused(problem, holed):
    X, Y = holed
    model = nmlr.NuclearNormRegression().fit(*problem)
    del model.impute  # As in a pickle from an earlier release.
    model = pickle.loads(pickle.dumps(model))
    for use in model.predict, model.transform, lambda rows: clone(model).fit(rows, Y):
        with pytest.raises(ValueError, match="X contains NaN.*impute='mean'"):
            use(X)
    with pytest.raises(ValueError, match="impute must be 'mean' or None"):
        model.set_params(impute="median").fit(X, Y)
    with pytest.raises(ValueError, match="infinity"):
        model.set_params(impute="mean").fit(np.where(X == 0, np.inf, X), Y)
