"""Writes the files beside it, which all hold one matrix. Run it in this folder."""

import numpy as np
import scipy.io
import scipy.sparse as sp

matrix = np.array([[0, 2, 0, 1], [0, 0, 0, 0], [3, 0, 0, 100]])
sp.save_npz("csr.npz", sp.csr_matrix(matrix, dtype=np.float64))
sp.save_npz("csc.npz", sp.csc_array(matrix, dtype=np.float32), compressed=False)
sp.save_npz("coo.npz", sp.coo_matrix(matrix, dtype=np.uint8))
scipy.io.mmwrite("coordinate.mtx", sp.csc_matrix(matrix))
scipy.io.mmwrite("array.mtx", matrix.astype(float))
