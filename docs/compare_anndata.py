"""Times the reading of about 200 MB of .h5ad, by nmlr and by anndata. Each time is the best of three.

    go test -c -o read.test ./internal/files/formats/h5ad
    python docs/compare_anndata.py ./read.test FOLDER
"""

import os
import pathlib
import re
import subprocess
import sys
import timeit

import anndata
import numpy as np
import scipy.sparse

KINDS = ["dense", "csr", "csc", "csr-gzip"]


def write(kind: str, path: pathlib.Path) -> None:
    """Writes 50 million float32, or 25 million counts with their indices."""
    rng = np.random.default_rng(1)
    if kind == "dense":
        x = rng.random((25_000, 2_000), dtype="f4")
    else:
        cells, each, spacing = 25_000, 1_000, 20
        genes = rng.integers(spacing, size=(cells, each), dtype="i4") + spacing * np.arange(each, dtype="i4")
        counts = rng.geometric(0.5, cells * each).astype("f4")
        x = scipy.sparse.csr_matrix((counts, genes.ravel(), each * np.arange(cells + 1))).asformat(kind[:3])
    anndata.AnnData(x).write_h5ad(path, compression="gzip" if kind.endswith("gzip") else None)


def nmlr_seconds(benchmark: str, path: pathlib.Path) -> float:
    command = [benchmark, "-test.run=^$", "-test.bench=Read", "-test.benchtime=1x"]
    printed = subprocess.check_output(command, env=os.environ | {"NMLR_H5AD": str(path)}, text=True)
    return float(re.findall(r"(\d+) ns/op", printed)[0]) / 1e9


def main(benchmark: str, folder: str) -> None:
    for kind in KINDS:
        path = pathlib.Path(folder) / f"{kind}.h5ad"
        if not path.exists():
            write(kind, path)
        ours = min(nmlr_seconds(benchmark, path) for _ in range(3))
        theirs = min(timeit.repeat(lambda: anndata.read_h5ad(path), number=1, repeat=3))
        print(f"{kind}: nmlr {ours:.3f} s, anndata {theirs:.3f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
