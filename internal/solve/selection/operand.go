package selection

import (
	"cmp"
	"context"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// bandEntries (16 MB) is the most that is made dense at once, or held dense to save centring it for every product.
const bandEntries = 1 << 21

// operand is Y, or some columns of X, as the solver sees them. It is held as plain numbers if it is small and dense.
type operand struct {
	rows, cols int
	backend    linalg.Backend
	// operator is nil where the numbers are held.
	operator *data.Operator
	held     linalg.Matrix
}

func newOperand(ctx context.Context, m *data.Matrix, backend linalg.Backend, memory data.Memory) (*operand, error) {
	operator, err := m.NewOperator(ctx, backend)
	if err != nil {
		return nil, err
	}
	o := &operand{rows: operator.Rows, cols: operator.Cols, backend: backend.ForWork(0), operator: operator}
	if entries := float64(o.rows) * float64(o.cols); !operator.IsSparse() && entries <= bandEntries && memory.Holds(4*8*entries) {
		return o, o.hold()
	}
	return o, nil
}

func (o *operand) hold() (err error) {
	if o.operator != nil {
		o.held, err = o.operator.Columns(0, o.cols, new(data.TileBuffer))
		o.operator = nil
	}
	return err
}

// times returns op(M)·in.
func (o *operand) times(ctx context.Context, op linalg.Op, in linalg.Matrix) (linalg.Matrix, error) {
	switch {
	case o.operator == nil:
		return dense.Product(o.backend, o.held, op, in, linalg.NoTrans), ctx.Err()
	case op == linalg.Trans:
		out := linalg.NewMatrix(o.cols, in.Cols)
		return out, o.operator.MulT(ctx, out, in)
	}
	out := linalg.NewMatrix(o.rows, in.Cols)
	return out, o.operator.Mul(ctx, out, in)
}

// eachBand passes dense bands of at most `width` columns to use, which must not change them.
func (o *operand) eachBand(ctx context.Context, width int, use func(first int, band linalg.Matrix) error) error {
	if o.operator != nil {
		width = min(width, max(bandEntries/o.rows, 1))
	}
	var buffer data.TileBuffer
	for first := 0; first < o.cols; first += width {
		var band linalg.Matrix
		var err error
		if count := min(width, o.cols-first); o.operator == nil {
			band = o.held.View(0, first, o.rows, count)
		} else if band, err = o.operator.Columns(first, count, &buffer); err != nil {
			return err
		}
		if err := cmp.Or(use(first, band), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// crossWith returns MᵀO.
func (o *operand) crossWith(ctx context.Context, other *operand) (linalg.Matrix, error) {
	if o.operator == nil && other.operator == nil {
		return o.times(ctx, linalg.Trans, other.held)
	}
	cross := linalg.NewMatrix(o.cols, other.cols)
	if areSparse(o.operator, other.operator) {
		return cross, newSparseCross(o.operator, other.operator).fill(ctx, cross)
	}
	return cross, o.eachBand(ctx, o.cols, func(first int, band linalg.Matrix) error {
		part, err := other.times(ctx, linalg.Trans, band)
		cross.View(first, 0, band.Cols, cross.Cols).CopyTransposed(part)
		return err
	})
}

// gram returns both triangles of MᵀM.
func (o *operand) gram(ctx context.Context) (gram linalg.Matrix, err error) {
	switch {
	case o.operator == nil:
		gram = linalg.NewMatrix(o.cols, o.cols)
		o.backend.Gram(gram, 1, o.held, linalg.Trans, 0)
	case o.operator.IsSparse() && !o.operator.LessCovariates(): // Taking covariates out of a Gram matrix can cancel.
		gram, _, err = o.operator.Gram(ctx, linalg.Trans)
	default:
		gram = linalg.NewMatrix(o.cols, o.cols)
		m := o.operator.Matrix()
		err = data.InOrder(o.backend).Each(ctx, m, m.RowTiles(max(bandEntries/4/o.cols, 1)), func(w data.Worker, b data.Block) {
			w.Backend.Gram(gram, 1, b.Matrix, linalg.Trans, 1)
		})
	}
	if err == nil {
		dense.Symmetrise(gram)
	}
	return gram, err
}
