"""Models pass between Python and the command in both directions."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

import nmlr
from nmlr._command import find_binary

FIXTURES = Path(__file__).parents[2] / "engine" / "testdata"


def command(folder, arguments):
    subprocess.run([find_binary(), *arguments.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def predicted_by_command(folder, model, frame):
    frame.to_csv(folder / "new.csv", index=False)
    (folder / "given.npz").write_bytes(model.read_bytes())
    command(folder, "predict --model given.npz --x new.csv --out predicted.csv --scores scores.npy")
    return pd.read_csv(folder / "predicted.csv")


@pytest.fixture
def frames(problem):
    X, Y = problem
    X = pd.DataFrame(X, columns=['β, "b"', *"cdefghi"]).assign(site=["x", "y", "z"] * 20)
    return X, pd.DataFrame(Y, columns=list("rstuv"))


@pytest.mark.parametrize("covariates, version", [(None, 1), (["site", "c"], 2)])
@pytest.mark.parametrize("estimator", [nmlr.NuclearNormRegression, nmlr.ReducedRankRegression])
def test_a_saved_model_keeps_its_names(tmp_path, frames, estimator, covariates, version):
    X, Y = frames
    X = X if covariates else X.drop(columns="site")
    model = estimator(rank=2, ridge=0.5, covariate_columns=covariates).fit(X, Y)
    path = tmp_path / "model.npz"
    model.save(path)
    assert np.load(path)["format_version"] == version

    predicted = predicted_by_command(tmp_path, path, X[X.columns[::-1]])
    assert list(predicted) == list(Y)
    assert_allclose(predicted, model.predict(X))
    assert_allclose(np.load(tmp_path / "scores.npy"), model.transform(X))

    loaded = nmlr.load(path)
    assert type(loaded) is estimator and loaded.certificate_ == model.certificate_ and loaded.ridge == 0.5
    assert list(loaded.feature_names_in_) == [name for name in X if name not in (covariates or [])]
    assert list(loaded.response_names_) == list(Y)
    assert_array_equal(loaded.predict(X), model.predict(X))


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("form, columns", [
    (lambda X: X.to_numpy()[:, :8].astype(float), [1]),
    (lambda X: sparse.csr_matrix(X.to_numpy()[:, :8].astype(float)), [-1, 2]),
    (lambda X: X.to_numpy(), [8, 0]),
    (lambda X: X.set_axis(range(9), axis=1), [3, 8]),
    (lambda X: X, ["site", "d"]),
], ids=["array", "sparse", "objects", "integer labels", "names"])
def test_a_loaded_model_takes_the_x_that_was_fitted(tmp_path, frames, form, columns):
    X, Y = form(frames[0]), frames[1]
    model = loaded = nmlr.ReducedRankRegression(covariate_columns=columns).fit(X, Y)
    for _ in range(2):
        loaded.save(tmp_path / "model.npz")
        loaded = nmlr.load(tmp_path / "model.npz")
    assert_array_equal(loaded.predict(X), model.predict(X))
    assert_array_equal(loaded.transform(X), model.transform(X))
    assert_allclose(clone(loaded).fit(X, Y).predict(X), model.predict(X))


def test_unnamed_covariates_may_also_come_apart(tmp_path, frames):
    X, Y = frames[0].to_numpy(), frames[1]
    model = nmlr.ReducedRankRegression(covariate_columns=[8]).fit(X, Y)
    model.save(tmp_path / "model.npz")
    assert_array_equal(nmlr.load(tmp_path / "model.npz").predict(X[:, :8], X[:, 8]), model.predict(X))

    np.save(tmp_path / "X.npy", X[:, :8].astype(float))
    (tmp_path / "Z.csv").write_text("\n".join(["covariate1", *X[:, 8], ""]))
    command(tmp_path, "predict --model model.npz --x X.npy --covariates Z.csv --out predicted.npy")
    assert_allclose(np.load(tmp_path / "predicted.npy"), model.predict(X))


def test_a_model_from_the_command_with_categorical_predictors(tmp_path, frames):
    X, Y = frames
    X.insert(2, "dose", [1.5, 10] * 30)
    X.to_csv(tmp_path / "X.csv", index=False)
    Y.to_csv(tmp_path / "Y.csv", index=False)
    command(tmp_path, "fit --x X.csv --y Y.csv --ratio 0.001 --categorical site,dose --out model.npz")
    model = nmlr.load(tmp_path / "model.npz")
    assert_allclose(model.predict(X), predicted_by_command(tmp_path, tmp_path / "model.npz", X))


@pytest.mark.parametrize("name, columns", [
    ("model-v1.npz", {"a": [1.0, 2.5], 'β, "b"': [3.0, -1.0]}),
    ("model-v2.npz", {"a": [1.0, 2.5], "age": [30.0, 41.0], "site": ["b", "a"]}),
])
def test_every_released_version_loads(tmp_path, name, columns):
    frame = pd.DataFrame(columns)
    model = nmlr.load(FIXTURES / name)
    assert model.certificate_.certified
    assert_allclose(model.predict(frame), predicted_by_command(tmp_path, FIXTURES / name, frame))


@pytest.mark.parametrize("change, message", [
    ({"format_version": 4}, "upgrade nmlr"),
    ({"format_version": 3}, "version 3, but the family 'gaussian'"),
    ({"format": "nmlr row summary"}, "its format is"),
    ({"x_mean": np.zeros(1)}, "x_mean"),
    ({"singular_values": [np.nan]}, "singular_values"),
    ({"x_names": ["a"]}, "x_names"),
    ({"info": "[]"}, "cannot read"),
])
def test_a_newer_or_damaged_file_is_refused(tmp_path, change, message):
    np.savez(tmp_path / "model.npz", **{**np.load(FIXTURES / "model-v1.npz"), **change})
    with pytest.raises(ValueError, match=message):
        nmlr.load(tmp_path / "model.npz")


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "model.npz").write_bytes((FIXTURES / "model-v1.npz").read_bytes()[:-40])
    with pytest.raises(ValueError, match="not a whole"):
        nmlr.load(tmp_path / "model.npz")
