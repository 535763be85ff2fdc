"""Restates the command's warnings and errors in Python's terms. See "Messages" in docs/command.md."""

from __future__ import annotations

import json
import os
import re
import warnings
from typing import Collection, Mapping, Sequence

from sklearn.exceptions import ConvergenceWarning

from ._types import Json

MODEL_FILE = "model.npz"
NUMBERED_LABEL = re.compile(r'"column(\d+)"(?=(, "column\d+")*(, …)?\))')  # In a list such as ("column5", "column6").
NOTICE_OF_FILLING = re.compile(r"filled .* missing values? with the model's means$")

# By flag: the argument that each input file holds.
ARGUMENT_OF_INPUT = {
    "x": "X", "y": "y", "weights": "sample_weight", "covariates": "covariates", "fold-ids": "cv", "blocks": "blocks",
    "groups": "groups", "splits": "cv",
}
NAME_OF_FILE = {**ARGUMENT_OF_INPUT, "out": "the model", "model": "the model", "predictions": "the predictions"}

# Any other flag's parameter has the same name, with underscores.
PARAMETER_OF_FLAG = {
    **ARGUMENT_OF_INPUT,
    "lambda": "lam",
    "count": "n_ratios",
    "folds": "cv",
    "seed": "random_state",
    "no-intercept": "fit_intercept",
}
SETTING_OF_SWITCH = {
    "no-intercept": False,
    **dict.fromkeys(["standardize", "standardize-responses", "allow-missing", "all-axes", "terms"], True),
}

# What a caller does in place of flags that are no parameter, by flag and value.
SUBSTITUTES = {
    ("method", "rrr"): "ReducedRankRegression",
    ("method", "nuclear"): "NuclearNormRegression",
    ("family", "multinomial"): "NuclearNormClassifier with a vector of classes",
    ("family", "binomial"): "NuclearNormClassifier with a column of 0 and 1 for each label",
    ("split", "blocks"): "cv=KFold()",
    ("split", "rolling"): "cv=TimeSeriesSplit()",
    ("repeats", None): "cv=RepeatedKFold()",
    ("drop-missing", None): "a mask or dropna()",
}


class NmlrWarning(UserWarning):
    """A doubt about the data or the result, such as a best λ at the end of its grid."""


class NmlrError(ValueError):
    """The solver's refusal of the data or of a parameter.

    Attributes
    ----------
    kind : str
        Such as "usage", "not_finite" or "too_large". docs/command.md lists them.
    parameter : str or None
        The parameter that the cause names.
    argument : str or None
        The data that the cause names, such as "X" or "sample_weight".
    place : (row, column) or None
        The entry at fault, counting from 0.
    """

    kind: str = "input"
    parameter: str | None = None
    argument: str | None = None
    place: tuple[int, int] | None = None


def report(status: int, stderr: str, offered: Collection[str], folder: str, labels: Sequence[str] = ()) -> None:
    """Turn the command's exit status and standard error into warnings and an exception.

    `offered` has the flags that the caller can set, and `folder` is where the command ran. `labels` has any names of
    y's classes or labels, which the command never saw.
    """
    other_lines, explained = [], status == 0
    for line in stderr.split("\n"):
        try:
            message = json.loads(line)
            kind = message["kind"]
        except (ValueError, TypeError, KeyError):
            other_lines.append(line)  # As from a crash.
            continue
        if is_guess_at_labels(message):
            continue
        text = restate(message, offered).replace(folder + os.sep, "")
        if kind == "warning" and NOTICE_OF_FILLING.search(text):
            continue  # The caller asked for it with `impute`, and predict fills with no warning either.
        if labels:
            text = NUMBERED_LABEL.sub(lambda match: repr(labels[int(match[1]) - 1]), text)
        if kind == "warning":
            warnings.warn(text, NmlrWarning, stacklevel=2)
        elif kind == "not_converged":
            warnings.warn(text, ConvergenceWarning, stacklevel=2)
            explained = True
        elif kind == "interrupted":
            other_lines.append(text)
        else:
            raise error_of(message, text)
    if status < 0:
        raise RuntimeError(f"the solver was killed by signal {-status}; the system does that when memory runs out")
    if not explained:
        raise RuntimeError(f"the solver stopped with status {status}: " + "\n".join(other_lines).strip())


def is_guess_at_labels(message: Json) -> bool:
    """Whether the command, seeing no names, doubts a covariate. warn_of_numbered_groups has judged it by its name."""
    advised = [part.get("flag") for clause in message["clauses"][1:] for part in clause["parts"]]
    return message["kind"] == "warning" and "covariates-categorical" in advised


def error_of(message: Json, text: str) -> NmlrError:
    error = NmlrError(text)
    error.kind = message["kind"]
    error.parameter = parameter_of(message["flag"]) if "flag" in message else None
    error.argument = ARGUMENT_OF_INPUT.get(message.get("file_flag", ""))
    if "row" in message.get("place", {}):
        error.place = (message["place"]["row"] - 1, message["place"]["column"] - 1)
    return error


def restate(message: Json, offered: Collection[str]) -> str:
    """Word a message for the caller, without the advice that the caller could not follow."""
    cause, *others = message["clauses"]
    parts = list(cause["parts"])
    opening = None  # The joint of advice that was left out, which passes to its alternative.
    for clause in others:
        if not clause.get("alternative"):
            opening = clause["joint"]
        if all(can_give(part, offered) for part in clause["parts"]):
            parts += [{"text": opening or clause["joint"]}, *clause["parts"]]
            opening = None
    note = " (counting from 1)" if any("position" in part for part in parts) else ""
    return "".join(word(part, offered) for part in parts) + note


def can_give(part: Json, offered: Collection[str]) -> bool:
    return "flag" not in part or part["flag"] in offered or (part["flag"], part.get("value")) in SUBSTITUTES


def word(part: Mapping[str, str], offered: Collection[str]) -> str:
    if "flag" not in part:
        return NAME_OF_FILE.get(part.get("file", ""), part["text"])
    flag, value = part["flag"], part.get("value")
    # A permutation test takes its method as a parameter, and a path its family. Elsewhere each is a class.
    is_parameter = (flag == "method" and "permutations" in offered) or (flag == "family" and flag in offered)
    if (flag, value) in SUBSTITUTES and not is_parameter:
        return SUBSTITUTES[flag, value]
    setting = SETTING_OF_SWITCH.get(flag, value)
    return parameter_of(flag) + ("" if setting is None else f"={setting!r}")


def parameter_of(flag: str) -> str:
    return PARAMETER_OF_FLAG.get(flag, flag.replace("-", "_"))
