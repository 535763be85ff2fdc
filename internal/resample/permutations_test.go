package resample

import (
	"testing"

	"github.com/nmlr-go/nmlr/internal/data"
)

func TestPermutationsAreUniformWithinBlocks(t *testing.T) {
	const orders, each = 3 * 2 * 2, 500
	ids := []int{7, 2, 7, 2, 7}
	p, err := NewPermutations(data.Selection{Count: len(ids)}, ids, orders*each, 1)
	if err != nil {
		t.Fatal(err)
	}
	var order [5]int
	counts := map[[5]int]int{}
	for number := range p.Count {
		p.Fill(order[:], number)
		counts[order]++
	}
	for order, count := range counts {
		seen := map[int]bool{}
		for i, row := range order {
			if seen[row] || ids[row] != ids[i] {
				t.Fatalf("%v is no permutation within the blocks", order)
			}
			seen[row] = true
		}
		if count < each-90 || count > each+90 { // Four standard deviations.
			t.Errorf("%v came %d times, not about %d", order, count, each)
		}
	}
}
