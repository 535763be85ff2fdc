package nmlrbeam

import (
	"bytes"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/coder"
)

// Beam's default for a struct is its row coder, which a Java runner decodes and encodes
// again, and that corrupts a struct with a nil slice. These coders write the same rows,
// but a runner sees only bytes.
func init() {
	for _, t := range []reflect.Type{
		reflect.TypeFor[Matrix](), reflect.TypeFor[RowBlock](), reflect.TypeFor[ColumnBlock](), reflect.TypeFor[Summary](),
		reflect.TypeFor[shard](), reflect.TypeFor[rowOrder](), reflect.TypeFor[part](),
	} {
		beam.RegisterType(t)
		beam.RegisterCoder(t, encodeElement, decodeElement)
	}
}

func encodeElement(t reflect.Type, element beam.T) ([]byte, error) {
	encode, err := coder.RowEncoderForStruct(t)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = encode(element, &out)
	return out.Bytes(), err
}

func decodeElement(t reflect.Type, data []byte) (beam.T, error) {
	decode, err := coder.RowDecoderForStruct(t)
	if err != nil {
		return nil, err
	}
	return decode(bytes.NewReader(data))
}
