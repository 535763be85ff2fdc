package reduce

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file poses the problem whose loss counts only Y's observed entries. X = USVᵀ
// still takes B to the small W = VᵀB. But each response has its own rows, so Y cannot be
// reduced, U must be held, and centring does not settle the intercept: each response is
// regressed on the unpenalised columns A over its own rows. See docs/other-methods.md.

// Masked is a problem with missing responses, in the core's units. Y and residuals are transposed: they have a row for
// each live response.
type Masked struct {
	// Core has S, X's errors and the units, but no L.
	Core  *Core
	Ridge float64
	// Basis has orthonormal rows: first the Unpenalised rows of Aᵀ, which span the intercept and the covariates, and then those of Uᵀ.
	Basis       linalg.Matrix
	Unpenalised int
	// Y is the residual at B = 0. It is 0 at Holes, which index its Data.
	Y     linalg.Matrix
	Holes []int
	// YError bounds the Frobenius norm of Y's error, and ProjectionUnit is the relative error of Project.
	YError, ProjectionUnit float64

	// reduction lifts solutions to the caller's coordinates.
	reduction *Reduction
	// offsets are what Project took out to make Y.
	offsets linalg.Matrix
	// whiteners take the rows of Aᵀ to an orthonormal basis of their span on each response's own samples.
	whiteners []linalg.Matrix
}

// MaskedSolution is a solution of a Masked problem, with what is proved of it.
type MaskedSolution struct {
	// Solution's Dual is the transpose of the W whose residual is the dual point, before DualScale.
	Solution
	DualScale float64
	// Filled has the fitted values at the holes, for a warm start.
	Filled []float64
	// Gap is relative. Misfit is the squared residual.
	Gap, Misfit                 float64
	RankLower, RankUpper        int
	Iterations, ProofIterations int
	// EntryLambdas estimates the λ at which each singular value of W reaches 0.
	EntryLambdas []float64
}

// PrepareMasked prepares a problem in which a NaN in Y is a hole: an entry that was not observed. Every response must be
// observed somewhere.
func PrepareMasked(ctx context.Context, rows Data, spec Spec, settings Settings) (*Prepared, *Masked, error) {
	x, y, weights, err := rows.open()
	if err != nil {
		return nil, nil, err
	}
	if err := checkMasked(x, y, maskedResponses(y), settings.Memory); err != nil {
		return nil, nil, err
	}
	if spec.StandardizeResponses {
		if rows.responseScales, err = y.ObservedScales(ctx, weights, spec.OfResponses(), 1); err != nil {
			return nil, nil, err
		}
	}
	var holes [][]int
	if rows.Y, holes, err = y.FillHoles(weights, !spec.NoIntercept); err != nil {
		return nil, nil, err
	}
	p, err := Prepare(ctx, rows, spec, settings)
	if err != nil {
		return nil, nil, err
	}
	for _, rows := range holes {
		p.holes += len(rows)
	}
	if err := cmp.Or(checkMasked(x, y, p.MaskedFootprint(), p.memory), checkSize(p.liveDims())); err != nil {
		return nil, nil, err
	}
	m, err := p.mask(ctx, holes)
	return p, m, err
}

func (p *Prepared) mask(ctx context.Context, holes [][]int) (*Masked, error) {
	d, ut, err := p.leftVectors(ctx)
	if err != nil {
		return nil, err
	}
	y, err := p.y.Copy(ctx, data.InOrder(p.coreBackend))
	if err != nil {
		return nil, err
	}
	n := p.x.Weights.Count
	a, condition := p.y.Unpenalised()
	d.z = linalg.NewMatrix(len(d.s), 0)
	m := &Masked{reduction: p.newCore(d), Y: y.Transposed(), Unpenalised: a.Rows, Basis: linalg.NewMatrix(a.Rows+ut.Rows, n)}
	m.Core, m.Ridge = m.reduction.Core, m.reduction.Core.RidgeIn(p.spec.Ridge)
	m.Basis.Top(a.Rows).Copy(a)
	m.Basis.View(a.Rows, 0, ut.Rows, n).Copy(ut)
	m.ProjectionUnit = UnitError(n, a.Rows)
	for k := range m.Y.Rows {
		rows := holes[p.y.Live.At(k)]
		for _, i := range rows {
			m.Holes = append(m.Holes, k*n+i)
		}
		if err := m.addWhitener(a, rows, condition); err != nil {
			return nil, err
		}
	}
	m.YError = (centringError(n)+m.ProjectionUnit)*dense.Norm(m.Y) + p.y.ProjectionError()
	m.offsets = m.Project(m.Y)
	return m, ctx.Err()
}

// leftVectors diagonalises X stably, with no Gram matrix, and returns Uᵀ too.
func (p *Prepared) leftVectors(ctx context.Context) (d diagonalised, ut linalg.Matrix, err error) {
	if p.isWide() {
		svd, err := p.factorWideStably(ctx)
		if err != nil {
			return d, ut, err
		}
		d, err = p.wideFromSVD(ctx, svd, compressedResponses{})
		return d, svd.ut.Top(svd.rank), err
	}
	svd, err := p.factorTallStably(ctx)
	if err != nil {
		return d, ut, err
	}
	_, errors := truncate(p.unitErrorAt(svd.values), svd.values, 0)
	return diagonalised{s: svd.values[:svd.rank], basis: tallBasis{svd.vt}, errors: errors}, svd.ut, nil
}

// addWhitener appends the whitener of a response that has those holes. It drops directions of a that are only rounding
// on the other samples. Condition is the covariates' condition number, or 0 if a is only the intercept.
func (m *Masked) addWhitener(a linalg.Matrix, holes []int, condition float64) error {
	observed := a.Clone()
	for i := range observed.Rows {
		for _, hole := range holes {
			observed.Row(i)[hole] = 0
		}
	}
	if condition == 0 { // The root weights alone are accurate entry by entry.
		whitener := linalg.NewMatrix(a.Rows, a.Rows)
		floats.AddConst(1/dense.Norm(observed), whitener.Data)
		m.whiteners = append(m.whiteners, whitener)
		return nil
	}
	u, values, _, err := dense.ThinSVD(m.Core.Backend.ForWork(0), observed)
	if err != nil {
		return err
	}
	unit := UnitError(a.Cols, a.Rows)
	rank := dense.CountAbove(values, keptUnits*unit*condition)
	whitener := u.Transposed().Top(rank)
	whitener.ScaleRows(dense.Reciprocals(values[:rank]))
	if rank > 0 {
		// As in data.Matrix.ProjectionError, Z's span is known to ε times its condition number.
		m.ProjectionUnit = max(m.ProjectionUnit, (unit+2*dense.Epsilon*condition)/values[rank-1])
	}
	m.whiteners = append(m.whiteners, whitener)
	return nil
}

// Project zeroes the holes of r, and takes from each row its regression on A over the rest. It returns the coefficients.
func (m *Masked) Project(r linalg.Matrix) (offsets linalg.Matrix) {
	clearHoles := func() {
		for _, hole := range m.Holes {
			r.Data[hole] = 0
		}
	}
	clearHoles()
	a, offsets := m.Basis.Top(m.Unpenalised), linalg.NewMatrix(r.Rows, m.Unpenalised)
	// The second pass makes the error relative to what is left.
	for pass := 0; pass < 2 && a.Rows > 0; pass++ {
		found := dense.Product(m.Core.Backend, r, linalg.NoTrans, a, linalg.Trans)
		products := make([]float64, a.Rows)
		for k, whitener := range m.whiteners {
			copy(products, found.Row(k))
			clear(found.Row(k))
			for i := range whitener.Rows {
				dense.Axpy(dense.Dot(whitener.Row(i), products), whitener.Row(i), found.Row(k))
			}
		}
		m.Core.Backend.Mul(r, -1, found, linalg.NoTrans, a, linalg.NoTrans, 1)
		floats.Add(offsets.Data, found.Data)
		clearHoles()
	}
	return offsets
}

// Ut returns Uᵀ.
func (m *Masked) Ut() linalg.Matrix {
	return m.Basis.View(m.Unpenalised, 0, len(m.Core.S), m.Basis.Cols)
}

// MaxRank is the largest rank of B that the shapes of X and Y allow.
func (m *Masked) MaxRank() int { return m.reduction.MaxRank() }

// Residual returns a solution's residual on the observed entries, and the best coefficients on A for that solution.
func (m *Masked) Residual(sol *Solution) (residual, offsets linalg.Matrix) {
	residual = m.Y.Clone()
	m.Core.Backend.Mul(residual, -1, sol.Right.Top(sol.Rank()), linalg.Trans, m.scores(sol), linalg.NoTrans, 1)
	return residual, m.Project(residual)
}

// scores returns the rows Fᵀ with XB = F·Right.
func (m *Masked) scores(sol *Solution) linalg.Matrix {
	fitted := sol.Left.Clone()
	fitted.ScaleRows(sol.Theta)
	dense.ScaleColumns(fitted, m.Core.S)
	return dense.Product(m.Core.Backend, fitted, linalg.NoTrans, m.Ut(), linalg.NoTrans)
}

// ResidualOf returns the residual of a W that is given as its transpose, and not as factors.
func (m *Masked) ResidualOf(wt linalg.Matrix) linalg.Matrix {
	residual, fitted := m.Y.Clone(), wt.Clone()
	dense.ScaleColumns(fitted, m.Core.S)
	m.Core.Backend.Mul(residual, -1, fitted, linalg.NoTrans, m.Ut(), linalg.NoTrans, 1)
	m.Project(residual)
	return residual
}

// Values returns B's singular values in the caller's units.
func (m *Masked) Values(sol *Solution) []float64 {
	return floats.ScaleTo(make([]float64, sol.Rank()), math.Ldexp(1, m.Core.YExponent-m.Core.XExponent), sol.Theta)
}
