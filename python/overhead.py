"""Prints what a fit from Python costs over the Go library's own time, beside one write of the data."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import nmlr
from nmlr import _command

SHAPES = [(100, 20, 5), (100, 5_000, 500), (200, 100_000, 500)]
REPEATS = 7


def milliseconds(n: int, p: int, q: int) -> list[float]:
    """Return the median times of the whole call, of the library within it, and of saving X and Y."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    Y = X[:, :5] @ rng.normal(size=(5, q)) + rng.normal(size=(n, q))
    run_in, calls, library, writes = _command.run_in, [], [], []

    def run_and_record(*arguments: Any) -> object:
        result = run_in(*arguments)
        library.append(result["seconds"]["reduce"] + result["seconds"]["solve"])
        return result

    for _ in range(REPEATS):
        with mock.patch.object(_command, "run_in", run_and_record):
            start = time.perf_counter()
            nmlr.NuclearNormRegression(ratio=0.5).fit(X, Y)
            calls.append(time.perf_counter() - start)
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder, "X.npy"), X)
            np.save(Path(folder, "Y.npy"), Y)
        writes.append(time.perf_counter() - start)
    return [1000 * statistics.median(times) for times in (calls, library, writes)]


if __name__ == "__main__":
    for n, p, q in SHAPES:
        call, library, write = milliseconds(n, p, q)
        print(f"{n} × {p} → {q}: call {call:.1f} ms, Go {library:.1f}, extra {call - library:.1f}, write {write:.1f}")
