"""Weights and covariates through scikit-learn's metadata routing, against the same fits made one by one."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.fixes import parse_version

import nmlr

pytestmark = [
    pytest.mark.skipif(parse_version(sklearn.__version__) < parse_version("1.4"), reason="needs scikit-learn 1.4"),
    pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning"),
]

WEIGHTS = 1.0 + np.arange(60) % 5
Z = pd.DataFrame({"age": np.linspace(20, 70, 60), "batch": pd.Categorical(np.arange(60) % 3)})
METADATA = {"sample_weight": WEIGHTS, "covariates": Z}


@pytest.fixture(autouse=True)
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


@pytest.fixture
def shifted(problem):
    X, Y = problem
    return X, Y + np.array([9, -9, 2])[Z.batch, np.newaxis] + Z[["age"]].to_numpy()


def weighted(estimator):
    return estimator.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)


def held_out_scores(estimator, X, Y):
    def rows(kept):
        return X[kept], Y[kept], WEIGHTS[kept], Z.iloc[kept]

    return [clone(estimator).fit(*rows(train)).score(*rows(test)) for train, test in KFold(2).split(X)]


@pytest.mark.parametrize("estimator", [
    nmlr.NuclearNormRegression, nmlr.NuclearNormRegressionCV, nmlr.ReducedRankRegression, nmlr.ReducedRankRegressionCV,
])
def test_cross_validate(shifted, estimator):
    scores = cross_validate(weighted(estimator()), *shifted, cv=2, params=METADATA, error_score="raise")["test_score"]
    assert_allclose(scores, held_out_scores(estimator(), *shifted))


def test_a_search_over_a_pipeline(shifted):
    X, Y = shifted  # Reduced-rank regression does not depend on the columns' scales.
    scaler = StandardScaler().set_fit_request(sample_weight=False)
    pipeline = make_pipeline(scaler, weighted(nmlr.ReducedRankRegression()))
    search = GridSearchCV(pipeline, {"reducedrankregression__rank": [1, 2]}, cv=2, error_score="raise")
    search.fit(X, Y, **METADATA)
    expected = [np.mean(held_out_scores(nmlr.ReducedRankRegression(rank), X, Y)) for rank in (1, 2)]
    assert_allclose(search.cv_results_["mean_test_score"], expected)

    direct = nmlr.ReducedRankRegression(2).fit(X, Y, **METADATA)
    assert_allclose(search.best_estimator_.predict(X, covariates=Z), direct.predict(X, Z))
    assert search.score(X, Y, **METADATA) == pytest.approx(direct.score(X, Y, **METADATA))


def test_an_alias_and_groups(shifted):
    groups = np.arange(60) // 10
    estimator = nmlr.ReducedRankRegressionCV(cv=GroupKFold(3))
    expected = clone(estimator).fit(*shifted, covariates=Z, groups=groups).mse_
    pipeline = make_pipeline(estimator.set_fit_request(covariates="design", groups=True))
    assert_allclose(pipeline.fit(*shifted, design=Z, groups=groups)[-1].mse_, expected)


def test_groups_come_unasked_if_the_splitter_wants_them(problem):
    groups = np.arange(60) // 10
    expected = nmlr.ReducedRankRegressionCV(cv=GroupKFold(3)).fit(*problem, groups=groups).mse_
    for name, splitter in ("groups", GroupKFold(3)), ("site", GroupKFold(3).set_split_request(groups="site")):
        pipeline = make_pipeline(nmlr.ReducedRankRegressionCV(cv=splitter))
        assert_allclose(pipeline.fit(*problem, **{name: groups})[-1].mse_, expected)

    counted = nmlr.ReducedRankRegressionCV(cv=3)
    with pytest.raises(ValueError, match="not explicitly set as requested"):
        make_pipeline(counted).fit(*problem, groups=groups)
    expected = clone(counted).fit(*problem, groups=groups).mse_
    assert_allclose(make_pipeline(counted.set_fit_request(groups=True)).fit(*problem, groups=groups)[-1].mse_, expected)


def test_a_named_scorer_needs_covariate_columns(shifted):
    X, Y = shifted
    options = {"cv": 2, "scoring": "r2", "error_score": "raise"}
    with pytest.raises(ValueError, match="as covariate_columns of X"):
        cross_validate(nmlr.ReducedRankRegression(), X, Y, params={"covariates": Z}, **options)
    routed = cross_validate(nmlr.ReducedRankRegression(), X, Y, cv=2, params={"covariates": Z})
    joined = pd.DataFrame(X).add_prefix("x").join(Z)
    within = cross_validate(nmlr.ReducedRankRegression(covariate_columns=list(Z)), joined, Y, **options)
    assert_allclose(within["test_score"], routed["test_score"])
