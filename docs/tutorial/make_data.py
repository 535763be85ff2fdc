"""Writes the tutorial's four files. It needs no package beyond Python's own."""

import csv
import random

PREDICTORS, RESPONSES, FACTORS = 200, 12, 3
generator = random.Random(1)


def normals(count: int) -> list[float]:
    return [generator.gauss(0, 1) for _ in range(count)]


def write(path: str, stem: str, factors: dict[str, list[float]], loadings: list[list[float]], noise: float) -> None:
    """Write a row for each sample: its factors times each column's loadings, plus noise."""
    with open(path, "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["sample"] + [f"{stem}{j + 1}" for j in range(len(loadings))])
        for sample, own in factors.items():
            signals = [sum(a * b for a, b in zip(own, column)) for column in loadings]
            table.writerow([sample] + [f"{signal + generator.gauss(0, noise):.3f}" for signal in signals])


of_genes, of_traits = ([normals(FACTORS) for _ in range(count)] for count in (PREDICTORS, RESPONSES))
for suffix, numbers in ("", range(1, 101)), ("test", range(101, 151)):
    hidden = {f"s{number}": normals(FACTORS) for number in numbers}
    write(f"X{suffix}.csv", "gene", hidden, of_genes, noise=3)
    write(f"Y{suffix}.csv", "trait", hidden, of_traits, noise=1.5)
