package nmlrbeam

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
)

// This file moves elements between workers.

func init() {
	register.Function1x2(toOneKey)
	register.Function1x2(byIndex)
	register.Function3x0(dropIndex)
	register.Iter1[shard]()
	register.Emitter1[shard]()
}

// gather brings whole collections to one call of the next step, which gets a key, an iterator
// to ignore, and one for each collection. The call comes even if they are empty, so that it can
// fail. A side input would do too, but Spark collects one on its driver, and Flink copies it to every worker.
func gather(s beam.Scope, collections ...beam.PCollection) beam.PCollection {
	s = s.Scope("gather")
	keyed := []beam.PCollection{beam.ParDo(s, toOneKey, beam.Impulse(s))}
	for _, collection := range collections {
		keyed = append(keyed, beam.ParDo(s, toOneKey, collection))
	}
	return beam.CoGroupByKey(s, keyed...)
}

func toOneKey(element beam.T) (int, beam.T) { return 0, element }

// spread deals the shards out to as many workers as the runner's parallelism gives.
// After beam.Reshuffle, Spark would still have only the one partition that listed them.
func spread(s beam.Scope, shards []shard) beam.PCollection {
	s = s.Scope("spread")
	return beam.ParDo(s, dropIndex, beam.GroupByKey(s, beam.ParDo(s, byIndex, beam.CreateList(s, shards))))
}

func byIndex(s shard) (int, shard) { return s.Index, s }

func dropIndex(_ int, next func(*shard) bool, emit func(shard)) {
	for s := (shard{}); next(&s); s = (shard{}) {
		emit(s)
	}
}
