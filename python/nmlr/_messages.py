"""Restates the command's warnings and errors in Python's terms."""

from __future__ import annotations

import re
import warnings

from sklearn.exceptions import ConvergenceWarning

BAD_INPUT, BAD_USAGE, NOT_CONVERGED = 1, 2, 3
MODEL_FILE = "model.npz"

# Each input file is named after the argument that it holds, so a message need only lose the extension.
ARGUMENT_OF_INPUT = {"x": "X", "y": "y", "weights": "sample_weight", "covariates": "covariates", "fold-ids": "cv"}
PARAMETER_OF_FLAG = {
    **ARGUMENT_OF_INPUT,
    "lambda": "lam",
    "count": "n_ratios",
    "folds": "cv",
    "seed": "random_state",
    "no-intercept": "fit_intercept=False",
    "method rrr": "ReducedRankRegression",
}


class NmlrWarning(UserWarning):
    """A doubt about the data or the result, such as a best λ at the end of its grid."""


def report(status: int, messages: str) -> None:
    """Turn the command's exit status and standard error into warnings and an exception."""
    failure = []
    for line in messages.splitlines():
        if line.startswith("warning: "):
            warnings.warn(restate(line.removeprefix("warning: ")), NmlrWarning, stacklevel=2)
        elif not line.startswith("Run 'nmlr"):
            failure.append(line.removeprefix("nmlr: "))
    message = restate("\n".join(failure))
    if status == NOT_CONVERGED:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    elif status in (BAD_INPUT, BAD_USAGE) and messages.count("\ngoroutine ") == 0:  # A crash of Go's also exits with 2.
        raise ValueError(message)
    elif status < 0:
        raise RuntimeError(f"the solver was killed by signal {-status}; the system does that when memory runs out")
    elif status != 0:
        raise RuntimeError(f"the solver stopped with status {status}: {message}")


def restate(message: str) -> str:
    """Put parameters in the place of flags, and arguments in the place of files."""
    message = message.replace("bad argument: ", "").removeprefix("not finite: ")
    message = re.sub(r",? with --drop-missing[^;.]*", "", message)
    message = message.replace(MODEL_FILE, "the model")
    message = re.sub(r"\b(\w+)\.np[yz]\b", r"\1", message)
    message = re.sub(r"--(route|proof) (auto|core|subspace|deterministic|randomised)\b", r"\1='\2'", message)
    message = re.sub(
        r"--(method rrr|[a-z]+(?:-[a-z]+)*)",
        lambda flag: PARAMETER_OF_FLAG.get(flag[1], flag[1].replace("-", "_")),
        message,
    )
    if re.search(r"\b(column|row|sample)s? \d", message) and "counting from" not in message:
        message += " (counting from 1)"
    return message
