package reduce

import (
	"fmt"

	"github.com/nmlr-go/nmlr/internal/data"
)

// This file counts, in bytes, whatever grows as a product of two of the data's
// dimensions, so that it can be refused before it is made. See "Memory" in docs/large-data.md.

// Footprint estimates the bytes that reducing and solving a problem take, beyond X, Y and the factors of B.
func Footprint(n, p, q int) float64 {
	k := float64(min(n, p))
	m := min(k, float64(q))
	// The eigenproblem of X, Y's reflectors, the solver's state, and the columns' centres and scales.
	return 8 * (5*k*k + k*float64(q) + 12*k*m + 4*(float64(p)+float64(q)))
}

// liveDims returns the sizes of the data without the rows of weight 0 and the constant columns, which take no room in a core.
func (p *Prepared) liveDims() (rows, predictors, responses int) {
	return p.x.Weights.Count, p.x.Live.Count, p.y.Live.Count
}

func (p *Prepared) order() float64 { return float64(min(p.x.Weights.Count, p.x.Live.Count)) }

func (p *Prepared) shape() string { return shape(p.x.Source, p.y.Source) }

func shape(x, y data.Source) string { return fmt.Sprintf("%d × %d → %d", x.Rows, x.Cols, y.Cols) }

// linearFootprint is the bytes that grow only linearly: a few numbers, such as weights and means, for each row and each column.
func linearFootprint(x, y data.Source) float64 {
	const perRow, perColumn = 4, 4
	return 8 * (perRow*float64(x.Rows) + perColumn*(float64(x.Cols)+float64(y.Cols)))
}

// CoreFootprint is the bytes that reducing and solving this data take.
func (p *Prepared) CoreFootprint() float64 {
	// UᵀY is made from XᵀY, or from a band of Y, of the same size. A fold also holds its own rows of Y.
	const furtherCopiesOfCross = 2
	return Footprint(p.liveDims()) + 8*furtherCopiesOfCross*p.order()*float64(p.y.Live.Count) + linearFootprint(p.x.Source, p.y.Source)
}

const adviseNoCore = "fit the nuclear norm at a positive λ on the subspace route, which needs no core, or use fewer rows or columns"

// CheckCore returns an error unless the core is within its limits, and within the memory.
func (p *Prepared) CheckCore() error {
	if err := checkSize(p.liveDims()); err != nil {
		return fmt.Errorf("%w; %s", err, adviseNoCore)
	}
	return p.memory.Check(p.CoreFootprint(), "the core of a problem of "+p.shape(), adviseNoCore)
}

// accurateFootprint is the bytes that making an accurate core takes, while the provisional one is held.
func (p *Prepared) accurateFootprint() float64 {
	// A running factorisation holds the triangle, and twice a band of twice its size. If X is tall, it holds the like of Y.
	const copiesOfTriangle, copiesOfCross = 10, 7
	k := p.order()
	further := copiesOfTriangle * k * k
	if !p.isWide() {
		further += copiesOfCross * k * float64(p.y.Live.Count)
	}
	return p.CoreFootprint() + 8*further
}

func (p *Prepared) checkAccurate() error {
	return p.memory.Check(p.accurateFootprint(), "X is singular or ill-conditioned, and the accurate core of a problem of "+p.shape(),
		"fit the nuclear norm at a larger λ on the subspace route, or use fewer rows or columns")
}

// checkReflectors returns an error unless there is room for the reflectors that the stable lift of wide X keeps.
func (p *Prepared) checkReflectors() error {
	const copiesOfX = 2
	return p.memory.Check(p.accurateFootprint()+8*copiesOfX*float64(p.x.Weights.Count)*float64(p.x.Live.Count),
		"this fit leans on X's smallest singular values, and forming it for a problem of "+p.shape(), "take a larger λ, or a ridge")
}

// checkLeftVectors returns an error unless there is room for the SVD of tall X: X, its transpose, U and as much work space.
func (p *Prepared) checkLeftVectors() error {
	const copiesOfX = 4
	return p.memory.Check(p.CoreFootprint()+8*copiesOfX*float64(p.x.Weights.Count)*float64(p.x.Live.Count),
		"X is singular or ill-conditioned, and holding its singular vectors for a problem of "+p.shape(), "use fewer rows or columns")
}

// keptFootprint is what a core holds once it is made: X's vectors, the row coordinates, Y's reflectors, and a solution.
func (p *Prepared) keptFootprint() float64 {
	k, q := p.order(), float64(p.y.Live.Count)
	return 8*(2*k*k+k*q+4*k*min(k, q)) + linearFootprint(p.x.Source, p.y.Source)
}

// FoldMemory is the memory that is left for the folds, while the core of all the rows is held.
func (p *Prepared) FoldMemory() data.Memory { return p.memory.Less(p.keptFootprint()) }

// KeptFoldFootprint estimates the bytes that a fold holds between solves: for its core, and for its numbers for each row
// and column.
func (p *Prepared) KeptFoldFootprint() (core, lines float64) {
	n, predictors, responses := p.liveDims()
	covariates := 0.0
	if p.covariates != nil {
		covariates = p.covariates.FoldFootprint(p.ClearedColumns())
	}
	dead := float64(p.x.Cols-predictors) + float64(p.y.Cols-responses)
	core = Footprint(n, predictors, responses)/3 + 8*dead
	if p.spec.StandardizeResponses { // The held-out rows then keep every response.
		core += 8 * float64(min(n, predictors)) * float64(p.y.Cols)
	}
	return core, 2*linearFootprint(p.x.Source, p.y.Source) + covariates
}

// FoldsAtOnce returns how many of the folds fit in memory at once, if each takes that many bytes. It is at least 1.
func FoldsAtOnce(memory data.Memory, each float64, folds int) int {
	if memory.Holds(each * float64(folds)) {
		return folds
	}
	return max(int(float64(memory)/each), 1)
}

// ModelFootprint is the bytes of a model of that rank, with its centres and the coefficients of any covariates.
func (p *Prepared) ModelFootprint(rank int) float64 {
	entries := float64(rank+1) * (float64(p.x.Cols) + float64(p.y.Cols))
	if p.covariates != nil {
		entries += float64(p.covariates.Source().Cols) * float64(rank+p.y.Cols)
	}
	return 8 * entries
}

// CheckFactors returns an error unless there is room to form a model of that rank while the core is held.
func (p *Prepared) CheckFactors(rank int) error { return p.checkModel(rank, p.keptFootprint()) }

// CheckModel returns an error unless there is room to form a model of that rank.
func (p *Prepared) CheckModel(rank int) error {
	return p.checkModel(rank, linearFootprint(p.x.Source, p.y.Source))
}

func (p *Prepared) checkModel(rank int, held float64) error {
	// A caller gets a copy of the factors, and splitting R² takes some more of the right one.
	const copies, furtherCopiesOfRight = 2, 3
	needed := held + copies*p.ModelFootprint(rank) + 8*furtherCopiesOfRight*float64(rank)*float64(p.y.Live.Count)
	what, advice := fmt.Sprintf("a model of rank %d for a problem of %s", rank, p.shape()), "ask for a lower rank, or a larger λ"
	if p.covariates != nil {
		// Every column's regression on the covariates is held, and is made again in the caller's units.
		count := p.covariates.Source().Cols
		regressions := 8 * (2*float64(p.x.Weights.Count-p.freeRows()) + float64(count)) * float64(p.ClearedColumns())
		if regressions > needed {
			what, advice = fmt.Sprintf("%s, with %d covariates,", what, count), "use fewer covariates or levels, or fewer columns"
		}
		needed += regressions
	}
	return p.memory.Check(needed, what, advice)
}

// CheckDual returns an error unless there is room for the dual solution, and the residual that it is made from.
func (p *Prepared) CheckDual() error {
	return p.memory.Check(2*8*float64(p.y.Rows)*float64(p.y.Cols), "the dual solution of a problem of "+p.shape(),
		"predict a band of rows at a time, whose residual is λ times that band of it")
}

// maskedResponses is the bytes that the copies of a Y with holes take. It is known before X or the holes are looked at.
func maskedResponses(y data.Source) float64 {
	const copiesOfY = 12
	return 8 * copiesOfY * float64(y.Rows) * float64(y.Cols)
}

// MaskedFootprint is the bytes that reducing and solving take where responses are missing.
func (p *Prepared) MaskedFootprint() float64 {
	// Nearly all the copies of W are the history that Anderson acceleration keeps.
	const copiesOfU, copiesOfW, copiesOfTriangle = 4, 16, 7
	n, k, q := float64(p.x.Weights.Count), p.order(), float64(p.y.Live.Count)
	// Each response has its own regression on the intercept and the covariates.
	unpenalised := float64(p.x.Weights.Count - p.freeRows())
	entries := copiesOfU*n*(k+unpenalised) + copiesOfW*k*q + copiesOfTriangle*k*k + q*unpenalised*unpenalised
	// The holes are listed, and their values are in that history too. It keeps more iterates while they take little room.
	const copiesOfHoles, furtherWhileSmall, smallEntries = 8, 12, 1 << 25
	entries += copiesOfHoles*float64(p.holes) + min(furtherWhileSmall*float64(p.holes), smallEntries)
	return maskedResponses(p.y.Source) + 8*entries + linearFootprint(p.x.Source, p.y.Source)
}

func checkMasked(x, y data.Source, bytes float64, memory data.Memory) error {
	return memory.Check(bytes, "with missing responses, a problem of "+shape(x, y), "drop the incomplete rows, or use fewer rows, columns or levels")
}
