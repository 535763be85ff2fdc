package numpy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// isVectorOfWords reports whether an array could name each sample's class or group.
func isVectorOfWords(h npy.Header) bool {
	const longestWord = 1 << 12
	return h.Type.IsText() && h.Type.Size > 0 && h.Type.Size <= longestWord && (len(h.Shape) == 1 || (len(h.Shape) == 2 && h.Shape[1] == 1))
}

// readWords reads such an array as a column of text with no header.
func readWords(in *table.Input, h npy.Header) error {
	in.Options.Header = table.No
	in.Table.Describe(".npy of text")
	element, row := make([]byte, h.Type.Size), 0
	return in.ReadRecords(func() (scan.Record, error) {
		_, err := io.ReadFull(in.Contents, element)
		switch ended := errors.Is(err, io.EOF); {
		case row == h.Shape[0] && ended:
			return scan.Record{}, io.EOF
		case row == h.Shape[0] && (err == nil || errors.Is(err, io.ErrUnexpectedEOF)):
			return scan.Record{}, errMoreThanOneArray
		case ended || errors.Is(err, io.ErrUnexpectedEOF):
			return scan.Record{}, fmt.Errorf("it is cut short of the shape %v that it claims", h.Shape)
		}
		row++
		// The quotes make an empty word a missing value, and not a blank line.
		return scan.Record{Line: row, Cells: []scan.Cell{{Text: decodeWord(element, h.Type), Quoted: true}}}, err
	}, ',')
}

// decodeWord takes bytes, or UTF-32, padded with zeros.
func decodeWord(element []byte, t npy.Type) []byte {
	text := element
	if t.Kind == 'U' {
		var order binary.ByteOrder = binary.LittleEndian
		if t.BigEndian {
			order = binary.BigEndian
		}
		text = nil
		for code := range slices.Chunk(element, 4) {
			text = utf8.AppendRune(text, rune(order.Uint32(code)))
		}
	}
	return bytes.TrimRight(text, "\x00")
}
