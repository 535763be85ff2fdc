package table

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
)

// This file reads the one file inside a zip or tar archive, as pandas's to_csv and numpy.savez write them.

// isClutter reports whether a member of an archive is a folder, or macOS's hidden twin of a file.
func isClutter(name string) bool {
	return strings.HasSuffix(name, "/") || strings.HasPrefix(path.Base(name), "._") || path.Base(name) == ".DS_Store"
}

func severalFiles(names []string) error {
	if !slices.ContainsFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".npy") }) {
		return fmt.Errorf("it holds several arrays (%s); unzip it and give one of those files, or save each with numpy.save", words.Some(names))
	}
	return fmt.Errorf("it is an archive of several files (%s), and not a .xlsx workbook; unpack it and give one file or a 10x folder, "+
		"or if it is another kind of spreadsheet save it as .xlsx or CSV", words.Some(names))
}

func (in *input) readLoneZipped(archive *zip.Reader) error {
	files := slices.DeleteFunc(slices.Clone(archive.File), func(f *zip.File) bool { return isClutter(f.Name) })
	var names []string
	for _, file := range files {
		names = append(names, file.Name)
	}
	switch {
	case len(files) == 0:
		return errEmptyArchive
	case len(files) > 1:
		return severalFiles(names)
	}
	contents, err := files[0].Open() // It holds nothing but memory, so it needs no closing.
	if err != nil {
		return err
	}
	return in.readMember("zip", names[0], contents)
}

var errEmptyArchive = errors.New("it is an archive with no file in it")

func isTar(contents *bufio.Reader) bool {
	const magicAt = 257
	start, _ := contents.Peek(magicAt + len("ustar  \x00")) // A read error comes back on the next read.
	magic := string(start[min(magicAt, len(start)):])
	return magic == "ustar\x0000" || magic == "ustar  \x00"
}

func (in *input) readLoneTarred(contents io.Reader) error {
	archive := tar.NewReader(contents)
	var names []string
	readErr := errEmptyArchive
	for {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			_, err = io.Copy(io.Discard, contents) // This makes gzip test its checksum.
			return cmp.Or(err, readErr)
		case err != nil:
			return fmt.Errorf("the tar archive is damaged or cut short: %w", err)
		case header.Typeflag != tar.TypeReg || isClutter(header.Name):
			continue
		}
		if names = append(names, header.Name); len(names) > 1 {
			return severalFiles(names)
		}
		readErr = in.readMember("tar", header.Name, archive)
	}
}

func (in *input) readMember(kind, name string, contents io.Reader) error {
	if in.inArchive {
		return errors.New("it is an archive inside another; unpack it")
	}
	in.inArchive = true
	if err := in.readContents(in.expand(kind, contents)); err != nil {
		return fmt.Errorf("%.80q: %w", name, err)
	}
	return nil
}
