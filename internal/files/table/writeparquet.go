package table

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/parquet"
	"github.com/nmlr-go/nmlr/linalg"
)

// indexHeading is pandas' name for an index that has none, and indexNote makes pandas read that column as one.
const (
	indexHeading = "__index_level_0__"
	indexNote    = `{"index_columns": ["` + indexHeading + `"], "column_indexes": [], "columns": [{"name": null, "field_name": "` + indexHeading +
		`", "pandas_type": "unicode", "numpy_type": "object", "metadata": null}], "pandas_version": "1.0.0"}`
)

// parquetHeadings gives each column a name of its own, which readers need. Those with none are named as R would.
func parquetHeadings(layout Layout) (headings []parquet.Heading, err error) {
	taken := map[string]bool{indexHeading: layout.Rows != nil}
	for j := range layout.NumColumns {
		name := "V" + strconv.Itoa(j+1)
		if layout.Columns != nil {
			name = cmp.Or(layout.Columns[j], name)
		}
		if taken[name] {
			return nil, fmt.Errorf("two columns are named %.40q, which Parquet's readers refuse; write .csv or .npy", name)
		}
		taken[name], headings = true, append(headings, parquet.Heading{Name: name, IsText: layout.Words != nil})
	}
	return headings, nil
}

// writeParquet writes a row group for each band of rows.
func writeParquet(out io.Writer, layout Layout, rows RowSource) error {
	// Each column of a group costs a header and a place in the footer, so groups are not made short.
	const groupEntries, fewestRows, mostRows = 1 << 21, 64, 1 << 16
	headings, err := parquetHeadings(layout)
	if err != nil {
		return err
	}
	var note string
	if layout.Rows != nil {
		headings, note = append(slices.Clip(headings), parquet.Heading{Name: indexHeading, IsText: true}), indexNote
	}
	w := parquet.NewWriter(out, headings)
	height := min(max(groupEntries/max(layout.NumColumns, 1), fewestRows), mostRows)
	for from := 0; from < layout.NumRows; from += height {
		to := min(from+height, layout.NumRows)
		var block linalg.Matrix
		if layout.NumColumns > 0 {
			dense, err := rows(from, to)
			if err != nil {
				return err
			}
			block = linalg.Matrix(dense.RawMatrix())
		}
		w.StartGroup(to - from)
		for j := range layout.NumColumns {
			if layout.Words != nil {
				w.Texts(func(i int) string { return layout.Words[int(block.Row(i)[j])] })
			} else {
				w.Numbers(func(i int) float64 { return block.Row(i)[j] })
			}
		}
		if layout.Rows != nil {
			w.Texts(func(i int) string { return layout.Rows[from+i] })
		}
	}
	return w.Close(note)
}
