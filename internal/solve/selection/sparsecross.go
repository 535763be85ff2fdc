package selection

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// sparseCross finds XᵀY for sparse X and Y, from the pairs of stored entries that share a row. Y's columns are centred, or
// else X's are not, so X's centres drop out: x_jᵀY is u − m·(Y's centres), where u is sparse and m is the sum of x_j's entries.
type sparseCross struct {
	x, y     data.Stored
	byColumn *sparse.CSR
	centres  []float64
}

// areSparse reports whether a sparseCross serves for the two operators, either of which may be nil.
func areSparse(x, y *data.Operator) bool {
	return x != nil && y != nil && x.IsSparse() && y.IsSparse() && !x.LessCovariates()
}

func newSparseCross(x, y *data.Operator) sparseCross {
	c := sparseCross{x: x.Stored(), y: y.Stored(), centres: make([]float64, y.Cols)}
	c.byColumn = c.x.A.Transposed()
	floats.MulTo(c.centres, c.y.Centres, c.y.Scales)
	return c
}

// addRow adds row j's u to zeros, and returns its m. It appends the places that it changed to touched, a few of them twice.
func (c sparseCross) addRow(j int, u []float64, touched []int32) (m float64, _ []int32) {
	rows, values := c.byColumn.Row(j)
	for place, i := range rows {
		root := c.x.Weights.Root(int(i))
		entry := root * root * values[place] * c.x.Scales[j]
		m += entry
		columns, responses := c.y.A.Row(int(i))
		for at, k := range columns {
			if u[k] == 0 {
				touched = append(touched, k)
			}
			u[k] += entry * (responses[at] * c.y.Scales[k])
		}
	}
	return m, touched
}

// rowSquares sets each ‖x_jᵀY‖², with no step for a response that shares no row with x_j.
func (c sparseCross) rowSquares(ctx context.Context, totals []float64) error {
	u, ofCentres := make([]float64, len(c.centres)), squares(c.centres)
	var m float64
	var touched []int32
	for j := 0; j < len(totals) && ctx.Err() == nil; j++ {
		m, touched = c.addRow(j, u, touched[:0])
		total := m * m * ofCentres
		for _, k := range touched {
			total += u[k] * (u[k] - 2*m*c.centres[k])
			u[k] = 0
		}
		totals[j] = max(total, 0)
	}
	return ctx.Err()
}

// fill takes a matrix of zeros, and makes it XᵀY.
func (c sparseCross) fill(ctx context.Context, cross linalg.Matrix) error {
	var m float64
	var touched []int32
	for j := 0; j < cross.Rows && ctx.Err() == nil; j++ {
		m, touched = c.addRow(j, cross.Row(j), touched[:0])
		dense.Axpy(-m, c.centres, cross.Row(j))
	}
	return ctx.Err()
}
