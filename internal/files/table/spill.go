package table

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/pages"
)

// This file decides whether the numbers being read stay in memory. See docs/large-data.md.

// RowBuffer collects the entries of a matrix whose number of rows may not be known.
// If they outgrow the memory allowed, it moves them to a temporary file.
type RowBuffer struct {
	*Input
	columns int
	entries int64
	// full and last hold the values, in pieces so that growing copies nothing.
	full [][]float64
	last []float64
	// limit is the most entries to keep in memory.
	limit int64
	spill *bufio.Writer
}

// pieceEntries, a megabyte, bounds the room that the last piece wastes.
const pieceEntries = 1 << 17

// exceedsMemory reports whether so many entries must stay on disk.
func (in *Input) exceedsMemory(entries int64) bool {
	return entries > math.MaxInt/8 || (in.Options.Memory > 0 && entries > in.Options.Memory/8)
}

// NewRowBuffer makes room for the expected rows, which may be 0 for unknown.
func (in *Input) NewRowBuffer(columns int, expectedRows int64) *RowBuffer {
	s := &RowBuffer{Input: in, columns: columns, limit: cmp.Or(in.Options.Memory, math.MaxInt) / 8}
	switch expected := expectedRows * int64(columns); {
	case expected == 0:
		s.limit /= 2 // Joining the pieces takes as much again.
	case in.exceedsMemory(expected):
		s.limit = 0
	default:
		s.last = pages.Make[float64](int(expected))[:0]
	}
	return s
}

func (s *RowBuffer) rows() int { return int(s.entries / int64(s.columns)) }

// Room returns a place to put the next n values before they are given to Add. That is where they will stay, if
// it has been allocated, which saves a copy. Otherwise it is spare.
func (s *RowBuffer) Room(n int, spare []float64) []float64 {
	if free := s.last[len(s.last):cap(s.last)]; n <= len(free) {
		return free[:n]
	}
	return spare[:n]
}

// Add appends values, which need not be a whole row.
func (s *RowBuffer) Add(values []float64) error {
	// While they are in cache, this costs far less than a pass by Check.
	s.Table.mayBeNonFinite = s.Table.mayBeNonFinite || !surelyFinite(values)
	return s.store(values)
}

func (s *RowBuffer) store(values []float64) error {
	s.entries += int64(len(values))
	if s.entries > s.limit {
		return s.addToDisk(values)
	}
	if len(s.last)+len(values) > cap(s.last) {
		s.full = append(s.full, s.last)
		s.last = make([]float64, 0, max(len(values), int(min(pieceEntries, s.entries))))
	}
	s.last = append(s.last, values...)
	return nil
}

func spillError(err error) error {
	return fmt.Errorf("it is larger than --memory, and its numbers cannot be kept in a temporary file (set TMPDIR to choose where): %w", err)
}

func (s *RowBuffer) addToDisk(values []float64) error {
	if s.spill == nil {
		file, err := os.CreateTemp("", "nmlr-*")
		if err != nil {
			return spillError(err)
		}
		disk := s.newOnDisk(file, npy.Float64, 0, s.columns)
		// Where an open file can lose its name, nothing is left behind however the process ends.
		if os.Remove(file.Name()) != nil {
			disk.leftover = file.Name()
		}
		s.spill = bufio.NewWriterSize(file, 1<<20)
		for _, piece := range append(s.full, s.last) {
			_ = npy.WriteNumbers(s.spill, piece) // A bufio.Writer repeats its error.
		}
		s.full, s.last = nil, nil
	}
	if err := npy.WriteNumbers(s.spill, values); err != nil {
		return spillError(err)
	}
	return nil
}

// newOnDisk makes a file the table's storage, so that closing the table closes it.
func (in *Input) newOnDisk(file *os.File, element npy.Type, rows, columns int) *onDisk {
	disk := &onDisk{file: file, name: in.Table.Name, element: element, rows: rows, columns: columns, passes: passCounter{report: in.Options.PassProgress}}
	in.Table.base = disk
	return disk
}

// Finish gives the table its storage.
func (s *RowBuffer) Finish() error {
	switch {
	case s.entries == 0:
		return errors.New("it holds no row of numbers")
	case s.spill != nil:
		s.Table.base.(*onDisk).rows = s.rows()
		if err := s.spill.Flush(); err != nil {
			return spillError(err)
		}
		return nil
	case s.full != nil:
		s.last = slices.Concat(append(s.full, s.last)...)
	}
	s.Table.base = inMemory{mat.NewDense(s.rows(), s.columns, s.last)}
	return nil
}
