// Package table reads and writes matrices with their row and column names.
package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/npy"
)

// Table is a matrix read from a file.
type Table struct {
	Data *mat.Dense
	// Columns and Rows are the names, or nil.
	Columns, Rows []string
}

// Read reads a CSV or .npy file.
func Read(path string) (*Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	in, read := bufio.NewReader(file), readCSV
	if start, _ := in.Peek(len(npy.Magic)); string(start) == npy.Magic {
		read = readNPY
	}
	t, err := read(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func readNPY(in io.Reader) (*Table, error) {
	h, err := npy.ReadHeader(in)
	if err != nil {
		return nil, err
	}
	if len(h.Shape) == 0 || len(h.Shape) > 2 || h.Size == 0 || h.Type.Kind == 'U' {
		return nil, fmt.Errorf("the array is %s of shape %v, not a matrix of numbers", h.Type.Name(), h.Shape)
	}
	shape := append(slices.Clone(h.Shape), 1)
	values := make([]float64, shape[0]*shape[1])
	if err := h.Type.ReadNumbers(in, values); err != nil {
		return nil, err
	}
	if h.Fortran {
		return &Table{Data: mat.DenseCopyOf(mat.NewDense(shape[1], shape[0], values).T())}, nil
	}
	return &Table{Data: mat.NewDense(shape[0], shape[1], values)}, nil
}

func isText(cell string) bool {
	_, err := strconv.ParseFloat(cell, 64)
	return err != nil
}

func readCSV(in io.Reader) (*Table, error) {
	records, err := csv.NewReader(in).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) < 2 {
		return nil, errors.New("fewer than two lines")
	}
	t, firstRow, firstColumn := new(Table), 0, 0
	if records[0][0] == "" || isText(records[1][0]) {
		firstColumn = 1
	}
	if firstColumn == len(records[0]) {
		return nil, errors.New("no column of numbers")
	}
	if records[0][0] == "" || isText(records[0][firstColumn]) {
		firstRow, t.Columns = 1, records[0][firstColumn:]
	}
	t.Data = mat.NewDense(len(records)-firstRow, len(records[0])-firstColumn, nil)
	for i, record := range records[firstRow:] {
		t.Rows = append(t.Rows, record[:firstColumn]...)
		for j, cell := range record[firstColumn:] {
			value, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				return nil, fmt.Errorf("line %d, column %d: %q is not a number", firstRow+i+1, firstColumn+j+1, cell)
			}
			t.Data.Set(i, j, value)
		}
	}
	return t, nil
}

// Dims returns the numbers of rows and columns.
func (t *Table) Dims() (rows, columns int) { return t.Data.Dims() }

// SelectColumns returns those columns, in that order.
func (t *Table) SelectColumns(places []int) *Table {
	rows, _ := t.Dims()
	out := &Table{Data: mat.NewDense(rows, len(places), nil), Rows: t.Rows}
	out.Data.Apply(func(i, j int, _ float64) float64 { return t.Data.At(i, places[j]) }, out.Data)
	for _, j := range places {
		out.Columns = append(out.Columns, t.Columns[j])
	}
	return out
}

// Map returns the rows of fn(table), for an fn that works row by row.
func (t *Table) Map(fn func(mat.Matrix) (*mat.Dense, error)) RowSource {
	_, columns := t.Dims()
	return func(from, to int) (*mat.Dense, error) { return fn(t.Data.Slice(from, to, 0, columns)) }
}
