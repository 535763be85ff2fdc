package data

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file takes unpenalised covariates Z out of X and Y. For any B, the best Γ in
// Y ≈ ZΓ + XB leaves the part of Y − XB that is orthogonal to Z. So B solves the problem on
// M less its groups' means and less Q(QᵀM), for M = X and Y. Only the means and the
// small QᵀM are kept, and each tile or product is corrected. See docs/other-methods.md.

// projection is what is subtracted from a Matrix: basis·coefficients
// and, if the covariates have groups, its level's row of means from each row.
type projection struct {
	covariates                 *Covariates
	basis, coefficients, means linalg.Matrix
	// columns are those of the matrix that coefficients and means have. The others are dead, and nothing is subtracted from them.
	columns Selection
	// weights are those of the rows that it is subtracted from.
	weights Weights
	// heldOut says that the coefficients are those of other rows.
	heldOut bool
}

// ClearedColumns returns those that keep coefficients on the covariates. Leaving out the dead
// ones costs each product a copy, so it is done only where they are most of the matrix.
func (m *Matrix) ClearedColumns() Selection {
	if 2*m.Live.Count < m.Cols {
		return m.Live
	}
	return Selection{Count: m.Cols}
}

// ProjectOut takes the covariates out of the matrix, in one pass for the groups and one for the rest.
func (m *Matrix) ProjectOut(ctx context.Context, backend linalg.Backend, c *Covariates) error {
	o, err := m.NewOperator(ctx, backend)
	if err != nil {
		return err
	}
	p := projection{covariates: c, weights: m.Weights, columns: m.ClearedColumns()}
	if c.groups != nil {
		if p.means, err = c.groups.meansOf(ctx, o, p.columns); err != nil {
			return err
		}
		// Q is orthogonal to the dummies only to its rounding, so it must see what they leave.
		o.matrix.projection = new(p)
	}
	p.basis, p.coefficients = c.basis, linalg.NewMatrix(c.basis.Cols, p.columns.Count)
	// A product has a row for every column, so it is taken in panels that are about the size of what is kept.
	width := max(c.basis.Cols*p.columns.Count/m.Cols, 1)
	var panel linalg.Matrix
	for first := 0; first < c.basis.Cols && err == nil; first += width {
		panel.Resize(m.Cols, min(width, c.basis.Cols-first))
		err = o.MulT(ctx, panel, c.basis.View(0, first, c.basis.Rows, panel.Cols))
		p.coefficients.View(first, 0, panel.Cols, p.columns.Count).CopyTransposed(p.columns.RowsOf(panel))
	}
	m.projection = &p
	return err
}

// HeldOut returns other rows, centred and scaled by m's means and scales. If m has covariates, z holds those of the
// other rows, and what they predict by the regression on m's rows is subtracted. If the covariates have groups, z must
// be the matrix that they were made from.
func (m *Matrix) HeldOut(source Source, z mat.Matrix, weights Weights) *Matrix {
	other := m.onRows(source, weights)
	p := m.projection
	if p == nil {
		return other
	}
	c := p.covariates
	held := &projection{covariates: c, columns: p.columns, weights: weights, heldOut: true}
	other.projection = held
	if c.groups == nil {
		zSource, _ := NewSource("Z", z) // The caller has checked z, so this cannot fail.
		held.basis = dense.Product(c.backend, loadWhole(c.others.onRows(zSource, weights), weights), linalg.NoTrans, c.toBasis, linalg.NoTrans)
		held.coefficients = p.coefficients
		return other
	}
	// These rows may have a level that the training rows lack, so they must be predicted as the model would.
	held.means, held.coefficients = p.leastCoefficients()
	held.basis = loadWhole(c.others, weights)
	if c.centred {
		c.groups.recentre(held.means)
	}
	return other
}

// leastCoefficients returns the coefficients on the dummies, and on Z's other live columns as centred and scaled. Where
// Z is collinear it picks those of least norm, with Z's columns scaled to equal norms.
func (p *projection) leastCoefficients() (onDummies, onOthers linalg.Matrix) {
	c := p.covariates
	onOthers = dense.Product(c.backend, c.toBasis, linalg.NoTrans, p.coefficients, linalg.NoTrans)
	if c.groups == nil {
		return onDummies, onOthers
	}
	levels := c.groups.levels
	all := linalg.NewMatrix(levels+onOthers.Rows, p.means.Cols)
	onDummies = all.Top(levels)
	onDummies.Copy(p.means)
	c.backend.Mul(onDummies, -1, c.otherMeans, linalg.NoTrans, onOthers, linalg.NoTrans, 1)
	below := all.View(levels, 0, onOthers.Rows, all.Cols)
	below.Copy(onOthers)
	c.backend.Mul(all, -1, c.null, linalg.Trans, dense.Product(c.backend, c.nullDual, linalg.NoTrans, all, linalg.NoTrans), linalg.NoTrans, 1)
	return onDummies, below
}

// subtract takes the covariates out of a block of a matrix that has those live columns.
func (p *projection) subtract(b Block, live Selection, scratch *linalg.Matrix) {
	if b.Rows == 0 || b.Cols == 0 {
		return
	}
	places := make([]int, b.Cols)
	for j := range places {
		var kept bool
		if places[j], kept = p.columns.place(live.At(b.FirstCol + j)); !kept {
			places[j] = -1
		}
	}
	if g := p.covariates.groups; g != nil {
		for i := range b.Rows {
			row, means, root := b.Row(i), p.means.Row(g.of(p.weights, b.FirstRow+i)), p.weights.Root(b.FirstRow+i)
			for j, place := range places {
				if place >= 0 {
					row[j] -= root * means[place]
				}
			}
		}
	}
	if p.basis.Cols == 0 {
		return
	}
	scratch.Resize(p.coefficients.Rows, b.Cols)
	for i := range scratch.Rows {
		from, to := p.coefficients.Row(i), scratch.Row(i)
		for j, place := range places {
			if to[j] = 0; place >= 0 {
				to[j] = from[place]
			}
		}
	}
	serial, _ := p.covariates.backend.Split(math.MaxInt)
	serial.Mul(b.Matrix, -1, p.basis.View(b.FirstRow, 0, b.Rows, p.basis.Cols), linalg.NoTrans, *scratch, linalg.NoTrans, 1)
}

// correct turns out = op(M)·in for the matrix before its projection into that for the matrix after.
func (p *projection) correct(backend linalg.Backend, out linalg.Matrix, op linalg.Op, in linalg.Matrix) {
	if op == linalg.NoTrans {
		p.correctKept(backend, out, op, p.columns.RowsOf(in))
		return
	}
	kept := p.columns.RowsOf(out)
	p.correctKept(backend, kept, op, in)
	for k, j := range p.columns.picks {
		copy(out.Row(j), kept.Row(k))
	}
}

// correctKept is correct for a matrix that has only p's columns.
func (p *projection) correctKept(backend linalg.Backend, out linalg.Matrix, op linalg.Op, in linalg.Matrix) {
	switch g := p.covariates.groups; {
	case g == nil:
	case op == linalg.NoTrans:
		g.subtract(out, p.weights, dense.Product(backend, p.means, op, in, linalg.NoTrans))
	default:
		byLevel := g.newSums(in.Cols)
		g.addBlock(byLevel, p.weights, Block{Matrix: in})
		backend.Mul(out, -1, p.means, op, byLevel.sums, linalg.NoTrans, 1)
	}
	if p.basis.Cols == 0 {
		return
	}
	first, second := p.coefficients, p.basis
	if op == linalg.Trans {
		first, second = second, first
	}
	backend.Mul(out, -1, second, op, dense.Product(backend, first, op, in, linalg.NoTrans), linalg.NoTrans, 1)
}

// removedSquares returns the squared norm of what was taken out of the rows that it was fitted to.
func (p *projection) removedSquares() float64 {
	if g := p.covariates.groups; g != nil {
		return p.coefficients.SumSquares() + g.squares(p.means)
	}
	return p.coefficients.SumSquares()
}

// ProjectionError bounds the Frobenius norm of what the projection's rounding adds
// to the matrix. That scales with the part that was taken out: each entry of it is
// rounded a few times, and Z's span is known only to ε times its condition number.
// An error of the coefficients or of the means lies along Z, and so counts only in squares.
func (m *Matrix) ProjectionError() float64 {
	if m.projection == nil {
		return 0
	}
	return dense.Epsilon * (4 + 2*m.projection.covariates.condition) * math.Sqrt(m.projection.removedSquares())
}

// OnCovariates returns the coefficients of the regression of each column on Z, in the caller's units.
// Where Z is collinear it picks those of least norm, with Z's columns scaled to equal norms.
func (m *Matrix) OnCovariates() linalg.Matrix { return m.SomeOnCovariates(Selection{Count: m.Cols}) }

// SomeOnCovariates is OnCovariates for some of the columns, among which are all the live ones.
func (m *Matrix) SomeOnCovariates(columns Selection) linalg.Matrix {
	c := m.projection.covariates
	all := linalg.NewMatrix(c.source.Cols, columns.Count)
	place := func(row int, coefficients []float64, scale float64) {
		for k := range m.Live.Count {
			j := m.Live.At(k)
			from, _ := m.projection.columns.place(j)
			to, _ := columns.place(j)
			all.Row(row)[to] = coefficients[from] / m.scale[j] * scale
		}
	}
	onDummies, onOthers := m.projection.leastCoefficients()
	for level := range onDummies.Rows {
		place(c.groups.first+level, onDummies.Row(level), 1)
	}
	for i := range onOthers.Rows {
		k := c.others.Live.At(i)
		place(c.groups.columnOfOther(k), onOthers.Row(i), c.others.scale[k])
	}
	return all
}

// SquaresAfterProjection returns the squared norm of each column, without the covariates if there are any.
func (m *Matrix) SquaresAfterProjection(ctx context.Context, backend linalg.Backend) ([]float64, error) {
	if m.projection == nil {
		return m.columnSquares(ctx, backend.Threads())
	}
	// Subtracting the squares of what was taken out would cancel, so this reads dense tiles even of sparse data.
	whole := *m
	whole.KeepAllColumns()
	pass := NewPass(backend.ForWork(0), float64(m.Rows)*float64(m.Cols), float64(m.Cols))
	squares := pass.NewSums(1, m.Cols)
	err := pass.Each(ctx, &whole, m.RowTiles(pass.Band(m.Source, m.Cols, 1)), func(w Worker, b Block) {
		sums := squares[w.Index].Data
		for i := range b.Rows {
			for j, entry := range b.Row(i) {
				sums[j] += entry * entry
			}
		}
	})
	return squares.Total().Data, err
}
