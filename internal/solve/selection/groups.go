package selection

import (
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/data"
)

// predictors says which columns enter and leave together. A predictor is a group, or a column that is in none. It goes by
// the index of its first column, and the map holds only the groups, so that a million lone columns take no room.
type predictors map[int][]int

func newPredictors(groups [][]int, columns int) (predictors, error) {
	p, seen := predictors{}, map[int]bool{}
	for _, group := range groups {
		for _, j := range group {
			if j < 0 || j >= columns || seen[j] {
				return nil, fmt.Errorf("%w: column %d (counting from 0) of a group of predictors is not among X's %d, or is listed twice", data.ErrArgument, j, columns)
			}
			seen[j] = true
		}
		if len(group) > 1 {
			p[slices.Min(group)] = slices.Sorted(slices.Values(group))
		}
	}
	return p, nil
}

func (p predictors) size(id int) int { return max(len(p[id]), 1) }

// weight multiplies a predictor's penalty. The root of its size (Yuan and Lin 2006) offsets the larger norm that chance gives a group.
func (p predictors) weight(id int) float64 { return math.Sqrt(float64(p.size(id))) }

// columns lists those of some predictors, one predictor after another.
func (p predictors) columns(ids []int) []int {
	columns := make([]int, 0, len(ids))
	for _, id := range ids {
		if group, ok := p[id]; ok {
			columns = append(columns, group...)
		} else {
			columns = append(columns, id)
		}
	}
	return columns
}

// pool turns each column's squared gradient into each predictor's, over its squared weight. A group's other columns get 0.
func (p predictors) pool(byColumn []float64) {
	for id, group := range p {
		for _, j := range group[1:] {
			byColumn[id] += byColumn[j]
			byColumn[j] = 0
		}
		byColumn[id] /= float64(len(group))
	}
}

// highest returns the indices of up to `count` of the largest positive scores, largest first, and the earlier of equals first.
func highest(scores []float64, count int) []int {
	// The heap's root is the lowest of those kept, so that most scores take one comparison.
	type scored struct {
		score float64
		index int
	}
	isLower := func(a, b scored) bool { return a.score < b.score || (a.score == b.score && a.index > b.index) }
	heap := make([]scored, min(count, len(scores)))
	replaceRoot := func(entry scored) {
		at := 0
		for child := 1; child < len(heap); at, child = child, 2*child+1 {
			if child+1 < len(heap) && isLower(heap[child+1], heap[child]) {
				child++
			}
			if !isLower(heap[child], entry) {
				break
			}
			heap[at] = heap[child]
		}
		heap[at] = entry
	}
	for j := 0; j < len(scores) && len(heap) > 0; j++ {
		if scores[j] > heap[0].score {
			replaceRoot(scored{scores[j], j})
		}
	}
	best := make([]int, 0, len(heap))
	for len(heap) > 0 {
		if heap[0].score > 0 {
			best = append(best, heap[0].index)
		}
		last := heap[len(heap)-1]
		if heap = heap[:len(heap)-1]; len(heap) > 0 {
			replaceRoot(last)
		}
	}
	slices.Reverse(best)
	return best
}
