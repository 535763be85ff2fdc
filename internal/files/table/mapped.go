package table

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/base/npy"
)

// This file decides when an .npy is mapped into memory in place of being copied, and makes
// that safe. If a mapped file shrinks, its lost pages fault, and the lost part of its last
// page reads as zeros. If it is written to, the numbers change. So files are mapped only
// inside Mappings.Guard, which catches the first, and Mappings.Verify finds the rest from
// their sizes and times. See "Files that fit" in docs/large-data.md.

// Mappings are the files that one command has mapped. The zero value is ready to use, by one goroutine.
type Mappings struct{ files []mappedFile }

type mappedFile struct {
	name string
	// file stays open, so that it is the one examined even if another takes its name.
	file   *os.File
	opened fs.FileInfo
	memory []byte
}

type mappingsKey struct{}

// Guard runs work with a context in which Read may map files. If work fails after one of
// them has changed, or faults on one, the error names that file. Their tables must not be
// used after Guard returns, and any goroutine that reads them needs dense.CatchFault.
func (m *Mappings) Guard(ctx context.Context, work func(context.Context) error) error {
	defer m.release()
	var err error
	fault := dense.CatchFault(func() { err = work(context.WithValue(ctx, mappingsKey{}, m)) })
	if fault != nil {
		err = fault
	}
	if err == nil {
		return nil
	}
	if changed := m.Verify(); changed != nil {
		return changed
	}
	if fault, ok := errors.AsType[dense.FaultError](err); ok {
		for _, f := range m.files {
			if f.holds(fault.Address) {
				return fmt.Errorf("%s: part of it could no longer be read", f.name)
			}
		}
	}
	return err
}

// Verify returns an error if a mapped file has changed. Call it after computing a result, and before writing it.
func (m *Mappings) Verify() error {
	for _, f := range m.files {
		now, err := f.file.Stat()
		switch {
		case err != nil:
			return err
		case now.Size() < f.opened.Size():
			return fmt.Errorf("%s: it shrank from %d bytes to %d while it was in use", f.name, f.opened.Size(), now.Size())
		case now.Size() > f.opened.Size(), !now.ModTime().Equal(f.opened.ModTime()):
			return fmt.Errorf("%s: it was changed while it was in use", f.name)
		}
	}
	return nil
}

func (m *Mappings) release() {
	for _, f := range m.files {
		unmapFile(f.memory)
		_ = f.file.Close()
	}
	m.files = nil
}

func (f mappedFile) holds(address uintptr) bool {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(f.memory)))
	return address >= start && address-start < uintptr(len(f.memory))
}

// leastMappedBytes is about where a copy starts to cost more than a mapping's system calls.
const leastMappedBytes = 1 << 16

// UseInPlace makes the file itself the table's storage, and reports whether it could. The numbers
// that h describes are read from disk on every pass if they are too many for memory, or else mapped.
func (in *Input) UseInPlace(h npy.Header, rows, columns int) (used bool, err error) {
	if in.IsPlainFile() && in.exceedsMemory(int64(rows)*int64(columns)) {
		in.newOnDisk(in.file, h.Type, rows, columns).offset = h.Offset
		in.file, in.Table.mayBeNonFinite = nil, h.Type.Kind == 'f'
		return true, nil
	}
	mappings, guarded := in.Context.Value(mappingsKey{}).(*Mappings)
	usableAsIs := h.Type.IsNative() && h.Offset%int64(h.Type.Size) == 0
	if !guarded || !usableAsIs || !in.IsPlainFile() || h.Size < leastMappedBytes {
		return false, nil
	}
	memory := mapFile(in.file, in.Size)
	if memory == nil {
		return false, nil
	}
	mappings.files = append(mappings.files, mappedFile{name: in.Table.Name, file: in.file, opened: in.opened, memory: memory})
	in.file = nil
	values := unsafe.Slice((*float64)(unsafe.Pointer(&memory[h.Offset])), rows*columns)
	in.Table.base = inMemory{mat.NewDense(rows, columns, values)}
	return true, in.scanMapped(values)
}

// scanMapped takes the one pass that brings the pages in, and that spares Check its own.
func (in *Input) scanMapped(values []float64) error {
	// 64 MB at a time keeps progress reports and cancellation prompt, even from a slow disk.
	const stepEntries = 1 << 23

	var mayBeNonFinite atomic.Bool
	done := in.Size - 8*int64(len(values))
	for step := range slices.Chunk(values, stepEntries) {
		if err := in.Context.Err(); err != nil {
			return err
		}
		dense.Split(runtime.GOMAXPROCS(0), len(step), 1, func(_, lo, hi int) {
			if !surelyFinite(step[lo:hi]) {
				mayBeNonFinite.Store(true)
			}
		})
		done += 8 * int64(len(step))
		if in.Options.Progress != nil {
			in.Options.Progress(done, in.Size)
		}
	}
	in.Table.mayBeNonFinite = mayBeNonFinite.Load()
	return nil
}
