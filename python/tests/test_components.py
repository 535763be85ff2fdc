import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import nmlr

ESTIMATORS = [
    nmlr.NuclearNormRegression(rank=2),
    nmlr.ReducedRankRegression(rank=2, ridge=1.0),
    nmlr.SparseReducedRankRegression(rank=2, select=4),
]


def cleared(matrix, covariates):
    design = np.column_stack([np.ones(len(matrix)), covariates])
    return matrix - design @ np.linalg.lstsq(design, matrix, rcond=None)[0]


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
@pytest.mark.parametrize("as_given", [np.asarray, sparse.csr_matrix])
def test_components_are_the_svd_of_the_cleared_fit(problem, estimator, as_given):
    X, Y = problem
    site = pd.Series(["north", "south", "west"] * 20, name="site")
    model = estimator.fit(as_given(X), Y, covariates=site)
    found = model.components(as_given(X), Y, covariates=site)

    fitted = cleared(X, pd.get_dummies(site).to_numpy(float)) @ model.coef_.T
    assert_allclose(found.variances, np.linalg.svd(fitted, compute_uv=False)[:2] ** 2 / 59)
    assert_allclose(found.scores @ found.y_loadings.T, fitted, atol=1e-9)
    assert_allclose(found.x_weights @ found.y_loadings.T, model.coef_.T, atol=1e-12)
    assert_allclose(found.x_correlations, np.corrcoef(X, found.scores, rowvar=False)[:8, 8:], atol=1e-10)
    assert_allclose(found.shares, model.explained_by_component_)


def test_new_rows_go_on_the_training_axes_of_a_saved_model(problem, tmp_path):
    X, Y = problem
    X = pd.DataFrame(X, columns=list("abcdefgh")).assign(kind=pd.Categorical(["u", "v", "w"] * 20))
    model = nmlr.SparseReducedRankRegression(rank=2, sparsity_ratio=0.001).fit(X, Y)
    model.save(tmp_path / "model.npz")
    few = nmlr.load(tmp_path / "model.npz").components(X[:5])
    assert few.on_training_axes and few.shares is None
    assert few.predictor_names[-1] == "kind=w"
    assert_allclose(few.scores, model.components(X).scores[:5])


def test_a_model_with_no_axes_says_so(problem):
    X, Y = problem
    model = nmlr.ReducedRankRegression(rank=2).fit(X, Y)
    want = model.components(X).scores
    del model._model.arrays["component_rotation"]
    with pytest.warns(nmlr.NmlrWarning, match="rows"):
        found = model.components(X)
    assert not found.on_training_axes
    assert_allclose(found.scores, want, atol=1e-9)


def test_rank_zero_has_no_components(problem):
    found = nmlr.NuclearNormRegression(ratio=1.0).fit(*problem).components(*problem)
    assert found.scores.shape == (60, 0) and found.y_loadings.shape == (5, 0) and found.shares.size == 0
