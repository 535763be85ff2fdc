"""Runs the nmlr command on arrays.

A Go library loaded into Python hangs after a fork, so the solver is a child process. Data goes to it as .npy and
sparse .npz files, with flags that leave it nothing to guess.
"""

from __future__ import annotations

import functools
import importlib.metadata
import json
import math
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Mapping, Optional, Sequence, Union

import numpy as np
from scipy import sparse

from ._messages import ARGUMENT_OF_INPUT, MODEL_FILE, report
from ._model import Model
from ._types import Json, Table

# Flags by name, without their dashes. None and False leave one out.
Flags = dict[str, Optional[Union[bool, str]]]

LEAST_MEMORY_MB = 512  # The command's default.
PREDICTIONS_FILE = "predictions.npy"


def find_binary() -> str:
    """Return $NMLR_BINARY, or else the command installed with this package, or else the one on the path."""
    chosen = os.environ.get("NMLR_BINARY")
    found = shutil.which(chosen or installed_binary() or "nmlr")
    if found is None:
        place = f"at NMLR_BINARY={chosen}" if chosen else "beside the package or on the path"
        raise FileNotFoundError(f"the nmlr command is not {place}; install nmlr's wheel, or set NMLR_BINARY")
    return os.path.abspath(found)


@functools.lru_cache(maxsize=None)
def installed_binary() -> str | None:
    """Find the wheel's own command, whether or not its environment is active."""
    name = "nmlr.exe" if os.name == "nt" else "nmlr"
    site = Path(__file__).parent.parent
    candidates = [site / "bin" / name]  # Where pip install --target puts it.
    for distribution in importlib.metadata.distributions(name="nmlr"):
        candidates += [Path(file.locate()) for file in distribution.files or [] if file.name == name]
    return next((str(path) for path in candidates if path.is_file()), None)


def run(
    subcommand: str, inputs: Mapping[str, Table], flags: Flags, limits: Mapping[str, str], labels: Sequence[str] = ()
) -> Json:
    """Run a subcommand on matrices, given by their flags, and return its JSON. `limits` joins its environment.

    `labels` names the classes or labels in messages.
    """
    with tempfile.TemporaryDirectory(prefix="nmlr-") as folder:
        return run_in(folder, subcommand, inputs, flags, limits, labels)


def run_for_model(
    subcommand: str, inputs: Mapping[str, Table], flags: Flags, limits: Mapping[str, str], labels: Sequence[str] = ()
) -> tuple[Json, Model]:
    """Run as `run` does, and also return the fitted model. The JSON gains any out-of-fold "predictions"."""
    with tempfile.TemporaryDirectory(prefix="nmlr-") as folder:
        result = run_in(folder, subcommand, inputs, {**flags, "out": MODEL_FILE}, limits, labels)
        if flags.get("predictions"):
            result["predictions"] = np.load(Path(folder, PREDICTIONS_FILE))
        return result, Model.load(Path(folder, MODEL_FILE))


def run_in(
    folder: str, subcommand: str, inputs: Mapping[str, Table], flags: Flags, limits: Mapping[str, str],
    labels: Sequence[str] = (),
) -> Json:
    arguments = [find_binary(), subcommand, "--json", "--messages=json"]
    matrices = {flag: matrix for flag, matrix in inputs.items() if flag != "splits"}
    arguments += ["--pair-by=position", f"--memory={megabytes_for(matrices)}MB"]
    if "splits" in inputs:
        Path(folder, "cv.json").write_text(json.dumps(inputs["splits"], default=np.ndarray.tolist))
        arguments.append("--splits=cv.json")
    for flag, matrix in matrices.items():
        arguments.append(f"--{flag}={write_matrix(folder, ARGUMENT_OF_INPUT[flag], matrix)}")
        arguments.append(f"--{flag}-row-names=no")  # Or first columns with the same values could be taken for ids.
    for flag, value in flags.items():
        if value is not None and value is not False:
            arguments.append(f"--{flag}" if value is True else f"--{flag}={value}")

    # The child's own temporary files go in the folder too, so that killing it leaves none.
    environment = {**os.environ, **limits, "TMPDIR": folder, "TMP": folder}
    with subprocess.Popen(
        arguments, cwd=folder, env=environment, encoding="utf-8", errors="replace",
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
    ) as child:
        try:
            output, messages = child.communicate()
        except BaseException:
            child.kill()
            child.wait()
            raise
    offered = {*flags, *ARGUMENT_OF_INPUT} - {"categorical"}  # A column's type sets that flag, and no parameter.
    if subcommand != "path":
        offered.discard("family")  # The estimator and the shape of y set it.
    report(child.returncode, messages, offered, folder, labels)
    result: Json = json.loads(output)
    return result


def megabytes_for(inputs: Mapping[str, Table]) -> int:
    """Return a limit under which nothing is streamed: that is slower, and the data is known to fit in memory."""
    entries = sum(int(matrix.size) for matrix in inputs.values())
    return LEAST_MEMORY_MB + math.ceil(entries * np.dtype(np.float64).itemsize / 1e6)


def write_matrix(folder: str, argument: str, matrix: Table) -> str:
    """Write a matrix in the folder, and return the file's name."""
    name = argument + (".npz" if sparse.issparse(matrix) else ".npy")
    try:
        if sparse.issparse(matrix):
            sparse.save_npz(Path(folder, name), sparse.csr_matrix(matrix), compressed=False)
        else:
            # NumPy writes a strided view one entry at a time.
            np.save(Path(folder, name), matrix if matrix.flags.forc else np.ascontiguousarray(matrix))
    except OSError as error:
        cause = error.strerror or error
        raise OSError(f"cannot write {argument} to a temporary file ({cause}); set TMPDIR to a larger disk") from None
    return name
