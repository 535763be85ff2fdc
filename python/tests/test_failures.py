"""Errors, warnings and interrupts."""

import os
import pickle
import re
import signal
import sys

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning, NotFittedError

import nmlr
from nmlr import NuclearNormRegression, NuclearNormRegressionCV, ReducedRankRegression, ReducedRankRegressionCV
from nmlr import _command

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and scripts")


@pytest.mark.parametrize("estimator, message", [
    (NuclearNormRegression(lam=-1), "^lam must"),
    (NuclearNormRegression(rank=1, lam=1), "rank and lam"),
    (NuclearNormRegression(rank=1.5), "^rank must be an integer"),
    (NuclearNormRegression(max_iter=-1), "^max_iter must"),
    (NuclearNormRegression(route="fast"), "^route must"),
    (NuclearNormRegression(standardize="no"), "^standardize must"),
    (NuclearNormRegression(covariate_columns=["age"]), "^covariate_columns has 'age'"),
    (NuclearNormRegression(covariate_columns=range(8)), "leaves no predictor"),
    (NuclearNormRegressionCV(cv=1), "^cv must"),
    (NuclearNormRegressionCV(cv=61), "61 folds"),
    (NuclearNormRegressionCV(n_ratios=0), "^n_ratios must"),
    (NuclearNormRegressionCV(max_rank=0), "^max_rank must"),
    (NuclearNormRegressionCV(min_ratio=2), "^min_ratio must"),
    (NuclearNormRegressionCV(ratios=[-1]), "ratios"),
    (ReducedRankRegressionCV(ridges=[np.nan]), "ridges"),
])
def test_errors_name_the_parameter(problem, estimator, message):
    with pytest.raises((ValueError, TypeError), match=message) as error:
        estimator.fit(*problem)
    assert not re.search(r"--|\.np[yz]|nmlr-", str(error.value))


def test_warnings_name_the_argument(problem):
    X, Y = problem
    with pytest.warns(nmlr.NmlrWarning, match="column 1 of X equals the response column 6 of y.*counting from 1"):
        NuclearNormRegression().fit(X, np.c_[Y, X[:, 0]])


@pytest.mark.filterwarnings("error::nmlr.NmlrWarning")
@pytest.mark.parametrize("estimator", [NuclearNormRegression, ReducedRankRegression])
@pytest.mark.parametrize("p, rank, ridge, message", [
    (8, 5, 0, "5 responses, so this is plain least squares"),
    (8, 9, 2, "5 responses, so this is plain ridge regression"),
    (3, 3, 0, "3 predictors, so this is plain least squares"),
])
def test_a_rank_that_constrains_nothing_is_a_warning(problem, estimator, p, rank, ridge, message):
    X, Y = problem[0][:, :p], problem[1]
    with pytest.warns(nmlr.NmlrWarning, match=message):
        model = estimator(rank, ridge=ridge).fit(X, Y)
    centred = X - X.mean(axis=0)
    assert np.allclose(model.coef_.T, np.linalg.solve(centred.T @ centred + ridge * np.eye(p), centred.T @ Y))
    estimator(min(p, 5) - 1, ridge=ridge).fit(X, Y)


def test_an_error_says_what_and_where(problem):
    X, Y = problem
    with pytest.raises(nmlr.NmlrError) as caught:
        NuclearNormRegression(max_iter=-1).fit(X, Y)
    error = pickle.loads(pickle.dumps(caught.value))  # As from a worker of a parallel search.
    assert (error.kind, error.parameter, error.argument, error.place) == ("usage", "max_iter", None, None)

    X = X.copy()
    X[4, 2] = np.inf
    with pytest.raises(nmlr.NmlrError, match=r"^X: row 5, column 3: .*\(counting from 1\)$") as caught:
        _command.run("fit", {"x": X, "y": Y}, {"rank": "1"}, {})
    assert (caught.value.argument, caught.value.place) == ("X", (4, 2))


def test_advice_is_only_what_the_caller_can_follow(problem):
    X, Y = problem
    with pytest.warns(nmlr.NmlrWarning, match=r"flatters the fit \(counting from 1\)$"):
        NuclearNormRegression().fit(X, np.c_[Y, X[:, 0]])
    Y = Y.copy()
    Y[0, 0] = np.nan
    with pytest.raises(ValueError, match="use route='core', or leave .* in place of allow_missing=True"):
        NuclearNormRegression(allow_missing=True, route="subspace").fit(X, Y)
    for offered, advises in [({"allow-missing": False}, True), ({}, False)]:
        with pytest.raises(nmlr.NmlrError) as caught:
            _command.run("fit", {"x": X, "y": Y}, {"rank": "1", **offered}, {})
        assert ("allow_missing" in str(caught.value)) == advises


def test_no_convergence_is_a_warning(problem):
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        model = NuclearNormRegression(max_iter=1, tol=1e-14).fit(*problem)
    assert not model.certificate_.converged


def test_a_failed_fit_leaves_no_stale_model(problem):
    X, Y = problem
    model = NuclearNormRegression().fit(X, Y)
    with pytest.raises(ValueError, match="X has 60 and y has 59"):
        model.fit(X, Y[1:])
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_a_missing_command_says_what_to_do(problem, monkeypatch, tmp_path):
    monkeypatch.setenv("NMLR_BINARY", str(tmp_path / "absent"))
    with pytest.raises(FileNotFoundError, match="NMLR_BINARY"):
        NuclearNormRegression().fit(*problem)


def replace_command(monkeypatch, folder, code):
    script = folder / "solver"
    script.write_text(f"#!{sys.executable}\nimport os, signal, tempfile, time\n{code}\n")
    script.chmod(0o755)
    monkeypatch.setenv("NMLR_BINARY", str(script))


@posix
def test_an_interrupt_kills_the_child_and_leaves_nothing(problem, monkeypatch, tmp_path, scratch):
    pid_file = tmp_path / "pid"
    replace_command(monkeypatch, tmp_path, "\n".join([
        f"with open({str(pid_file)!r}, 'w') as file: file.write(str(os.getpid()))",
        "tempfile.mkstemp()",
        "os.write(1, bytes(1 << 20))",  # More than a pipe holds, so this returns only once the parent is waiting.
        f"os.kill({os.getpid()}, signal.SIGINT)",
        "time.sleep(60)",
    ]))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    try:
        with pytest.raises(KeyboardInterrupt):
            NuclearNormRegression().fit(*problem)
    finally:
        signal.signal(signal.SIGINT, previous)
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)
    assert not list(scratch.iterdir())


@posix
def test_a_killed_solver_is_an_error(problem, monkeypatch, tmp_path):
    replace_command(monkeypatch, tmp_path, "os.kill(os.getpid(), signal.SIGKILL)")
    with pytest.raises(RuntimeError, match="signal 9"):
        NuclearNormRegression().fit(*problem)


@posix
def test_a_crash_is_not_blamed_on_the_data(problem, monkeypatch, tmp_path):
    replace_command(monkeypatch, tmp_path, "os.write(2, b'panic: oh\\n7\\n'); os._exit(2)")
    with pytest.raises(RuntimeError, match="status 2: panic: oh"):
        NuclearNormRegression().fit(*problem)
