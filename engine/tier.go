package engine

import (
	"cmp"
	"context"
	"sync"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/link"
	"github.com/nmlr-go/nmlr/internal/reduce"
)

// coreSolver hands a reduction's numbers to dualproj, and takes a solution's back.
var coreSolver = link.Registered[dualproj.Core, dualproj.Solution]()

// tier is a problem's core at one level of accuracy. Singular or ill-conditioned
// X has two: a provisional one, and an accurate one that is made only when the
// first falls short. See "Two cores" in docs/method.md.
type tier struct {
	problem   *Problem
	reduction *reduce.Reduction
	// numbers are the reduction's, with any ridge.
	numbers *reduce.Core
	core    *dualproj.Core
	// topAnchor is the anchor at λmax. Only an accurate tier has anchors.
	topAnchor func() (*Anchor, error)
}

// newTier keeps to any λmax that the problem has already reported.
func (prob *Problem) newTier(reduction *reduce.Reduction) (*tier, error) {
	numbers := reduction.Core.WithRidge(prob.spec.Ridge)
	numbers.KnownLambdaMax = numbers.LambdaIn(prob.lambdaMax)
	core, err := coreSolver.NewCore(numbers)
	if err != nil {
		return nil, err
	}
	t := &tier{problem: prob, reduction: reduction, numbers: numbers, core: core}
	t.topAnchor = sync.OnceValues(func() (*Anchor, error) { return t.anchor(context.Background(), core.LambdaMax()) })
	return t, nil
}

func (t *tier) isProvisional() bool { return t.reduction.Core.IsProvisional() }

// core returns the first tier, and reduces the data if that has not been done.
func (prob *Problem) core(ctx context.Context) (*tier, error) {
	if prob.noCore != nil {
		return nil, prob.noCore
	}
	return prob.first.Get(ctx, func() (*tier, error) {
		reduction, err := prob.prepared.Reduce(ctx)
		if err != nil {
			return nil, err
		}
		return prob.firstTier(ctx, reduction)
	})
}

// firstTier is the accurate one if a provisional core cannot even resolve λmax.
func (prob *Problem) firstTier(ctx context.Context, reduction *reduce.Reduction) (*tier, error) {
	reduction, err := reduction.ForRidge(ctx)
	if err != nil {
		return nil, err
	}
	first, err := prob.newTier(reduction)
	if err != nil || !first.isProvisional() || prob.lambdaMax > 0 {
		return first, err
	}
	const shareOfTol = 0.1 // Users' ratios are only as good as λmax.
	if lo, _ := first.freeBracket(0); lo > first.core.LambdaMax()*(1-shareOfTol*min(prob.opts.Tol, DefaultTol)) {
		return first, nil
	}
	if reduction, err = reduction.Accurate(ctx); err != nil {
		return nil, err
	}
	return prob.newTier(reduction)
}

// accurate returns the tier that serves every λ.
func (prob *Problem) accurate(ctx context.Context) (*tier, error) {
	first, err := prob.core(ctx)
	if err != nil || !first.isProvisional() {
		return first, err
	}
	return prob.second.Get(ctx, func() (*tier, error) {
		reduction, err := first.reduction.Accurate(ctx)
		if err != nil {
			return nil, err
		}
		return prob.newTier(reduction)
	})
}

// atHand returns the first tier if solves start on the core, and otherwise nil. It does no work.
func (prob *Problem) atHand() *tier {
	if prob.subspace != nil {
		return nil
	}
	first, _ := prob.core(context.Background()) // New has made it.
	return first
}

// sharpest returns the most accurate tier that there is, or nil if no core has been made. Its
// callers have no context, so it makes the accurate one only where that takes no more than a moment.
func (prob *Problem) sharpest() *tier {
	const quickFlops = 3e8
	first := prob.first.Peek()
	if first != nil && float64(min(prob.n, prob.p))*float64(prob.n)*float64(prob.p) < quickFlops {
		_, _ = prob.accurate(context.Background()) // If that fails, the first tier's bounds still hold.
	}
	return cmp.Or(prob.second.Peek(), first)
}
