package engine

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
)

// Models and summaries keep their numbers in unexported fields, which encoding/json and
// encoding/gob would silently leave out. These methods carry the saved file instead.

func marshalBinary(write func(io.Writer) error) ([]byte, error) {
	var file bytes.Buffer
	err := write(&file)
	return file.Bytes(), err
}

func unmarshalBinary[T saved](into *T, file []byte, read func(io.ReaderAt, int64) (*T, error)) error {
	if into == nil { // It is embedded in a value that was never fitted, such as a Fit.
		return fmt.Errorf("%w: cannot decode into a nil %T", ErrArgument, into)
	}
	value, err := read(bytes.NewReader(file), int64(len(file)))
	if err == nil {
		*into = *value
	}
	return err
}

// jsonFile is the key under which JSON holds a saved file, in base 64.
type jsonFile struct{ File []byte }

func marshalJSON(write func(io.Writer) error) ([]byte, error) {
	file, err := marshalBinary(write)
	if err != nil {
		return nil, err
	}
	return json.Marshal(jsonFile{file})
}

func unmarshalJSON[T saved](into *T, text []byte, read func(io.ReaderAt, int64) (*T, error)) error {
	var decoded *jsonFile
	if err := json.Unmarshal(text, &decoded); err != nil || decoded == nil { // By convention, null changes nothing.
		return err
	}
	if decoded.File == nil {
		return fmt.Errorf("%w: the JSON has no File, which holds the numbers", ErrFile)
	}
	return unmarshalBinary(into, decoded.File, read)
}

// MarshalBinary returns what Write writes.
func (m Model) MarshalBinary() ([]byte, error) { return marshalBinary(m.Write) }

// UnmarshalBinary is ReadModel, in place.
func (m *Model) UnmarshalBinary(file []byte) error { return unmarshalBinary(m, file, ReadModel) }

// MarshalJSON gives the exported fields, for people to read, and what Write writes as File.
func (m Model) MarshalJSON() ([]byte, error) {
	type fields Model // It lacks this method.
	file, err := m.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return json.Marshal(struct {
		fields
		jsonFile
	}{fields(m), jsonFile{file}})
}

// UnmarshalJSON undoes MarshalJSON. It reads File alone, and returns ErrFile if there is none.
func (m *Model) UnmarshalJSON(text []byte) error { return unmarshalJSON(m, text, ReadModel) }

// MarshalBinary returns what Write writes.
func (s RowSummary) MarshalBinary() ([]byte, error) { return marshalBinary(s.Write) }

// UnmarshalBinary is ReadRowSummary, in place.
func (s *RowSummary) UnmarshalBinary(file []byte) error {
	return unmarshalBinary(s, file, ReadRowSummary)
}

// MarshalJSON gives what Write writes, as File.
func (s RowSummary) MarshalJSON() ([]byte, error) { return marshalJSON(s.Write) }

// UnmarshalJSON undoes MarshalJSON.
func (s *RowSummary) UnmarshalJSON(text []byte) error { return unmarshalJSON(s, text, ReadRowSummary) }

// MarshalBinary returns what Write writes.
func (s ColumnSummary) MarshalBinary() ([]byte, error) { return marshalBinary(s.Write) }

// UnmarshalBinary is ReadColumnSummary, in place.
func (s *ColumnSummary) UnmarshalBinary(file []byte) error {
	return unmarshalBinary(s, file, ReadColumnSummary)
}

// MarshalJSON gives what Write writes, as File.
func (s ColumnSummary) MarshalJSON() ([]byte, error) { return marshalJSON(s.Write) }

// UnmarshalJSON undoes MarshalJSON.
func (s *ColumnSummary) UnmarshalJSON(text []byte) error {
	return unmarshalJSON(s, text, ReadColumnSummary)
}
