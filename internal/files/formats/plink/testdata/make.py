"""Write the fixtures in this folder. It needs bed-reader, plink1.9 and plink2."""

import subprocess
from pathlib import Path

import numpy as np
from bed_reader import open_bed, to_bed


def plink(program: str, *flags: str) -> None:
    subprocess.run([program, "--bfile", "tiny", "--silent", *flags], check=True)


def main() -> None:
    rng = np.random.default_rng(1)
    samples, variants = 37, 22
    counts = rng.binomial(2, rng.uniform(0.2, 0.8, variants), (samples, variants)).astype(float)
    counts[rng.random(counts.shape) < 0.05] = np.nan
    pairs = ["AG", "CT", "GT", "CA", "AT", "TC", "GC"]
    properties = {
        "fid": [f"f{i // 3}" for i in range(samples)],
        "iid": [str(100 + i) for i in range(samples)],
        "sid": [f"rs{j + 1}" for j in range(variants)],
        "chromosome": ["1"] * variants,
        "bp_position": [1000 * (j + 1) for j in range(variants)],
        "allele_1": [pairs[j % len(pairs)][0] for j in range(variants)],
        "allele_2": [pairs[j % len(pairs)][1] for j in range(variants)],
    }
    to_bed("tiny.bed", counts, properties=properties)
    to_bed("bysample.bed", counts, properties=properties, major="individual")
    np.save("tiny.npy", open_bed("tiny.bed").read(dtype="float32"))
    plink("plink1.9", "--keep-allele-order", "--recode", "A", "include-alt", "--out", "tiny")
    # Left to itself, PLINK 1.9 makes the minor allele A1.
    plink("plink1.9", "--make-bed", "--recode", "A", "--out", "minor")
    plink("plink2", "--make-pgen", "--export", "bgen-1.2", "ref-first", "--out", "tiny")
    for pattern in ("*.log", "*.nosex", "*.pvar", "*.psam", "*.sample"):
        for path in Path().glob(pattern):
            path.unlink()


if __name__ == "__main__":
    main()
