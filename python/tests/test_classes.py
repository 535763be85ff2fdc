"""Classes and labels, against scikit-learn's own logistic regression and measures, and against the command."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix, log_loss, top_k_accuracy_score
from sklearn.model_selection import StratifiedKFold

import nmlr
from nmlr._command import find_binary

NAMES = np.array(["fox", "cat, wild", "émeu", "dog"])


@pytest.fixture
def data():
    """X, a class for each row, and four labels."""
    rng = np.random.default_rng(3)
    X = rng.normal(size=(90, 5))
    link = X @ rng.normal(size=(5, 2)) @ rng.normal(size=(2, 4))
    return X + 2, NAMES[(link + rng.gumbel(size=link.shape)).argmax(axis=1)], link + rng.logistic(size=link.shape) > 0


def command(folder, *arguments):
    done = subprocess.run([find_binary(), *arguments, "--json"], cwd=folder, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def test_a_ridge_alone_is_logistic_regression(data):
    X, y, labels = data
    weights = np.arange(90) % 3
    ours = nmlr.NuclearNormClassifier(lam=0, ridge=1, tol=1e-11).fit(X, y, sample_weight=weights)
    theirs = LogisticRegression(tol=1e-8, solver="newton-cg").fit(X, y, sample_weight=weights)
    assert_array_equal(ours.classes_, theirs.classes_)
    assert_array_equal(ours.predict(X), theirs.predict(X))
    assert_allclose(ours.predict_log_proba(X), theirs.predict_log_proba(X), atol=1e-3)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)

    holed = labels.astype(float)
    holed[:20, 1] = np.nan
    ours.set_params(allow_missing=True).fit(sparse.csr_matrix(X), holed)
    expected = theirs.fit(X[20:], labels[20:, 1]).predict_proba(X)[:, 1]
    assert_allclose(ours.predict_proba(X)[:, 1], expected, atol=1e-4)
    assert ours.score(X, holed) == ((ours.predict(X) == labels) | np.isnan(holed)).all(axis=1).mean()


def test_the_measures_are_those_of_scikit_learn(data):
    X, y, labels = data
    site, weights = np.tile(["a", "b"], 45), 1 + np.arange(90) % 3
    model = nmlr.NuclearNormClassifier().fit(X, y, covariates=site)
    found, probabilities = model.evaluate(X, y, weights, site), model.predict_proba(X, site)
    assert found.mean_deviance == pytest.approx(2 * log_loss(y, probabilities, sample_weight=weights))
    assert found.accuracy == pytest.approx(model.score(X, y, weights, site))
    assert 2 * found.precision_at[2] == pytest.approx(top_k_accuracy_score(y, probabilities, sample_weight=weights))
    assert_allclose(found.confusion, confusion_matrix(y, model.predict(X, site), sample_weight=weights))
    assert model.deviance_ == pytest.approx(2 * log_loss(y, probabilities, normalize=False))
    assert 0 < model.deviance_explained_ < 1 and np.isnan(model.certificate_.r_squared)
    parts = model.components(X, covariates=site)
    assert_allclose(parts.x_weights @ parts.y_loadings.T, model.coef_.T, atol=1e-10)

    tags = pd.DataFrame(labels, columns=NAMES)
    model.fit(X, tags)
    assert model.evaluate(X, tags.iloc[:, ::-1]).accuracy == pytest.approx(np.mean(model.predict(X) == labels))
    assert_array_equal(model.predict_top(X, 2), NAMES[np.argsort(-model.predict_proba(X))[:, :2]])
    assert_allclose(nmlr.NuclearNormClassifier().fit(X, sparse.csr_matrix(labels)).coef_, model.coef_, atol=1e-6)


@pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")
def test_cross_validation_is_a_loop_over_the_folds(data):
    X, y, _ = data
    search = nmlr.NuclearNormClassifierCV(
        ratios=[0.5, 0.1], cv=StratifiedKFold(3), measure="accuracy", store_cv_predictions=True
    ).fit(X, y)
    for fold, (train, test) in enumerate(StratifiedKFold(3).split(X, y)):
        model = nmlr.NuclearNormClassifier(lam=search.lam_ * len(train) / 90).fit(X[train], y[train])
        assert_allclose(search.cv_predictions_[test], model.predict_proba(X[test]), atol=1e-3)
        assert search.fold_errors_[fold, search.errors_.argmin()] == pytest.approx(1 - model.score(X[test], y[test]))
    path = nmlr.nuclear_norm_path(X, y, ratios=[0.5, 0.1], family="multinomial")
    assert path.certificates[search.errors_.argmin()].deviance == pytest.approx(search.deviance_, rel=1e-3)


@pytest.mark.parametrize("classes", [
    NAMES, [10, 9, -1, 200], ["10", "9", "01", "1"], [2.0, 1.0] * 2, [True, False] * 2,
])
def test_a_saved_classifier_keeps_its_classes(data, tmp_path, classes):
    X, y, _ = data
    y = np.array(classes)[np.unique(y, return_inverse=True)[1]]
    model = nmlr.NuclearNormClassifier().fit(X, y)
    model.save(tmp_path / "model.npz")
    assert np.load(tmp_path / "model.npz")["format_version"] == 3
    loaded = nmlr.load(tmp_path / "model.npz")
    assert repr(loaded.predict(X).tolist()) == repr(model.predict(X).tolist())
    np.save(tmp_path / "X.npy", X)
    named = command(tmp_path, "predict", "--model=model.npz", "--x=X.npy", "--type=class")["labels"]
    assert named == [[str(each).removesuffix(".0")] for each in model.predict(X)]


def test_a_model_from_the_command_is_a_classifier(data, tmp_path):
    X, y, _ = data
    np.save(tmp_path / "X.npy", X)
    pd.DataFrame({"kind": y}).to_csv(tmp_path / "y.csv", index=False)
    fit = command(tmp_path, "fit", "--x=X.npy", "--y=y.csv", "--family=multinomial", "--rank=1", "--out=model.npz")
    model = nmlr.load(tmp_path / "model.npz")
    assert isinstance(model, nmlr.NuclearNormClassifier) and model.rank_ == 1
    assert model.deviance_explained_ == pytest.approx(fit["deviance_explained"])
    predicted = command(tmp_path, "predict", "--model=model.npz", "--x=X.npy")["predictions"]
    assert_allclose(model.predict_proba(X), predicted)
    assert_array_equal(model.predict(X), nmlr.NuclearNormClassifier(rank=1).fit(X, y).predict(X))


def test_a_warning_names_its_class(data):
    X, y, _ = data
    with pytest.warns(nmlr.NmlrWarning, match=r"\('dog', 'fox'\)"):
        nmlr.NuclearNormClassifier().fit(X, y, sample_weight=~np.isin(y, ["dog", "fox"]))


def test_what_is_no_class_is_refused(data):
    X, y, labels = data
    for bad, cause in [
        (X[:, 0], "continuous"), (["a"] * 90, "one class"), ([1, *y[1:]], "all numbers or all words"),
        (2 * labels, "0 or 1"), (np.c_[y, y], "a column of 0 and 1"), ([*y[1:], np.nan], "position 89"),
    ]:
        with pytest.raises(ValueError, match=cause):
            nmlr.NuclearNormClassifier().fit(X, bad)
    model = nmlr.NuclearNormClassifier().fit(X, y)
    with pytest.raises(ValueError, match="'owl', which is not among classes_"):
        model.evaluate(X, ["owl", *y[1:]])
    with pytest.raises(ValueError, match="k must be from 1"):
        model.predict_top(X, 5)
