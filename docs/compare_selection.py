"""Time a path of sparsities by nmlr, scikit-learn, skglm and glmnet in one run, for performance.md.

Each folder has X.csv and Y.csv, with a header and row names. The peers come from `pip install scikit-learn skglm`,
and from R's glmnet. The problem is the multi-task lasso, with an intercept and no standardising.

The peers' tolerances mean different things. So each is tightened in steps until the worst relative duality gap
on the path, as this script measures it, is within the target, and only that last run is timed. A peer's time leaves
out starting up, reading and compiling. So does nmlr's, beside which is that of the whole command.
Each run is a process of its own.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Callable, Optional

import numpy as np
from numpy.typing import NDArray

from compare_peers import dense, read

Dense = NDArray[np.float64]
COUNT = 50
NO_LIMIT = 10**8

# A peer takes the centred X and Y, γ/n and its own tolerance. It returns its seconds, and a p×q matrix for each γ.
Peer = Callable[[Dense, Dense, Dense, float], tuple[float, Dense]]


def scikit_learn(x: Dense, y: Dense, alphas: Dense, tol: float) -> tuple[float, Dense]:
    from sklearn.linear_model import MultiTaskElasticNet

    start = time.perf_counter()
    coefs = MultiTaskElasticNet.path(x, y, l1_ratio=1, alphas=alphas, tol=tol, max_iter=NO_LIMIT)[1]
    return time.perf_counter() - start, coefs.T


def skglm(x: Dense, y: Dense, alphas: Dense, tol: float) -> tuple[float, Dense]:
    """Its tolerance is on the gradient, and so is scaled by the least penalty."""
    from skglm import MultiTaskLasso

    model = MultiTaskLasso(fit_intercept=False, tol=tol * alphas[-1], max_iter=1000)
    model.path(x, y, alphas[:3])
    start = time.perf_counter()
    coefs = model.path(x, y, alphas)[1]
    return time.perf_counter() - start, coefs.T


GLMNET = """
a <- as.numeric(commandArgs(TRUE)); n <- a[1]; p <- a[2]; q <- a[3]
x <- matrix(readBin("x", "double", n * p), n); y <- matrix(readBin("y", "double", n * q), n)
suppressMessages(library(glmnet))
fit <- function(lambda) glmnet(x, y, "mgaussian", lambda = lambda, standardize = FALSE, thresh = a[4], maxit = 1e9)
lambda <- readBin("alphas", "double", 1e4)
invisible(fit(lambda[1:3]))
cat(system.time(path <- fit(lambda))[["elapsed"]])
writeBin(as.vector(sapply(path$beta, as.matrix)), "coefs")
"""


def glmnet(x: Dense, y: Dense, alphas: Dense, tol: float) -> tuple[float, Dense]:
    """Its threshold is on squares."""
    for name, values in (("x", x.T), ("y", y.T), ("alphas", alphas)):
        values.tofile(name)
    Path("path.R").write_text(GLMNET)
    sizes = [str(size) for size in (*x.shape, y.shape[1], tol**2)]
    seconds = float(subprocess.run(["Rscript", "path.R", *sizes], check=True, stdout=subprocess.PIPE).stdout)
    return seconds, np.fromfile("coefs").reshape(y.shape[1], len(alphas), -1).transpose(1, 2, 0)


PEERS: dict[str, Peer] = {"scikit-learn": scikit_learn, "skglm": skglm, "glmnet": glmnet}


def objective_and_gap(x: Dense, y: Dense, b: Dense, sparsity: float) -> tuple[float, float]:
    residual = y - x @ b
    objective = np.sum(residual**2) / 2 + sparsity * np.linalg.norm(b, axis=1).sum()
    dual = residual * min(1, sparsity / np.linalg.norm(x.T @ residual, axis=1).max())
    return float(objective), float(1 - (np.sum(dual * y) - np.sum(dual**2) / 2) / objective)


def run_peer(name: str, tol: float) -> None:
    """Run in the folder of a problem, and print the result as JSON."""
    warnings.simplefilter("ignore")
    x, y = (np.asfortranarray(m - m.mean(axis=0)) for m in (np.load("X.npy"), np.load("Y.npy")))
    sparsities = np.load("sparsities.npy")
    seconds, coefs = PEERS[name](x, y, sparsities / len(x), tol)
    objectives, gaps = zip(*(objective_and_gap(x, y, b, sparsity) for b, sparsity in zip(coefs, sparsities)))
    print(json.dumps({"seconds": seconds, "objectives": objectives, "gap": max(gaps)}))


def time_peer(name: str, folder: Path, objectives: Dense, args: argparse.Namespace) -> tuple[Optional[float], str]:
    """Return the time, if the peer reached the gap, and a remark."""
    tol, remark = 10 * args.gap, "no run ended"
    while tol > 1e-16:
        command = ["timeout", str(args.seconds), sys.executable, str(Path(__file__).resolve()), name, str(tol)]
        run = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE)
        if run.returncode != 0:
            break
        result = json.loads(run.stdout)
        remark = f"gap {result['gap']:.1e} in {result['seconds']:.3f} s at a tolerance of {tol:.0e}"
        if result["gap"] <= args.gap:
            apart = np.abs(np.array(result["objectives"]) / objectives - 1).max()
            return result["seconds"], f"{remark}; objectives within {apart:.0e} of nmlr's"
        # The gap is about in proportion to the tolerance.
        tol *= min(0.7 * args.gap / result["gap"], 0.5)
    return None, f"failed, or took over {args.seconds} s; before that, {remark}"


def time_nmlr(folder: Path, rank: int, args: argparse.Namespace) -> tuple[float, float, list[dict[str, float]]]:
    """Return the medians of three runs, of the solver's time and the whole command's, and the fits."""
    command = [str(args.nmlr.resolve()), "path", "--x=X.npy", "--y=Y.npy", "--method=rrr", f"--rank={rank}"]
    command += [f"--count={COUNT}", f"--min-ratio={args.min_ratio}", f"--tol={args.gap}", "--json"]
    times = []
    for _ in range(3):
        start = time.perf_counter()
        run = subprocess.run(command, cwd=folder, check=True, capture_output=True)
        whole, result = time.perf_counter() - start, json.loads(run.stdout)
        times.append((result["seconds"]["reduce"] + result["seconds"]["solve"], whole))
    own, whole = np.median(times, axis=0)
    return own, whole, result["fits"]


def compare(data: Path, folder: Path, args: argparse.Namespace) -> None:
    x, y = dense(read(data / "X.csv")), dense(read(data / "Y.csv"))
    np.save(folder / "X.npy", x)
    np.save(folder / "Y.npy", y)
    own, whole, fits = time_nmlr(folder, y.shape[1], args)
    np.save(folder / "sparsities.npy", [fit["sparsity"] for fit in fits])
    print(f"{data.name}: nmlr: gap {max(fit['gap'] for fit in fits):.1e} in {own:.3f} s", end="; ")
    print(f"the whole command, {whole:.3f} s", end="; ")
    print(f"at rank 3, {time_nmlr(folder, 3, args)[0]:.3f} s", flush=True)
    for name in PEERS:
        seconds, remark = time_peer(name, folder, np.array([fit["objective"] for fit in fits]), args)
        ratio = "" if seconds is None else f"{seconds / own:.1f} times nmlr's time; "
        print(f"{data.name}: {name}: {ratio}{remark}", flush=True)


def main() -> None:
    if len(sys.argv) == 3 and sys.argv[1] in PEERS:
        return run_peer(sys.argv[1], float(sys.argv[2]))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlr", type=Path, help="the command")
    parser.add_argument("data", type=Path, nargs="+", help="folders with X.csv and Y.csv")
    parser.add_argument("--gap", type=float, default=1e-6, help="the relative duality gap to reach")
    parser.add_argument("--min-ratio", type=float, default=0.01, help="where the path ends, as a share of γmax")
    parser.add_argument("--seconds", type=int, default=120, help="the limit on each run of a peer")
    args = parser.parse_args()
    for data in args.data:
        with tempfile.TemporaryDirectory() as folder:
            compare(data, Path(folder), args)


if __name__ == "__main__":
    main()
