package nmlrbeam

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/safefile"
)

func init() {
	register.DoFn4x1[context.Context, int, func(*[]byte) bool, func(*[]byte) bool, error](&writeFn{})
}

// A file that is too large for one element travels in pieces. Each starts with
// pieceMagic, its index and the number of pieces.
const (
	pieceMagic       = "nmlr model piece"
	pieceHeaderBytes = len(pieceMagic) + 4 + 4
)

// emitInPieces emits a file as it is, if there is room.
func emitInPieces(file []byte, r room, emit func([]byte)) {
	size := int(r)
	if len(file) <= size {
		emit(file)
		return
	}
	count := (len(file)-1)/size + 1
	for i := range count {
		header := binary.BigEndian.AppendUint32([]byte(pieceMagic), uint32(i))
		header = binary.BigEndian.AppendUint32(header, uint32(count))
		rest := file[i*size:]
		emit(append(header, rest[:min(size, len(rest))]...))
	}
}

// gatherPieces undoes emitInPieces, whatever the order of the elements.
func gatherPieces(next func(*[]byte) bool) (io.Reader, error) {
	var elements [][]byte
	for element := []byte(nil); next(&element); element = nil {
		elements = append(elements, element)
	}
	incomplete := fmt.Errorf("%w: %d elements are not one whole model", engine.ErrArgument, len(elements))
	if len(elements) == 0 {
		return nil, incomplete
	}
	pieces := make([]io.Reader, len(elements))
	for _, element := range elements {
		index, count := uint32(0), uint32(1)
		if len(element) >= pieceHeaderBytes && bytes.HasPrefix(element, []byte(pieceMagic)) {
			numbers := element[len(pieceMagic):]
			index, count, element = binary.BigEndian.Uint32(numbers), binary.BigEndian.Uint32(numbers[4:]), element[pieceHeaderBytes:]
		}
		if int(count) != len(pieces) || index >= count || pieces[index] != nil {
			return nil, incomplete
		}
		pieces[index] = bytes.NewReader(element)
	}
	return io.MultiReader(pieces...), nil
}

// WriteModel writes the output of a fit to one file, whole or not at all. It joins a model that comes in pieces.
func WriteModel(s beam.Scope, path string, model beam.PCollection) {
	s = s.Scope("nmlr.WriteModel")
	beam.ParDo0(s, &writeFn{Path: path}, gather(s, model))
}

type writeFn struct{ Path string }

func (f *writeFn) ProcessElement(ctx context.Context, _ int, _, pieces func(*[]byte) bool) error {
	model, err := gatherPieces(pieces)
	if err != nil {
		return afterCause(ctx, fmt.Errorf("cannot write %s: %w", f.Path, err))
	}
	write := func(w io.Writer) error {
		_, err := io.Copy(w, model)
		return err
	}
	if !strings.Contains(f.Path, "://") {
		return safefile.Write(f.Path, write)
	}
	system, err := filesystem.New(ctx, f.Path)
	if err != nil {
		return err
	}
	defer system.Close()
	// An object store shows an object only once it is closed.
	object, err := system.OpenWrite(ctx, f.Path)
	if err != nil {
		return err
	}
	if err := write(object); err != nil {
		return err
	}
	return object.Close()
}
