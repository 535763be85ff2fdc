"""Time the reading of a PLINK .bed beside bed-reader, for performance.md.

Each reads the names and decodes every genotype to float64, a block at a time. nmlr is timed up to its refusal
of the missing genotypes, which it has counted by then, so the time also includes starting it and that count.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from bed_reader import open_bed

SAMPLES = 2000


def write_fileset(bed: Path, variants: int) -> None:
    """Write genotypes of which 1% are missing, and a trait."""
    rng = np.random.default_rng(0)
    codes = rng.choice(np.arange(4, dtype=np.uint8), (1000, SAMPLES), p=[0.09, 0.01, 0.42, 0.48])
    block = codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    bed.write_bytes(b"\x6c\x1b\x01" + block[rng.integers(0, len(block), variants)].tobytes())
    bed.with_suffix(".bim").write_text("".join(f"1\trs{j}\t0\t{j + 1}\tA\tG\n" for j in range(variants)))
    bed.with_suffix(".fam").write_text("".join(f"f{i} i{i} 0 0 0 -9\n" for i in range(SAMPLES)))
    np.save(bed.with_suffix(".npy"), rng.normal(size=SAMPLES))


def time_nmlr(bed: Path) -> float:
    command = [os.environ.get("NMLR_BINARY", "nmlr"), "fit", "--rank", "1", "--x", str(bed)]
    start = time.perf_counter()
    done = subprocess.run([*command, "--y", str(bed.with_suffix(".npy"))], capture_output=True, text=True)
    if "missing values, in" not in done.stderr:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start


def time_bed_reader(bed: Path, width: int) -> float:
    start = time.perf_counter()
    with open_bed(bed) as file:
        file.sid, file.allele_1, file.allele_2, file.iid
        for first in range(0, file.sid_count, width):
            file.read(np.s_[:, first:first + width], dtype="float64")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", type=int, default=400_000)
    with tempfile.TemporaryDirectory() as folder:
        bed = Path(folder, "g.bed")
        write_fileset(bed, parser.parse_args().variants)
        own = min(time_nmlr(bed) for _ in range(2))
        peer = min(time_bed_reader(bed, width) for width in (1000, 20_000))
        print(f"{bed.stat().st_size / 1e6:.0f} MB: nmlr {own:.2f} s, bed-reader {peer:.2f} s, ratio {own / peer:.2f}")


if __name__ == "__main__":
    main()
