"""How many threads the solver's process may use."""

from __future__ import annotations

import os

import joblib

from . import _flags

# Go reads the first, and a build with OpenBLAS the others.
THREAD_VARIABLES = ("GOMAXPROCS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")


def thread_environment(n_jobs: int | None) -> dict[str, str]:
    """Return the environment variables that hold the command to n_jobs, which counts as in scikit-learn."""
    if n_jobs is None:
        share = default_share()
        if share is None:
            return {}
        return {name: str(min(share, limit_in(name) or share)) for name in THREAD_VARIABLES}
    _flags.integer("n_jobs", n_jobs)
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0; give a number of threads, or -1 for every core")
    threads = n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs)
    return dict.fromkeys(THREAD_VARIABLES, str(threads))


def default_share() -> int | None:
    """Return this process's or thread's share of the cores, or None if it has them all."""
    backend, _ = joblib.parallel.get_active_backend()
    share = limit_in("OMP_NUM_THREADS")  # joblib's default workers are told their share there.
    if share is None and backend.nesting_level:
        return 1  # Its other workers cannot know how many they are.
    return share


def limit_in(variable: str) -> int | None:
    outermost = os.environ.get(variable, "").split(",")[0].strip()  # OpenMP takes a list, for nested loops.
    return int(outermost) or None if outermost.isdecimal() else None
