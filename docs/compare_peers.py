"""Set nmlr beside SPAMS and scikit-learn in one run, for performance.md.

Each file is a CSV with a header and row names, .npy, or Matrix Market. The peers come from
`pip install spams-bin scikit-learn`. Each method runs in a process of its own, under the limits.

Split k holds out the rows i with i mod 5 = k. Every method tunes itself on the other rows, and those that take folds
get the same five. A time leaves out starting the process and reading the files. SPAMS has no tuning: on the first
split, it is timed to within 1e-6 of the objective of nmlr's fit at the λ that nmlr chose.
"""

import argparse
import csv
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Optional, Union

import numpy as np
from numpy.typing import NDArray
from scipy import io, sparse
from scipy.sparse.linalg import svds

Dense = NDArray[np.float64]
Matrix = Union[Dense, sparse.csr_matrix]
Json = dict[str, Any]
FOLDS = 5
EQUAL_OBJECTIVE = 1e-6


def read(path: Path) -> Matrix:
    if ".mtx" in path.suffixes:
        return sparse.csr_matrix(io.mmread(path), dtype=np.float64)
    if path.suffix == ".npz":
        return sparse.load_npz(path)
    if path.suffix == ".npy":
        return np.asarray(np.load(path), dtype=np.float64)
    with path.open(newline="") as file:
        return np.array([row[1:] for row in list(csv.reader(file))[1:]], dtype=np.float64)


def write(folder: Path, name: str, matrix: Matrix) -> str:
    """Return the name of the file."""
    if sparse.issparse(matrix):
        sparse.save_npz(folder / f"{name}.npz", matrix, compressed=False)
        return f"{name}.npz"
    np.save(folder / f"{name}.npy", matrix)
    return f"{name}.npy"


def dense(matrix: Matrix) -> Dense:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def fold_of_each(rows: int) -> NDArray[np.int64]:
    return np.arange(rows) % FOLDS


# The peers. Each runs in the folder of a split, prints its result as JSON, and saves any model as nmlr does.

def save_model(left: Dense, right: Dense, intercept: Dense) -> None:
    np.savez("model.npz", left=left, singular_values=np.ones(left.shape[1]), right=right, intercept=intercept)


def ridge(x: Matrix, y: Matrix) -> None:
    """RidgeCV's own leave-one-out, over eight decades under ‖X‖²."""
    from sklearn.linear_model import RidgeCV

    start = time.perf_counter()
    squares = float(np.sum((x if isinstance(x, np.ndarray) else x.data) ** 2))
    model = RidgeCV(alphas=squares * np.logspace(0, -8, 25)).fit(x, dense(y))
    seconds = time.perf_counter() - start
    coef = model.coef_.reshape(y.shape[1], -1)
    save_model(coef.T, np.eye(len(coef)), model.intercept_)
    print(json.dumps({"seconds": seconds}))


def partial_least_squares(x: Matrix, y: Matrix) -> None:
    """The components are nested, so one fit to a fold scores every count. The count doubles while more may help."""
    from sklearn.cross_decomposition import PLSRegression

    start = time.perf_counter()
    x, y, folds = dense(x), dense(y), fold_of_each(x.shape[0])
    most, count = min(int(np.sum(folds > 0)) - 1, x.shape[1]), 4
    while True:
        count = min(2 * count, most)
        errors = np.zeros(count)
        for held in (folds == fold for fold in range(FOLDS)):
            model = PLSRegression(count, scale=False).fit(x[~held], y[~held])
            scores, misses = model.transform(x[held]), y[held] - y[~held].mean(axis=0)
            for k in range(count):
                misses -= np.outer(scores[:, k], model.y_loadings_[:, k])
                errors[k] += np.sum(misses**2)
        best = int(errors.argmin()) + 1
        if best < count or count == most:
            break
    model = PLSRegression(best, scale=False).fit(x, y)
    seconds = time.perf_counter() - start
    left, right = model.x_rotations_, model.y_loadings_
    save_model(left, right, y.mean(axis=0) - x.mean(axis=0) @ left @ right.T)
    print(json.dumps({"seconds": seconds, "rank": best}))


def trace_norm_fista(x: Matrix, y: Matrix) -> None:
    """Search, off the clock, for about the fewest iterations that reach the target. Print each better run."""
    import spams

    target = json.loads(Path("target.json").read_text())
    x, y = dense(x), dense(y)
    x, y = np.asfortranarray(x - x.mean(axis=0)), np.asfortranarray(y - y.mean(axis=0))
    # It is told ‖X‖₂², which spares it the search for a step.
    curvature = float(svds(x, k=1, return_singular_vectors=False)[0]) ** 2 if min(x.shape) > 1 else float(np.sum(x**2))
    too_few, enough, count = 0, 0, 1
    while not enough or enough - too_few > max(enough // 8, 1):
        start = time.perf_counter()
        b = spams.fistaFlat(
            y, x, np.zeros((x.shape[1], y.shape[1]), order="F"), loss="square", regul="trace-norm",
            lambda1=target["lambda"], L0=curvature, fixed_step=True, compute_gram=x.shape[0] > x.shape[1],
            max_it=count, it0=count + 1, tol=0.0,
        )
        seconds = time.perf_counter() - start
        objective = np.sum((y - x @ b) ** 2) / 2 + target["lambda"] * np.linalg.norm(b, "nuc")
        excess = float(objective / target["objective"] - 1)
        too_few, enough = (too_few, count) if excess <= EQUAL_OBJECTIVE else (count, enough)
        if enough in (0, count):
            print(json.dumps({"seconds": seconds, "iterations": count, "excess": excess}), flush=True)
        count = (too_few + enough) // 2 if enough else 2 * count


PEERS: dict[str, Callable[[Matrix, Matrix], None]] = {
    "RidgeCV": ridge, "PLSRegression": partial_least_squares, "SPAMS": trace_norm_fista,
}


@dataclass
class Outcome:
    """What a process printed, and why it did not finish, if it did not."""

    printed: str
    failure: Optional[str] = None


@dataclass
class Split:
    """The training rows, as files in a folder, and the rows that are held out."""

    limits: argparse.Namespace
    folder: Path
    x_file: str
    y_file: str
    held_x: Matrix
    held_y: Matrix
    y_mean: Dense

    def run(self, *command: str) -> Outcome:
        def limit_memory() -> None:
            resource.setrlimit(resource.RLIMIT_AS, (int(self.limits.gigabytes * 1e9),) * 2)

        try:
            done = subprocess.run(
                command, cwd=self.folder, capture_output=True, timeout=self.limits.seconds, preexec_fn=limit_memory
            )
        except subprocess.TimeoutExpired as late:
            return Outcome((late.stdout or b"").decode(), f"not done in {self.limits.seconds:g} s")
        said = done.stderr.decode().strip()
        if done.returncode == 0:
            return Outcome(done.stdout.decode())
        if "MemoryError" in said or "bad_alloc" in said:
            return Outcome(done.stdout.decode(), f"needs over {self.limits.gigabytes:g} GB")
        return Outcome(done.stdout.decode(), f"failed with status {done.returncode}: {said.splitlines()[-1:]}")

    def run_nmlr(self, line: str) -> Union[Json, str]:
        """Return the fit, with its seconds, or why there is none."""
        outcome = self.run(self.limits.nmlr, *line.split(), "--x", self.x_file, "--y", self.y_file, "--json")
        if outcome.failure:
            return outcome.failure
        result = json.loads(outcome.printed)
        return {**result.get("fit", result), "seconds": result["seconds"]["reduce"] + result["seconds"]["solve"]}

    def run_peer(self, name: str) -> Outcome:
        return self.run(sys.executable, str(Path(__file__).resolve()), "--peer", name, self.x_file, self.y_file)

    def tune(self, method: str) -> Union[Json, str]:
        """Return a method's result, with its squared error and that of the mean, or why there is none."""
        if method in PEERS:
            outcome = self.run_peer(method)
            result = outcome.failure or json.loads(outcome.printed)
        else:
            limit = f" --max-rank {self.limits.max_rank}" if self.limits.max_rank else ""
            result = self.run_nmlr(method.removeprefix("nmlr ") + limit + " --fold-ids folds.npy --out model.npz")
        if isinstance(result, str):
            return result
        with np.load(self.folder / "model.npz") as model:
            left, right, intercept = model["left"] * model["singular_values"], model["right"], model["intercept"]
        error, error_of_mean, band = 0.0, 0.0, max(2**22 // len(right), 1)
        for first in range(0, self.held_y.shape[0], band):
            y = dense(self.held_y[first:first + band])
            error += float(np.sum((y - self.held_x[first:first + band] @ left @ right.T - intercept) ** 2))
            error_of_mean += float(np.sum((y - self.y_mean) ** 2))
        return {**result, "error": error, "error_of_mean": error_of_mean}


def make_split(limits: argparse.Namespace, folder: Path, x: Matrix, y: Matrix, index: int) -> Split:
    held = fold_of_each(x.shape[0]) == index
    folder.mkdir()
    np.save(folder / "folds.npy", fold_of_each(int(np.sum(~held))))
    mean = np.asarray(y[~held].mean(axis=0)).ravel()
    return Split(limits, folder, write(folder, "X", x[~held]), write(folder, "Y", y[~held]), x[held], y[held], mean)


def time_in_words(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def compare_errors(method: str, splits: list[Split]) -> list[Json]:
    """Print the pooled error as a share of the mean's, the median time and the median rank."""
    results = []
    for split in splits:
        result = split.tune(method)
        if isinstance(result, str):
            print(f"  {method}: {result}", flush=True)
            return []
        results.append(result)
    share = sum(result["error"] for result in results) / sum(result["error_of_mean"] for result in results)
    seconds = statistics.median(result["seconds"] for result in results)
    rank = f", rank {statistics.median_low(result['rank'] for result in results)}" if "rank" in results[0] else ""
    print(f"  {method}: error {share:.3f} in {time_in_words(seconds)}{rank}", flush=True)
    return results


def compare_at_equal_objective(split: Split, penalty: float) -> None:
    fit = split.run_nmlr(f"fit --lambda {penalty!r}")
    if isinstance(fit, str):
        print(f"  nmlr fit: {fit}")
        return
    print(f"  nmlr fit: {time_in_words(fit['seconds'])} at ratio {fit['ratio']:.2g}, rank {fit['rank']}", flush=True)
    (split.folder / "target.json").write_text(json.dumps(fit))
    outcome = split.run_peer("SPAMS")
    if not outcome.printed:
        print(f"  SPAMS: {outcome.failure}")
        return
    last = json.loads(outcome.printed.splitlines()[-1])
    run = f"{time_in_words(last['seconds'])} for {last['iterations']} iterations"
    if last["excess"] > EQUAL_OBJECTIVE:
        print(f"  SPAMS: over {run}, which left it {last['excess']:.0e} above; its search: {outcome.failure}")
    else:
        print(f"  SPAMS: {run}" + (f"; fewer may do (its search: {outcome.failure})" if outcome.failure else ""))


def main() -> None:
    if sys.argv[1:2] == ["--peer"]:
        PEERS[sys.argv[2]](read(Path(sys.argv[3])), read(Path(sys.argv[4])))
        return
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("nmlr", type=lambda path: str(Path(path).resolve()), help="the path of the command")
    parser.add_argument("files", nargs="+", type=Path, metavar="X Y", help="one or more pairs of files")
    parser.add_argument("--splits", type=int, default=FOLDS, choices=range(1, FOLDS + 1), help="how many to run")
    parser.add_argument("--seconds", type=float, default=60, help="the limit on each process")
    parser.add_argument("--gigabytes", type=float, default=8, help="the limit on its address space")
    parser.add_argument("--max-rank", type=int, help="for nmlr cv")
    limits = parser.parse_args()
    if len(limits.files) % 2:
        parser.error("the files must come in pairs, X and then Y")
    for x_path, y_path in zip(limits.files[::2], limits.files[1::2]):
        x, y = read(x_path), read(y_path)
        if x.ndim != 2 or y.ndim != 2 or x.shape[0] != y.shape[0]:
            parser.error(f"{x_path} and {y_path} must be matrices with the same rows, not {x.shape} and {y.shape}")
        print(f"{x_path}: {x.shape[0]} × {x.shape[1]} → {y.shape[1]}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            splits = [make_split(limits, Path(folder, str(k)), x, y, k) for k in range(limits.splits)]
            nuclear = compare_errors("nmlr cv", splits)
            for method in ("nmlr cv --method rrr", "PLSRegression", "RidgeCV"):
                compare_errors(method, splits)
            if nuclear:
                compare_at_equal_objective(splits[0], nuclear[0]["lambda"])


if __name__ == "__main__":
    main()
