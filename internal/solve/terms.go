package solve

import "github.com/nmlr-go/nmlr/linalg"

// Terms counts the numbers in which a row's prediction is linear: its Scores times Values, its centred covariates, and 1.
func (m *Map) Terms() int { return len(m.Values) + m.Gamma.Rows + 1 }

// TermCoefficients returns a new matrix with a row for each of the Terms, and a column for each response.
func (m *Map) TermCoefficients() linalg.Matrix {
	rank, q := len(m.Values), len(m.YCentre)
	coefficients := linalg.NewMatrix(m.Terms(), q)
	if rank > 0 {
		coefficients.View(0, 0, rank, q).CopyTransposed(m.Right)
	}
	for k := range m.Gamma.Rows {
		copy(coefficients.Row(rank+k), m.Gamma.Row(k))
	}
	copy(coefficients.Row(m.Terms()-1), m.YCentre)
	return coefficients
}
