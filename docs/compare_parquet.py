"""Times the reading of Parquet against pyarrow, and of a tall file at two heights: python compare_parquet.py NMLR."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import numpy as np
import pandas as pd
import pyarrow.parquet as pq


def frame(rows: int, columns: int) -> pd.DataFrame:
    values = np.random.default_rng(0).normal(size=(rows, columns))
    return pd.DataFrame(values, columns=[f"c{j}" for j in range(columns)])


def read_with_nmlr(binary: str, path: Path) -> None:
    # A response that is not there stops the command as soon as the file is read.
    fit = [binary, "fit", "--ratio", "1", "--data", str(path), "--responses", "absent"]
    done = subprocess.run(fit, capture_output=True, text=True)
    if '"absent" is neither' not in done.stderr:
        sys.exit(done.stderr)


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def first_read_seconds(path: Path) -> float:
    """Times pyarrow in a new process, less its import. Like nmlr, it must then get its memory from the system."""
    code = "import sys, time, pyarrow.dataset, pyarrow.parquet as pq; "
    code += "t = time.perf_counter(); pq.read_table(sys.argv[1]); print(time.perf_counter() - t)"
    return float(subprocess.check_output([sys.executable, "-c", code, path]))


def compare_speed(binary: str, path: Path) -> None:
    for rows, columns, codec in [(250_000, 100, "snappy"), (250_000, 100, "zstd"), (2_000, 10_000, "snappy")]:
        frame(rows, columns).to_parquet(path, compression=codec)
        ours = best_seconds(lambda: read_with_nmlr(binary, path))
        first = min(first_read_seconds(path) for _ in range(3))
        again = best_seconds(lambda: pq.read_table(path))
        print(f"{rows} × {columns}, {codec}, {path.stat().st_size / 1e6:.0f} MB:",
              f"nmlr {ours:.2f} s, read_table {first:.2f} s, repeated {again:.2f} s")


def compare_heights(binary: str, path: Path) -> None:
    for named in [False, True]:
        for rows in [400_000, 4_000_000]:
            data = frame(rows, 20)
            if named:
                data.index = "s" + data.index.astype(str)
            data.to_parquet(path, row_group_size=100_000, use_dictionary=False)
            fit = [binary, "fit", "--ratio", "0.5", "--data", str(path), "--responses", "c0:c3", "--memory", "32MB"]
            timed = ["/usr/bin/time", "-f", "%e s, %M kB", *fit]
            done = subprocess.run(timed, capture_output=True, text=True, check=True)
            print(f"fit of {rows} rows, {'with' if named else 'without'} names: {done.stderr.splitlines()[-1]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        compare_speed(sys.argv[1], Path(folder) / "data.parquet")
        compare_heights(sys.argv[1], Path(folder) / "data.parquet")
