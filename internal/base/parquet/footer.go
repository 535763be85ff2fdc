// Package parquet decodes the flat and list columns of a Parquet file a page at a time, and writes matrices.
//
// A file is a series of row groups, each with a chunk for every column; a chunk is a series of pages, of which the
// first may be a dictionary; and a footer says where they are. The numbers of the fields are those of parquet.thrift,
// in Apache's parquet-format. The Go libraries are not used, since they limit the columns and trust the sizes that a file claims.
package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// Magic starts and ends a file. EncryptedMagic does so for one whose footer is encrypted.
const (
	Magic          = "PAR1"
	EncryptedMagic = "PARE"
)

// Footer describes a file.
type Footer struct {
	Fields []Field
	Groups []RowGroup
	Rows   int64
	// Pandas is the JSON in which pandas describes its frame, or nil.
	Pandas []byte
}

// RowGroup is some consecutive rows.
type RowGroup struct {
	Rows   int64
	chunks []chunk
}

// chunk says where one column of a row group is.
type chunk struct {
	start, size int64
	// entries counts values and nulls, or is −1 if the chunk is encrypted or in another file.
	entries int64
	codec   int64
}

func damaged(what string) error { return fmt.Errorf("it is damaged: %s", what) }

// IsBomb reports whether so many values are out of all proportion to the bytes that hold them, even if they repeat.
func IsBomb(values float64, size int64) bool {
	const allowance, valuesPerByte = 1 << 20, 4096
	return values > allowance && values > valuesPerByte*float64(size)
}

// ReadFooter reads the end of a file.
func ReadFooter(file *io.SectionReader) (*Footer, error) {
	var tail [8]byte
	end := file.Size() - int64(len(tail))
	if end > 0 {
		if _, err := file.ReadAt(tail[:], end); err != nil {
			return nil, err
		}
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	switch {
	case string(tail[4:]) == EncryptedMagic:
		return nil, errors.New("it is an encrypted Parquet file; save it without encryption")
	case string(tail[4:]) != Magic:
		return nil, errors.New("it lacks the end of a Parquet file, so it is cut short or still being written")
	case length > min(end, math.MaxInt32):
		return nil, damaged("its footer claims to be longer than the file")
	}
	raw := make([]byte, length)
	if _, err := file.ReadAt(raw, end-length); err != nil {
		return nil, err
	}
	return parseFooter(raw, end-length)
}

func parseFooter(raw []byte, dataEnd int64) (*Footer, error) {
	r := &thriftReader{byteReader: byteReader{rest: raw}, pending: thriftStruct}
	f := &Footer{}
	var schema []element
	for id := range r.fields() {
		switch id {
		case 2:
			r.each(func() { schema = append(schema, r.element()) })
		case 3:
			f.Rows = r.count()
		case 4:
			r.each(func() { f.Groups = append(f.Groups, r.rowGroup()) })
		case 5:
			r.each(func() {
				if key, value := r.keyValue(); key == "pandas" {
					f.Pandas = []byte(value)
				}
			})
		}
	}
	tree := schemaTree{rest: schema}
	if f.Fields = tree.fields(); r.failed || tree.failed {
		return nil, damaged("its footer cannot be read")
	}
	return f, f.check(tree.leaves, dataEnd)
}

// check holds the footer's counts to each other and to the file's size, before any is trusted.
func (f *Footer) check(leaves int, dataEnd int64) error {
	left := f.Rows
	for _, g := range f.Groups {
		if left -= g.Rows; left < 0 || len(g.chunks) != leaves {
			return damaged("a row group does not match the footer")
		}
		for _, field := range f.Fields {
			if field.Refusal != "" || g.Rows == 0 {
				continue
			}
			switch c := g.chunks[field.leaf]; {
			case c.entries < 0:
			case c.start > dataEnd || c.size > dataEnd-c.start:
				return damaged(fmt.Sprintf("the column %.40q claims more than the file holds", field.Name))
			case field.IsList && IsBomb(float64(c.entries), dataEnd):
				return damaged(fmt.Sprintf("the column %.40q claims %d values, as a decompression bomb does", field.Name, c.entries))
			case c.entries < g.Rows || (c.entries > g.Rows && !field.IsList):
				return damaged(fmt.Sprintf("the column %.40q has %d values for %d rows", field.Name, c.entries, g.Rows))
			}
		}
	}
	if left != 0 {
		return damaged("it claims more rows than its row groups hold")
	}
	return nil
}

func (r *thriftReader) keyValue() (key, value string) {
	for id := range r.fields() {
		switch id {
		case 1:
			key = string(r.binary())
		case 2:
			value = string(r.binary())
		}
	}
	return key, value
}

func (r *thriftReader) rowGroup() (g RowGroup) {
	for id := range r.fields() {
		switch id {
		case 1:
			r.each(func() { g.chunks = append(g.chunks, r.chunk()) })
		case 3:
			g.Rows = r.count()
		}
	}
	return g
}

func (r *thriftReader) chunk() (c chunk) {
	elsewhere := false
	for id := range r.fields() {
		switch id {
		case 1:
			elsewhere = len(r.binary()) > 0
		case 3:
			c = r.chunkMetadata()
		case 8, 9:
			elsewhere = true
		}
	}
	if elsewhere {
		c.entries = -1
	}
	return c
}

func (r *thriftReader) chunkMetadata() (c chunk) {
	var dictionary int64
	for id := range r.fields() {
		switch id {
		case 4:
			c.codec = r.count()
		case 5:
			c.entries = r.count()
		case 7:
			c.size = r.count()
		case 9:
			c.start = r.count()
		case 11:
			dictionary = r.count()
		}
	}
	if dictionary > 0 && dictionary < c.start { // Some writers put 0 for none.
		c.start = dictionary
	}
	return c
}
