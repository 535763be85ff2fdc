package logistic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// labels is Y as lists of its ones and its holes, with each row's weight and level.
//
// A cell is one response within one level. If it has no ones, or a binomial cell has no zeros, its best offset is
// infinite and its loss is 0 whatever B is. Such a cell is blank: the search leaves it out, as it does a hole.
type labels struct {
	// rows are those of positive weight, sorted by level so that a run of them touches few levels.
	rows        []labelledRow
	ones, holes []int32
	responses   int
	multinomial bool
	// limits has, for each level and response, the sign of a blank cell's infinite offset, or 0.
	limits   linalg.Matrix
	hasBlank bool
	// live lists the responses that have a cell which is not blank.
	live []int
	// onesWeight is the weight of all the ones that are listed.
	onesWeight float64
}

type labelledRow struct {
	// index is the row's place in the design.
	index, level int
	root         float64
	ones, holes  span
}

type span struct{ from, to int }

func (s span) of(list []int32) []int32 { return list[s.from:s.to] }

// add appends to the list, whose last entries must be the span's.
func (s *span) add(list []int32, j int) []int32 {
	if s.from == s.to {
		s.from = len(list)
	}
	s.to = len(list) + 1
	return append(list, int32(j))
}

// readLabels also returns the offsets that are best where there are no other terms.
func readLabels(ctx context.Context, y data.Source, weights data.Weights, terms data.Unpenalised, multinomial bool, memory data.Memory) (*labels, linalg.Matrix, error) {
	l := &labels{rows: make([]labelledRow, weights.Count), responses: y.Cols, multinomial: multinomial}
	for i := range l.rows {
		l.rows[i] = labelledRow{index: i, level: terms.Level(i), root: weights.Root(i)}
	}
	const bytesPerEntry = 8 // with the room that a growing list leaves
	next, count := 0, 0.0
	err := y.EachNonzero(ctx, func(i, j int, value float64) {
		for next < weights.Count && weights.At(next) < i {
			next++
		}
		if next == weights.Count || weights.At(next) != i {
			return
		}
		switch count++; {
		case !memory.Holds(bytesPerEntry * count):
		case math.IsNaN(value):
			l.holes = l.rows[next].holes.add(l.holes, j)
		default:
			l.ones = l.rows[next].ones.add(l.ones, j)
		}
	})
	if err = cmp.Or(err, memory.Check(bytesPerEntry*count, "listing the labels of Y", "use fewer rows or fewer labels")); err != nil {
		return nil, linalg.Matrix{}, err
	}
	slices.SortStableFunc(l.rows, func(a, b labelledRow) int { return a.level - b.level })
	offsets := l.findBlanks(len(terms.LevelWeights))
	for j := range l.responses {
		live := l.limits.Rows == 0
		for level := 0; level < l.limits.Rows && !live; level++ {
			live = l.limits.Row(level)[j] == 0
		}
		if live {
			l.live = append(l.live, j)
		}
	}
	for _, row := range l.rows {
		l.onesWeight += row.root * row.root * float64(row.ones.to-row.ones.from)
	}
	return l, offsets, nil
}

// findBlanks sets the limits, takes the ones of blank cells off the list, and returns each other cell's best offset.
func (l *labels) findBlanks(levels int) linalg.Matrix {
	l.limits = linalg.NewMatrix(levels, l.responses)
	offsets := linalg.NewMatrix(levels, l.responses)
	for rest := l.rows; len(rest) > 0 && levels > 0; {
		level, count := rest[0].level, runOfLevel(rest)
		l.findBlanksOfLevel(rest[:count], l.limits.Row(level), offsets.Row(level))
		rest = rest[count:]
	}
	return offsets
}

// runOfLevel counts the leading rows that share a level.
func runOfLevel(rows []labelledRow) int {
	count, _ := slices.BinarySearchFunc(rows, rows[0].level+1, func(row labelledRow, level int) int { return row.level - level })
	return count
}

func (l *labels) findBlanksOfLevel(rows []labelledRow, limits, offsets []float64) {
	// Counts decide, since a difference of weights could round to 0.
	ones, holes, notZero, total := make([]float64, l.responses), make([]float64, l.responses), make([]int, l.responses), 0.0
	for _, row := range rows {
		weight := row.root * row.root
		total += weight
		for _, j := range row.ones.of(l.ones) {
			ones[j] += weight
			notZero[j]++
		}
		for _, j := range row.holes.of(l.holes) {
			holes[j] += weight
			notZero[j]++
		}
	}
	const leastShare = 1e-16
	for j := range limits {
		switch {
		case ones[j] == 0 && notZero[j] == len(rows): // Nothing is observed, so any offset will do.
		case ones[j] == 0:
			limits[j], l.hasBlank = -1, true
		case l.multinomial:
			offsets[j] = math.Log(ones[j] / total)
		case notZero[j] == len(rows):
			limits[j], l.hasBlank = 1, true
		default:
			offsets[j] = math.Log(ones[j] / max(total-holes[j]-ones[j], leastShare*total))
		}
	}
	for i := range rows {
		ones := &rows[i].ones
		ones.to = ones.from + len(slices.DeleteFunc(ones.of(l.ones), func(j int32) bool { return limits[j] > 0 }))
	}
}

// centre makes each row of a multinomial model's coefficients sum to 0 over the live classes, which changes no
// probability. For either family it clears the other responses.
func (l *labels) centre(coefficients linalg.Matrix) {
	kept := make([]float64, len(l.live))
	for i := range coefficients.Rows {
		row, mean := coefficients.Row(i), 0.0
		for k, j := range l.live {
			if kept[k] = row[j]; l.multinomial {
				mean += row[j] / float64(len(l.live))
			}
		}
		clear(row)
		for k, j := range l.live {
			row[j] = kept[k] - mean
		}
	}
}
