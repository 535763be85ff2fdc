package table

import (
	"fmt"
	"os"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/linalg"
)

// This file lets a format keep its numbers where they lie, and decode a block of them whenever one is needed.

// BlockSource is a matrix in the order of its file.
type BlockSource interface {
	Dims() (rows, columns int)
	// ReadBlock sets every entry of dst, whose stride may exceed its width, from the block that starts
	// at (row, column). A missing value is a NaN. Several goroutines call it at once.
	ReadBlock(dst linalg.Matrix, row, column int) error
	Close() error
}

// UseBlocks makes the source the table's storage, so that the table is streamed, and closing it closes the source.
// allFinite promises that no entry is missing or infinite, which spares Check a pass.
func (in *Input) UseBlocks(source BlockSource, allFinite bool) {
	in.Table.base = &decoded{BlockSource: source, name: in.Table.Name, passes: passCounter{report: in.Options.PassProgress}}
	in.Table.mayBeNonFinite = !allFinite
}

// FitsMemory reports whether the options allow a dense matrix of that size to be held.
func (in *Input) FitsMemory(rows, columns int) bool {
	return !in.exceedsMemory(int64(rows) * int64(columns))
}

// TakeFile hands over a plain file, for a BlockSource to read and close. It returns nil for any other
// input. After it, nothing that the Input has returned for reading its contents may be used.
func (in *Input) TakeFile() (file *os.File) {
	if in.IsPlainFile() {
		file, in.file = in.file, nil
	}
	return file
}

// decoded is the storage that a BlockSource provides.
type decoded struct {
	BlockSource
	name   string
	passes passCounter
}

func (d *decoded) read(dst linalg.Matrix, row, column int) error {
	if err := d.ReadBlock(dst, row, column); err != nil {
		return fmt.Errorf("%s: %w", d.name, err)
	}
	d.passes.add(dst, d)
	return nil
}

func (d *decoded) close() { _ = d.Close() } // It was only read.

// streamed is a storage that is read again on every pass.
type streamed interface{ close() }

// passCounter reports the progress of the passes over a streamed storage.
type passCounter struct {
	report func(pass int, done, total int64)
	done   atomic.Int64
}

func (p *passCounter) add(block linalg.Matrix, of storage) {
	if p.report == nil {
		return
	}
	rows, columns := of.Dims()
	total, done := int64(rows)*int64(columns), p.done.Add(int64(block.Rows)*int64(block.Cols))
	p.report(int(done/total)+1, done%total, total)
}
