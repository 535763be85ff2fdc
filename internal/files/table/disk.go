package table

import (
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file reads blocks of a matrix that stays on disk. See docs/large-data.md.

// onDisk is a matrix that stays in a file, in C order, and is read again on every pass.
type onDisk struct {
	file          *os.File
	name          string
	offset        int64
	element       npy.Type
	rows, columns int
	// leftover is a temporary file that the system would not remove while it was open.
	leftover string

	passes passCounter
}

func (d *onDisk) Dims() (rows, columns int) { return d.rows, d.columns }

func (d *onDisk) close() {
	_ = d.file.Close()
	if d.leftover != "" {
		_ = os.Remove(d.leftover)
	}
}

const (
	// cheapSkipBytes take about as long to copy as a system call does to make.
	cheapSkipBytes = 4096
	// readThroughBytes bounds the buffer of each goroutine.
	readThroughBytes = 1 << 20
)

var bytePool = sync.Pool{New: func() any { return new([]byte) }}

func (d *onDisk) read(dst linalg.Matrix, row, column int) (err error) {
	size := int64(d.element.Size)
	rowBytes := size * int64(d.columns)
	start := d.offset + int64(row)*rowBytes + int64(column)*size
	switch skipped := rowBytes - size*int64(dst.Cols); {
	case skipped == 0 && dst.Stride == dst.Cols:
		err = d.readAt(dst.Data[:dst.Rows*dst.Cols], start)
	case skipped < cheapSkipBytes:
		err = d.readThrough(dst, start, rowBytes)
	default:
		for i := 0; i < dst.Rows && err == nil; i++ {
			err = d.readAt(dst.Row(i), start+int64(i)*rowBytes)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: reading on from its row %d (counting from 1): %w", d.name, row+1, err)
	}
	d.passes.add(dst, d)
	return nil
}

func (d *onDisk) readAt(dst []float64, start int64) error {
	return d.element.Fill(dst, func(raw []byte) error {
		_, err := d.file.ReadAt(raw, start)
		return err
	})
}

// readThrough reads what lies between the rows too, where that costs less than a system call for each.
func (d *onDisk) readThrough(dst linalg.Matrix, start, rowBytes int64) error {
	buffer := bytePool.Get().(*[]byte)
	defer bytePool.Put(buffer)
	height := int(max(readThroughBytes/rowBytes, 1))
	for first := 0; first < dst.Rows; first += height {
		count := min(height, dst.Rows-first)
		length := (count-1)*int(rowBytes) + dst.Cols*d.element.Size
		*buffer = slices.Grow((*buffer)[:0], length)[:length]
		if _, err := d.file.ReadAt(*buffer, start+int64(first)*rowBytes); err != nil {
			return err
		}
		for i := range count {
			_ = d.element.Fill(dst.Row(first+i), func(raw []byte) error { // This cannot fail.
				copy(raw, (*buffer)[i*int(rowBytes):])
				return nil
			})
		}
	}
	return nil
}

// Streamed reports whether the table is read from disk on every pass.
func (t *Table) Streamed() bool {
	_, ok := t.base.(streamed)
	return ok
}

// Bytes returns the memory that the table's numbers take.
func (t *Table) Bytes() int64 {
	if t.Streamed() {
		return 0
	}
	if m, ok := t.base.(compressedRows); ok {
		return (8+4)*int64(len(m.Values)) + 8*int64(len(m.Starts))
	}
	rows, columns := t.base.Dims()
	return 8 * int64(rows) * int64(columns)
}

// Close releases the file of a streamed table, and of every selection from it.
func (t *Table) Close() {
	if disk, ok := t.base.(streamed); ok {
		disk.close()
	}
}
