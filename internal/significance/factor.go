package significance

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file finds small stand-ins for X and Y. Rotating the columns of either changes no statistic, so neither needs more than n.

// factor is an n × width matrix F that stands for X: a dense one, or else X's own operator.
type factor struct {
	width int
	// columns is Fᵀ.
	columns  linalg.Matrix
	operator *data.Operator
	// streamed says that each product reads X from disk.
	streamed bool
}

func denseFactor(columns linalg.Matrix) factor { return factor{width: columns.Rows, columns: columns} }

// cross sets out = Fᵀ·in.
func (f factor) cross(ctx context.Context, backend linalg.Backend, out, in linalg.Matrix) error {
	if f.operator != nil {
		return f.operator.MulT(ctx, out, in)
	}
	backend.Mul(out, 1, f.columns, linalg.NoTrans, in, linalg.NoTrans, 0)
	return nil
}

// score returns F·weights, as a column.
func (f factor) score(ctx context.Context, rows int, weights []float64) (linalg.Matrix, error) {
	score := linalg.NewMatrix(rows, 1)
	if f.operator != nil {
		return score, f.operator.Mul(ctx, score, asRow(weights).Transposed())
	}
	dense.MulVec(score.Data, f.columns, linalg.Trans, weights)
	return score, nil
}

// gramCopies is the room that an n×n Gram matrix takes, with its eigenvectors and their work space.
const gramCopies = 4

// narrowed returns an F of at most n columns, with FFᵀ = MMᵀ.
func (s *study) narrowed(ctx context.Context, m *data.Matrix) (linalg.Matrix, error) {
	n := s.rows()
	if m.Live.Count <= n {
		return m.Copy(ctx, data.NewPass(s.backend, m.Entries(), 0))
	}
	entries := float64(n) * float64(n)
	if err := s.memory.Check(8*gramCopies*entries, "factorising "+m.Name+" for the test", "test fewer rows"); err != nil {
		return linalg.Matrix{}, err
	}
	gram, _, err := m.RowGram(ctx, data.NewPass(s.backend, m.Entries(), entries))
	if err != nil {
		return linalg.Matrix{}, err
	}
	values := make([]float64, n)
	vectors, err := s.backend.Eigen(gram, values, linalg.Wanted{})
	if err != nil {
		return linalg.Matrix{}, err
	}
	values = values[:dense.CountAbove(values[:vectors.Rows], float64(n)*dense.Epsilon*values[0])]
	for i, value := range values {
		values[i] = math.Sqrt(value)
	}
	vectors = vectors.Top(len(values))
	vectors.ScaleRows(values)
	return vectors.Transposed(), ctx.Err()
}

// cheapestFactor returns an F with FFᵀ = XXᵀ. X stays as it is if it is sparse enough, or tall and on disk, or too large to copy.
func (s *study) cheapestFactor(ctx context.Context) (factor, error) {
	n, p := float64(s.rows()), float64(s.x.Live.Count)
	entries := n * min(n, p)
	keep := !s.memory.Holds(8*(gramCopies+1)*entries) || (s.x.ReadsBlocks() && p <= n) ||
		(s.x.Sparse() != nil && data.SparseProductCost*s.x.Entries() < 2*entries)
	if keep {
		// The threads are spent on batches of permutations, so each product has one.
		serial, _ := s.backend.ForWork(0).Split(math.MaxInt)
		operator, err := s.x.NewOperator(ctx, serial)
		return factor{width: s.x.Cols, operator: operator, streamed: s.x.ReadsBlocks()}, err
	}
	narrow, err := s.narrowed(ctx, s.x)
	s.memory = s.memory.Less(8 * entries)
	return denseFactor(narrow.Transposed()), err
}
