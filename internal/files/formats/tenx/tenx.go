// Package tenx reads a single-cell matrix with the two files that name its cells and features, as Cell Ranger,
// STARsolo and kallisto write them. See "Single-cell matrices" in docs/file-kinds.md.
package tenx

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/formats/archive"
	"github.com/nmlr-go/nmlr/internal/files/formats/market"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// cellNames are what the files beside a matrix hold.
type cellNames struct {
	files              cellFiles
	barcodes, features nameList
	// mismatch says why the names are not those of the matrix, once its size is known.
	mismatch error
}

// nameList has the tab-separated fields of a file of barcodes or features, with "" for those that a line lacks.
type nameList struct{ ids, symbols, types []string }

// Sniff recognises any folder, and a matrix that has names beside it unless the options name its rows otherwise.
func Sniff(in *table.Input) bool {
	if in.OnSize != nil {
		return false // Open has passed the matrix itself on to the other formats.
	}
	return in.IsFolder || (in.Options.RowNames != table.No && len(in.Options.ID) == 0 && filesBeside(filepath.Split(in.Path())).barcodes != nil)
}

// Open reads the matrix with its cells as the samples.
func Open(in *table.Input) error {
	if !in.IsFolder {
		return readBesideNames(in)
	}
	folder := in.Path()
	files, err := filesInFolder(folder)
	if err != nil {
		return err
	}
	names, err := readCellNames(in, files)
	if err != nil {
		return err
	}
	in.Table.Describe("10x folder")
	if err := in.ReadPart(folder, files.matrices[0], (*table.Input).ReadTable); err != nil {
		return err
	}
	if errors.Is(names.mismatch, market.ErrNoBanner) {
		return fmt.Errorf("%s: %w", files.matrices[0], market.ErrNoBanner)
	}
	if names.mismatch != nil {
		return names.mismatch
	}
	return names.apply(in.Table, false)
}

// readBesideNames reads a matrix that was given as a file. Names that do not fit it are only warned of.
func readBesideNames(in *table.Input) error {
	files := filesBeside(filepath.Split(in.Path()))
	t, transposeAsked := in.Table, in.Options.Transpose
	names, namesErr := readCellNames(in, files)
	if err := in.ReadTable(); err != nil {
		return err
	}
	if namesErr == nil && names.mismatch == nil {
		t.Describe("names from " + files.barcodes[0])
		return names.apply(t, t.SamplesInColumns() != transposeAsked)
	}
	if !files.doubtful {
		t.Warn("the names beside it are not used, so its samples pair by position (%v)", cmp.Or(namesErr, names.mismatch))
	}
	return nil
}

func readCellNames(in *table.Input, files cellFiles) (*cellNames, error) {
	names := &cellNames{files: files, mismatch: market.ErrNoBanner}
	err := in.ReadPart(files.folder, files.barcodes[0], names.barcodes.read)
	if err == nil && files.features != nil {
		err = in.ReadPart(files.folder, files.features[0], names.features.read)
	}
	if err != nil {
		names.barcodes = nameList{} // Part of a list must not fit a matrix by chance.
	}
	in.OnSize = names.turnToCells
	return names, err
}

// turnToCells makes the cells the samples, if the names fit a matrix of that size one way or the other.
func (n *cellNames) turnToCells(in *table.Input, rows, columns int) {
	inRows, inColumns := n.check(rows, columns, "row", "column"), n.check(columns, rows, "column", "row")
	cellsInRows := n.files.cellsInRows
	if (inRows == nil) != (inColumns == nil) {
		cellsInRows = inRows == nil
	}
	if n.mismatch = inColumns; cellsInRows {
		n.mismatch = inRows
	}
	if n.mismatch == nil {
		in.SetSamplesInColumns(!cellsInRows)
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

// apply gives the table its names, and leaves out the cells and features that are not wanted.
func (n *cellNames) apply(t *table.Table, turned bool) error {
	for _, found := range [][]string{n.files.matrices, n.files.barcodes, n.files.features} {
		if len(found) > 1 {
			t.Warn("reading %s, and not %s", found[0], found[1])
		}
	}
	return t.NameCells(n.barcodes.ids, n.features.ids, n.features.symbols, n.features.types, turned)
}

func (l *nameList) read(in *table.Input) error {
	if err := archive.Decompress(in); err != nil {
		return err
	}
	lines, err := in.Lines()
	if err != nil {
		return err
	}
	for {
		line, err := lines.Next()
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
			name, err := in.Table.CleanName(bytes.Trim(field, `"`))
			if err != nil {
				return fmt.Errorf("line %d: %w", lines.Number, err)
			}
			*list = append(*list, name)
		}
	}
}

// cellFiles are a matrix and its names, in one folder. Each list has the files that could serve, the best first.
type cellFiles struct {
	folder                       string
	matrices, barcodes, features []string
	// cellsInRows is the custom of the program that names its files so. It decides only for a square matrix.
	cellsInRows bool
	// doubtful says that the names could belong to another matrix.
	doubtful bool
}

var (
	matrixName = pattern.New(`(?i)^(.+)\.mtx(\.gz)?$`)
	// aroundMatrix captures a sample's name on either side, as in GSM1_matrix.
	aroundMatrix = pattern.New(`(?i)^(.*)matrix(.*)$`)
	lastWord     = pattern.New(`[^._-]*$`)
)

// existing returns the files of a folder that have one of the stems and one of the endings.
func existing(folder string, stems []string, endings ...string) (names []string) {
	for _, stem := range stems {
		for _, ending := range endings {
			if info, err := os.Stat(filepath.Join(folder, stem+ending)); err == nil && !info.IsDir() {
				names = append(names, stem+ending)
			}
		}
	}
	return names
}

// filesBeside finds the names that go with a matrix. It has no barcodes if there are none.
func filesBeside(folder, matrix string) cellFiles {
	match := matrixName().FindStringSubmatch(matrix)
	if match == nil {
		return cellFiles{}
	}
	// A naming is what stands before and after the words "barcodes" and "features".
	type naming struct {
		before, after         string
		cellsInRows, doubtful bool
	}
	stem := match[1]
	namings := []naming{{before: stem + ".", cellsInRows: true}, {before: stem + "_"}}
	if around := aroundMatrix().FindStringSubmatch(stem); around != nil {
		namings = append(namings, naming{before: around[1], after: around[2]})
	}
	// Several layers, such as cells_x_genes.mature and cells_x_genes.total, share their names.
	shared := lastWord().ReplaceAllString(stem, "")
	namings = append(namings, naming{before: shared, cellsInRows: strings.HasPrefix(shared, "cells_x_"), doubtful: true}, naming{doubtful: true})
	endings := []string{".tsv.gz", ".tsv", ".txt.gz", ".txt"}
	for _, n := range namings {
		files := cellFiles{
			folder: folder, matrices: []string{matrix}, cellsInRows: n.cellsInRows, doubtful: n.doubtful,
			barcodes: existing(folder, []string{n.before + "barcodes" + n.after}, endings...),
			features: existing(folder, []string{n.before + "features" + n.after, n.before + "genes" + n.after}, endings...),
		}
		if files.barcodes != nil && (files.features != nil || !n.doubtful) {
			return files
		}
	}
	return cellFiles{}
}

// NameFiles returns the files of names that Open reads beside a matrix.
func NameFiles(path string) (paths []string) {
	files := filesBeside(filepath.Split(path))
	for _, name := range slices.Concat(files.barcodes, files.features) {
		paths = append(paths, filepath.Join(files.folder, name))
	}
	return paths
}

// filesInFolder finds a folder's matrix: matrix.mtx, or else the only one that has barcodes.
func filesInFolder(folder string) (cellFiles, error) {
	const notTenX = "it is a directory, and not a 10x folder"
	stems, err := matrixStems(folder)
	if err != nil {
		return cellFiles{}, err
	}
	if stems == nil {
		return cellFiles{}, fmt.Errorf("%s: it has no matrix.mtx.gz, or other .mtx file", notTenX)
	}
	var files cellFiles
	var named []string
	for _, stem := range stems {
		if matrices := existing(folder, []string{stem}, ".mtx.gz", ".mtx"); matrices != nil {
			if beside := filesBeside(folder, matrices[0]); beside.barcodes != nil {
				files, named = beside, append(named, matrices[0])
				files.matrices = matrices
			}
		}
	}
	switch {
	case named == nil:
		return files, fmt.Errorf("%s: it has no barcodes.tsv.gz or barcodes.tsv to go with its matrix; to read that with no names, give the file itself", notTenX)
	case len(named) > 1:
		return files, fmt.Errorf("it holds several matrices (%s); give one of them, such as %s", words.Some(named), filepath.Join(folder, named[0]))
	case files.features == nil:
		return files, fmt.Errorf("%s: it has no features.tsv or genes.tsv; to read the matrix with its barcodes alone, give %s", notTenX, filepath.Join(folder, named[0]))
	}
	return files, nil
}

// matrixStems returns the names of a folder's matrices without their endings, or only "matrix" if that is among them.
func matrixStems(folder string) (stems []string, err error) {
	if existing(folder, []string{"matrix"}, ".mtx.gz", ".mtx") != nil {
		return []string{"matrix"}, nil
	}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		// macOS leaves a hidden twin of each file in an archive.
		if match := matrixName().FindStringSubmatch(entry.Name()); match != nil && !strings.HasPrefix(entry.Name(), ".") {
			stems = append(stems, match[1])
		}
	}
	return slices.Compact(stems), err
}
