import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.metrics import mean_squared_error, r2_score

import nmlr


@pytest.mark.parametrize("as_given", [np.asarray, sparse.csr_matrix])
def test_errors_are_scikit_learns(problem, as_given):
    X, Y = problem
    Y = np.maximum(Y - np.quantile(Y, [0.1, 0.6, 0.7, 0.8, 0.9], axis=0).diagonal(), 0)
    z, weights = np.sin(np.arange(60.0)), np.arange(60.0) % 4
    model = nmlr.ReducedRankRegression(rank=2, standardize_responses=True).fit(X[:40], Y[:40], covariates=z[:40])
    found = model.evaluate(as_given(X), as_given(Y), weights, z)

    pair = {"y_true": Y, "y_pred": model.predict(X, z), "sample_weight": weights}
    assert_allclose(found.mse, mean_squared_error(**pair))
    assert_allclose(found.r_squared, r2_score(**pair, multioutput="variance_weighted"))
    assert_allclose(found.rmse_by_response ** 2, mean_squared_error(**pair, multioutput="raw_values"))
    assert_allclose(found.r_squared_by_response, r2_score(**pair, multioutput="raw_values"))
    assert_allclose(found.r_squared_by_response.mean(), model.score(X, Y, weights, z))


def test_a_loaded_model_finds_its_responses_by_name(problem, tmp_path):
    X = pd.DataFrame(problem[0], columns=list("abcdefgh")).assign(kind=pd.Categorical(["u", "v", "w"] * 20))
    Y = pd.DataFrame(problem[1], columns=list("pqrst"))
    nmlr.SparseReducedRankRegression(rank=2, select=4).fit(X, Y).save(tmp_path / "model.npz")
    model = nmlr.load(tmp_path / "model.npz")
    predicted = model.predict(X)
    Y.loc[:9, "q"], Y["t"] = np.nan, np.nan

    found = model.evaluate(X, Y[list("tsrqp")].assign(note="words"))
    assert found.response_names == list("pqrst") and list(found.observed_by_response) == [60, 50, 60, 60, 0]
    assert_allclose(found.mse, np.nanmean((Y.to_numpy() - predicted) ** 2))
    assert_allclose(found.r_squared_by_response[1], r2_score(Y["q"][10:], predicted[10:, 1]))
    assert np.isnan(found.rmse_by_response[4]) and np.isnan(found.r_squared_by_response[4])
    with pytest.raises(ValueError, match="lacks or repeats..'r'"):
        model.evaluate(X, Y.rename(columns={"r": "R"}))
    with pytest.raises(ValueError, match="4 columns"):
        model.evaluate(X, problem[1][:, :4])


def test_one_row_has_an_error_but_no_r_squared(problem):
    X, Y = problem
    model = nmlr.NuclearNormRegression().fit(X, Y[:, 0])
    found = model.evaluate(X[:1], Y[:1, 0], sample_weight=[2.0])
    assert_allclose(found.mse, (Y[0, 0] - model.predict(X[:1])[0]) ** 2)
    assert np.isnan(found.r_squared)
