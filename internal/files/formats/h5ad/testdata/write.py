"""Writes the fixtures with anndata and h5py. They are gzipped, since a small HDF5 file is mostly padding."""

import gzip
import pathlib
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray

HERE = pathlib.Path(__file__).parent
CELLS = [f"c{i}" for i in range(24)]
GENES = [f"g{j}" for j in range(5)]
TYPES = ["Gene Expression"] * 3 + ["Antibody Capture"] * 2


def pack(path: pathlib.Path) -> None:
    path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()


def write_anndata(x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
    i = np.arange(len(CELLS))
    obs = pd.DataFrame({
        "age": i / 2, "sick": i % 2 == 1, "kind": pd.Categorical(np.array(["B", "T", "NK"])[i % 3]),
        "cluster": pd.Categorical((i // 8).astype(str)), "donor": [f"d{k // 4}" for k in i],
        "count": pd.array([None, *i[1:]], dtype="Int64"), "flag": pd.array([None, *(i[1:] > 1)], dtype="boolean"),
        "site": pd.Categorical([None, *["a"] * 23]), "g0": i + 1,
    }, index=CELLS)
    data = anndata.AnnData(scipy.sparse.csr_matrix(x), obs=obs, var=pd.DataFrame({"feature_types": TYPES}, index=GENES))
    data.layers["dense"], data.layers["csc"] = x.astype("f4"), scipy.sparse.csc_matrix(x.astype("i8"))
    # Each entry is there twice, as two halves, and out of order.
    rows, columns = x.shape
    halves, indices = np.tile(x / 2, 2).ravel(), np.tile(np.arange(columns), 2 * rows)
    data.layers["untidy"] = scipy.sparse.csr_matrix((halves, indices, 2 * columns * np.arange(rows + 1)))
    data.obsm["y"], data.obsm["protein"] = y, pd.DataFrame(y, index=CELLS, columns=["p", "q"])
    data.raw = anndata.AnnData(x[:, :2], var=pd.DataFrame(index=["r0", "r1"]))
    data.write_h5ad(HERE / "cells.h5ad", compression="gzip", convert_strings_to_categoricals=False)
    data.write_h5ad(HERE / "plain.h5ad", convert_strings_to_categoricals=False)
    with h5py.File(HERE / "latest.h5ad", "w", libver="latest") as file:
        anndata.io.write_elem(file, "/", data, dataset_kwargs={"compression": "lzf"})
    with h5py.File(HERE / "v07.h5ad", "w") as file:
        file["X"], file["obs/index"], file["var/index"] = x, CELLS, GENES
        file["obs/kind"], file["obs/__categories/kind"] = i % 3, ["B", "T", "NK"]
        file["obs/kind"].attrs["categories"] = file["obs/__categories/kind"].ref
        file["obs"].attrs.update({"_index": "index", "column-order": ["kind"]})
        file["var"].attrs.update({"_index": "index", "column-order": []})
    with h5py.File(HERE / "v06.h5ad", "w") as file:
        file["X"] = x
        for key, names in [("obs", CELLS), ("var", GENES)]:
            file[key] = np.array([(name,) for name in names], dtype=[("index", "S3")])


def write_tenx(x: NDArray[np.float64]) -> None:
    m, symbols = scipy.sparse.csc_matrix(x.T.astype("i4")), [g.upper() for g in GENES]
    shared = {"data": m.data, "indices": m.indices.astype("i8"), "indptr": m.indptr, "shape": m.shape}
    shared["barcodes"] = np.bytes_(CELLS)
    for name, groups, names in [
        ("v3.h5", ["matrix"], {"features/id": GENES, "features/name": symbols, "features/feature_type": TYPES}),
        ("v2.h5", ["hg19", "mm10"], {"genes": GENES, "gene_names": symbols}),
    ]:
        with h5py.File(HERE / name, "w") as file:
            for group in groups:
                for key, values in (shared | {key: np.bytes_(texts) for key, texts in names.items()}).items():
                    file.create_dataset(f"{group}/{key}", data=values, compression="gzip", shuffle=True)


def write_storage(name: str, libver: str) -> None:
    """Each array under same/ has the same numbers as h5py reads, which are under plain/."""
    m = np.arange(-70, 73).reshape(13, 11)
    types = "i1 u1 <i2 >i2 u2 >i4 u4 i8 >u8 f2 >f4 >f8 ?".split()
    cases: dict[str, dict[str, Any]] = {f"type{t}": {"data": m.astype(t)} for t in types}
    layouts: dict[str, dict[str, Any]] = {
        "chunks": {}, "gzip": {"compression": "gzip"}, "lzf": {"compression": "lzf", "shuffle": True},
        "fletcher": {"fletcher32": True}, "all": {"compression": "gzip", "shuffle": True, "fletcher32": True},
        "roomy": {"maxshape": (20, 30)}, "taller": {"maxshape": (None, 15)},
        "wider": {"maxshape": (20, None), "compression": "gzip"}, "both": {"maxshape": (None, None), "shuffle": True},
    }
    for key, options in layouts.items():
        cases[key] = {"data": m / 4, "chunks": (5, 4), **options}
    cases["single"] = {"data": m, "chunks": m.shape, "compression": "lzf"}
    cases["deep"] = {"data": np.arange(600, dtype="u1").reshape(30, 20), "chunks": (1, 2), "maxshape": (None, None)}
    cases["long"] = {"data": np.arange(300, dtype="u1"), "chunks": (1,), "maxshape": (None,)}
    cases["bands"] = {"data": np.arange(140_000.0) // 9000, "chunks": (9001,), "compression": "gzip", "shuffle": True}
    cases["unwritten"] = {"shape": (3, 2), "dtype": "f4", "fillvalue": 2.5}
    with h5py.File(HERE / name, "w", libver=libver) as file:
        for key, options in cases.items():
            file.create_dataset(f"same/{key}", **options)
        file.create_dataset("same/holes", (13, 11), ">i2", chunks=(5, 4), fillvalue=-7)[6, 5] = 1
        file.create_dataset("same/pages", (2500,), "i2", chunks=(1,))[[3, 2400]] = 9
        for key, array in file["same"].items():
            compression = "gzip" if key == "bands" else None
            file.create_dataset(f"plain/{key}", data=array[()].astype("f8"), compression=compression)
        file.create_dataset("refused/scaleoffset", data=m, scaleoffset=0)
        file["refused/compound"], file["refused/dimensions"] = m * 1j, np.ones((2, 2, 2))
        file["refused/link"] = h5py.SoftLink("/same/gzip")
        file.create_dataset("refused/cannot hold", (10**6, 10**6), "f8", chunks=(10, 10))


def main() -> None:
    rng = np.random.default_rng(1)
    x = rng.poisson(1, (len(CELLS), len(GENES))).astype("f8")
    y = x @ rng.normal(size=(len(GENES), 2)) + rng.normal(size=(len(CELLS), 2))
    np.save(HERE / "x.npy", x)
    np.save(HERE / "y.npy", y)
    anndata.settings.allow_write_nullable_strings = True
    write_anndata(x, y)
    write_tenx(x)
    write_storage("earliest.h5", "earliest")
    write_storage("latest.h5", "latest")
    for path in [*HERE.glob("*.h5"), *HERE.glob("*.h5ad")]:
        pack(path)


if __name__ == "__main__":
    main()
