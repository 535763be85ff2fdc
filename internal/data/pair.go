package data

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// Pair is the operators of X and Y on the same rows. It is safe for concurrent use.
type Pair struct {
	X, Y    *Operator
	samples scratchList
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
	// A sparse matrix with no covariates joins one chain, which needs no Z. The others multiply apart, before and after it.
	chain := sparse.Chain{Roots: p.X.matrix.Weights.roots, Width: z.Width()}
	var before, after []side
	for _, s := range []side{{p.X, z.Left, z.Scales, byX}, {p.Y, z.Right, nil, byY}} {
		if s.sparse != nil && s.matrix.projection == nil {
			term := s.term()
			term.In, term.Factors, term.Out = s.in, s.scales, s.out
			if s.in.Cols > 0 || s.out.Cols > 0 {
				chain.Terms = append(chain.Terms, term)
			}
			continue
		}
		if s.in.Cols > 0 {
			before = append(before, s)
		}
		if s.out.Cols > 0 {
			after = append(after, s)
		}
	}
	var samples linalg.Matrix
	var err error
	if before != nil || after != nil {
		samples = p.samples.borrow(p.X.Rows, chain.Width)
		defer p.samples.giveBack(samples)
		if chain.Given, err = p.addUp(ctx, samples, before); err != nil {
			return err
		}
	}
	if after != nil && slices.ContainsFunc(chain.Terms, func(t sparse.Term) bool { return t.In.Cols > 0 }) {
		chain.Z = samples
	}
	if chain.Terms != nil {
		err = chain.Run(ctx, p.X.backend.Threads())
	}
	for _, s := range after {
		if err == nil {
			err = s.MulT(ctx, s.out, samples)
		}
	}
	return cmp.Or(err, ctx.Err())
}

// side is one matrix's part in Products.
type side struct {
	*Operator
	in     linalg.Matrix
	scales []float64
	out    linalg.Matrix
}

// addUp puts the sum of the sides' products in the first columns of samples, and returns those.
func (p *Pair) addUp(ctx context.Context, samples linalg.Matrix, sides []side) (sum linalg.Matrix, err error) {
	slices.SortStableFunc(sides, func(a, b side) int { return b.in.Cols - a.in.Cols })
	for k, s := range sides {
		part := samples.View(0, 0, samples.Rows, s.in.Cols)
		if k == 0 {
			sum = part
		} else {
			part = p.samples.borrow(samples.Rows, s.in.Cols)
			defer p.samples.giveBack(part)
		}
		if err := s.Mul(ctx, part, s.in); err != nil {
			return sum, err
		}
		if k == 0 && s.scales == nil {
			continue
		}
		dense.Split(s.backend.Threads(), part.Rows, part.Cols, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				if s.scales != nil {
					floats.Mul(part.Row(i), s.scales[:part.Cols])
				}
				if k > 0 {
					dense.Axpy(1, part.Row(i), sum.Row(i)[:part.Cols])
				}
			}
		})
	}
	return sum, nil
}
