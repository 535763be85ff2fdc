package nmlrbeam

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/nmlr-go/nmlr/engine"
)

func init() {
	register.DoFn2x0[part, func(part)](&splitFn{})
	register.DoFn6x1[context.Context, int, func(*[]byte) bool, func(*[]byte) bool, func(*part) bool, func([]byte), error](&joinFn{})
	register.Iter1[part]()
	register.Emitter1[part]()
	register.Emitter1[[]byte]()
}

// join makes a model's file of the blocks' loadings. Both travel in elements within the limit.
func join(s beam.Scope, config Config, projector, parts beam.PCollection, shards int) beam.PCollection {
	runs := beam.ParDo(s, &splitFn{Room: config.room()}, parts)
	return beam.ParDo(s, &joinFn{Room: config.room(), Shards: shards}, gather(s, projector, runs))
}

// splitFn cuts a part into runs of columns that each fit in an element.
type splitFn struct{ Room room }

func (f *splitFn) ProcessElement(p part, emit func(part)) {
	columns := len(p.Means)
	if columns == 0 {
		emit(p)
		return
	}
	rank := len(p.Values) / columns
	columnBytes := floatBytes * (rank + 1)
	if len(p.Names) > 0 {
		columnBytes += textBytes(slices.MaxFunc(p.Names, func(a, b string) int { return cmp.Compare(len(a), len(b)) }))
	}
	step := max(1, (int(f.Room)-floatBytes*rank-textBytes(p.Name))/columnBytes)
	for from := 0; from < columns; from += step {
		to := from + min(step, columns-from)
		shard := part{Name: p.Name, Index: p.Index, FirstColumn: from, Means: p.Means[from:to], Values: p.Values[from*rank : to*rank]}
		if len(p.Names) > 0 {
			shard.Names = p.Names[from:to]
		}
		if from == 0 {
			shard.Offset = p.Offset // It is a sum over the block, so it must count once.
		}
		emit(shard)
	}
}

type joinFn struct {
	Room   room
	Shards int
}

func (f *joinFn) ProcessElement(ctx context.Context, _ int, _, projectors func(*[]byte) bool, parts func(*part) bool, emit func([]byte)) error {
	var projector []byte
	projectors(&projector) // If there is none, decoding it fails.
	file, err := joinParts(projector, parts, f.Shards)
	if err != nil {
		return afterCause(ctx, err)
	}
	emitInPieces(file, f.Room, emit)
	return nil
}

func joinParts(encoded []byte, next func(*part) bool, shards int) ([]byte, error) {
	var parts []part
	var came tally
	for p := (part{}); next(&p); p = (part{}) {
		if parts = append(parts, p); p.FirstColumn == 0 {
			came = came.plus(tallyOf(p.Index))
		}
	}
	if err := came.check(shards); err != nil {
		return nil, err
	}
	slices.SortFunc(parts, func(a, b part) int {
		return cmp.Or(cmp.Compare(a.Index, b.Index), cmp.Compare(a.FirstColumn, b.FirstColumn))
	})
	var loadings []engine.Loadings
	var names []string
	for i, p := range parts {
		if i > 0 && p.Index == parts[i-1].Index && p.FirstColumn == parts[i-1].FirstColumn {
			return nil, fmt.Errorf("%w: %s and %s both have index %d", engine.ErrArgument, parts[i-1].Name, p.Name, p.Index)
		}
		loadings, names = append(loadings, engine.Loadings{Means: p.Means, Values: p.Values, Offset: p.Offset}), append(names, p.Names...)
	}
	var projector engine.Projector
	if err := projector.UnmarshalBinary(encoded); err != nil {
		return nil, err
	}
	model, err := projector.Model(loadings)
	if err != nil {
		return nil, err
	}
	// Write refuses the model if only some blocks had names.
	model.XNames = orNil(names)
	return modelFile(model)
}
