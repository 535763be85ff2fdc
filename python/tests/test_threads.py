"""The limits that the solver's process is started with."""

import os
import shlex

import joblib
import pytest
from numpy.testing import assert_allclose

import nmlr
from nmlr._command import find_binary
from nmlr._threads import THREAD_VARIABLES, thread_environment

pytestmark = pytest.mark.filterwarnings("ignore::nmlr.NmlrWarning")


@pytest.fixture(autouse=True)
def no_limits(monkeypatch):
    for name in THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.skipif(os.name != "posix", reason="needs a script")
def test_every_entry_point_passes_n_jobs_on(problem, monkeypatch, tmp_path):
    expected = nmlr.NuclearNormRegression().fit(*problem).coef_
    script, log = tmp_path / "solver", tmp_path / "log"
    script.write_text(
        f'#!/bin/sh\necho $GOMAXPROCS/$OPENBLAS_NUM_THREADS >>{shlex.quote(str(log))}\n'
        f'exec {shlex.quote(find_binary())} "$@"\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("NMLR_BINARY", str(script))
    assert_allclose(nmlr.NuclearNormRegression(n_jobs=1).fit(*problem).coef_, expected)
    nmlr.NuclearNormRegressionCV(n_ratios=2, n_jobs=2).fit(*problem)
    nmlr.ReducedRankRegression(n_jobs=3).fit(*problem)
    nmlr.ReducedRankRegressionCV(n_jobs=4).fit(*problem)
    nmlr.nuclear_norm_path(*problem, n_ratios=2, n_jobs=5)
    nmlr.ReducedRankRegression().fit(*problem)
    assert log.read_text().split() == ["1/1", "2/2", "3/3", "4/4", "5/5", "/"]


@pytest.mark.parametrize("environment, n_jobs, threads", [
    ({}, -1, "8"),
    ({}, -3, "6"),
    ({}, -20, "1"),
    ({"OMP_NUM_THREADS": "4,2"}, None, "4"),
    ({"OMP_NUM_THREADS": "4", "GOMAXPROCS": "2"}, None, "2"),
    ({"OMP_NUM_THREADS": "2", "GOMAXPROCS": "8"}, None, "2"),
    ({"OMP_NUM_THREADS": "2", "GOMAXPROCS": "2"}, 5, "5"),
    ({"OMP_NUM_THREADS": ""}, None, None),
])
def test_the_limit_on_eight_cores(monkeypatch, environment, n_jobs, threads):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert thread_environment(n_jobs).get("GOMAXPROCS") == threads


@pytest.mark.parametrize("backend, workers, threads", [
    ("loky", 2, str(max(1, joblib.cpu_count() // 2))),
    ("threading", 2, "1"),
    ("loky", 1, None),
])
def test_workers_share_the_cores(backend, workers, threads):
    [environment] = joblib.Parallel(workers, backend=backend)([joblib.delayed(thread_environment)(None)])
    assert environment.get("GOMAXPROCS") == threads


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_a_bad_n_jobs_is_named(problem, n_jobs):
    with pytest.raises((TypeError, ValueError), match="^n_jobs must"):
        nmlr.ReducedRankRegression(n_jobs=n_jobs).fit(*problem)
