"""Compare nmlr's two methods by nested cross-validation, for choosing-lambda.md.

Usage: python3 compare_methods.py NMLR [FOLDER ...]
Each folder has X.csv and Y.csv, with a header and row names.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
FOLDS = 5


def wide() -> tuple[Matrix, Matrix]:
    rng = np.random.default_rng(1)
    hidden = rng.normal(size=(120, 4))
    x = hidden @ rng.normal(size=(4, 2000)) + 3 * rng.normal(size=(120, 2000))
    y = hidden @ rng.normal(size=(4, 60)) + 2 * rng.normal(size=(120, 60))
    return x[:100], y[:100]


def tall() -> tuple[Matrix, Matrix]:
    """B has rank 4, and there is as much noise as signal."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(300, 60))
    signal = x @ rng.normal(size=(60, 4)) @ rng.normal(size=(4, 50))
    return x, signal + signal.std() * rng.normal(size=signal.shape)


def read(path: Path) -> Matrix:
    with path.open(newline="") as file:
        rows = list(csv.reader(file))
    return np.array([row[1:] for row in rows[1:]], dtype=np.float64)


def nested(nmlr: str, method: str, x: Matrix, y: Matrix) -> str:
    """Return the error as a share of the mean's, and the median rank."""
    error, error_of_mean, ranks = 0.0, 0.0, []
    with tempfile.TemporaryDirectory() as folder:

        def run(line: str) -> bytes:
            command = [nmlr, *line.split(), "--json"]
            return subprocess.check_output(command, cwd=folder)

        for fold in range(FOLDS):
            held = np.arange(len(x)) % FOLDS == fold
            np.save(Path(folder, "X.npy"), x[~held])
            np.save(Path(folder, "Y.npy"), y[~held])
            np.save(Path(folder, "new.npy"), x[held])
            cv = run(f"cv --x X.npy --y Y.npy --method {method} --out m.npz")
            ranks.append(json.loads(cv)["fit"]["rank"])
            new = json.loads(run("predict --model m.npz --x new.npy"))
            error += np.sum((y[held] - new["predictions"]) ** 2)
            error_of_mean += np.sum((y[held] - y[~held].mean(axis=0)) ** 2)
    return f"{error / error_of_mean:.3f} ({np.median(ranks):.0f})"


def main() -> None:
    nmlr = str(Path(sys.argv[1]).resolve())
    data = {"wide": wide(), "tall": tall()}
    for folder in map(Path, sys.argv[2:]):
        data[folder.name] = read(folder / "X.csv"), read(folder / "Y.csv")
    for name, (x, y) in data.items():
        cells = [nested(nmlr, method, x, y) for method in ("nuclear", "rrr")]
        print(name, x.shape, y.shape[1], *cells, sep=" | ")


if __name__ == "__main__":
    main()
