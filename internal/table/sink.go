package table

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// sink collects the entries of a matrix whose number of rows may not be known.
type sink struct {
	columns int
	entries int64
	// full and last hold the values, in pieces so that growing copies nothing.
	full [][]float64
	last []float64
}

const pieceEntries = 1 << 17

// newSink makes room for the expected rows, which may be 0 for unknown.
func (in *input) newSink(columns int, expectedRows int64) *sink {
	return &sink{columns: columns, last: make([]float64, 0, expectedRows*int64(columns))}
}

func (s *sink) rows() int { return int(s.entries / int64(s.columns)) }

func (s *sink) add(values []float64) error {
	if s.entries += int64(len(values)); len(s.last)+len(values) > cap(s.last) {
		s.full = append(s.full, s.last)
		s.last = make([]float64, 0, max(len(values), int(min(pieceEntries, s.entries))))
	}
	s.last = append(s.last, values...)
	return nil
}

func (s *sink) finish() (storage, error) {
	if s.entries == 0 {
		return nil, errors.New("it holds no row of numbers")
	}
	if s.full != nil {
		s.last = slices.Concat(append(s.full, s.last)...)
	}
	return inMemory{mat.NewDense(s.rows(), s.columns, s.last)}, nil
}
