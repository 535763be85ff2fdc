// Package refused recognises the formats that are not read, to name them and say how to convert them.
package refused

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// binaryFormats says what a file is, by its first bytes.
var binaryFormats = map[string]string{
	"\xd0\xcf\x11\xe0":  "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
	"\x1f\x8b":          "compressed twice; unpack it",
	"\x80\x04\x95":      "a Python pickle; save the table with to_csv, or the matrix with numpy.save",
	"\x80\x05\x95":      "a Python pickle; save the table with to_csv, or the matrix with numpy.save",
	"ARROW1\x00":        "a Feather or Arrow file; save the table as CSV",
	"\xfd7zXZ":          "compressed with xz; unpack it, or use gzip",
	"\x28\xb5\x2f\xfd":  "compressed with zstd; unpack it, or use gzip",
	"\x89HDF":           "an HDF5 file; save the matrix as .npy or CSV",
	"PAR1\x15":          "a Parquet file; save the table as CSV",
	"MATLAB 5.0 MAT":    "a MATLAB file; save the matrix as CSV",
	"X\n\x00\x00\x00":   "an R data file; save the table with write.csv",
	"RDX3\nX\n\x00\x00": "an R data file; save the table with write.csv",
}

// SniffBinary reports whether Binary can name the format.
func SniffBinary(in *table.Input) bool { return Binary(in) != nil }

// Binary returns an error that names the file's format, if its first bytes are known.
func Binary(in *table.Input) error {
	for magic, what := range binaryFormats {
		if in.StartsWith(magic) {
			return errors.New("it is " + what)
		}
	}
	return nil
}

// In LIBSVM's format, a line has its labels and then pairs of an index and a value.
var (
	libsvmLabels = pattern.New(`^[-+\d.eE]+(,[-+\d.eE]*)*$`)
	libsvmPair   = pattern.New(`^(\d+|qid):[-+]?[\d.]+([eE][-+]?\d+)?$`)
	// libsvmSize is the first line in the Extreme Classification Repository's files.
	libsvmSize = pattern.New(`^\d+ \d+ \d+\s*$`)
	clockTime  = pattern.New(`^[0-2]?\d:[0-5]\d$`)
)

// SniffLIBSVM reports whether LIBSVM objects to a file whose layout the user has not described.
func SniffLIBSVM(in *table.Input) bool { return !in.Options.DescribesLayout() && LIBSVM(in) != nil }

// LIBSVM returns an error if every line of the preview is of that format.
func LIBSVM(in *table.Input) error {
	const longestLabels = 4096
	var hasPair, hasSize bool
	for i, line := range in.Preview() {
		// A line's first and last fields are evidence enough, and it may be very long.
		line, _, _ = bytes.Cut(line, []byte("#"))
		line = bytes.TrimSpace(line)
		first, rest := scan.CutField(line)
		second, _ := scan.CutField(rest)
		last := line[bytes.LastIndexAny(line, " \t")+1:]
		pairs := [][]byte{second, last}
		switch {
		case len(line) == 0:
			continue
		case len(first) > longestLabels:
			return nil
		case i == 0 && libsvmSize.Match(line):
			hasSize = true
			continue
		case libsvmPair.Match(first):
			pairs[0] = first // It has no label.
		case !libsvmLabels.Match(first):
			return nil
		case len(rest) == 0:
			continue
		}
		if slices.ContainsFunc(pairs, func(pair []byte) bool { return !libsvmPair.Match(pair) }) {
			return nil
		}
		hasPair = hasPair || !clockTime.Match(pairs[0]) || !clockTime.Match(last)
	}
	if !hasPair {
		return nil
	}
	var first string
	if hasSize {
		first = "delete its first line, and "
	}
	return fmt.Errorf("it is in LIBSVM (SVMlight) format, which is not read; %sload it with scikit-learn's load_svmlight_file, save X with scipy.sparse.save_npz "+
		"and Y with numpy.save, and give those as --x and --y. Lists of labels need multilabel=True, and then MultiLabelBinarizer", first)
}
