package sparse

import "github.com/nmlr-go/nmlr/internal/base/dense"

// lanes is the width of a strip of a block's columns. A row of a packed strip is one cache line.
const lanes = 8

// lookAhead is how many entries early a line is prefetched. So many words after a tile's last may be read.
const lookAhead = 64

// line is one row of a strip.
type line = [lanes]float64

// sweep is one pass over a tile A. The assembly reads its fields.
type sweep struct {
	tile
	coding coding
	// byRow is a packed strip with a line for each row of the tile, and byColumn one for each slot of its panel.
	byRow, byColumn []float64
	// outgrowsCache says that the lines of byColumn are worth prefetching.
	outgrowsCache bool
}

// mapping copies the rows of a strip, and centres and scales them on the way:
//
//	to[i] = scales[i]·(factors∘from[i] − multiples[i]·offset),   sum = Σ weights[i]·to[i].
//
// It reads fromWidth entries of a row, takes the rest as zeros, and writes toWidth. The assembly reads its fields.
type mapping struct {
	rows                       int
	from, to                   []float64
	fromStride, toStride       int
	fromWidth, toWidth         int
	scales, multiples, weights []float64
	factors, offset, sum       line
}

// kernel is one machine's inner loops. None checks its bounds, and none takes an empty tile or mapping.
type kernel struct {
	// gather computes byRow += A·byColumn, and scatter computes byColumn += Aᵀ·byRow.
	gather, scatter func(*sweep)
	mapRows         func(*mapping)
}

var plainKernel = kernel{gather: gatherPlain, scatter: scatterPlain, mapRows: mapPlain}

// loops follows the choice of package blas.
var loops = kernelNamed(dense.Vector.Kernel())

// entry returns where an entry's line starts in byColumn, and its value.
func (s *sweep) entry(e int) (place uint32, value float64) {
	switch word := s.words[e]; s.coding {
	case allOnes:
		return word, 1
	case smallCounts:
		return word & (1<<countShift - 1), s.values[word>>countShift]
	default:
		return word, s.values[e]
	}
}

func gatherPlain(s *sweep) {
	first := 0
	for _, g := range s.groups {
		end := first + groupRows*int(g.length)
		for k, row := range g.rows {
			sum := (*line)(s.byRow[row:])
			for e := first + k; e < end; e += groupRows {
				place, value := s.entry(e)
				addMultiple(sum, value, (*line)(s.byColumn[place:]))
			}
		}
		first = end
	}
}

func scatterPlain(s *sweep) {
	e := 0
	for _, g := range s.groups {
		for range g.length {
			for _, row := range g.rows {
				place, value := s.entry(e)
				addMultiple((*line)(s.byColumn[place:]), value, (*line)(s.byRow[row:]))
				e++
			}
		}
	}
}

func addMultiple(sum *line, factor float64, x *line) {
	sum[0], sum[1], sum[2], sum[3] = sum[0]+factor*x[0], sum[1]+factor*x[1], sum[2]+factor*x[2], sum[3]+factor*x[3]
	sum[4], sum[5], sum[6], sum[7] = sum[4]+factor*x[4], sum[5]+factor*x[5], sum[6]+factor*x[6], sum[7]+factor*x[7]
}

func mapPlain(m *mapping) {
	var sum line
	for i := range m.rows {
		from, to := m.from[i*m.fromStride:][:m.fromWidth], m.to[i*m.toStride:][:m.toWidth]
		scale, multiple, weight := m.scales[i], m.multiples[i], m.weights[i]
		for c := range to {
			entry := 0.0
			if c < len(from) {
				entry = from[c]
			}
			to[c] = scale * (m.factors[c]*entry - multiple*m.offset[c])
			sum[c] += weight * to[c]
		}
	}
	m.sum = sum
}

// forWholeLines leaves narrower rows to the plain loop, on a machine whose masks are slow or missing.
func forWholeLines(mapLines func(*mapping)) func(*mapping) {
	return func(m *mapping) {
		if m.fromWidth == lanes && m.toWidth == lanes {
			mapLines(m)
		} else {
			mapPlain(m)
		}
	}
}
