package nmlrbeam

import (
	"context"
	"fmt"
	"hash/crc32"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/nmlr-go/nmlr/engine"
)

// The number of blocks is unknown when a pipeline is built, so the tree has a fixed
// shape. A merge takes at most fanIn summaries, except on the first level, where it
// takes about one in `leaves` of them: fanIn at 65,536 blocks.
const (
	fanIn  = 16
	leaves = fanIn * fanIn * fanIn
)

var (
	shuffledBytes = beam.NewCounter("nmlr", "shuffled_bytes")
	mergedAtOnce  = beam.NewDistribution("nmlr", "merged_at_once")
)

func init() {
	register.Function1x2(toLeaf)
	register.Function3x3(mergeGroup)
	register.Function1x2(toSummary)
	register.DoFn4x2[context.Context, int, func(*[]byte) bool, func(*[]byte) bool, Summary, error](&completeFn{})
	register.Iter1[[]byte]()
}

// mergeInTree turns encoded accumulators into one, or none if there are none. beam.Combine would not do:
// the portable runners of Flink and Spark send all its input to one worker.
func mergeInTree(s beam.Scope, accumulators beam.PCollection) beam.PCollection {
	level := beam.ParDo(s, toLeaf, accumulators)
	for nodes := leaves; nodes >= 1; nodes /= fanIn {
		level = beam.ParDo(s, mergeGroup, beam.GroupByKey(s, level))
	}
	return beam.DropKey(s, level)
}

// mergeAll gives the Summary of all the shards, or fails.
func mergeAll(s beam.Scope, accumulators beam.PCollection, shards int) beam.PCollection {
	return beam.ParDo(s, &completeFn{Shards: shards}, gather(s, mergeInTree(s, accumulators)))
}

type completeFn struct{ Shards int }

func (f *completeFn) ProcessElement(ctx context.Context, _ int, _, roots func(*[]byte) bool) (Summary, error) {
	var root accumulator
	if encoded := []byte(nil); roots(&encoded) {
		var err error
		if root, err = decodeAccumulator(encoded); err != nil {
			return Summary{}, err
		}
	}
	if err := root.shards.check(f.Shards); err != nil {
		return Summary{}, afterCause(ctx, err)
	}
	if root.rows == nil && root.columns == nil {
		return Summary{}, afterCause(ctx, fmt.Errorf("%w: there are no blocks of data", engine.ErrShape))
	}
	return root.summary()
}

// toLeaf hashes, so that a bundle that is retried gives the same keys.
func toLeaf(encoded []byte) (int, []byte) { return int(crc32.ChecksumIEEE(encoded) % leaves), encoded }

// mergeGroup returns the sum of a node's accumulators, keyed by its parent.
func mergeGroup(ctx context.Context, node int, next func(*[]byte) bool) (parent int, merged []byte, err error) {
	var sum accumulator
	var encoded []byte
	var count int64
	for ; next(&encoded); count++ {
		shuffledBytes.Inc(ctx, int64(len(encoded)))
		a, err := decodeAccumulator(encoded)
		if err == nil {
			sum, err = sum.merge(a)
		}
		if err != nil {
			return 0, nil, err
		}
	}
	mergedAtOnce.Update(ctx, count)
	merged, err = encodeAccumulator(sum)
	return node / fanIn, merged, err
}

func toSummary(encoded []byte) (Summary, error) {
	a, err := decodeAccumulator(encoded)
	if err != nil {
		return Summary{}, err
	}
	return a.summary()
}
