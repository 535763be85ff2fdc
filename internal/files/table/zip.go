package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// This file tells SciPy's archives from workbooks and other zip files.

func (in *input) readZip(contents io.Reader) error {
	// A zip file's index is at its end, so one that comes as a stream is held whole.
	var packed io.ReaderAt = watchedFile{in}
	size := in.size
	if !in.direct() {
		held, err := io.ReadAll(io.LimitReader(contents, maxWorkbookBytes))
		if err != nil {
			return err
		}
		if len(held) == maxWorkbookBytes {
			return errors.New("a zip archive that is piped or gzipped must be under 2 GB; give it as a plain file")
		}
		packed, size, contents = bytes.NewReader(held), int64(len(held)), bytes.NewReader(held)
	}
	archive, err := zip.NewReader(packed, size)
	if err != nil {
		return fmt.Errorf("the workbook or .npz archive is damaged or cut short: %w", err)
	}
	if slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "format.npy" }) {
		return in.readNPZ(archive, size)
	}
	if slices.ContainsFunc(archive.File, isWorkbookIndex) {
		return in.readWorkbook(contents)
	}
	return in.readLoneZipped(archive)
}

// watchedFile reads an input's file at any place, and reports progress.
type watchedFile struct{ in *input }

func (f watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.in.file.ReadAt(p, offset)
	f.in.advance(n)
	return n, err
}
