package nmlrbeam

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/nmlr-go/nmlr/engine"
)

func init() {
	register.DoFn2x2[context.Context, shard, []byte, error](&summarizeShardFn{})
	register.DoFn2x2[context.Context, RowBlock, []byte, error](&summarizeRowsFn{})
	register.DoFn2x2[context.Context, ColumnBlock, []byte, error](&summarizeColumnsFn{})
}

// SummarizeRows combines a PCollection<RowBlock> into one Summary. Each block is
// summarised where it is made, and only summaries are shuffled.
func SummarizeRows(s beam.Scope, blocks beam.PCollection) beam.PCollection {
	s = s.Scope("nmlr.SummarizeRows")
	return beam.ParDo(s, toSummary, mergeInTree(s, beam.ParDo(s, &summarizeRowsFn{Room: Config{}.room()}, blocks)))
}

// SummarizeColumns combines a PCollection<ColumnBlock> into one Summary. It
// takes NoIntercept, Standardize, Weights and MaxElementBytes from the configuration.
func SummarizeColumns(s beam.Scope, config Config, blocks beam.PCollection) beam.PCollection {
	s = s.Scope("nmlr.SummarizeColumns")
	return beam.ParDo(s, toSummary, mergeInTree(s, beam.ParDo(s, &summarizeColumnsFn{Config: config}, blocks)))
}

// accumulator holds a summary of one kind or the other. Its zero value is empty.
type accumulator struct {
	rows    *engine.RowSummary
	columns *engine.ColumnSummary
	labels
	// shards counts the empty ones too.
	shards tally
}

// labels has exported fields for gob.
type labels struct {
	// Source names one of the blocks, for an error about a later one that does not fit.
	Source         string
	XNames, YNames []string
}

// merge may change a, but not b.
func (a accumulator) merge(b accumulator) (accumulator, error) {
	var err error
	shards := a.shards.plus(b.shards)
	switch {
	case b.rows == nil && b.columns == nil:
	case a.rows == nil && a.columns == nil:
		// A copy, since the result will be changed in its turn.
		b.shards = shards
		return b.clone()
	case a.columns != nil:
		err = a.columns.Merge(b.columns)
	default:
		if err = a.rows.Merge(b.rows); err == nil {
			err = a.match(b.labels)
		}
	}
	if err != nil {
		return a, fmt.Errorf("%s does not fit with %s: %w", b.Source, a.Source, err)
	}
	a.shards = shards
	return a, nil
}

func (l labels) match(other labels) error {
	if !slices.Equal(l.XNames, other.XNames) || !slices.Equal(l.YNames, other.YNames) {
		return fmt.Errorf("%w: their columns have other names, or another order", engine.ErrShape)
	}
	return nil
}

func (a accumulator) clone() (accumulator, error) {
	encoded, err := encodeAccumulator(a)
	if err != nil {
		return accumulator{}, err
	}
	return decodeAccumulator(encoded)
}

// summary has no File if the accumulator is empty.
func (a accumulator) summary() (s Summary, err error) {
	var file bytes.Buffer
	if a.rows != nil {
		err = a.rows.Write(&file)
	} else if a.columns != nil {
		err = a.columns.Write(&file)
	}
	return Summary{File: file.Bytes(), XNames: a.XNames, YNames: a.YNames}, err
}

type encodedAccumulator struct {
	Labels labels
	Shards tally
	Wide   bool
	File   []byte
}

func encodeAccumulator(a accumulator) ([]byte, error) {
	s, err := a.summary()
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = gob.NewEncoder(&out).Encode(encodedAccumulator{a.labels, a.shards, a.columns != nil, s.File})
	return out.Bytes(), err
}

func decodeAccumulator(data []byte) (a accumulator, err error) {
	var encoded encodedAccumulator
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&encoded); err != nil {
		return a, err
	}
	if a.shards = encoded.Shards; len(encoded.File) == 0 {
		return a, nil
	}
	if a.labels = encoded.Labels; encoded.Wide {
		a.columns, err = engine.ReadColumnSummary(bytes.NewReader(encoded.File), int64(len(encoded.File)))
	} else {
		a.rows, err = engine.ReadRowSummary(bytes.NewReader(encoded.File), int64(len(encoded.File)))
	}
	return a, err
}

// summarizeRowsFn turns each block into an encoded accumulator.
type summarizeRowsFn struct{ Room room }

func (f *summarizeRowsFn) ProcessElement(ctx context.Context, b RowBlock) ([]byte, error) {
	return encodeRows(ctx, b, f.Room, tally{})
}

// summarizeShardFn reads a shard of rows, and turns it into an encoded accumulator.
type summarizeShardFn struct{ Room room }

func (f *summarizeShardFn) ProcessElement(ctx context.Context, s shard) ([]byte, error) {
	b, err := readRows(ctx, s)
	if err != nil {
		return nil, err
	}
	return encodeRows(ctx, b, f.Room, tallyOf(s.Index))
}

func encodeRows(ctx context.Context, b RowBlock, r room, shards tally) ([]byte, error) {
	if err := r.checkSummary("columns", b.X.Columns, b.Y.Columns, b.X.Names, b.Y.Names); err != nil {
		return nil, fmt.Errorf("%s: %w", b.Name, err)
	}
	a, err := b.summarize(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.Name, err)
	}
	a.shards = shards
	return encodeAccumulator(a)
}

func (b RowBlock) summarize(ctx context.Context) (accumulator, error) {
	x, xErr := b.X.dense()
	y, yErr := b.Y.dense()
	if err := cmp.Or(xErr, yErr); err != nil || (x == nil && y == nil) {
		return accumulator{}, err
	}
	a := accumulator{rows: new(engine.RowSummary), labels: labels{b.Name, orNil(b.X.Names), orNil(b.Y.Names)}}
	return a, a.rows.Add(ctx, x, y, orNil(b.Weights))
}

// summarizeColumnsFn turns each block into an encoded accumulator.
type summarizeColumnsFn struct{ Config Config }

func (f *summarizeColumnsFn) ProcessElement(ctx context.Context, b ColumnBlock) ([]byte, error) {
	if err := f.Config.checkWide(); err != nil {
		return nil, err
	}
	if err := f.Config.room().checkSummary("rows", b.X.Rows, 0); err != nil {
		return nil, fmt.Errorf("%s: %w", b.Name, err)
	}
	a, err := b.summarize(ctx, f.Config.options())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.Name, err)
	}
	a.shards = tallyOf(b.Index)
	return encodeAccumulator(a)
}

func (b ColumnBlock) summarize(ctx context.Context, opts engine.Options) (accumulator, error) {
	x, err := b.X.dense()
	if err != nil || x == nil {
		return accumulator{}, err
	}
	a := accumulator{columns: engine.NewColumnSummary(b.X.Rows, opts), labels: labels{Source: b.Name}}
	return a, a.columns.Add(ctx, x)
}
