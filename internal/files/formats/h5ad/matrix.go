package h5ad

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/formats/hdf5"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// matrix has a row for each cell. It is sparse if it has starts. One of no columns needs no values.
type matrix struct {
	path            string
	rows, columns   int
	values, indices *hdf5.Dataset
	starts          []float64
	byColumns       bool
}

func vectorAt(group *hdf5.Object, path string) (*hdf5.Dataset, error) {
	object, err := group.Find(path)
	if err != nil {
		return nil, err
	}
	d, err := object.Dataset()
	if err == nil && d.Rank != 1 {
		return nil, fmt.Errorf("%.60q is not a vector", object.Path)
	}
	return d, err
}

func numbersAt(group *hdf5.Object, path string) ([]float64, error) {
	d, err := vectorAt(group, path)
	if err != nil {
		return nil, err
	}
	return d.Numbers()
}

// textsOf returns the strings of an attribute that goes by any of some names, or nil.
func textsOf(object *hdf5.Object, names ...string) ([]string, error) {
	d, err := object.Attribute(names...)
	if d == nil || err != nil {
		return nil, err
	}
	return d.Strings()
}

func isIndex(value float64, count int) bool {
	return value >= 0 && value < float64(count) && value == float64(int(value))
}

func openMatrix(root *hdf5.Object, path string) (*matrix, error) {
	object, err := root.Find(path)
	if err != nil {
		return nil, err
	}
	if object.IsDataset() {
		d, err := object.Dataset()
		if err != nil || d.Rank == 0 || max(d.Rows, d.Columns) > math.MaxInt32 {
			return nil, cmp.Or(err, fmt.Errorf("%.60q is not a matrix", path))
		}
		return &matrix{path: path, rows: int(d.Rows), columns: int(d.Columns), values: d}, nil
	}
	encoding, err := textsOf(object, "encoding-type", "h5sparse_format")
	kind := strings.TrimSuffix(strings.Join(encoding, ""), "_matrix")
	if err != nil || (kind != "csr" && kind != "csc") {
		return nil, cmp.Or(err, fmt.Errorf("%.60q is encoded as %.40q, which is not read; make it a dense, CSR or CSC matrix", path, kind))
	}
	shape, err := object.Attribute("shape", "h5sparse_shape")
	if err != nil || shape == nil {
		return nil, cmp.Or(err, fmt.Errorf("%.60q has no shape", path))
	}
	sides, err := shape.Numbers()
	if err != nil {
		return nil, err
	}
	return openSparse(object, sides, kind == "csc")
}

func openSparse(group *hdf5.Object, sides []float64, byColumns bool) (*matrix, error) {
	if len(sides) != 2 || !isIndex(sides[0], math.MaxInt32) || !isIndex(sides[1], math.MaxInt32) {
		return nil, fmt.Errorf("%.60q has a shape that no matrix can have", group.Path)
	}
	m := &matrix{path: group.Path, rows: int(sides[0]), columns: int(sides[1]), byColumns: byColumns}
	var errs [3]error
	m.values, errs[0] = vectorAt(group, "data")
	m.indices, errs[1] = vectorAt(group, "indices")
	m.starts, errs[2] = numbersAt(group, "indptr")
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	const entryBytes, freeEntries = 12, 1 << 22
	if entries := m.values.Rows; entries > freeEntries && (entries > math.MaxInt/entryBytes || entries > table.BombRatio*m.indices.StoredBytes()) {
		return nil, fmt.Errorf("%.60q claims %d entries, which is more than the file or memory can hold", group.Path, entries)
	}
	lines := m.rows
	if byColumns {
		lines = m.columns
	}
	if len(m.starts) != lines+1 || m.starts[0] != 0 || m.starts[lines] != float64(m.values.Rows) || m.indices.Rows != m.values.Rows ||
		!slices.IsSorted(m.starts) || slices.ContainsFunc(m.starts, func(start float64) bool { return !isIndex(start, math.MaxInt) }) {
		return nil, fmt.Errorf("%.60q is damaged: its indptr, indices, data and shape do not agree", group.Path)
	}
	return m, nil
}
