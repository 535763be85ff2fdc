package engine

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/linalg"
)

// The values that zero Options fields stand for.
const (
	DefaultTol     = reduce.DefaultTol
	DefaultMaxIter = 2000
)

// Options says which problem X and Y pose, and how to solve it. The zero value
// is right for most.
type Options struct {
	// Family says what Y holds. The binomial and multinomial ones take only the nuclear norm, and no Route, Proof or Plain.
	Family Family
	// NoIntercept fits no intercept, and so centres nothing.
	NoIntercept bool
	// Standardize penalises B as if X's columns had unit variance (divisor n).
	// Coefficients and predictions stay in the caller's units. A constant column
	// gets coefficient 0.
	Standardize bool
	// StandardizeResponses fits as if Y's columns had unit variance (divisor n), so that none counts for more by its
	// units. Coefficients and predictions stay in the caller's units. The Result, the dual and the errors of
	// cross-validation are those of the standardised Y. Each fold learns its own scales, and all are scored on the whole data's.
	StandardizeResponses bool
	// Weights multiply the rows' squared errors: weight 2 equals the row given
	// twice. A row of weight 0 is ignored, so it may hold NaN.
	Weights []float64
	// AllowMissing takes NaN in Y as not observed, and fits the rest. Y is then copied, a
	// row with no response is ignored, and only an upper bound on the rank is proved.
	AllowMissing bool
	// Impute, if set, takes NaN in X as missing, and fills it without copying a dense X. The model keeps what
	// it filled with, and does the same in new rows. Each fold of a cross-validation fills X from its own training rows.
	Impute Imputation
	// Ridge adds (Ridge/2)‖B‖²_F to the objective, on the scale of the problem solved. It does not change λmax.
	Ridge float64
	// Covariates, with a row for each row of X, enter the model as ZΓ with Γ unpenalised. They
	// may be collinear, with each other or with X. They are copied, and held dense, but for the longest
	// run of columns that is a 0/1 dummy for every level of a category. With many levels, give a CSR.
	Covariates mat.Matrix
	// CovariateColumns stands for Covariates in a RowSummary: it takes so many of the first columns of its X as those.
	CovariateColumns int
	// XNames, YNames and CovariateNames, if set, name the columns. Models carry them, and Categories.
	XNames, YNames, CovariateNames []string
	Categories                     []Category

	// Tol is the relative duality gap at which a fit stops.
	Tol float64
	// MaxIter limits the iterations of one fit.
	MaxIter int
	// Backend does the linear algebra; nil means linalg.Default().
	Backend linalg.Backend
	// Plain, if set, replaces the default solver with the paper's iteration, on the core.
	Plain *PlainADMM
	Route Route
	Proof Proof
	// Memory is the most bytes that the solver may plan to use, beyond X and Y; 0 means any
	// number. A route that needs more is not taken, and if neither fits the error is ErrTooLarge.
	Memory float64
	// Progress, if set, is told of each round on the subspace route, with an
	// estimate of the gap. Cross-validation calls it from several goroutines.
	Progress func(round, rank int, gap float64)
}

// PlainADMM is the iteration of Shang and Kong (2019), started from zero.
type PlainADMM struct {
	// Sigma is the fixed penalty σ; 0 chooses one from the data.
	Sigma float64
	// Tau is the step τ, under (1+√5)/2; 0 means 1.618.
	Tau float64
}

// settled checks the options, fills in the defaults and copies what the caller might change.
func (o Options) settled(p, q int) (Options, error) {
	if o.MaxIter < 0 {
		return o, fmt.Errorf("%w: the iteration limit is negative: %d", ErrArgument, o.MaxIter)
	}
	o.Route, o.Proof = cmp.Or(o.Route, RouteAuto), cmp.Or(o.Proof, ProofAuto)
	switch {
	case !slices.Contains([]Route{RouteAuto, RouteCore, RouteSubspace}, o.Route):
		return o, fmt.Errorf("%w: the route is %q, and not auto, core or subspace", ErrArgument, o.Route)
	case !slices.Contains([]Proof{ProofAuto, ProofDeterministic, ProofRandomised}, o.Proof):
		return o, fmt.Errorf("%w: the proof is %q, and not auto, deterministic or randomised", ErrArgument, o.Proof)
	case o.Plain != nil && o.Route == RouteSubspace:
		return o, fmt.Errorf("%w: the paper's iteration runs only on the core", ErrArgument)
	case o.Plain != nil:
		o.Route = RouteCore
	}
	if err := checkNames(o.XNames, o.YNames, p, q); err != nil {
		return o, err
	}
	covariates := o.CovariateColumns
	if o.Covariates != nil {
		_, covariates = o.Covariates.Dims()
	}
	if o.CovariateNames != nil && len(o.CovariateNames) != covariates {
		return o, fmt.Errorf("%w: %d names for %d covariates", ErrShape, len(o.CovariateNames), covariates)
	}
	o.CovariateNames, o.Categories = slices.Clone(o.CovariateNames), cloneCategories(o.Categories)
	o.Tol, o.MaxIter = cmp.Or(o.Tol, DefaultTol), cmp.Or(o.MaxIter, DefaultMaxIter)
	if o.Backend == nil {
		o.Backend = linalg.Default()
	}
	if o.Plain != nil {
		o.Plain = new(*o.Plain)
	}
	o.Weights, o.XNames, o.YNames = slices.Clone(o.Weights), slices.Clone(o.XNames), slices.Clone(o.YNames)
	return o, nil
}

// spec returns the problem that the options pose. From here on it travels whole.
func (o Options) spec() reduce.Spec {
	return reduce.Spec{NoIntercept: o.NoIntercept, Standardize: o.Standardize, StandardizeResponses: o.StandardizeResponses, Ridge: o.Ridge}
}

func (o Options) settings() reduce.Settings {
	return reduce.Settings{Backend: o.Backend, Tol: o.Tol, Memory: data.Memory(o.Memory)}
}

func (o Options) startADMM(core *dualproj.Core, lambda float64, warm *dualproj.Solution) (*dualproj.Solver, error) {
	if o.Plain != nil {
		return core.NewPlainSolver(lambda, o.Plain.Sigma, o.Plain.Tau)
	}
	return core.NewSolver(lambda, warm)
}

func checkNames(xNames, yNames []string, p, q int) error {
	switch {
	case xNames != nil && len(xNames) != p:
		return fmt.Errorf("%w: %d names for the %d columns of X", ErrShape, len(xNames), p)
	case yNames != nil && len(yNames) != q:
		return fmt.Errorf("%w: %d names for the %d columns of Y", ErrShape, len(yNames), q)
	}
	return nil
}
