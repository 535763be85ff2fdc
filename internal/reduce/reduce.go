package reduce

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Reduction is a core, and what lifts its solutions to the caller's coordinates. It is safe for concurrent use.
type Reduction struct {
	Core *Core
	*Prepared
	// Design reduces other responses on the same X.
	Design *Design
	basis  basis
	// responses is the Q in UᵀY = [L 0]·Q, or nil where L is UᵀY itself.
	responses *householderQ
	// rowCoordinates returns US, a small stand-in for wide X from which folds are made, or nil.
	rowCoordinates func() *mat.Dense
	// A provisional reduction keeps the rest, to make the accurate one. reusesDesign says that Design.Reduce made it.
	reusesDesign bool
	compressed   compressedResponses
	accurate     lazy.Value[Reduction]
}

// basis maps a solution of the core back to the caller's rows and columns.
type basis interface {
	// liftLeft takes the rows of left, in the core's coordinates, to the columns of out, in the caller's.
	liftLeft(ctx context.Context, r *Reduction, sol *Solution, left, out linalg.Matrix) error
	// liftDual returns λC, over the weighted rows and live columns.
	liftDual(ctx context.Context, r *Reduction, sol *Solution) (linalg.Matrix, error)
	// project passes XV to use, a band at a time, for other rows of X.
	project(ctx context.Context, r *Reduction, x *data.Matrix, use func(data.Worker, data.Block) error) error
}

// Prepared is X and Y centred, scaled, weighted and cleared of covariates, with the settings. Every solver starts from one.
type Prepared struct {
	spec   Spec
	tol    float64
	memory data.Memory
	x, y   *data.Matrix
	// squaresY keeps the result of ResponseSquares.
	squaresY *lazy.Value[[]float64]
	// covariates, if set, are already taken out of x and y.
	covariates *data.Covariates
	// backend is the caller's. Of its parts, passBackend multiplies tiles of the data, and coreBackend works on the core.
	backend, passBackend, coreBackend linalg.Backend
	// summary is set where x and y are a summary's small stand-ins for the data.
	summary *fromSummary
	// holes counts the entries of y that were missing, and are filled.
	holes int
	// inheritedUnit is the relative error of XXᵀ where x was itself made from a provisional core.
	inheritedUnit float64
}

// fromSummary is what a summary knows of the data that it stands for.
type fromSummary struct {
	// unit is the relative error that the summary had gathered.
	unit float64
	// ofColumns marks a ColumnSummary. It has no centres: X's own columns are gone, and Y is not summarised.
	ofColumns                    bool
	xCentres, yCentres, zCentres data.Centres
}

// diagonalised is the result of factorising X = USVᵀ, by any method: the diagonal of S, and z = UᵀY.
type diagonalised struct {
	s       []float64
	z       linalg.Matrix
	outside float64 // ‖Y − UUᵀY‖²
	basis   basis
	errors  Errors
	// compressed is set if the columns of z are those of Y's triangular factor.
	compressed compressedResponses
}

// FromData reduces X (n×p) and Y (n×q). It reads them in tiles and copies neither.
// It reads them again to lift a solution, so they must not change while it is in use.
//
// It goes through the smaller of XXᵀ and XᵀX. Where that is not accurate enough
// for the tolerance at every λ, the core is provisional; see Accurate.
func FromData(ctx context.Context, rows Data, spec Spec, settings Settings) (*Reduction, error) {
	p, err := Prepare(ctx, rows, spec, settings)
	if err != nil {
		return nil, err
	}
	return p.Reduce(ctx)
}

// Prepare checks the data, and takes one pass over it for the means and scales.
func Prepare(ctx context.Context, rows Data, spec Spec, settings Settings) (*Prepared, error) {
	settings, err := settings.withDefaults()
	if err != nil {
		return nil, err
	}
	x, y, weights, err := rows.open()
	if err != nil {
		return nil, err
	}
	if err := checkSources(x, y, settings.Memory); err != nil {
		return nil, err
	}
	p := &Prepared{spec: spec, tol: settings.Tol, memory: settings.Memory, backend: settings.Backend, squaresY: new(lazy.Value[[]float64])}
	p.chooseBackends(weights.Count, x.Cols, y.Cols)
	if p.x, err = data.Prepare(ctx, x, weights, spec.ofX(), p.passBackend.Threads()); err != nil {
		return nil, err
	}
	ofY := spec.OfResponses()
	ofY.Standardize = ofY.Standardize && rows.responseScales == nil
	if p.y, err = data.Prepare(ctx, y, weights, ofY, p.passBackend.Threads()); err != nil {
		return nil, err
	}
	if rows.responseScales != nil {
		p.y, _ = p.y.Rescaled(rows.responseScales)
	}
	if err := p.CheckRidge(spec.Ridge); err != nil || rows.Z == nil {
		return p, err
	}
	return p, p.projectOut(ctx, rows.Z, 0)
}

// CovariateUnit is the relative error at which the numerical rank of so many covariates is taken.
func CovariateUnit(rows, covariates int) float64 {
	return UnitError(rows, covariates) + centringError(rows)
}

// projectOut takes the covariates out of x and y. Inherited is the relative error that the covariates already have.
func (p *Prepared) projectOut(ctx context.Context, covariates mat.Matrix, inherited float64) error {
	z, err := data.NewSource("the covariates", covariates)
	if err != nil {
		return err
	}
	if z.Rows != p.x.Rows {
		return fmt.Errorf("%w: X has %d rows but the covariates have %d", data.ErrShape, p.x.Rows, z.Rows)
	}
	weights := p.x.Weights
	unit := CovariateUnit(weights.Count, z.Cols) + inherited
	settings := data.CovariateSettings{Centre: !p.spec.NoIntercept, Unit: unit, NoGroups: p.summary != nil, Memory: p.memory, Cleared: p.ClearedColumns()}
	if p.covariates, err = data.NewCovariates(ctx, p.backend, z, weights, settings); err != nil {
		return err
	}
	if err := cmp.Or(p.x.ProjectOut(ctx, p.backend, p.covariates), p.y.ProjectOut(ctx, p.backend, p.covariates)); err != nil {
		return err
	}
	return p.x.ZeroIfExplained(ctx, p.backend, unit)
}

// ClearedColumns counts the columns that have coefficients on the covariates. A model has them for every response.
func (p *Prepared) ClearedColumns() int { return p.x.ClearedColumns().Count + p.y.Cols }

// Covariates returns the factorised covariates, or nil if there are none.
func (p *Prepared) Covariates() *data.Covariates { return p.covariates }

// covariateRows returns Z as it was given, or nil.
func (p *Prepared) covariateRows() mat.Matrix {
	if p.covariates == nil {
		return nil
	}
	return p.covariates.Matrix()
}

// HeldOut returns the rows of X and Y that other weights pick, with the means, scales and regressions on covariates of
// p's own rows.
func (p *Prepared) HeldOut(weights data.Weights) (x, y *data.Matrix) {
	return p.x.HeldOut(p.x.Source, p.covariateRows(), weights), p.y.HeldOut(p.y.Source, p.covariateRows(), weights)
}

// ResponseScales returns 1/sd of each response, or nil unless they are standardised. Those of all the rows weigh the
// responses in every fold's held-out error, whatever scales the fold was fitted on.
func (p *Prepared) ResponseScales() []float64 { return p.y.InverseDeviations }

// Spec returns the problem that is posed.
func (p *Prepared) Spec() Spec { return p.spec }

// Settings returns the settings that the data was prepared with.
func (p *Prepared) Settings() Settings {
	return Settings{Backend: p.backend, Tol: p.tol, Memory: p.memory}
}

// WithWeights prepares the same problem on other weights.
func (p *Prepared) WithWeights(ctx context.Context, backend linalg.Backend, weights []float64) (*Prepared, error) {
	return p.withWeights(ctx, Settings{Backend: backend, Tol: p.tol, Memory: p.memory}, weights)
}

func (p *Prepared) withWeights(ctx context.Context, settings Settings, weights []float64) (*Prepared, error) {
	return Prepare(ctx, Data{X: p.x.Matrix(), Y: p.y.Matrix(), Z: p.covariateRows(), Weights: weights}, p.spec, settings)
}

// open checks that the parts of the data fit together.
func (d Data) open() (x, y data.Source, weights data.Weights, err error) {
	if x, err = data.NewSource("X", d.X); err != nil {
		return x, y, weights, err
	}
	if y, err = openResponses(x, d.Y); err != nil {
		return x, y, weights, err
	}
	weights, err = data.NewWeights(d.Weights, x.Rows)
	return x, y, weights, err
}

// openResponses checks that Y has as many rows as X.
func openResponses(x data.Source, responses mat.Matrix) (data.Source, error) {
	y, err := data.NewSource("Y", responses)
	if err == nil && x.Rows != y.Rows {
		err = fmt.Errorf("%w: X has %d rows but Y has %d", data.ErrShape, x.Rows, y.Rows)
	}
	return y, err
}

// eigenFlops, times the order cubed, is about the work of an eigenproblem.
const eigenFlops = 10

// chooseBackends picks the backend for passes by the work of one tile's Gram product, and that for the core by the work
// of its eigenproblem.
func (p *Prepared) chooseBackends(rows, predictors, responses int) {
	k := float64(min(rows, predictors))
	p.coreBackend = p.backend.ForWork(k * k * (eigenFlops*k + float64(responses)))
	p.passBackend = p.backend.ForWork(k * k * float64(min(max(rows, predictors), data.TileDepth)))
}

func (p *Prepared) ofColumnSummary() bool { return p.summary != nil && p.summary.ofColumns }

// isWide reports whether the core comes from XXᵀ. That has a row for every sample, however few of them
// the covariates leave free, so it is not taken where it would be far larger than XᵀX.
func (p *Prepared) isWide() bool {
	const fewRows = 500
	live := p.x.Live.Count
	return (p.freeRows() <= live && p.x.Weights.Count <= live+max(live/4, fewRows)) || p.ofColumnSummary()
}

// Matrices returns X and Y as the solver sees them.
func (p *Prepared) Matrices() (x, y *data.Matrix) { return p.x, p.y }

// MaxRank is the largest rank of B that the shapes of X and Y allow.
func (p *Prepared) MaxRank() int { return min(p.MaxRankOfX(), p.y.Live.Count) }

// MaxRankOfX is the largest rank that the shape of X allows it.
func (p *Prepared) MaxRankOfX() int { return min(p.freeRows(), p.x.Live.Count) }

// Reduce factorises X, and returns the reduction. Its core may be provisional; see Accurate.
func (p *Prepared) Reduce(ctx context.Context) (*Reduction, error) {
	if err := p.CheckCore(); err != nil {
		return nil, err
	}
	design, diagonalise := p.newDesign(), p.tallByGram
	if p.isWide() {
		diagonalise = p.wideByGram
	}
	d, err := diagonalise(ctx, design)
	if err != nil {
		return nil, err
	}
	return p.newReduction(design, d), ctx.Err()
}

// newReduction adds to the error bounds what the factorisation did not know of, and compresses UᵀY to L.
func (p *Prepared) newReduction(design *Design, d diagonalised) *Reduction {
	if further := p.y.ProjectionError(); further > 0 {
		d.errors.addToY(further, d.s, math.Sqrt(d.z.SumSquares()+d.outside))
	}
	d.errors.OnlyProductLift = p.ofColumnSummary()
	if d.errors.Provisional != nil {
		const cheapFlops = 1e7
		rows, cols := float64(p.x.Weights.Count), float64(p.x.Live.Count)
		d.errors.Provisional.CheapToReplace = min(rows, cols)*rows*cols < cheapFlops
	}
	r := p.newCore(d)
	r.Design = design
	if r.responses == nil {
		r.Core.L, r.responses = compressColumns(p.coreBackend, d.z)
	}
	r.rowCoordinates = sync.OnceValue(r.newRowCoordinates)
	return r
}

// newCore wraps a diagonalised problem as a reduction, with no change to its numbers.
func (p *Prepared) newCore(d diagonalised) *Reduction {
	return &Reduction{Prepared: p, basis: d.basis, responses: d.compressed.q, compressed: d.compressed, Core: &Core{
		S: d.s, L: d.z, Outside: d.outside, Errors: d.errors,
		XExponent: p.x.Exponent, YExponent: p.y.Exponent,
		FullRankX: min(p.freeRows(), p.x.Live.Count), FullRankY: p.y.Live.Count,
		Backend: p.coreBackend, Tol: p.tol,
	}}
}

// pass plans a pass over X in which each worker sums into `private` entries of its own.
func (p *Prepared) pass(private int) data.Pass {
	entries := float64(p.x.Rows) * float64(p.x.Cols+p.y.Cols)
	if p.memory > 0 {
		// The workers' sums are a share of this, and sparse or streamed data can have far more entries than would fit.
		entries = min(entries, float64(p.memory)/4)
	}
	return data.NewPass(p.passBackend, entries, float64(private))
}

// freeRows is the dimension that the columns of the centred X and Y live in.
func (p *Prepared) freeRows() int {
	free := p.x.Weights.Count
	if !p.spec.NoIntercept {
		free--
	}
	if p.covariates != nil {
		free -= p.covariates.Rank()
	}
	return max(free, 0)
}

// unitErrorAt is unitError plus the relative error of taking out the covariates, given X's singular values.
func (p *Prepared) unitErrorAt(s []float64) float64 {
	if len(s) == 0 || s[0] == 0 {
		return p.unitError()
	}
	return p.unitError() + p.x.ProjectionError()/s[0]
}

// unitError is the relative error of centring X and of one product or factorisation, plus any that X came with.
func (p *Prepared) unitError() float64 {
	unit := UnitError(p.x.Weights.Count, p.x.Live.Count) + p.inheritedUnit
	if !p.spec.NoIntercept {
		unit += centringError(p.x.Weights.Count)
	}
	if p.summary != nil {
		unit += p.summary.unit
	}
	return unit
}

// factorGram overwrites gram. Data that is itself provisional can only give a provisional factor.
func (p *Prepared) factorGram(backend linalg.Backend, gram linalg.Matrix, rounding data.GramRounding) (*gramFactor, error) {
	limit := GramErrorLimit(p.tol)
	if p.inheritedUnit > 0 {
		limit = 0
	}
	rounding.OfMatrix = p.x.ProjectionError()
	return factorGram(backend, gram, p.unitError(), rounding, limit)
}
