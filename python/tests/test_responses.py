"""standardize_responses, against a y that is scaled by hand."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone

import nmlr

RNG = np.random.default_rng(3)
X = RNG.normal(size=(60, 6))
Y = (X[:, :2] @ RNG.normal(size=(2, 4)) + RNG.normal(size=(60, 4))) * [1, 1000, 0.1, 2]
DEVIATIONS = Y.std(axis=0)


@pytest.mark.parametrize("plain", [nmlr.NuclearNormRegression(lam=8, tol=1e-12), nmlr.ReducedRankRegression(2)])
def test_a_fit_equals_scaling_by_hand_and_is_saved_so(plain: BaseEstimator, tmp_path: Path) -> None:
    by_hand = clone(plain).fit(X, Y / DEVIATIONS)
    fitted = clone(plain).set_params(standardize_responses=True).fit(X, Y)
    fitted.save(tmp_path / "model.npz")
    for model in fitted, nmlr.load(tmp_path / "model.npz"):
        assert model.standardize_responses
        assert_allclose(model.predict(X) / DEVIATIONS, by_hand.predict(X), atol=1e-5)
        assert_allclose(model.coef_.T / DEVIATIONS, by_hand.coef_.T, atol=1e-5)
        assert_allclose(model.feature_importances_, np.linalg.norm(model.coef_, axis=0))


@pytest.mark.parametrize("search", [nmlr.NuclearNormRegressionCV, nmlr.ReducedRankRegressionCV])
def test_cross_validation_ignores_the_units(search: type[BaseEstimator]) -> None:
    uneven, even = (search(standardize_responses=True).fit(X, y) for y in (Y, Y / DEVIATIONS))
    assert_allclose(uneven.mse_, even.mse_, rtol=1e-4)


def test_a_path_equals_scaling_by_hand() -> None:
    path = nmlr.nuclear_norm_path(X, Y, n_ratios=4, standardize_responses=True)
    by_hand = nmlr.nuclear_norm_path(X, Y / DEVIATIONS, n_ratios=4)
    assert_allclose(path.lams, by_hand.lams)
    assert_allclose(path.singular_values, by_hand.singular_values, atol=1e-4)
