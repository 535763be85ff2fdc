package data

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file factorises unpenalised covariates Z. If Z has a full set of dummies for a category,
// groups.go handles those. The other columns, less their means in each group, get an orthonormal
// basis Q. projection.go takes both out of X and Y. See "Covariates" in docs/other-methods.md.

// Covariates is Z, centred and weighted, and held in memory.
type Covariates struct {
	// source reads a copy of Z.
	source  Source
	centred bool
	// groups is nil if Z has no full set of dummies. others has the rest of its columns, or is nil if there are none.
	groups *groups
	others *Matrix
	// basis is Q, with a column for each direction above the rounding level.
	basis linalg.Matrix
	// otherMeans has the mean, in each group, of the live columns of others. Those columns, less these means, times toBasis are Q.
	toBasis, otherMeans linalg.Matrix
	// condition is the condition number of the directions in Q, with Z's columns scaled to equal norms.
	condition float64
	// With groups, Z can be collinear, so that many coefficients c (on the dummies, then on the other live columns) give the
	// same fit. The rows of null span Z's null space, and c − nullᵀ·nullDual·c is the choice of least norm.
	null, nullDual linalg.Matrix
	backend        linalg.Backend
}

// CovariateSettings say how Z is to be factorised.
type CovariateSettings struct {
	Centre bool
	// Unit is the relative error at which Z's numerical rank is taken.
	Unit float64
	// NoGroups says that Z's rows are not samples, so that dummies would be a coincidence.
	NoGroups bool
	Memory   Memory
	// Cleared counts the columns that will have coefficients on Z.
	Cleared int
}

// checkMemory returns an error unless there is room for Z and for the coefficients on it. Of Z's columns, `levels` are
// dummies, which take no dense storage.
func (s CovariateSettings) checkMemory(z Source, levels int) error {
	// The other columns are held as given, as mapped, transposed and as Q, and their SVD takes room of its own.
	// The coefficients are held with their carries or as a model needs them, for the whole data and for a fold.
	const copiesOfOthers, copiesOfCoefficients = 6, 4
	others := z.Cols - levels
	ofOthers := 8 * copiesOfOthers * float64(z.Rows) * float64(others)
	ofCoefficients := 8 * copiesOfCoefficients * float64(z.Cols) * float64(s.Cleared)
	what := fmt.Sprintf("regressing the %d columns of X and Y on %d covariates", s.Cleared, z.Cols)
	advice := "use fewer levels or fewer predictors"
	if ofOthers > ofCoefficients {
		what = fmt.Sprintf("holding %d of the covariates dense, in %d rows,", others, z.Rows)
		advice = "only the category of most levels takes no such room, so merge the levels of the others, or leave some out"
	}
	return s.Memory.Check(ofOthers+ofCoefficients, what, advice)
}

// FoldFootprint is the bytes that a fold keeps for these covariates, once it has taken them out of `cleared` columns.
func (c *Covariates) FoldFootprint(cleared int) float64 {
	// Z is copied, and there is a basis and there are coefficients for the training rows and for the held-out ones.
	const copiesOfOthers, copiesOfCoefficients, perRowOfGroups = 3, 2, 3
	perRow := copiesOfOthers * c.source.Cols
	if c.groups != nil {
		perRow += perRowOfGroups - copiesOfOthers*c.groups.levels
	}
	return 8 * (float64(perRow)*float64(c.source.Rows) + copiesOfCoefficients*float64(c.source.Cols)*float64(cleared))
}

// NewCovariates copies and factorises Z.
func NewCovariates(ctx context.Context, backend linalg.Backend, z Source, weights Weights, settings CovariateSettings) (*Covariates, error) {
	first, levels, err := findDummies(ctx, z)
	if err != nil {
		return nil, err
	}
	// With as many other columns as rows, a thin SVD would not give all of their null space.
	if settings.NoGroups || z.Cols-levels >= weights.Count {
		levels = 0
	}
	if err := settings.checkMemory(z, levels); err != nil {
		return nil, err
	}
	c := &Covariates{source: z, centred: settings.Centre, backend: backend.ForWork(0), condition: 1}
	others, err := c.copyColumns(ctx, first, levels, weights)
	if err != nil {
		return nil, err
	}
	if others.Cols > 0 {
		source := Source{Name: z.Name, Rows: z.Rows, Cols: others.Cols, stored: mat.NewDense(z.Rows, others.Cols, others.Data)}
		c.others, err = Prepare(ctx, source, weights, Treatment{Centre: settings.Centre}, 1)
	}
	if entry, ok := errors.AsType[EntryError](err); ok {
		entry.Column = c.groups.columnOfOther(entry.Column)
		return nil, entry
	}
	if err != nil {
		return nil, err
	}
	return c, c.factorise(weights, settings.Unit)
}

// copyColumns replaces the source by a copy, whose reads can never fail, and returns the columns that are not the dummies.
func (c *Covariates) copyColumns(ctx context.Context, first, levels int, weights Weights) (others linalg.Matrix, err error) {
	z := c.source
	c.source.transposed = false
	if levels > 0 {
		c.groups, c.source.stored, others, err = newGroups(ctx, z, first, levels, weights)
		return others, err
	}
	if others, err = z.Read(Tile{Rows: z.Rows, Cols: z.Cols}, new(ReadBuffer)); err != nil {
		return others, err
	}
	others = others.Clone()
	c.source.stored = mat.NewDense(z.Rows, z.Cols, others.Data)
	return others, nil
}

func (c *Covariates) factorise(weights Weights, unit float64) error {
	rows := loadWhole(c.others, weights)
	columns := rows.Transposed()
	// The norms are those before the groups are cleared, since that is what a column's rounding scales with.
	norms := make([]float64, columns.Rows)
	for j := range norms {
		norms[j] = floats.Norm(columns.Row(j), 2)
	}
	if c.groups != nil {
		c.otherMeans = c.groups.clear(rows, weights)
		columns.CopyTransposed(rows)
	}
	scales := dense.Reciprocals(norms)
	columns.ScaleRows(scales)
	v, values, qt, err := dense.ThinSVD(c.backend, columns)
	if err != nil {
		return err
	}
	rank, largest := 0, 1.0
	if len(values) > 0 {
		largest = max(largest, values[0])
		rank = dense.CountAbove(values, 2*unit*largest)
	}
	if rank > 0 {
		c.condition = largest / values[rank-1]
	}
	v.ScaleRows(scales)
	c.basis, c.toBasis = qt.Top(rank).Transposed(), v.View(0, 0, v.Rows, rank).Clone()
	for j := range c.toBasis.Rows {
		floats.Div(c.toBasis.Row(j), values[:rank])
	}
	if c.groups == nil {
		return nil
	}
	return c.findNullSpace(v.View(0, rank, v.Rows, v.Cols-rank).Transposed(), norms)
}

// findNullSpace finds the coefficients that change no fitted value. Each row of `constant` combines the others into
// something constant within groups, which the dummies can cancel. If centred, the dummies also add up to 0.
func (c *Covariates) findNullSpace(constant linalg.Matrix, otherNorms []float64) error {
	g, count := c.groups, constant.Rows
	norms := append(g.norms(c.centred), otherNorms...)
	if c.centred && g.present > 1 {
		count++
	}
	null := linalg.NewMatrix(count, len(norms))
	if constant.Rows > 0 {
		c.backend.Mul(null.View(0, 0, constant.Rows, g.levels), -1, constant, linalg.NoTrans, c.otherMeans, linalg.Trans, 0)
		null.View(0, g.levels, constant.Rows, constant.Cols).Copy(constant)
	}
	if count > constant.Rows {
		scale := 1 / floats.Norm(norms[:g.levels], 2)
		for level, weight := range g.weights {
			if weight > 0 {
				null.Row(count - 1)[level] = scale
			}
		}
	}
	// Make the rows orthonormal for columns of equal norms. Nothing is divided by a norm, which may be 0.
	scaled := null.Clone()
	dense.ScaleColumns(scaled, norms)
	u, values, vt, err := dense.ThinSVD(c.backend, scaled)
	c.null, c.nullDual = dense.Product(c.backend, u, linalg.Trans, null, linalg.NoTrans), vt
	c.null.ScaleRows(dense.Reciprocals(values))
	dense.ScaleColumns(c.nullDual, norms)
	return err
}

// loadWhole returns the live columns of m, which is in memory, on the rows of those weights. A nil m has no columns.
func loadWhole(m *Matrix, weights Weights) linalg.Matrix {
	if m == nil {
		return linalg.NewMatrix(weights.Count, 0)
	}
	b, _ := m.onRows(m.Source, weights).Load(Tile{Rows: m.Rows, Cols: m.Cols}, new(TileBuffer), 1)
	return b.Matrix
}

// Matrix returns Z as it was given.
func (c *Covariates) Matrix() mat.Matrix { return c.source.Matrix() }

// Source returns a reader of Z as it was given.
func (c *Covariates) Source() Source { return c.source }

// Rank counts Z's directions above the rounding level, beyond any intercept.
func (c *Covariates) Rank() int {
	switch {
	case c.groups == nil:
		return c.basis.Cols
	case c.centred:
		return c.basis.Cols + c.groups.present - 1
	}
	return c.basis.Cols + c.groups.present
}

// Centres returns what is subtracted from each column of Z.
func (c *Covariates) Centres() Centres {
	shift, mean := make([]float64, c.source.Cols), make([]float64, c.source.Cols)
	for k := 0; c.others != nil && k < c.others.Cols; k++ {
		j := c.groups.columnOfOther(k)
		shift[j], mean[j] = c.others.Shift[k], c.others.Mean[k]
	}
	if c.groups != nil && c.centred {
		copy(mean[c.groups.first:], c.groups.shares())
	}
	return NewCentres(shift, mean)
}
