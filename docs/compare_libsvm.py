"""Times the reading of a LIBSVM file of about 200 MB against scikit-learn: python compare_libsvm.py NMLR."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import numpy as np
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file


def write(path: Path) -> None:
    rng = np.random.default_rng(0)
    x = sparse.random(800, 50_000, density=0.002, format="csr", random_state=rng)
    dump_svmlight_file(x, rng.random((800, 200)) < 0.02, str(path), multilabel=True)
    path.write_bytes(path.read_bytes() * 100)


def read_with_nmlr(binary: str, path: Path) -> None:
    # A response that is not there stops the command as soon as the file is read.
    command = [binary, "fit", "--ratio", "1", "--data", str(path), "--responses", "absent"]
    done = subprocess.run(command, capture_output=True, text=True)
    if '"absent" is neither' not in done.stderr:
        sys.exit(done.stderr)


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.svm"
        write(path)
        ours = best_seconds(lambda: read_with_nmlr(binary, path))
        theirs = best_seconds(lambda: load_svmlight_file(str(path), multilabel=True))
        print(f"{path.stat().st_size / 1e6:.0f} MB: nmlr {ours:.2f} s, load_svmlight_file {theirs:.2f} s")


if __name__ == "__main__":
    main(sys.argv[1])
