// Package numpy reads an array in NumPy's .npy format. See docs/input.md.
package numpy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// Sniff recognises the magic string.
func Sniff(in *table.Input) bool { return in.StartsWith(npy.Magic) }

// Open reads a matrix, or a vector as one column.
func Open(in *table.Input) error {
	h, err := npy.ReadHeader(in.Contents)
	if err != nil && in.Options.HoldsGroups && strings.Contains(err.Error(), `"|O"`) {
		return errors.New("it is an array of Python objects, which is not read; convert it with astype(str)")
	}
	if err != nil {
		return err
	}
	switch {
	case len(h.Shape) > 0 && h.Shape[0] == 0:
		return table.NoRowsError("it is an array of no rows")
	case in.Options.HoldsGroups && isVectorOfWords(h):
		return readWords(in, h)
	case len(h.Shape) == 0 || len(h.Shape) > 2 || h.Size == 0 || h.Type.IsText():
		return fmt.Errorf("it is an array of %s with shape %v, not a matrix of numbers", h.Type.Name(), h.Shape)
	case in.IsPlainFile() && h.Offset+h.Size > in.Size:
		return fmt.Errorf("it is cut short: shape %v needs %d bytes, and the file has %d", h.Shape, h.Offset+h.Size, in.Size)
	case in.IsPlainFile() && h.Offset+h.Size < in.Size:
		return errMoreThanOneArray
	case slices.Max(h.Shape) > math.MaxInt32:
		return fmt.Errorf("its shape %v is beyond the limit of %d on a side", h.Shape, math.MaxInt32)
	}
	rows, columns := h.Shape[0], 1
	if len(h.Shape) == 2 {
		columns = h.Shape[1]
	}
	// Fortran order is the transpose in C order.
	if h.Fortran && columns > 1 {
		rows, columns = columns, rows
		in.StoreByColumns()
	}
	in.Table.Describe(".npy of " + h.Type.Name())
	if used, err := in.UseInPlace(h, rows, columns); used {
		return err
	}
	return readArray(in, h, rows, columns)
}

// readArray copies the numbers. It allocates only as they arrive, unless the file's size confirms the header.
func readArray(in *table.Input, h npy.Header, rows, columns int) error {
	const pieceLength = 1 << 14 // 128 kB stay in cache.
	expected := int64(0)
	if in.IsPlainFile() {
		expected = int64(rows)
	}
	s, left := in.NewRowBuffer(columns, expected), int64(rows)*int64(columns)
	piece := make([]float64, min(left, pieceLength))
	for ; left > 0; left -= int64(len(piece)) {
		piece = piece[:min(left, int64(len(piece)))]
		err := h.Type.ReadNumbers(in.Contents, piece)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("it is cut short of the shape %v that it claims", h.Shape)
		}
		if err := cmp.Or(err, s.Add(piece)); err != nil {
			return err
		}
	}
	// This also makes gzip test its checksum.
	if extra, err := io.CopyN(io.Discard, in.Contents, 1); extra > 0 {
		return errMoreThanOneArray
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return s.Finish()
}

var errMoreThanOneArray = errors.New("more data follows the array that its header describes")
