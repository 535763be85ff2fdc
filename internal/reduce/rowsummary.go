package reduce

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file summarises tall data by blocks of rows. Each block is centred on its
// own means and stacked. Two stacks merge with one more row, for the difference of their
// means, as in the pairwise update of a variance. See docs/large-data.md.

// ErrSummaryWeights is the error for weights that come after a summary's rows.
var ErrSummaryWeights = fmt.Errorf("%w: a summary of rows takes its weights with each block", data.ErrArgument)

// RowSummary stands for any number of weighted rows of [X Y]. The zero value has none.
type RowSummary struct {
	P, Q int
	// Count is the number of rows of positive weight, and Weight their total.
	Count  int64
	Weight float64
	// The weighted mean of column j of [X Y] is Shift[j] + Mean[j]. The shift is
	// an entry of the column, so differences of means do not cancel.
	Shift, Mean []float64
	// Stack has P+Q columns. For every B, ‖Y − XB‖² is the same on it as on the centred, weighted rows.
	Stack linalg.Matrix
}

// Add adds a block of rows. On an error the summary is unchanged.
func (s *RowSummary) Add(ctx context.Context, backend linalg.Backend, x, y mat.Matrix, rowWeights []float64) error {
	block, err := Prepare(ctx, Data{X: x, Y: y, Weights: rowWeights}, Spec{}, Settings{Backend: backend})
	if err != nil {
		return err
	}
	weights, p, q := block.x.Weights, block.x.Cols, block.y.Cols
	if err := cmp.Or(s.Fits(p, q), checkSize(p, p, q)); err != nil {
		return err
	}
	block.x.UseCallersUnits()
	block.y.UseCallersUnits()
	pass := block.pass(2 * stackLimit(p) * (p + q))
	stacks := pass.NewSums(0, p+q)
	// Centring leaves the rows one degree of freedom short. The reflection that
	// takes their root weights to the heaviest row makes that row 0, so it is
	// dropped, and takes a multiple of it from each other row.
	heaviest, _ := weights.Within(weights.Heaviest, 1)
	root := weights.Root(heaviest)
	negated, err := negatedRow(weights.Heaviest, block.x, block.y)
	if err != nil {
		return err
	}
	multiple := math.Ldexp(root/(root+math.Sqrt(weights.Total)), weights.Exponent)
	err = pass.EachRowBand(ctx, block.x, block.y, data.TileDepth, func(w data.Worker, x, y data.Block) {
		for i := range x.Rows {
			if row := x.FirstRow + i; row != heaviest {
				added := grow(&stacks[w.Index], 1).Row(0)
				copy(added[:p], x.Row(i))
				copy(added[p:], y.Row(i))
				dense.Axpy(weights.Root(row)*multiple, negated, added)
			}
		}
		triangulateStack(w.Backend, &stacks[w.Index], p, stackLimit(p))
	})
	if err != nil {
		return err
	}
	return s.Merge(backend, &RowSummary{
		P: p, Q: q, Count: int64(weights.Count), Weight: math.Ldexp(weights.Total, 2*weights.Exponent),
		Shift: slices.Concat(block.x.Shift, block.y.Shift), Mean: slices.Concat(block.x.Mean, block.y.Mean), Stack: joinStacks(stacks),
	})
}

// negatedRow returns minus a centred row of the matrices, side by side and in the caller's units.
func negatedRow(row int, matrices ...*data.Matrix) (negated []float64, err error) {
	for _, m := range matrices {
		raw, err := m.Read(data.Tile{Row: row, Rows: 1, Cols: m.Cols}, new(data.ReadBuffer))
		if err != nil {
			return nil, err
		}
		for j, entry := range raw.Row(0) {
			negated = append(negated, m.Mean[j]-(entry-m.Shift[j]))
		}
	}
	return negated, nil
}

// Fits returns an error unless the summary can take rows of that shape.
func (s *RowSummary) Fits(p, q int) error {
	if s.Count > 0 && (p != s.P || q != s.Q) {
		return fmt.Errorf("%w: %d predictors and %d responses, after %d and %d", data.ErrShape, p, q, s.P, s.Q)
	}
	return nil
}

// Merge adds the rows of another summary, which it does not change.
func (s *RowSummary) Merge(backend linalg.Backend, other *RowSummary) error {
	if other.Count == 0 {
		return nil
	}
	if err := s.Fits(other.P, other.Q); err != nil {
		return err
	}
	total, added := s.Weight+other.Weight, other.Stack
	if !dense.IsFinite(total) {
		return fmt.Errorf("%w: the weights are too large to add up", data.ErrNotFinite)
	}
	if s.Count == 0 {
		*s = *other
		s.Shift, s.Mean, s.Stack = slices.Clone(s.Shift), slices.Clone(s.Mean), added.Clone()
		return nil
	}
	// The two groups' means differ from the whole's, which adds one more row.
	apart := other.meansLess(s)
	grow(&s.Stack, added.Rows).Copy(added)
	floats.ScaleTo(grow(&s.Stack, 1).Row(0), math.Sqrt(s.Weight/total*other.Weight), apart)
	if other.Weight > s.Weight {
		copy(s.Shift, other.Shift)
		floats.AddScaledTo(s.Mean, other.Mean, -s.Weight/total, apart)
	} else {
		dense.Axpy(other.Weight/total, apart, s.Mean)
	}
	s.Count, s.Weight = s.Count+other.Count, total
	triangulateStack(backend, &s.Stack, s.P, stackLimit(s.P))
	return nil
}

// meansLess returns the means of s less those of another summary, or less 0 for nil.
func (s *RowSummary) meansLess(other *RowSummary) []float64 {
	apart := make([]float64, len(s.Mean))
	if other == nil {
		return floats.AddTo(apart, s.Shift, s.Mean)
	}
	for j := range apart {
		apart[j] = (s.Shift[j] - other.Shift[j]) + (s.Mean[j] - other.Mean[j])
	}
	return apart
}

// Compact returns the stack at its smallest, in storage of its own.
func (s *RowSummary) Compact(backend linalg.Backend) linalg.Matrix {
	stack := s.Stack.Clone()
	triangulateStack(backend, &stack, s.P, 0)
	return stack
}

// about returns a few rows that stand for the summary's: for every B, their squared residual is that of the summary's
// rows centred on the means of `centre`, or not centred if that is nil. The first `covariates` columns of X become Z,
// and any scales multiply the rest.
func (s *RowSummary) about(backend linalg.Backend, centre *RowSummary, covariates int, scales []float64) Data {
	stack := s.Compact(backend)
	if centre != s || stack.Rows == 0 {
		floats.ScaleTo(grow(&stack, 1).Row(0), math.Sqrt(s.Weight), s.meansLess(centre))
	}
	for i := 0; i < stack.Rows && scales != nil; i++ {
		floats.Mul(stack.Row(i)[covariates:s.P], scales)
	}
	whole := mat.NewDense(stack.Rows, stack.Cols, stack.Data)
	rows := Data{X: whole.Slice(0, stack.Rows, covariates, s.P), Y: whole.Slice(0, stack.Rows, s.P, stack.Cols)}
	if covariates > 0 {
		rows.Z = whole.Slice(0, stack.Rows, 0, covariates)
	}
	return rows
}

// inverseDeviations returns 1/sd of the columns from ≤ j < to of [X Y], or 0 for a constant one.
func (s *RowSummary) inverseDeviations(from, to int) []float64 {
	scales, columns := make([]float64, to-from), s.Stack.View(0, from, s.Stack.Rows, to-from).Transposed()
	for j := range scales {
		if norm := floats.Norm(columns.Row(j), 2); norm > 0 {
			scales[j] = math.Sqrt(s.Weight) / norm
		}
	}
	return scales
}

// centre returns the summary whose means an intercept subtracts, or nil.
func (s *RowSummary) centre(spec Spec) *RowSummary {
	if spec.NoIntercept {
		return nil
	}
	return s
}

// Reduce returns the reduction of the summary's rows, whose first `covariates` columns of X are unpenalised.
func (s *RowSummary) Reduce(ctx context.Context, spec Spec, covariates int, settings Settings) (*Reduction, error) {
	settings, err := settings.withDefaults()
	if err != nil {
		return nil, err
	}
	if s.Count == 0 {
		return nil, fmt.Errorf("%w: the summary has no rows of positive weight", data.ErrShape)
	}
	if covariates < 0 || covariates >= s.P {
		return nil, fmt.Errorf("%w: %d of the summary's %d columns cannot be covariates", data.ErrShape, covariates, s.P)
	}
	var scales []float64
	if spec.Standardize {
		scales = s.inverseDeviations(covariates, s.P)
	}
	stack := s.about(settings.Backend, s.centre(spec), covariates, scales)
	rest := spec
	rest.NoIntercept, rest.Standardize = true, false // The stack is centred and scaled already.
	var ofResponses []float64
	if spec.StandardizeResponses {
		if ofResponses = s.inverseDeviations(s.P, s.P+s.Q); spec.NoIntercept {
			data.ScaleConstants(ofResponses, s.Shift[s.P:])
		}
	}
	p, err := Prepare(ctx, Data{X: stack.X, Y: stack.Y, responseScales: ofResponses}, rest, settings)
	if err != nil {
		return nil, err
	}
	p.x.InverseDeviations = scales
	shift, mean := s.Shift, s.Mean
	if spec.NoIntercept {
		shift = make([]float64, s.P+s.Q)
		mean = shift
	}
	rows := int(min(s.Count, math.MaxInt))
	p.summary = &fromSummary{
		unit:     UnitError(rows, s.P) + centringError(rows),
		xCentres: data.NewCentres(shift[covariates:s.P], mean[covariates:s.P]),
		zCentres: data.NewCentres(shift[:covariates], mean[:covariates]),
		yCentres: data.NewCentres(shift[s.P:], mean[s.P:]),
	}
	if stack.Z != nil {
		if err := p.projectOut(ctx, stack.Z, p.summary.unit); err != nil {
			return nil, err
		}
	}
	return p.Reduce(ctx)
}

// Fold reduces the summary as training rows, and prepares to score those of another. Scoring is the ResponseScales of all the rows.
func (s *RowSummary) Fold(ctx context.Context, held *RowSummary, spec Spec, scoring []float64, covariates int, settings Settings) (*Fold, error) {
	r, err := s.Reduce(ctx, spec, covariates, settings)
	if err := cmp.Or(err, s.Fits(held.P, held.Q)); err != nil {
		return nil, err
	}
	rows := held.about(r.passBackend, s.centre(spec), covariates, r.x.InverseDeviations)
	x, y, weights, err := rows.open()
	if err != nil {
		return nil, err
	}
	return r.newFold(ctx, r.x.HeldOut(x, rows.Z, weights), r.y.HeldOut(y, rows.Z, weights), held.Weight, scoring)
}
