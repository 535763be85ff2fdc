package reduce

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Design is the half of a reduction that does not depend on Y: the prepared X, with its weights,
// covariates and Spec, and its factorisation. It reduces any other Y over the same rows by products
// alone, as a permutation test needs. It is safe for concurrent use.
//
// A design is made together with the reduction of its first Y, because one pass over the data serves both.
type Design struct {
	// withoutY is the prepared problem, with a nil y.
	withoutY Prepared
	// gram comes from the smaller of XXᵀ and XᵀX. It is nil in the design of a reduction that Accurate made.
	gram *gramFactor
	// svd is made when the Gram matrix first proves too coarse.
	svd *lazy.Value[svdFactor]
}

// svdFactor is an SVD of X that was found with no Gram matrix, and so is accurate however ill-conditioned X is.
type svdFactor struct {
	// values has all the singular values, and rank counts those above the rounding level.
	values []float64
	rank   int
	// ut has left vectors as rows: all of them for wide X, and the first `rank` for tall X.
	ut linalg.Matrix
	// vt has the first `rank` right vectors as rows. For wide X they are those of its triangular factor.
	vt linalg.Matrix
}

func (p *Prepared) newDesign() *Design {
	design := &Design{withoutY: *p, svd: new(lazy.Value[svdFactor])}
	design.withoutY.y = nil
	return design
}

// Reduce returns the reduction of another Y, which has a row for each row of X. It is what FromData
// would give, and is provisional only if the design's first reduction is.
func (d *Design) Reduce(ctx context.Context, y mat.Matrix) (*Reduction, error) {
	p, err := d.prepare(ctx, y)
	if err != nil {
		return nil, err
	}
	var responses compressedResponses
	if p.isWide() {
		if responses, err = p.compressResponses(ctx, p.coreBackend); err != nil {
			return nil, err
		}
	}
	rotated, err := d.diagonalise(ctx, p, responses)
	if err != nil {
		return nil, err
	}
	r := p.newReduction(d, rotated)
	r.reusesDesign = true
	return r, ctx.Err()
}

// prepare centres and weights another Y, and takes the covariates out of it.
func (d *Design) prepare(ctx context.Context, y mat.Matrix) (*Prepared, error) {
	p := new(d.withoutY)
	p.squaresY = new(lazy.Value[[]float64])
	if p.summary != nil && !p.summary.ofColumns {
		return nil, fmt.Errorf("%w: other responses need the rows of X", data.ErrNoData)
	}
	source, err := openResponses(p.x.Source, y)
	if err != nil {
		return nil, err
	}
	if err := checkSources(p.x.Source, source, p.memory); err != nil {
		return nil, err
	}
	p.chooseBackends(p.x.Weights.Count, p.x.Cols, source.Cols)
	if p.y, err = data.Prepare(ctx, source, p.x.Weights, p.spec.OfResponses(), p.passBackend.Threads()); err != nil {
		return nil, err
	}
	if p.covariates != nil {
		if err := p.y.ProjectOut(ctx, p.backend, p.covariates); err != nil {
			return nil, err
		}
	}
	return p, p.CheckCore()
}

// diagonalise rotates the Y of p to the design's left vectors. Only wide X has compressed responses.
func (d *Design) diagonalise(ctx context.Context, p *Prepared, responses compressedResponses) (diagonalised, error) {
	switch {
	case d.gram == nil:
		svd, err := d.svd.Get(ctx, func() (*svdFactor, error) { return p.factorStably(ctx) })
		if err != nil {
			return diagonalised{}, err
		}
		if p.isWide() {
			return p.wideFromSVD(ctx, svd, responses)
		}
		return p.tallFromSVD(ctx, svd)
	case p.isWide():
		return p.wideFromGram(ctx, d.gram, responses)
	}
	normal, err := data.NewCrossProducts(ctx, p.normalEquationsPass(), p.x, p.y)
	if err != nil {
		return diagonalised{}, err
	}
	return p.tallFromGram(ctx, d.gram, normal)
}

func (p *Prepared) factorStably(ctx context.Context) (*svdFactor, error) {
	if p.isWide() {
		return p.factorWideStably(ctx)
	}
	if err := p.checkLeftVectors(); err != nil {
		return nil, err
	}
	return p.factorTallStably(ctx)
}

// Accurate returns a reduction of the same data that serves every λ: this one,
// unless it is provisional. It is made once, and kept.
func (r *Reduction) Accurate(ctx context.Context) (*Reduction, error) {
	if !r.Core.IsProvisional() {
		return r, nil
	}
	return r.accurate.Get(ctx, func() (*Reduction, error) {
		err := r.checkAccurate()
		if err != nil {
			return nil, err
		}
		design := &Design{withoutY: r.Design.withoutY, svd: r.Design.svd}
		var d diagonalised
		if r.isWide() || r.reusesDesign {
			d, err = design.diagonalise(ctx, r.Prepared, r.compressed)
		} else {
			// The left vectors of tall X are as large as X. A single Y does without them, and only later ones repay them.
			d, err = r.tallByQR(ctx)
		}
		if err != nil {
			return nil, err
		}
		return r.newReduction(design, d), nil
	})
}
