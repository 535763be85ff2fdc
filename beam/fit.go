package nmlrbeam

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/nmlr-go/nmlr/engine"
)

func init() {
	register.DoFn2x2[context.Context, Summary, []byte, error](&solveRowsFn{})
	register.DoFn5x2[context.Context, int, func(*[]byte) bool, func(*Summary) bool, func(*Matrix) bool, []byte, error](&solveColumnsFn{})
	register.DoFn3x2[context.Context, ColumnBlock, []byte, part, error](&projectFn{})
	register.Iter1[Summary]()
	register.Iter1[Matrix]()
}

// FitRows fits tall data, a PCollection<RowBlock>. It returns a PCollection of
// one []byte: the model's file, for WriteModel or engine.ReadModel. Every fit here
// sets the counter "unconverged", in the namespace "nmlr", if it does not converge.
func FitRows(s beam.Scope, config Config, blocks beam.PCollection) beam.PCollection {
	s = s.Scope("nmlr.FitRows")
	return solveRows(s, config, beam.ParDo(s, &summarizeRowsFn{Room: config.room()}, blocks), 0)
}

// solveRows, like every step that takes a number of shards, fails unless each has come once. See tally.
func solveRows(s beam.Scope, config Config, accumulators beam.PCollection, shards int) beam.PCollection {
	return beam.ParDo(s, &solveRowsFn{Config: config}, mergeAll(s, accumulators, shards))
}

// FitColumns fits wide data: a PCollection<ColumnBlock>, and Y as a PCollection
// of one Matrix. It returns the model as FitRows does, unless its file is larger than
// Config.MaxElementBytes: then it comes in pieces, which WriteModel joins. The blocks are
// used twice, so the runner stores them in between; FitColumnFiles reads them again instead.
func FitColumns(s beam.Scope, config Config, blocks, y beam.PCollection) beam.PCollection {
	s = s.Scope("nmlr.FitColumns")
	projector := solveColumns(s, config, blocks, y, 0)
	return join(s, config, projector, beam.ParDo(s, &projectFn{}, blocks, beam.SideInput{Input: projector}), 0)
}

func solveColumns(s beam.Scope, config Config, blocks, y beam.PCollection, shards int) beam.PCollection {
	summary := mergeAll(s, beam.ParDo(s, &summarizeColumnsFn{Config: config}, blocks), shards)
	return beam.ParDo(s, &solveColumnsFn{Config: config}, gather(s, summary, y))
}

func modelFile(model *engine.Model) ([]byte, error) {
	var file bytes.Buffer
	err := model.Write(&file)
	return file.Bytes(), err
}

type solveRowsFn struct{ Config Config }

func (f *solveRowsFn) ProcessElement(ctx context.Context, encoded Summary) ([]byte, error) {
	file := bytes.NewReader(encoded.File)
	summary, err := engine.ReadRowSummary(file, file.Size())
	if err != nil {
		return nil, err
	}
	opts := f.Config.options()
	opts.XNames, opts.YNames = orNil(encoded.XNames), orNil(encoded.YNames)
	if count := opts.CovariateColumns; count > 0 && count < len(opts.XNames) {
		opts.CovariateNames, opts.XNames = opts.XNames[:count], opts.XNames[count:]
	}
	prob, err := summary.Problem(ctx, opts)
	if err != nil {
		return nil, err
	}
	fit, err := f.Config.fit(ctx, prob)
	if err != nil {
		return nil, err
	}
	model, err := modelFile(fit.Model)
	return model, cmp.Or(err, f.Config.room().check("the model", float64(len(model))))
}

// solveColumnsFn emits an encoded engine.Projector.
type solveColumnsFn struct{ Config Config }

func (f *solveColumnsFn) ProcessElement(ctx context.Context, _ int, _ func(*[]byte) bool, summaries func(*Summary) bool, ys func(*Matrix) bool) ([]byte, error) {
	var sum Summary
	var responses Matrix
	if !summaries(&sum) || !ys(&responses) || ys(new(Matrix)) {
		return nil, afterCause(ctx, fmt.Errorf("%w: wide data needs blocks of X, and exactly one Y", engine.ErrShape))
	}
	y, err := responses.dense()
	if err != nil {
		return nil, err
	}
	file := bytes.NewReader(sum.File)
	summary, err := engine.ReadColumnSummary(file, file.Size())
	if err != nil {
		return nil, err
	}
	opts := f.Config.options()
	opts.YNames = orNil(responses.Names)
	prob, err := summary.Problem(ctx, y, opts)
	if err != nil {
		return nil, err
	}
	projector, err := f.Config.projector(ctx, prob)
	if err != nil {
		return nil, err
	}
	encoded, err := projector.MarshalBinary()
	return encoded, cmp.Or(err, f.Config.room().check("the solution for the second pass", float64(len(encoded))))
}

// part is a block's share of the model, from FirstColumn of the block on.
type part struct {
	Name                  string
	Index, FirstColumn    int
	Names                 []string
	Means, Values, Offset []float64
}

type projectFn struct{}

func (*projectFn) ProcessElement(ctx context.Context, b ColumnBlock, encoded []byte) (part, error) {
	return project(ctx, b, encoded)
}

func project(ctx context.Context, b ColumnBlock, encoded []byte) (part, error) {
	var projector engine.Projector
	x, err := b.X.dense()
	if err := errors.Join(err, projector.UnmarshalBinary(encoded)); err != nil {
		return part{}, fmt.Errorf("%s: %w", b.Name, err)
	}
	loadings, err := projector.Project(ctx, x)
	if err != nil {
		return part{}, fmt.Errorf("%s: %w", b.Name, err)
	}
	return part{b.Name, b.Index, 0, b.X.Names, loadings.Means, loadings.Values, loadings.Offset}, nil
}
