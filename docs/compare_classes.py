"""Set nmlr's logistic fits beside SPAMS and scikit-learn, for performance.md.

The files and peers are as for compare_peers.py. Y has a column of 0 and 1 for each label or class.

speed: nmlr and SPAMS on one binomial problem, to within 1e-6 of the optimum. SPAMS's trace norm cannot leave an
intercept unpenalised, so neither fits one; λ is still a ratio of λmax with an intercept. Times leave out reading files.

accuracy: of the rows i, those with i mod 5 > 1 train, those with i mod 5 = 1 choose among the penalties, and the
others are scored: how often the most probable label is right. Times are the processor's, over all threads.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np
from compare_peers import EQUAL_OBJECTIVE, Dense, Json, Matrix, dense, fold_of_each, read, time_in_words, write
from scipy import sparse
from scipy.sparse.linalg import svds

# Its steps by Barzilai and Borwein's rule can be much the faster.
SPAMS_METHODS: dict[str, Json] = {
    "FISTA": {"fixed_step": True}, "ISTA with BB steps": {"ista": True, "linesearch_mode": 2},
}

# A linear model's coefficients and intercepts, and a remark on its fit.
Fitted = tuple[Dense, Dense, str]


def nmlr_fitter(nmlr: str, folder: Path, x: Matrix, y: Dense, family: str) -> Callable[[str], Json]:
    """Return a function from flags to a fit. Each leaves its model in the folder."""
    responses = y if family == "binomial" else y.argmax(axis=1).astype(np.float64)[:, None]
    command = [nmlr, "fit", "--family", family, "--x", write(folder, "X", x), "--y", write(folder, "Y", responses)]
    command += ["--out", "model.npz", "--json"]

    def fit(flags: str) -> Json:
        done = subprocess.run([*command, *flags.split()], cwd=folder, capture_output=True)
        if done.returncode != 0:
            raise SystemExit(done.stderr.decode())
        result = json.loads(done.stdout)
        return {**result, "seconds": result["seconds"]["reduce"] + result["seconds"]["solve"]}

    return fit


def time_spams(x: Matrix, y: Dense, best: Json, method: Json, limit: float) -> tuple[float, int, float]:
    """Return the seconds, iterations and excess of about the shortest good run, or else of one to the limit."""
    import spams

    rows, signs = len(y), np.asfortranarray(2 * y - 1)
    design = np.asfortranarray(x) if isinstance(x, np.ndarray) else sparse.csc_matrix(x)
    # It averages its loss over the rows, and is told the bound on the curvature.
    curvature = float(svds(x, k=1, return_singular_vectors=False)[0]) ** 2 / (4 * rows)

    def run(count: int) -> tuple[float, int, float]:
        start = time.perf_counter()
        b = spams.fistaFlat(
            signs, design, np.zeros((x.shape[1], y.shape[1]), order="F"), loss="logistic", regul="trace-norm",
            lambda1=best["lambda"] / rows, L0=curvature, max_it=count, it0=count + 1, tol=0.0, **method,
        )
        seconds = time.perf_counter() - start
        objective = np.logaddexp(0, -signs * (x @ b)).sum() + best["lambda"] * np.linalg.norm(b, "nuc")
        return seconds, count, float(objective / best["objective"] - 1)

    seconds, count, _ = run(6)
    shortest, too_few = run(max(round(count * limit / seconds), 1)), 0
    while shortest[2] <= EQUAL_OBJECTIVE and shortest[1] - too_few > max(shortest[1] // 8, 1):
        trial = run((too_few + shortest[1]) // 2)
        shortest, too_few = (trial, too_few) if trial[2] <= EQUAL_OBJECTIVE else (shortest, trial[1])
    return shortest


def compare_speed(args: argparse.Namespace, folder: Path, x: Matrix, y: Dense) -> None:
    fit = nmlr_fitter(args.nmlr, folder, x, y, "binomial")
    lambda_max = fit("--ratio 1")["lambda"]
    for ratio in args.ratios:
        flags = f"--no-intercept --lambda {ratio * lambda_max!r}"
        ours, best = fit(f"{flags} --tol {EQUAL_OBJECTIVE}"), fit(f"{flags} --tol {EQUAL_OBJECTIVE / 100}")
        print(f"ratio {ratio:g}: nmlr {time_in_words(ours['seconds'])}, rank {ours['rank']}, gap {ours['gap']:.0e}")
        for name, method in SPAMS_METHODS.items():
            seconds, count, excess = time_spams(x, y, best, method, min(args.seconds, args.times * ours["seconds"]))
            print(
                f"  SPAMS, {name}: {'' if excess <= EQUAL_OBJECTIVE else 'over '}{time_in_words(seconds)},"
                f" {seconds / ours['seconds']:.0f} times nmlr; {count} iterations, {excess:.0e} above", flush=True,
            )


def logistic_regression(args: argparse.Namespace, x: Matrix, y: Dense, inverse_penalty: float) -> Fitted:
    """Labels get a model each."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression
    from threadpoolctl import threadpool_limits

    targets = list(y.T) if args.family == "binomial" else [y.argmax(axis=1)]
    # Its products with sparse X use one thread, and idle ones would only add to the time.
    with warnings.catch_warnings(), threadpool_limits(1 if sparse.issparse(x) else None):
        warnings.simplefilter("ignore", ConvergenceWarning)
        models = [LogisticRegression(C=inverse_penalty, max_iter=args.iterations).fit(x, target) for target in targets]
    coef, intercept = np.vstack([m.coef_ for m in models]).T, np.concatenate([m.intercept_ for m in models])
    if len(intercept) < y.shape[1]:  # Two classes share one column.
        coef, intercept = np.hstack([-coef, coef]), np.concatenate([-intercept, intercept])
    stopped = sum(int(m.n_iter_.max()) >= args.iterations for m in models)
    return coef, intercept, f"{stopped} of {len(models)} stopped at {args.iterations} iterations"


def compare_accuracy(args: argparse.Namespace, folder: Path, x: Matrix, y: Dense) -> None:
    fold = fold_of_each(len(y))
    train_x, train_y = x[fold > 1], y[fold > 1]
    if not np.all(train_y.any(axis=0)) or (args.family == "multinomial" and np.any(y.sum(axis=1) != 1)):
        raise SystemExit("each column of Y needs a 1 among the training rows, and classes need one 1 to a row")
    fit = nmlr_fitter(args.nmlr, folder, train_x, train_y, args.family)

    def nuclear(ratio: float) -> Fitted:
        result = fit(f"--ratio {ratio} {args.flags}")
        with np.load(folder / "model.npz") as model:
            coef = model["left"] * model["singular_values"] @ model["right"].T
            return coef, model["intercept"], f"rank {result['rank']}, gap {result['gap']:.0e}"

    methods: list[tuple[str, Callable[[float], Fitted], list[float]]] = [
        ("nmlr at ratio", nuclear, args.ratios),
        ("LogisticRegression at C =", partial(logistic_regression, args, train_x, train_y), args.c),
    ]
    for name, fitter, penalties in methods:
        trials: list[tuple[float, float, float]] = []
        for penalty in penalties:
            start = sum(os.times()[:4])
            coef, intercept, remark = fitter(penalty)
            seconds = sum(os.times()[:4]) - start
            right = y[np.arange(len(y)), (x @ coef + intercept).argmax(axis=1)]
            trials.append((right[fold == 1].mean(), penalty, right[fold == 0].mean()))
            print(f"  {name} {penalty:g}: {trials[-1][0]:.3f} where it chooses; {time_in_words(seconds)}; {remark}")
        if trials:
            _, penalty, score = max(trials, key=lambda trial: trial[0])
            print(f"{name} {penalty:g}: {score:.3f} on {np.sum(fold == 0)} rows", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("comparison", choices=["speed", "accuracy"])
    parser.add_argument("nmlr", type=lambda path: str(Path(path).resolve()), help="the path of the command")
    parser.add_argument("x", type=Path)
    parser.add_argument("y", type=Path)
    parser.add_argument("--ratios", type=float, nargs="*", default=[0.1, 0.02], help="λ/λmax")
    parser.add_argument("--seconds", type=float, default=60, help="speed: the limit on a run of SPAMS")
    parser.add_argument("--times", type=float, default=60, help="speed: another, as a multiple of nmlr's time")
    parser.add_argument("--family", choices=["binomial", "multinomial"], default="binomial", help="accuracy: the loss")
    parser.add_argument("--flags", default="", help="accuracy: more flags for nmlr fit")
    parser.add_argument("--c", type=float, nargs="*", default=[0.1, 1, 10], help="accuracy: LogisticRegression's C")
    parser.add_argument("--iterations", type=int, default=100, help="accuracy: the limit on its iterations")
    args = parser.parse_args()
    x, y = read(args.x), dense(read(args.y))
    if x.ndim != 2 or y.ndim != 2 or x.shape[0] != len(y) or not np.isin(y, (0, 1)).all():
        parser.error("X and Y must be matrices with the same rows, and Y must hold only 0 and 1")
    if args.comparison == "speed" and args.family != "binomial":
        parser.error("the comparison of speed is binomial")
    with tempfile.TemporaryDirectory() as folder:
        (compare_speed if args.comparison == "speed" else compare_accuracy)(args, Path(folder), x, y)


if __name__ == "__main__":
    main()
