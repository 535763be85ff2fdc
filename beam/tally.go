package nmlrbeam

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/nmlr-go/nmlr/engine"
)

// tally travels with the data, and says in constant space which shards are in it. A runner may go on
// after a step has failed, and a sum of too few shards would look like any other.
type tally struct {
	Count int
	// Hashes is the sum of the hashes of their indices, which shows a shard that stands in for another.
	Hashes uint64
}

func tallyOf(index int) tally {
	hash := sha256.Sum256(binary.BigEndian.AppendUint64(nil, uint64(index)))
	return tally{1, binary.BigEndian.Uint64(hash[:])}
}

func (t tally) plus(other tally) tally { return tally{t.Count + other.Count, t.Hashes + other.Hashes} }

// check refuses a tally that does not have each of so many shards once.
// Blocks from the caller's own pipeline have no known number, which is given as 0.
func (t tally) check(shards int) error {
	var want tally
	for index := range shards {
		want = want.plus(tallyOf(index))
	}
	switch {
	case shards == 0 || t == want:
		return nil
	case t.Count == shards:
		return fmt.Errorf("%w: of the %d shards, one was lost in the pipeline and another repeated", engine.ErrShape, shards)
	}
	return fmt.Errorf("%w: %d shards came through the pipeline, and %d were listed", engine.ErrShape, t.Count, shards)
}
