// Package archive unpacks gzip and bzip2, and the one file inside a zip or tar archive,
// as pandas's to_csv and numpy.savez write them. What comes out may be of any other format.
package archive

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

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

// OpenZip reads the only file in a zip archive.
func OpenZip(in *table.Input) error {
	archive, err := in.Zip()
	if err != nil {
		return err
	}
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
	return readMember(in, "zip", names[0], contents)
}

var errEmptyArchive = errors.New("it is an archive with no file in it")

// SniffTar recognises the POSIX and GNU forms of tar.
func SniffTar(in *table.Input) bool {
	const magicAt = 257
	start, _ := in.Contents.Peek(magicAt + len("ustar  \x00")) // A read error comes back on the next read.
	magic := string(start[min(magicAt, len(start)):])
	return magic == "ustar\x0000" || magic == "ustar  \x00"
}

// OpenTar reads the only file in a tar archive.
func OpenTar(in *table.Input) error {
	contents := in.Contents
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
		readErr = readMember(in, "tar", header.Name, archive)
	}
}

func readMember(in *table.Input, kind, name string, contents io.Reader) error {
	if in.Packing == "zip" || in.Packing == "tar" {
		return errors.New("it is an archive inside another; unpack it")
	}
	in.Unpack(kind, contents)
	if err := in.ReadContents(); err != nil {
		return fmt.Errorf("%.80q: %w", name, err)
	}
	return nil
}

var bzip2Magic = pattern.New(`^BZh[1-9]1AY&SY`)

func isBzip2(in *table.Input) bool {
	start, _ := in.Contents.Peek(len("BZh91AY&SY"))
	return bzip2Magic.Match(start)
}

// SniffCompressed recognises gzip and bzip2, as the outermost layer only.
func SniffCompressed(in *table.Input) bool {
	return in.Packing == "" && (isBzip2(in) || in.StartsWith("\x1f\x8b"))
}

// OpenCompressed reads what was compressed.
func OpenCompressed(in *table.Input) error {
	if err := Decompress(in); err != nil {
		return err
	}
	return in.ReadContents()
}

// Decompress takes any gzip or bzip2 off the contents.
func Decompress(in *table.Input) error {
	if isBzip2(in) {
		in.UnpackStream("bzip2", bzip2.NewReader(in.Contents))
	} else if SniffCompressed(in) {
		unzipped, err := gzip.NewReader(in.Contents)
		if err != nil {
			return fmt.Errorf("its gzip header is damaged: %w", err)
		}
		in.UnpackStream("gzip", unzipped)
	}
	return nil
}
