// Package refused recognises the formats that are not read, to name them and say how to convert them.
package refused

import (
	"errors"

	"github.com/nmlr-go/nmlr/internal/files/table"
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
	"\x89HDF":           "an HDF5 file whose first bytes are damaged; copy it again, as binary",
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
