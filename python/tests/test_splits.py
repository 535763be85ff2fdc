"""Cross-validation, against separate fits on scikit-learn's own splits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, KFold, PredefinedSplit, RepeatedKFold, ShuffleSplit, TimeSeriesSplit

import nmlr
from nmlr import _command

pytestmark = pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning", "ignore:The groups parameter is ignored")

RNG = np.random.default_rng(5)
WEIGHTS = RNG.uniform(0.2, 3, size=60)
Z = RNG.normal(size=(60, 2)) + np.linspace(0, 3, 60)[:, np.newaxis]
# No two groups are of one size, since versions of GroupKFold break such ties differently.
GROUPS = RNG.permutation(np.repeat(np.arange(7), [3, 14, 5, 11, 7, 12, 8]))

# Each estimator with a small grid, the last place on that grid, and the plain fit there with a share of the weight.
METHODS = {
    "nuclear": (
        nmlr.NuclearNormRegressionCV(ratios=[0.5, 0.05], standardize=True, tol=1e-11),
        lambda cv, share: nmlr.NuclearNormRegression(lam=cv.lams_[-1] * share, standardize=True, tol=1e-11),
    ),
    "rrr": (
        nmlr.ReducedRankRegressionCV(max_rank=2, ridges=[10], standardize=True),
        lambda cv, share: nmlr.ReducedRankRegression(2, ridge=10 * share, standardize=True),
    ),
    "selection": (
        nmlr.SparseReducedRankRegressionCV(rank=2, sparsities=[60, 10], standardize=True, tol=1e-12),
        lambda cv, share: nmlr.SparseReducedRankRegression(2, sparsity=10 * share, standardize=True, tol=1e-12),
    ),
}


@pytest.fixture
def data(problem):
    X, Y = problem
    return X * np.arange(1, 9), Y + Z @ np.arange(10).reshape(2, 5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("splitter", [
    KFold(3), TimeSeriesSplit(2, gap=3), GroupKFold(3), RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
], ids=lambda splitter: type(splitter).__name__)
def test_fold_errors_are_those_of_separate_fits(data, method, splitter):
    X, Y = data
    estimator, plain = METHODS[method]
    cv = clone(estimator).set_params(cv=splitter, store_cv_predictions=True).fit(X, Y, WEIGHTS, Z, GROUPS)
    errors, predictions = [], np.full(Y.shape, np.nan)
    for train, test in splitter.split(X, Y, GROUPS):
        fit = plain(cv, WEIGHTS[train].sum() / WEIGHTS.sum()).fit(X[train], Y[train], WEIGHTS[train], Z[train])
        predicted = fit.predict(X[test], Z[test])
        errors.append(np.average(((Y[test] - predicted) ** 2).mean(axis=1), weights=WEIGHTS[test]))
        predictions[test] = np.where(np.isnan(predictions[test]), predicted, predictions[test])

    assert cv.fold_errors_.shape == (len(errors), *cv.mse_.shape)
    assert_allclose([fold.flat[-1] for fold in cv.fold_errors_], errors, rtol=1e-4)
    assert cv.mse_.argmin() == cv.mse_.size - 1
    assert_allclose(cv.cv_predictions_, predictions, atol=1e-3)
    if not isinstance(splitter, RepeatedKFold):
        held = ~np.isnan(predictions[:, 0])
        squares = np.average((Y - predictions)[held] ** 2, axis=0, weights=WEIGHTS[held])
        assert_allclose(cv.held_out_rmse_by_response_, np.sqrt(squares), rtol=1e-4)


@pytest.mark.parametrize("method, flags", [
    ("nuclear", {"ratios": "0.5,0.05", "tol": "1e-11"}),
    ("rrr", {"method": "rrr", "max-rank": "2", "ridges": "10"}),
    ("selection", {"method": "rrr", "rank": "2", "sparsity": "auto", "sparsities": "60,10", "tol": "1e-12"}),
], ids=list(METHODS))
@pytest.mark.parametrize("splitter, split, groups", [
    (KFold(7), {"split": "blocks", "folds": "7"}, {}),
    (TimeSeriesSplit(2, gap=3), {"split": "rolling", "folds": "2", "gap": "3"}, {}),
    (GroupKFold(3), {"folds": "3"}, {"groups": GROUPS.astype(float)}),
], ids=["blocks", "rolling", "groups"])
def test_the_command_splits_as_scikit_learn_does(data, method, flags, splitter, split, groups):
    X, Y = data[0][:59], data[1][:59]  # No number of folds divides these evenly.
    inputs = {flag: rows[:59] for flag, rows in {"x": X, "y": Y, "weights": WEIGHTS, "covariates": Z, **groups}.items()}
    result = _command.run("cv", inputs, {**flags, **split, "standardize": True}, {})
    expected = clone(METHODS[method][0]).set_params(cv=splitter).fit(X, Y, WEIGHTS[:59], Z[:59], GROUPS[:59])
    assert_allclose(result["fold_errors"], expected.fold_errors_, rtol=1e-4)


def fold_errors(problem, cv, groups=None):
    return nmlr.ReducedRankRegressionCV(cv=cv, ridges=[0]).fit(*problem, groups=groups).fold_errors_


def test_groups_with_a_number_of_folds(problem):
    words = pd.Series(GROUPS).map("site {}".format)
    assert_allclose(fold_errors(problem, 3, words), fold_errors(problem, GroupKFold(3), GROUPS))
    for bad in words.mask(GROUPS == 1), words.astype("string").mask(GROUPS == 1), GROUPS[1:]:
        with pytest.raises(ValueError, match="groups must have a label"):
            fold_errors(problem, 3, bad)


@pytest.mark.parametrize("splitter", [ShuffleSplit(2, train_size=30, random_state=0), PredefinedSplit(GROUPS % 3 - 1)])
def test_splits_as_generators_and_masks(problem, splitter):
    expected = fold_errors(problem, splitter)
    masks = ([np.isin(np.arange(60), rows) for rows in pair] for pair in splitter.split(problem[0]))
    assert_array_equal(fold_errors(problem, masks), expected)
    with pytest.raises(ValueError, match="a generator is spent"):
        fold_errors(problem, masks)


@pytest.mark.parametrize("pair, cause", [
    ((range(30), range(29, 60)), "split 1 of cv both trains and tests on sample 29"),
    (([0, 1, 1, 2], [5]), "training set of split 1 of cv has sample 1 more than once"),
    ((range(30), [60]), "test set of split 1 of cv must be positions or a mask"),
    ((range(30), [True, False]), "must be positions or a mask of the 60 samples"),
    ((range(30), [40.5]), "must be positions or a mask"),
    ((range(30), []), "at least one sample"),
    (range(30), "split 1 of cv is not a pair"),
])
def test_bad_splits(problem, pair, cause):
    with pytest.raises(ValueError, match=cause):
        fold_errors(problem, [(range(30), range(30, 60)), pair])


def test_the_paired_choice(problem):
    X, Y = problem
    noisy = Y + 3 * np.random.default_rng(0).normal(size=Y.shape)
    model = nmlr.NuclearNormRegressionCV(cv=KFold(5), choose="paired").fit(X, noisy)
    excess = model.fold_errors_ - model.fold_errors_[:, [model.mse_.argmin()]]
    within = excess.mean(axis=0) <= excess.std(axis=0, ddof=1) / np.sqrt(5)
    assert model.lam_ == model.lam_paired_ == model.lams_[within].max() > model.lam_min_
    assert not hasattr(model, "cv_predictions_")

    model = nmlr.ReducedRankRegressionCV(choose="paired", store_cv_predictions=True).fit(X, Y[:, 0])
    assert (model.rank_, model.ridge_) == (model.rank_paired_, model.ridge_paired_)
    assert model.cv_predictions_.shape == (60,)
    model = nmlr.SparseReducedRankRegressionCV(choose="paired", n_ratios=8).fit(X, noisy)
    assert (model.rank_, model.sparsity_) == (model.rank_paired_, model.sparsity_paired_)
