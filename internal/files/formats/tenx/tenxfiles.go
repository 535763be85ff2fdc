package tenx

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// This file finds the files that name a single-cell matrix's cells and features. See "Single-cell matrices" in docs/file-kinds.md.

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
