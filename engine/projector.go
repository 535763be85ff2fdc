package engine

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Projector is the second pass over wide data: it turns each block of X's
// columns into its rows of the left factor, and joins those into a model. Its
// size does not depend on p, but for the names.
type Projector struct {
	// Backend does the linear algebra; nil means linalg.Default().
	Backend linalg.Backend
	state   projectorState
}

// projectorState has exported fields for gob.
type projectorState struct {
	Samples             reduce.Samples
	P                   int
	SampleFactor, Right linalg.Matrix
	Gram                linalg.Matrix
	YCentre             []float64
	Result              Result
	Target              *RankTarget
	Settings            Settings
	Categories          []Category
	XNames, YNames      []string
}

// Loadings is what a block of columns contributes to a model.
type Loadings struct {
	// Means has an entry for each column, and Values a row of `rank` entries.
	Means, Values []float64
	// Offset has `rank` entries, and makes up for the rounding of Means. Without
	// it, predictions are shifted where a mean is over about 1e8 times the spread.
	Offset []float64
}

// Projector returns that of a point whose problem came from a ColumnSummary.
func (pt *Point) Projector() (*Projector, error) {
	solution, ok := pt.solution.(interface {
		SampleFactors() (sampleFactor, right linalg.Matrix, err error)
		FittedGram() linalg.Matrix
	})
	if !ok {
		return nil, fmt.Errorf("%w: the problem does not come from a summary of columns", ErrArgument)
	}
	sampleFactor, right, err := solution.SampleFactors()
	if err != nil {
		return nil, err
	}
	prob, opts, m := pt.problem, pt.problem.opts, pt.newModel(solve.Map{Values: pt.solution.Report().SingularValues})
	_, yCentres := prob.prepared.Centres()
	return &Projector{Backend: opts.Backend, state: projectorState{
		Samples: reduce.Samples{N: prob.n, Weights: opts.Weights, Spec: prob.spec},
		P:       prob.p, SampleFactor: sampleFactor, Right: right, Gram: solution.FittedGram(), YCentre: yCentres.Rounded,
		Result: m.Result, Target: m.Target, Settings: m.Settings, Categories: m.Categories, XNames: m.XNames, YNames: m.YNames,
	}}, nil
}

// ReducedRankProjector is FitReducedRank for a problem that came from a ColumnSummary. The ridge is that of its Options.
func (prob *Problem) ReducedRankProjector(ctx context.Context, rank int) (*Projector, error) {
	point, err := prob.solveReducedRank(ctx, rank, prob.opts.Ridge)
	if err != nil {
		return nil, err
	}
	return point.Projector()
}

// Project returns the loadings of a block of the columns that were summarised.
// The blocks may be cut differently this time.
func (p *Projector) Project(ctx context.Context, x mat.Matrix) (Loadings, error) {
	if data.IsEmpty(x) {
		return Loadings{}, nil
	}
	left, centres, err := p.state.Samples.Loadings(ctx, orDefault(p.Backend), p.state.SampleFactor, x)
	if err != nil {
		return Loadings{}, err
	}
	return Loadings{Means: centres.Rounded, Values: left.Data, Offset: solve.RowTimes(centres.Remainder, left)}, nil
}

// Model joins the loadings of all the blocks. Their order is that of the model's predictors.
func (p *Projector) Model(parts []Loadings) (*Model, error) {
	s := p.state
	rank, columns := s.Right.Cols, 0
	for i, part := range parts {
		if columns += len(part.Means); len(part.Values) != rank*len(part.Means) || (len(part.Offset) != 0 && len(part.Offset) != rank) {
			return nil, fmt.Errorf("%w: part %d (counting from 0) is not of rank %d", ErrShape, i, rank)
		}
	}
	if columns != s.P {
		return nil, fmt.Errorf("%w: loadings for %d columns, but %d were summarised", ErrShape, columns, s.P)
	}
	m := &Model{
		Result: s.Result, Target: s.Target, Settings: s.Settings, XNames: slices.Clone(s.XNames), YNames: slices.Clone(s.YNames),
		Categories: cloneCategories(s.Categories),
		fitted:     solve.Map{Left: linalg.NewMatrix(s.P, rank), Right: s.Right, Values: s.Result.SingularValues, YCentre: s.YCentre, Axes: solve.Axes{Gram: s.Gram}},
	}
	m.SingularValues = slices.Clone(m.fitted.Values)
	offset := make([]float64, rank)
	for _, part := range parts {
		floats.Add(offset[:len(part.Offset)], part.Offset)
		copy(m.fitted.Left.Data[rank*len(m.fitted.XCentre):], part.Values)
		m.fitted.XCentre = append(m.fitted.XCentre, part.Means...)
	}
	m.fitted.Recentre(offset)
	return m, nil
}

// MarshalBinary encodes the projector, to send to workers that run the same
// release. Unlike a model or a summary, it is not a format to keep.
func (p *Projector) MarshalBinary() ([]byte, error) {
	var out bytes.Buffer
	err := gob.NewEncoder(&out).Encode(p.state)
	return out.Bytes(), err
}

// UnmarshalBinary undoes MarshalBinary.
func (p *Projector) UnmarshalBinary(data []byte) error {
	p.state = projectorState{}
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&p.state); err != nil {
		return fmt.Errorf("%w: not a whole projector: %w", ErrFile, err)
	}
	return nil
}
