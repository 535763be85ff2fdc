package engine

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Imputation is a way to fill the missing values of X, which are NaN. The empty one refuses them.
type Imputation string

// ImputeMean fills each with its column's weighted mean over the fitted rows, or with 0 if it has no value there.
const ImputeMean Imputation = "mean"

// imputation is how a problem's X was filled. It is zero if it was not.
type imputation struct {
	// given is X with its holes, of which so many are in rows of positive weight.
	given data.Source
	holes int
	means []float64
}

// impute returns X as the options have it filled.
func impute(ctx context.Context, x mat.Matrix, opts Options) (_ mat.Matrix, im imputation, err error) {
	switch opts.Impute {
	case "":
		return x, im, nil
	case ImputeMean:
	default:
		return nil, im, fmt.Errorf("%w: the imputation is %q, and not mean", ErrArgument, opts.Impute)
	}
	if im.given, err = data.NewSource("X", x); err != nil {
		return nil, im, err
	}
	weights, err := data.NewWeights(opts.Weights, im.given.Rows)
	if err != nil {
		return nil, im, err
	}
	if opts.Backend == nil {
		opts.Backend = linalg.Default()
	}
	if im.means, im.holes, err = im.given.ObservedMeans(ctx, weights, opts.Backend.Threads()); err != nil || im.holes == 0 {
		return im.given.Matrix(), im, err
	}
	return im.given.Filled(im.means), im, nil
}

// Imputed counts the cells of X that Options.Impute filled, in the rows of positive weight.
func (prob *Problem) Imputed() int { return prob.imputation.holes }

// Imputed counts the cells of X that Options.Impute filled, in the rows of positive weight.
func (s *Selector) Imputed() int { return s.problem.Imputed() }

// ImputedValues returns what the model puts in place of each predictor's missing values, or nil if it refuses those.
func (m *Model) ImputedValues() []float64 { return slices.Clone(m.fitted.Fills) }

// imputedPlan lets each fold fill X with the means of its own training rows. The folds then share no X, and so no work.
func (s *foldSet) imputedPlan(r solve.Resampling, method Method) solve.Plan {
	// A fold holds the cores of all rows and of its own, which may both be the accurate ones.
	const mostKept, coresPerFold = 32, 8
	prob, count := s.problem, len(r.Shares)
	plan, each := r.OneByOne(r.Settings.Memory), coresPerFold*reduce.Footprint(prob.n, prob.p, prob.q)
	if stored := prob.imputation.given.Sparse(); stored != nil {
		each += 8 * float64(len(stored.Values))
	}
	memory := plan.Memory
	if plan.Kept = count <= mostKept && plan.Memory.Holds(float64(count)*each); plan.Kept {
		memory /= data.Memory(count)
	}
	for i := range count {
		plan.Folds = append(plan.Folds, &imputedFold{whole: prob, resampling: r, split: i, method: method, memory: memory, kept: plan.Kept})
	}
	return plan
}

// imputedFold is the method's own fold, of a problem whose X has that fold's means in its holes.
type imputedFold struct {
	whole      *Problem
	resampling solve.Resampling
	split      int
	method     Method
	memory     data.Memory
	kept       bool
	// These are set by prepare.
	own     solve.Fold
	ownKept bool
	means   []float64
}

func (f *imputedFold) prepare(ctx context.Context) error {
	if f.own != nil {
		return nil
	}
	r, opts := f.resampling, f.whole.opts
	opts.Weights, _ = r.Splits.WeightsOf(f.split)
	_, im, err := impute(ctx, f.whole.imputation.given.Matrix(), opts)
	if err != nil {
		return err
	}
	opts.Weights, opts.Memory, opts.Progress = f.whole.opts.Weights, float64(f.memory), nil
	prob, err := f.whole.poseAgain(ctx, im.given.Filled(im.means), opts)
	if err != nil {
		return err
	}
	r.Splits.List, r.Shares = r.Splits.List[f.split:][:1], r.Shares[f.split:][:1]
	plan, err := prob.solver(f.method).Plan(ctx, prob.withData(r, f.method))
	if err == nil {
		f.own, f.ownKept, f.means = plan.Folds[0], plan.Kept, im.means
	}
	return err
}

func (f *imputedFold) Score(ctx context.Context, penalty solve.Penalty) (solve.Score, error) {
	if err := f.prepare(ctx); err != nil {
		return solve.Score{}, err
	}
	score, err := f.own.Score(ctx, penalty)
	score.NotKept = score.NotKept || !f.ownKept
	return score, err
}

func (f *imputedFold) ErrorsByResponse(ctx context.Context, penalty solve.Penalty) ([]float64, error) {
	if err := f.prepare(ctx); err != nil {
		return nil, err
	}
	return f.own.ErrorsByResponse(ctx, penalty)
}

func (f *imputedFold) Map(ctx context.Context, penalty solve.Penalty) (*solve.Map, error) {
	if err := f.prepare(ctx); err != nil {
		return nil, err
	}
	fitted, err := f.own.Map(ctx, penalty)
	if err != nil {
		return nil, err
	}
	fitted = new(*fitted)
	fitted.Fills = f.means
	return fitted, nil
}

func (f *imputedFold) Rest() {
	if f.own != nil {
		f.own.Rest()
	}
	if !f.kept {
		f.own = nil
	}
}
