package newton

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

func goBackend(t testing.TB) linalg.Backend { return Must(linalg.Open("go"))(t) }

// onThreads claims a number of threads, whatever the machine has.
type onThreads struct {
	linalg.Backend
	threads int
}

func (b onThreads) Threads() int { return b.threads }

func prepare(t testing.TB, m mat.Matrix, weights []float64, treatment data.Treatment) *data.Matrix {
	source := Must(data.NewSource("M", m))(t)
	return Must(data.Prepare(t.Context(), source, Must(data.NewWeights(weights, source.Rows))(t), treatment, 1))(t)
}

func newSolver(t testing.TB, x, y *data.Matrix) *Solver {
	backend := goBackend(t)
	pair := data.NewPair(Must(x.NewOperator(t.Context(), backend))(t), Must(y.NewOperator(t.Context(), backend))(t))
	return New(pair, Must(pair.X.ColumnSquares(t.Context()))(t), backend)
}

// counts returns a sparse matrix whose first columns are the fullest, and which has empty rows.
func counts(r Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(i, j int, _ float64) float64 {
		if i%50 == 7 || r.Float64() > 0.05+0.7/float64(1+j) {
			return 0
		}
		return 1 + r.Float64()
	}, m)
	return m
}

// example is data on which float32 could go wrong.
type example struct {
	x, y      *mat.Dense
	denseY    bool
	weights   []float64
	treatment data.Treatment
	// leastShift is the first column's, as a share of the diagonal's largest entry. The last column's is 1.
	leastShift float64
}

func examples() map[string]example {
	const n, p, q = 2300, 41, 23
	r := NewRand(1)
	x, y := counts(r, n, p), counts(r, n, q)
	changed := func(m *mat.Dense, change func(j int, entry float64) float64) *mat.Dense {
		var out mat.Dense
		out.Apply(func(_, j int, entry float64) float64 { return change(j, entry) }, m)
		return &out
	}
	decades := func(span float64) *mat.Dense {
		return changed(x, func(j int, entry float64) float64 { return entry * math.Pow(10, span*(float64(j%5)/4-0.5)) })
	}
	largeMeans := func(j int, entry float64) float64 { return entry + 1e9*float64(j%3/2) }
	weights := r.UnevenWeights(n)
	weights[3], weights[n-1] = 0, 0
	centre := data.Treatment{Centre: true}
	return map[string]example{
		"centred":        {x, y, false, nil, centre, 1e-4},
		"no intercept":   {x, y, false, nil, data.Treatment{}, 1e-4},
		"weighted":       {x, y, false, weights, centre, 1e-4},
		"standardised":   {decades(60), y, false, weights, data.Treatment{Centre: true, Standardize: true}, 1e-4},
		"dense Y":        {x, r.Normal(n, 7), true, weights, centre, 1e-4},
		"huge X, tiny Y": {Scaled(1e30, x), Scaled(1e-30, y), false, nil, centre, 1e-4},
		"tiny X, huge Y": {Scaled(1e-30, x), Scaled(1e30, y), false, weights, centre, 1e-4},
		"large means":    {changed(x, largeMeans), changed(y, largeMeans), false, weights, centre, 1e-4},
		"twelve decades": {decades(12), y, false, nil, centre, 1e-28},
		"sixty decades":  {decades(60), y, false, nil, centre, 1e-20},
		"constant columns": {changed(x, func(j int, entry float64) float64 {
			return []float64{entry, 0, entry, 1e20}[j%4]
		}), y, false, nil, centre, 1e-4},
	}
}

// problem has each column's system as a dense matrix.
type problem struct {
	*Solver
	systems  Systems
	block    linalg.Matrix
	matrices []*mat.Dense
}

func asDense(m linalg.Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Clone().Data) }

func (e example) problem(t *testing.T, width int, coupled bool) problem {
	var storedY mat.Matrix = Sparse(e.y)
	if e.denseY {
		storedY = e.y
	}
	s := newSolver(t, prepare(t, Sparse(e.x), e.weights, e.treatment), prepare(t, storedY, e.weights, e.treatment))
	whole := func(o *data.Operator) *mat.Dense { return asDense(Must(o.Columns(0, o.Cols, new(data.TileBuffer)))(t)) }
	r, x, y, top := NewRand(2), whole(s.pair.X), whole(s.pair.Y), floats.Max(s.diagonal)
	v := r.Orthonormal(s.pair.Y.Cols, 3)
	y.Sub(y, Product(y, v, v.T()))
	gram, follow := Product(x.T(), x), Product(x.T(), y, Product(y.T(), x))
	p := problem{Solver: s, block: linalg.Matrix(Product(x.T(), r.Normal(s.pair.X.Rows, width)).RawMatrix())}
	p.systems = Systems{V: linalg.Matrix(v.RawMatrix()), Steps: 60}
	// The term of the coupling stays under the first, so the systems are positive definite.
	reach := SingularValues(Product(basisOf(x).T(), y))[0]
	for j := range width {
		size := math.Pow(10, float64(40*(j%3-1)))
		curvature, shift := size*float64(min(1, (j+1)%7)), size*top*math.Pow(e.leastShift, 1-float64(j)/float64(width))
		a := Scaled(curvature, gram)
		for i := range p.block.Rows {
			a.Set(i, i, a.At(i, i)+shift)
			p.block.Row(i)[j] *= math.Pow(10, float64(50*(j%4-2)))
		}
		p.systems.Curvature, p.systems.Shift = append(p.systems.Curvature, curvature), append(p.systems.Shift, shift)
		if coupled {
			p.systems.Coupling = append(p.systems.Coupling, 0.9*curvature/(reach*reach))
			a.Sub(a, Scaled(p.systems.Coupling[j], follow))
		}
		p.matrices = append(p.matrices, a)
	}
	return p
}

// basisOf returns orthonormal columns whose span holds x's.
func basisOf(x *mat.Dense) *mat.Dense {
	var unit, u mat.Dense
	_, cols := x.Dims()
	norms := make([]float64, cols)
	for j := range norms {
		norms[j] = max(floats.Norm(mat.Col(nil, j, x), 2), math.SmallestNonzeroFloat64)
	}
	unit.Apply(func(_, j int, entry float64) float64 { return entry / norms[j] }, x)
	var svd mat.SVD
	svd.Factorize(&unit, mat.SVDThinU)
	svd.UTo(&u)
	return &u
}

// exact solves each system by Cholesky's method, which does not mind the scales of rows and columns.
func (p problem) exact(t *testing.T) linalg.Matrix {
	out := mat.NewDense(p.block.Rows, p.block.Cols, nil)
	for j, a := range p.matrices {
		var factor mat.Cholesky
		if !factor.Factorize(mat.NewSymDense(p.block.Rows, a.RawMatrix().Data)) {
			t.Fatalf("system %d is not positive definite", j)
		}
		var d mat.VecDense
		if err := factor.SolveVecTo(&d, asDense(p.block).ColView(j)); err != nil && !errors.As(err, new(mat.Condition)) {
			t.Fatal(err)
		}
		out.SetCol(j, d.RawVector().Data)
	}
	return linalg.Matrix(out.RawMatrix())
}

// solved works on a view, and checks that nothing beside it changes.
func (p problem) solved(t *testing.T, solve func(context.Context, linalg.Matrix, Systems) error) linalg.Matrix {
	wider := linalg.NewMatrix(p.block.Rows, p.block.Cols+2)
	floats.AddConst(7, wider.Data)
	block := wider.View(0, 1, p.block.Rows, p.block.Cols)
	block.Copy(p.block)
	Check(t, solve(t.Context(), block, p.systems))
	for i := range wider.Rows {
		if row := wider.Row(i); row[0] != 7 || row[len(row)-1] != 7 {
			t.Errorf("row %d changed outside the block", i)
		}
	}
	return block.Clone()
}

// checkDirections compares columns of norm 1, in the norm of each one's system if that is given.
func checkDirections(t *testing.T, got, want linalg.Matrix, systems []*mat.Dense, tolerance float64) {
	t.Helper()
	for j := range got.Cols {
		norm := func(d []float64) float64 {
			if v := mat.NewVecDense(len(d), d); systems != nil {
				return math.Sqrt(mat.Inner(v, systems[j], v))
			}
			return floats.Norm(d, 2)
		}
		unit := func(m linalg.Matrix) []float64 {
			d := mat.Col(nil, j, asDense(m))
			floats.Scale(1/floats.Norm(d, math.Inf(1)), d)
			return floats.ScaleTo(d, 1/norm(d), d)
		}
		if distance := norm(floats.SubTo(make([]float64, got.Rows), unit(got), unit(want))); !(distance <= tolerance) {
			t.Errorf("column %d is off by %.2g", j, distance)
		}
	}
}

func TestStepsReachTheExactSolutions(t *testing.T) {
	for name, e := range examples() {
		for _, coupled := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", coupled ", coupled), func(t *testing.T) {
				p := e.problem(t, 19, coupled)
				if !p.inFloat32(coupled) {
					t.Fatal("the steps are not in float32")
				}
				exact, few := p.exact(t), p
				few.systems.Steps, few.systems.Share = 4, 0.02
				reference := few.solved(t, p.solveInFloat64)
				checkDirections(t, p.solved(t, p.solveInFloat64), exact, p.matrices, 1e-9)
				for _, p.kernel = range runnableKernels(dense.Vector.Kernel()) {
					checkDirections(t, p.solved(t, p.Solve), exact, p.matrices, 1e-4)
					checkDirections(t, few.solved(t, p.Solve), reference, p.matrices, 1e-4)
				}
				uncopied := New(p.pair, p.diagonal, p.backend)
				uncopied.entriesCopied = 0
				checkDirections(t, p.solved(t, uncopied.Solve), exact, p.matrices, 1e-4)
				if bands := uncopied.x.Peek().bands; len(bands) < 2 || bands[0].entries != nil {
					t.Error("X was copied")
				}
			})
		}
	}
}

func TestBitsDependNeitherOnThreadsNorOnOtherCalls(t *testing.T) {
	p := examples()["weighted"].problem(t, 70, true)
	p.systems.Steps = 3
	p.backend = onThreads{p.backend, 1}
	want := p.solved(t, p.Solve)
	for _, threads := range []int{2, 3, 8} {
		p.backend = onThreads{p.backend, threads}
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() {
				if !slices.Equal(p.solved(t, p.Solve).Data, want.Data) {
					t.Errorf("%d threads give other bits", threads)
				}
			})
		}
		group.Wait()
	}
}

func TestHopelessColumnsGetTheDiagonalStep(t *testing.T) {
	p := examples()["centred"].problem(t, 5, true)
	// The first two systems are far from positive definite, and the other columns are at the ends of float64's range.
	p.systems.Coupling[0] *= 1e6
	p.systems.Coupling[1] *= 1e100
	for i := range p.block.Rows {
		p.block.Row(i)[2] *= 1e-305
		p.block.Row(i)[3], p.block.Row(i)[4] = math.Copysign(1e308, p.block.Row(i)[3]), 0
	}
	none := p
	none.systems.Steps, none.block = 0, p.block.Clone()
	dense.ScaleColumns(none.block, []float64{1, 1, 1e300, 1e-300, 1})
	want := none.solved(t, p.Solve)
	for _, p.kernel = range runnableKernels(dense.Vector.Kernel()) {
		got := p.solved(t, p.Solve)
		dense.ScaleColumns(got, []float64{1, 1, 1e300, 1e-300, 1})
		checkDirections(t, got.View(0, 0, got.Rows, 4), want, nil, 1e-6)
		if size := got.View(0, 4, got.Rows, 1).SumSquares(); size != 0 {
			t.Errorf("a column of zeros gave squares of %v", size)
		}
	}
}

// endsSoon ends once it has been looked at so many times.
type endsSoon struct {
	context.Context
	looks atomic.Int64
}

func (c *endsSoon) Err() error {
	if c.looks.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestEndedContextIsReportedAndSpoilsNothing(t *testing.T) {
	p := examples()["centred"].problem(t, 20, true)
	want := p.solved(t, p.Solve)
	// The first few end while the data is copied, and the rest among the steps.
	for _, looks := range []int64{0, 1, 2, 3, 4, 5, 6, 9, 20, 50} {
		p.Solver = New(p.pair, p.diagonal, p.backend)
		ctx := &endsSoon{Context: t.Context()}
		ctx.looks.Store(looks)
		if err := p.Solve(ctx, p.block.Clone(), p.systems); !errors.Is(err, context.Canceled) || ctx.looks.Load() < -30 {
			t.Errorf("after %d looks got %v, and %d looks later", looks, err, -ctx.looks.Load())
		}
		if !slices.Equal(p.solved(t, p.Solve).Data, want.Data) {
			t.Errorf("an end after %d looks changed the next call", looks)
		}
	}
}

// Most of MᵀD lies along V in a fit, and what one projection in float32 leaves of it would swamp the rest.
func TestCouplingBearsResponsesThatLieAlongV(t *testing.T) {
	e, v := examples()["centred"], NewRand(2).Orthonormal(7, 3) // The problem draws the same V.
	e.y, e.denseY = NewRand(3).Normal(e.x.RawMatrix().Rows, 7), true
	e.y.Add(e.y, Scaled(1e4, Product(e.y, v, v.T())))
	p := e.problem(t, 6, true)
	for _, p.kernel = range runnableKernels(dense.Vector.Kernel()) {
		checkDirections(t, p.solved(t, p.Solve), p.exact(t), p.matrices, 1e-2)
	}
}

func TestCouplingWithNoV(t *testing.T) {
	p := examples()["centred"].problem(t, 6, true)
	p.systems.V = p.systems.V.View(0, 0, p.systems.V.Rows, 0)
	floats.Scale(0.5, p.systems.Coupling)
	checkDirections(t, p.solved(t, p.Solve), p.solved(t, p.solveInFloat64), p.matrices, 1e-4)
}

func TestWhatCanBeCoupledAndWhatItCosts(t *testing.T) {
	r, centre := NewRand(1), data.Treatment{Centre: true}
	x, y := counts(r, 300, 40), counts(r, 300, 60)
	covariates := Must(data.NewCovariates(t.Context(), goBackend(t), Must(data.NewSource("Z", r.Normal(300, 2)))(t),
		Must(data.NewWeights(nil, 300))(t), data.CovariateSettings{}))(t)
	for name, c := range map[string]struct {
		x, y                  mat.Matrix
		covariates, canCouple bool
	}{
		"both sparse":   {Sparse(x), Sparse(y), false, true},
		"small dense Y": {Sparse(x), r.Normal(300, 3), false, true},
		"large dense Y": {Sparse(x), y, false, false},
		"covariates":    {Sparse(x), Sparse(y), true, false},
		"dense X":       {x, y, true, true},
	} {
		x, y := prepare(t, c.x, nil, centre), prepare(t, c.y, nil, centre)
		if c.covariates {
			Check(t, x.ProjectOut(t.Context(), goBackend(t), covariates))
			Check(t, y.ProjectOut(t.Context(), goBackend(t), covariates))
		}
		s := newSolver(t, x, y)
		if s.CanCouple() != c.canCouple || (!c.canCouple && s.inFloat32(true)) {
			t.Errorf("%s: CanCouple is %v, and a coupled step in float32 %v", name, s.CanCouple(), s.inFloat32(true))
		}
		plain, products := s.StepFlops(32, false), 2*x.ProductFlops(32)
		if (plain < products) != s.pair.X.IsSparse() || !(plain < s.StepFlops(64, false)) || !(plain < s.StepFlops(32, true)) {
			t.Errorf("%s: a step costs %g, %g if coupled, and its products in float64 %g", name, plain, s.StepFlops(32, true), products)
		}
	}
}
