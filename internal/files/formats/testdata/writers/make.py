"""Writes one matrix in the less usual forms of NumPy, SciPy and pandas."""

import numpy as np
import pandas as pd
from scipy import sparse

m = np.array([[0, 2, 0, 1], [0, 0, 0, 5], [3, 0, 0, 100]], dtype=float)
for name, matrix in {"bsr": sparse.bsr_array(m, blocksize=(3, 2)), "dia": sparse.dia_array(m)}.items():
    sparse.save_npz(f"{name}.npz", matrix)
    matrix.data = np.asfortranarray(matrix.data)
    sparse.save_npz(f"{name}_fortran.npz", matrix)
sparse.save_npz("vector_coo.npz", sparse.coo_array(m[0]))
sparse.save_npz("vector_csr.npz", sparse.csr_array(m[0]))
np.savez_compressed("dense.npz", m)
np.savez_compressed("two.npz", X=m, Y=m)
for ending in ["bz2", "zip", "tar.gz"]:
    pd.DataFrame(m).to_csv(f"table.csv.{ending}", header=False, index=False)
