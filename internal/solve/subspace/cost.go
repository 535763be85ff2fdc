package subspace

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
)

// These estimate times as so many flops of a large dense product, to set against
// reduce.Prepared.CoreFlops. See "Choosing the route" in docs/subspace.md.

// worthKeepingSamples compares two products with X against turning XP and multiplying it by itself, at a middling width.
func worthKeepingSamples(x *data.Matrix) bool {
	const width, perEntry = 32, 1500
	return 2*x.ProductFlops(width) > perEntry*width*float64(x.Weights.Count)
}

// roundCost is the time of the parts of a round, but for its Newton steps.
type roundCost struct{ products, dense, restricted float64 }

// newRoundCost takes the block's width, and how many such blocks the basis has.
func newRoundCost(prepared *reduce.Prepared, width, blocks int) roundCost {
	// Each predictor and response costs so many flops for each pair of a new column and an old one, and some passes over memory for each column.
	// The restricted problem takes some 30 eigenproblems of the shorter side's order, and a few of the basis's.
	const perPair, perEntry, perShort, perLong, leastRestricted = 9, 500, 600, 150, 1e8
	x, y := prepared.Matrices()
	width = min(width, y.Cols)
	b, order := float64(width), float64(blocks*width)
	short := min(order, float64(y.Cols))
	passesOverX, lines := 4.0, x.Cols+y.Cols
	if worthKeepingSamples(x) {
		passesOverX, lines = 2, lines+x.Weights.Count
	}
	return roundCost{
		products:   passesOverX*x.ProductFlops(width) + 2*y.ProductFlops(width),
		dense:      (perPair*order + perEntry) * b * float64(lines),
		restricted: perShort*order*short*short + perLong*order*order*order + leastRestricted,
	}
}

func (c roundCost) total() float64 { return c.products + c.dense + c.restricted }

// roundFlops estimates the time of one round with a block of that width.
func roundFlops(prepared *reduce.Prepared, width int) float64 {
	const withNewton = 1.5
	return withNewton * newRoundCost(prepared, width, 2).total()
}

// newtonSteps returns the most steps of conjugate gradients that a round is worth: as many as cost the same as the rest of it.
func (r *Route) newtonSteps(width int, coupled bool) int {
	const leastUseful, most = 3, 30 // Fewer gain no more than the previous left vectors give for nothing.
	steps := int(min(newRoundCost(r.prepared, width, 2).total()/r.newton.StepFlops(width, coupled), most))
	if steps < leastUseful {
		return 0
	}
	return steps
}

// keepsPrevious reports whether the previous left vectors are worth a third block in the basis. They save about a quarter of the rounds.
func (r *Route) keepsPrevious(width int) bool {
	const mostDearer = 1.5
	return r.newtonSteps(width, false) == 0 || newRoundCost(r.prepared, width, 3).total() < mostDearer*newRoundCost(r.prepared, width, 2).total()
}

// roundsPerSolve is about how many a solve takes, with its proof.
const roundsPerSolve = 10

// fitFlops estimates the time of finding λmax and solving once at low rank.
func fitFlops(prepared *reduce.Prepared, opts Options) float64 {
	flops := 2 * roundsPerSolve * roundFlops(prepared, firstWidth)
	if opts.Randomised {
		return flops
	}
	x, y := prepared.Matrices()
	order := float64(min(x.Weights.Count, x.Cols, y.Cols))
	switch chooseSide(x.Weights.Count, x.Cols, y.Cols) {
	case onResponses:
		flops += min(panelFlops(x, y), factorFlops(x, y))
	case onPredictors:
		flops += panelFlops(y, x)
	default:
		xFlops, _ := x.GramFlops(false)
		yFlops, _ := y.GramFlops(false)
		flops += xFlops + yFlops + 2*order*order*order
	}
	return flops + order*order*order
}

// panelFlops estimates the time of gramByPanels.
func panelFlops(a, b *data.Matrix) float64 {
	order := float64(b.Cols)
	cross := a.ProductFlops(b.Cols)
	if a.Sparse() == nil && !a.ReadsBlocks() {
		cross = min(cross, a.ProductFlops(0)+2*a.Entries()*order) // A panel is wide enough for full speed.
	}
	return cross + float64(a.Cols)*order*order
}

// factorFlops estimates the time of gramByFactor, which is for dense X with few enough rows to hold its matrices.
func factorFlops(x, y *data.Matrix) float64 {
	n, q := float64(x.Weights.Count), float64(y.Cols)
	if x.Sparse() != nil || n*n > heldEntries {
		return math.Inf(1)
	}
	gram, _ := x.GramFlops(false)
	return gram + n*n*n/3 + n*n*q + n*q*q
}
