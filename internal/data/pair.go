package data

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// Pair is the operators of X and Y on the same rows. It is safe for concurrent use.
type Pair struct {
	X, Y *Operator
}

// NewPair readies the two for many products.
func NewPair(x, y *Operator) *Pair { return &Pair{X: x, Y: y} }

// Mix is a block over the samples, Z = X·Left·diag(Scales) + Y·Right, which need never be formed.
// Left or Right may have fewer columns than Z, or none: the rest count as zeros. Nil Scales are ones.
type Mix struct {
	Left   linalg.Matrix
	Scales []float64
	Right  linalg.Matrix
}

// Width is that of Z.
func (z Mix) Width() int { return max(z.Left.Cols, z.Right.Cols) }

// Products sets byX = XᵀZ and byY = YᵀZ, but skips either if it has no columns. They must not overlap Z's parts.
func (p *Pair) Products(ctx context.Context, byX, byY linalg.Matrix, z Mix) error {
	samples, part := p.X.scratch.borrow(p.X.Rows, z.Width()), p.X.scratch.borrow(p.X.Rows, z.Left.Cols)
	defer p.X.scratch.giveBack(samples)
	defer p.X.scratch.giveBack(part)
	clear(samples.Data)
	if err := p.Y.Mul(ctx, samples.View(0, 0, samples.Rows, z.Right.Cols), z.Right); err != nil {
		return err
	}
	if err := p.X.Mul(ctx, part, z.Left); err != nil {
		return err
	}
	if z.Scales != nil {
		dense.ScaleColumns(part, z.Scales)
	}
	for i := range part.Rows {
		dense.Axpy(1, part.Row(i), samples.Row(i)[:part.Cols])
	}
	if byX.Cols > 0 {
		if err := p.X.MulT(ctx, byX, samples); err != nil {
			return err
		}
	}
	if byY.Cols > 0 {
		return p.Y.MulT(ctx, byY, samples)
	}
	return nil
}
