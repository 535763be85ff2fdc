"""Fits of public data, against answers computed independently. NMLR_DATA names the folder."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose

import nmlr

DATA = Path(os.environ.get("NMLR_DATA", ""))
pytestmark = [
    pytest.mark.skipif(not os.environ.get("NMLR_DATA"), reason="set NMLR_DATA to check the reference fits"),
    pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning"),
]


@pytest.fixture(scope="module", params=["yeast", "mice", "cookie", "liver", "tcga"])
def dataset(request):
    folder = DATA / request.param
    X, Y = (pd.read_csv(folder / f"{name}.csv", index_col=0).reset_index(drop=True) for name in "XY")
    reference, models = (json.loads((folder / name).read_text()) for name in ("reference.json", "models.json"))
    return X, Y, {**reference, **models, "selection": json.loads((folder / "selection.json").read_text())}


def check_fit(model, X, Y, expected):
    """Compare the objective, as the certificate has it and as the predictions give it."""
    objective = np.nansum((Y - model.predict(X)) ** 2) / 2
    objective += model.lam_ * model.singular_values_.sum() + model.ridge_ * np.sum(model.coef_ ** 2) / 2
    assert_allclose([objective, model.certificate_.objective], expected["objective"], rtol=2e-8)
    assert model.rank_ == expected["rank"]


def test_fits_and_path(dataset):
    X, Y, answers = dataset
    for expected in answers["fits"] + answers["ridge"]:
        model = nmlr.NuclearNormRegression(ratio=expected["ratio"], ridge=expected.get("ridge", 0)).fit(X, Y)
        check_fit(model, X, Y, expected)
        assert model.certificate_.certified and model.lam_max_ == pytest.approx(answers["lambda_max"])
    path = nmlr.nuclear_norm_path(X, Y, ratios=[fit["ratio"] for fit in answers["fits"]])
    assert list(path.ranks) == [fit["rank"] for fit in answers["fits"]]
    assert_allclose([c.objective for c in path.certificates], [fit["objective"] for fit in answers["fits"]], rtol=2e-8)


def test_rank_target(dataset):
    X, Y, answers = dataset
    expected = answers["breakpoints"][0]
    model = nmlr.NuclearNormRegression(rank=expected["rank"]).fit(X, Y)
    assert model.target_.next_lam <= expected["ratio"] * model.lam_max_ <= model.lam_


def test_cross_validation(dataset):
    X, Y, answers = dataset
    model = nmlr.NuclearNormRegressionCV(ratios=answers["cv"]["ratios"], cv=np.arange(len(X)) % 5, tol=1e-12).fit(X, Y)
    assert_allclose(model.mse_, answers["cv"]["mse"], rtol=1e-4)


def test_reduced_rank(dataset):
    X, Y, answers = dataset
    for expected in answers["rrr"]:
        check_fit(nmlr.ReducedRankRegression(expected["rank"], ridge=expected["ridge"]).fit(X, Y), X, Y, expected)


def test_selection(dataset):
    X, Y, answers = dataset
    for expected in answers["selection"]["fits"]:
        settings = {key: expected[key] for key in ("rank", "sparsity_ratio", "ridge")}
        model = nmlr.SparseReducedRankRegression(**settings).fit(X, Y)
        assert model.sparsity_max_ == pytest.approx(answers["selection"]["sparsity_max"])
        objective = np.sum((Y.to_numpy() - model.predict(X)) ** 2) / 2 + model.ridge_ * np.sum(model.coef_ ** 2) / 2
        objective += model.sparsity_ * np.linalg.norm(model.coef_, axis=0).sum()
        # Below full rank the reference is a stationary point, so a lower objective is better, and not wrong.
        assert objective <= expected["objective"] * (1 + 1e-7)
        if objective >= expected["objective"] * (1 - 1e-7):
            assert list(model.get_support(indices=True)) == expected["selected"]


def test_covariates(dataset):
    X, Y, answers = dataset
    for expected in answers["covariates"]["fits"]:
        model = nmlr.NuclearNormRegression(ratio=expected["ratio"], covariate_columns=X.columns[:3])
        check_fit(model.fit(X, Y), X, Y, expected)


def test_missing_responses(dataset):
    X, Y, answers = dataset
    i, j = np.indices(Y.shape)
    Y = Y.mask((i * i + 3 * j + i * j) % 7 == 0)
    for expected in answers["missing"]["fits"]:
        check_fit(nmlr.NuclearNormRegression(ratio=expected["ratio"], allow_missing=True).fit(X, Y), X, Y, expected)


def test_sparse():
    X, Y = (scipy.io.mmread(DATA / "bibtex" / f"{name}.mtx.gz") for name in "XY")
    expected = json.loads((DATA / "bibtex" / "reference.json").read_text())["fits"][1]
    check_fit(nmlr.NuclearNormRegression(ratio=expected["ratio"]).fit(X, Y), X, Y.toarray(), expected)
