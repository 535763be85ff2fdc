package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/nmlr-go/nmlr/internal/base/words"
)

// This file reads a single-cell matrix with the two files that name its cells and features, as Cell Ranger,
// STARsolo and kallisto write them. See "Single-cell matrices" in docs/file-kinds.md.

// cellNames are what the files beside a matrix hold.
type cellNames struct {
	files              cellFiles
	barcodes, features nameList
	// mismatch says why the names are not those of the matrix, once its size is known.
	mismatch error
}

// nameList has the first three fields of each line of a file.
type nameList struct{ ids, symbols, types []string }

func (in *input) readFolder(folder string) error {
	files, err := filesInFolder(folder)
	if err != nil {
		return err
	}
	if in.names, err = in.readCellNames(files); err != nil {
		return err
	}
	in.table.describe("10x folder")
	if err := in.readPart(folder, files.matrices[0], (*input).readTable); err != nil {
		return err
	}
	if errors.Is(in.names.mismatch, errNoBanner) {
		return fmt.Errorf("%s: %w", files.matrices[0], errNoBanner)
	}
	if in.names.mismatch != nil {
		return in.names.mismatch
	}
	return in.nameCells()
}

// readFile reads a table, with its names if it is a single-cell matrix that has them beside it.
func (in *input) readFile() error {
	var files cellFiles
	if in.file != nil && in.opts.RowNames != No && len(in.opts.ID) == 0 {
		files = filesBeside(filepath.Split(in.file.Name()))
	}
	if files.barcodes == nil {
		return in.readTable()
	}
	t, transposeAsked := in.table, in.opts.Transpose
	names, namesErr := in.readCellNames(files)
	in.names = names
	if err := in.readTable(); err != nil {
		return err
	}
	if namesErr == nil && names.mismatch == nil {
		t.describe("names from " + files.barcodes[0])
		t.turnedToCells = t.opts.Transpose != transposeAsked
		return in.nameCells()
	}
	if !files.doubtful {
		t.warn("the names beside it are not used, so its samples pair by position (%v)", cmp.Or(namesErr, names.mismatch))
	}
	return nil
}

func (in *input) readCellNames(files cellFiles) (*cellNames, error) {
	names := &cellNames{files: files, mismatch: errNoBanner}
	err := in.readPart(files.folder, files.barcodes[0], names.barcodes.read)
	if err == nil && files.features != nil {
		err = in.readPart(files.folder, files.features[0], names.features.read)
	}
	if err != nil {
		names.barcodes = nameList{} // Part of a list must not fit a matrix by chance.
	}
	return names, err
}

// turnToCells makes the cells the samples, if the names fit a matrix of that size one way or the other.
func (in *input) turnToCells(rows, columns int) {
	n := in.names
	if n == nil {
		return
	}
	inRows, inColumns := n.check(rows, columns, "row", "column"), n.check(columns, rows, "column", "row")
	cellsInRows := n.files.cellsInRows
	if (inRows == nil) != (inColumns == nil) {
		cellsInRows = inRows == nil
	}
	if n.mismatch = inColumns; cellsInRows {
		n.mismatch = inRows
	}
	if n.mismatch == nil {
		in.opts.Transpose, in.table.opts.Transpose = !cellsInRows, !cellsInRows
	}
}

// check returns an error unless there is a name for each of so many cells and features.
func (n *cellNames) check(cells, features int, cellAxis, featureAxis string) error {
	err := n.barcodes.check(n.files.barcodes[0], cells, cellAxis)
	if err == nil && n.files.features != nil {
		err = n.features.check(n.files.features[0], features, featureAxis)
	}
	return err
}

func (l *nameList) check(file string, count int, axis string) error {
	var advice string
	switch len(l.ids) {
	case count:
		return nil
	case count + 1:
		advice = "; this file should have no header"
	}
	return fmt.Errorf("%s: it has %s, but the matrix has %s%s", file, words.Count(len(l.ids), "name"), words.Count(count, axis), advice)
}

// nameCells gives the table its names, and leaves out the cells and features that are not wanted.
func (in *input) nameCells() error {
	t, n := in.table, in.names
	for _, found := range [][]string{n.files.matrices, n.files.barcodes, n.files.features} {
		if len(found) > 1 {
			t.warn("reading %s, and not %s", found[0], found[1])
		}
	}
	t.isFolder, t.Rows, t.Columns = true, n.barcodes.ids, n.features.ids
	t.indexFeatures(n.features)
	return t.leaveOutUnwanted()
}

// SettleCells makes the features the samples after all, if the flags lay out a matrix
// so, and another file has a row for each feature and not for each cell.
func (t *Table) SettleCells(otherRows int) {
	if cells, features := t.Dims(); t.turnedToCells && otherRows == features && otherRows != cells {
		t.exchangeAxes()
		t.opts.Transpose, t.turnedToCells, t.isFolder = !t.opts.Transpose, false, false
		t.Rows, t.Columns, t.idsOfSymbol, t.typeOfFeature = nil, nil, nil, nil
		t.describe("features as samples")
		t.warn("its %d features are taken as the samples, and pair by position, since another file has that many rows; it has %d cells", features, cells)
	}
}

// readPart reads one file of a folder.
func (in *input) readPart(folder, name string, read func(*input) error) error {
	part := &input{ctx: in.ctx, opts: in.opts, table: in.table, names: in.names}
	err := part.open(filepath.Join(folder, name))
	if err == nil {
		err = read(part)
	}
	part.close()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (l *nameList) read(in *input) error {
	contents, err := in.unzipped()
	if err != nil {
		return err
	}
	decoded, err := in.decode(contents)
	if err != nil {
		return err
	}
	lines := newLineReader(decoded)
	for {
		line, err := lines.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case len(bytes.TrimSpace(line)) == 0:
			continue
		}
		for _, list := range []*[]string{&l.ids, &l.symbols, &l.types} {
			var field []byte
			field, line, _ = bytes.Cut(line, []byte("\t"))
			// R quotes them, unless it is told not to.
			name, err := in.table.cleanName(bytes.Trim(field, `"`))
			if err != nil {
				return fmt.Errorf("line %d: %w", lines.number, err)
			}
			*list = append(*list, name)
		}
	}
}
