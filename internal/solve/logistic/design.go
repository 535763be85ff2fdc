package logistic

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// design is the prepared X, in coordinates where the diagonal of XᵀX is a good preconditioner: its eigenbasis if that is
// affordable, and otherwise its own columns. Its rows are multiplied by the roots of their weights.
type design struct {
	operator *data.Operator
	backend  linalg.Backend
	// basis has orthonormal columns, or no rows where X keeps its own. turned is X·basis, if there is room for it.
	basis, turned linalg.Matrix
	// squares is the diagonal of XᵀX, with an entry for each coordinate.
	squares []float64
	// norm bounds ‖X‖₂, and productError the error of a product with a block of norm 1.
	norm, productError float64
}

func newDesign(ctx context.Context, x *data.Matrix, backend linalg.Backend, memory data.Memory) (*design, error) {
	operator, err := x.NewOperator(ctx, backend)
	if err != nil {
		return nil, err
	}
	squares, err := operator.ColumnSquares(ctx)
	if err != nil {
		return nil, err
	}
	operator.MultiplyInPlace(squares)
	d := &design{operator: operator, backend: backend}
	if d.norm, err = operator.NormBound(ctx, squares); err != nil {
		return nil, err
	}
	unit := reduce.ProductError(max(operator.Rows, operator.Cols))
	d.productError, d.squares = unit*d.norm+x.ProjectionError(), operator.SquaresLeft(squares, unit)
	d.norm = min(d.norm, math.Sqrt(floats.Sum(d.squares))) + d.productError

	// The eigenproblem is cubic, and must not outweigh the products that it saves, which are cheap if X is sparse.
	const mostDenseOrder, mostSparseOrder, copies = 3000, 300, 8
	order, mostOrder := min(operator.Rows, operator.Cols), mostDenseOrder
	if operator.IsSparse() {
		mostOrder = mostSparseOrder
	}
	entries := float64(order) * float64(operator.Cols)
	if order > mostOrder || x.Live.Count == 0 || entries > 4*data.BandEntries || !memory.Holds(8*copies*entries) {
		return d, nil
	}
	if err := d.findBasis(ctx, x); err != nil {
		return nil, err
	}
	if entries = float64(operator.Rows) * float64(d.cols()); entries > data.BandEntries || !memory.Holds(8*copies*entries) {
		return d, nil
	}
	d.turned = linalg.NewMatrix(operator.Rows, d.cols())
	return d, operator.Mul(ctx, d.turned, d.basis)
}

func (d *design) cols() int { return len(d.squares) }

func (d *design) bytes() float64 { return 8 * float64(len(d.basis.Data)+len(d.turned.Data)) }

// findBasis goes through the smaller of XᵀX and XXᵀ. No certificate rests on the basis being complete.
func (d *design) findBasis(ctx context.Context, x *data.Matrix) error {
	whole, order := *x, min(d.operator.Rows, x.Cols)
	whole.KeepAllColumns()
	tiles, op := whole.RowTiles(data.TileDepth), linalg.Trans
	if order < x.Cols {
		tiles, op = whole.ColumnTiles(data.TileDepth), linalg.NoTrans
	}
	gram, values := linalg.NewMatrix(order, order), make([]float64, order)
	err := data.InOrder(d.backend).Each(ctx, &whole, tiles, func(_ data.Worker, b data.Block) { d.backend.Gram(gram, 1, b.Matrix, op, 1) })
	if err != nil {
		return err
	}
	vectors, err := d.backend.Eigen(gram, values, linalg.Wanted{Extra: order})
	if err != nil {
		return err
	}
	d.norm = min(d.norm, math.Sqrt(values[0]+reduce.UnitError(x.Rows, x.Cols)*floats.Sum(values))+d.productError)
	if order == x.Cols {
		for i := range values {
			values[i] = max(values[i], dense.Epsilon*values[0])
		}
		d.basis, d.squares = vectors.Transposed(), values
		return nil
	}
	const leastShare = 1e-14 // Under it, an eigenvector is mostly rounding.
	d.squares = values[:dense.CountAbove(values, leastShare*values[0])]
	left := vectors.Top(d.cols())
	for i, square := range d.squares {
		floats.Scale(1/math.Sqrt(square), left.Row(i))
	}
	d.basis = linalg.NewMatrix(x.Cols, d.cols())
	if err := d.operator.MulT(ctx, d.basis, left.Transposed()); err != nil {
		return err
	}
	d.basis = polished(d.backend, d.basis)
	return nil
}

// polished makes nearly orthonormal columns so to rounding, by Newton and Schulz's iteration.
func polished(backend linalg.Backend, m linalg.Matrix) linalg.Matrix {
	const mostSteps, lastError = 8, 1e-8 // Each step squares the error.
	for range mostSteps {
		excess := gramOf(backend, m, linalg.Trans)
		for i := range excess.Rows {
			excess.Row(i)[i]--
		}
		next := m.Clone()
		backend.Mul(next, -0.5, m, linalg.NoTrans, excess, linalg.NoTrans, 1)
		if m = next; dense.Norm(excess) < lastError {
			break
		}
	}
	return m
}

// gramOf returns all of op(m)·op(m)ᵀ.
func gramOf(backend linalg.Backend, m linalg.Matrix, op linalg.Op) linalg.Matrix {
	order := m.Rows
	if op == linalg.Trans {
		order = m.Cols
	}
	gram := linalg.NewMatrix(order, order)
	backend.Gram(gram, 1, m, op, 0)
	dense.Symmetrise(gram)
	return gram
}

// lift takes columns in these coordinates to X's own. It may return its argument.
func (d *design) lift(m linalg.Matrix) linalg.Matrix {
	if d.basis.Rows == 0 {
		return m
	}
	return dense.Product(d.backend, d.basis, linalg.NoTrans, m, linalg.NoTrans)
}

// inOwnColumns returns the design without its basis, for products alone.
func (d *design) inOwnColumns() *design {
	return &design{operator: d.operator, backend: d.backend, squares: make([]float64, d.operator.Cols)}
}

// mul sets out = X·in.
func (d *design) mul(ctx context.Context, out, in linalg.Matrix) error {
	if d.turned.Rows == 0 {
		return d.operator.Mul(ctx, out, d.lift(in))
	}
	d.backend.Mul(out, 1, d.turned, linalg.NoTrans, in, linalg.NoTrans, 0)
	return ctx.Err()
}

// mulT sets out = Xᵀ·in.
func (d *design) mulT(ctx context.Context, out, in linalg.Matrix) (err error) {
	switch {
	case d.basis.Rows == 0:
		err = d.operator.MulT(ctx, out, in)
	case d.turned.Rows > 0:
		d.backend.Mul(out, 1, d.turned, linalg.Trans, in, linalg.NoTrans, 0)
	default:
		own := linalg.NewMatrix(d.basis.Rows, in.Cols)
		err = d.operator.MulT(ctx, own, in)
		d.backend.Mul(out, 1, d.basis, linalg.Trans, own, linalg.NoTrans, 0)
	}
	return cmp.Or(err, ctx.Err())
}
