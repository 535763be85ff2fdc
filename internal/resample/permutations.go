package resample

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"

	"github.com/nmlr-go/nmlr/internal/data"
)

// Permutations is some random orders of the weighted rows, in each of which a row stays within its block.
// An order depends only on the seed and its own number, so that threads may take them in any sequence.
type Permutations struct {
	Count int
	seed  uint64
	// blocks lists each block's places among the weighted rows.
	blocks [][]int
}

// NewPermutations takes a block's id for each of the caller's rows, or nil for a single block.
func NewPermutations(rows data.Selection, ids []int, count int, seed uint64) (Permutations, error) {
	p, placeOf := Permutations{Count: count, seed: seed}, map[int]int{}
	for i := range rows.Count {
		id := 0
		if ids != nil {
			id = ids[rows.At(i)]
		}
		place, seen := placeOf[id]
		if !seen {
			place, p.blocks = len(p.blocks), append(p.blocks, nil)
			placeOf[id] = place
		}
		p.blocks[place] = append(p.blocks[place], i)
	}
	if ids != nil && len(p.blocks) == rows.Count {
		return p, fmt.Errorf("%w: every row is in a block of its own, so there is nothing to permute", data.ErrArgument)
	}
	return p, nil
}

// Blocks counts the blocks that have a weighted row.
func (p Permutations) Blocks() int { return len(p.blocks) }

// Fill sets order, which has a place for each weighted row, to the permutation of that number.
func (p Permutations) Fill(order []int, number int) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], p.seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(number))
	source := rand.NewChaCha8(key)
	// The shuffle is written out so that a seed gives the same orders in every Go release.
	for _, block := range p.blocks {
		for i, row := range block {
			j, _ := bits.Mul64(source.Uint64(), uint64(i+1))
			order[row] = order[block[j]]
			order[block[j]] = row
		}
	}
}
