"""Writes the fixtures in this folder, with pandas and pyarrow. Run it from here."""

from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

LEAN = {"store_schema": False, "write_statistics": False}


def write_encodings() -> None:
    """One matrix, as numbers.npy and in each codec and encoding, over several pages and row groups."""
    rng = np.random.default_rng(1)
    n = 150
    columns: dict[str, NDArray[np.generic]] = {
        "f64": rng.normal(size=n),
        "f32": rng.normal(size=n).astype(np.float32),
        "i64": rng.integers(-2**62, 2**62, n),
        "i32": rng.integers(-9, 9, n, dtype=np.int32),
        "flag": rng.random(n) < 0.5,
    }
    holes = rng.random((n, 5)) < [0, 0.1, 0, 0.5, 0.1]
    triples = rng.integers(0, 99, (n, 3)).astype(np.int16)
    holed = np.where(holes, np.nan, np.column_stack(list(columns.values())))
    np.save("numbers.npy", np.column_stack([holed, triples]))
    table = pa.table({
        "sample": [f"s{i}" for i in range(n)],
        **{name: pa.array(values, mask=holes[:, j]) for j, (name, values) in enumerate(columns.items())},
        "v": pa.FixedSizeListArray.from_arrays(triples.ravel(), 3),
    })
    paged = {"row_group_size": 140, **LEAN}
    small_pages = {"data_page_size": 200, "write_batch_size": 32, **paged}
    for k, codec in enumerate(["none", "snappy", "gzip", "brotli", "zstd", "lz4"]):
        pq.write_table(table, f"numbers-{codec}.parquet", compression=codec, use_dictionary=k % 2 == 1,
                       dictionary_pagesize_limit=300, write_page_checksum=codec == "gzip", **small_pages)
    pq.write_table(table, "numbers-v2.parquet", data_page_version="2.0", **small_pages)
    for name, text, whole in [("delta", "DELTA_BYTE_ARRAY", "DELTA_BINARY_PACKED"),
                              ("split", "DELTA_LENGTH_BYTE_ARRAY", "BYTE_STREAM_SPLIT")]:
        encodings = {"sample": text, "f64": "BYTE_STREAM_SPLIT", "f32": "BYTE_STREAM_SPLIT",
                     "i64": whole, "i32": whole, "flag": "RLE"}
        pq.write_table(table, f"numbers-{name}.parquet", data_page_version="2.0", use_dictionary=False,
                       column_encoding=encodings, **paged)


def write_types() -> None:
    integers = {t: np.array([np.iinfo(t).min, np.iinfo(t).max], t)
                for t in ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]}
    pq.write_table(pa.table({**integers, "half": np.array([-1.5, 2**-24], np.float16)}), "widths.parquet", **LEAN)
    decimals = pa.table({
        "short": pa.array([Decimal("-1.10"), Decimal("0.07")], pa.decimal128(5, 2)),
        "long": pa.array([Decimal("-12345678901234567890.123456789"), Decimal("0.3")], pa.decimal128(38, 9)),
    })
    pq.write_table(decimals, "decimals.parquet", **LEAN)
    pq.write_table(decimals, "decimals-whole.parquet", store_decimal_as_integer=True, **LEAN)
    times = pa.table({
        "day": [date(1969, 12, 31), date(2024, 2, 29)],
        "when": [datetime(1969, 12, 31, 23, 59, 59, 500000), datetime(2024, 2, 29, 12)],
        "big": [2**53 + 1, 2**53 + 3],
        "x": [1.0, 2.0],
    })
    pq.write_table(times, "times.parquet", **LEAN)
    pq.write_table(times, "times-int96.parquet", use_deprecated_int96_timestamps=True, **LEAN)
    pq.write_table(pa.table({
        "struct": [{"a": 1, "b": 2}] * 3,
        "map": pa.array([[("k", 1)]] * 3, pa.map_(pa.string(), pa.int8())),
        "deep": [[[1]]] * 3,
        "records": [[{"a": 1}]] * 3,
        "ragged": [[1, 2], [3, 4], [5]],
        "holed": [None, [1.0, None], [3.0, 4.0]],
        "x": [7, 8, 9],
    }), "nested.parquet", **LEAN)


def write_frames() -> None:
    frame = pd.DataFrame({"a": [1.0, 2.0, 4.0], "b": [3, 5, 6]})
    frame.to_parquet("counted.parquet")
    frame.iloc[1:].to_parquet("range.parquet")
    frame.iloc[[2, 0, 1]].to_parquet("shuffled.parquet")
    frame.iloc[:0].to_parquet("empty.parquet")
    frame.set_axis(pd.Index(["p", "q", "r"], name="who")).to_parquet("named.parquet")
    levels = pd.MultiIndex.from_arrays([["f", "f", "g"], [1, 2, 1]], names=["family", "child"])
    frame.set_axis(levels).to_parquet("multi.parquet")
    site, dose = pd.Categorical(["n", "s", "n"]), pd.Categorical([10, 10, 20])
    frame.assign(site=site, dose=dose, note=["u", None, "w"]).to_parquet("categories.parquet")


def write_parts() -> None:
    Path("parts").mkdir(exist_ok=True)
    for name, columns in {
        "parts/part-1.parquet": {"a": [1], "b": [2.5]},
        "parts/part-2.parquet": {"b": [4], "a": [3.5]},
        "parts/part-10.parquet": {"a": [5], "b": [None]},
        "words.parquet": {"a": [1], "b": ["x"]},
    }.items():
        pq.write_table(pa.table(columns), name, **LEAN)


if __name__ == "__main__":
    write_encodings()
    write_types()
    write_frames()
    write_parts()
