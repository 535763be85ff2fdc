package sparse

import (
	"slices"

	"github.com/nmlr-go/nmlr/linalg"
)

// ones stands in for the factors that a mapping is not given. It is never written.
var ones = slices.Repeat([]float64{1}, tileRows)

// packed views the first rows of a packed strip as a block.
func packed(strip []float64, rows int) linalg.Matrix {
	return linalg.Matrix{Rows: rows, Cols: lanes, Stride: lanes, Data: strip[:rows*lanes]}
}

// stripOf returns some rows of the strip of a block that starts at that column.
func stripOf(block linalg.Matrix, column, row, rows int) linalg.Matrix {
	return block.View(row, column, rows, min(lanes, block.Cols-column))
}

// rowMap says what a mapping does. Its slices start at some row before the mapping's, and nil ones are all 1.
type rowMap struct {
	scales, multiples, weights []float64
	// factors has at most one for each lane.
	factors []float64
	offset  line
}

// apply maps between 1 and tileRows rows, of which the first has that number, and returns their weighted sum. It uses m as work space.
func (r rowMap) apply(m *mapping, to, from linalg.Matrix, first int) line {
	own := func(perRow []float64) []float64 {
		if perRow == nil {
			return ones[:to.Rows]
		}
		return perRow[first : first+to.Rows]
	}
	*m = mapping{
		rows: to.Rows, from: from.Data, to: to.Data, fromStride: from.Stride, toStride: to.Stride, fromWidth: from.Cols, toWidth: to.Cols,
		scales: own(r.scales), multiples: own(r.multiples), weights: own(r.weights), factors: line(ones), offset: r.offset,
	}
	copy(m.factors[:], r.factors)
	loops.mapRows(m)
	return m.sum
}

// total adds up a packed strip's lines, in order.
func total(strip []float64) (sum line) {
	for ; len(strip) > 0; strip = strip[lanes:] {
		addMultiple(&sum, 1, (*line)(strip))
	}
	return sum
}

// piece is as many of a panel's columns as one mapping takes.
type piece struct{ panel, first, count int }

func (l *layout) pieces(panel int) []piece {
	var pieces []piece
	for first, end := l.edges[panel], l.edges[panel+1]; first < end; first += tileRows {
		pieces = append(pieces, piece{panel, first, min(tileRows, end-first)})
	}
	return pieces
}

// of returns the piece's lines of a packed strip.
func (p piece) of(strip []float64) linalg.Matrix {
	return packed(strip[(p.first+p.panel+1)*lanes:], p.count)
}
