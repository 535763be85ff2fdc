package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// A .xlsx workbook is a zip archive of XML parts (ECMA-376). One lists the sheets, one holds the
// strings that their cells share, and each sheet has its own. They are read here directly because
// excelize's row reader hides a cell's type and formula, and gives an empty cell for a broken string.

// maxWorkbookBytes bounds what a workbook may unpack to.
const maxWorkbookBytes = 1<<31 - 1

type workbook struct {
	parts  map[string]*zip.File
	sheets []sheet
	// strings is the table that cells of text refer to.
	strings []string
	// recalculates says that the writer asked for every formula to be computed on opening.
	recalculates bool
}

type sheet struct {
	Name         string `xml:"name,attr"`
	State        string `xml:"state,attr"`
	Relationship string `xml:"id,attr"`
	part         string
}

func (s sheet) visible() bool { return s.State == "" || s.State == "visible" }

func damaged(cause error) error { return fmt.Errorf("the workbook is damaged: %w", cause) }

func isWorkbookIndex(f *zip.File) bool { return strings.HasSuffix(partName(f.Name), "workbook.xml") }

// openWorkbook refuses a decompression bomb, and reads all but the sheets.
func openWorkbook(in *table.Input) (*workbook, error) {
	archive, _ := in.Zip() // Sniff has opened it.
	index := slices.IndexFunc(archive.File, isWorkbookIndex)
	book := &workbook{parts: map[string]*zip.File{}}
	for _, f := range archive.File {
		book.parts[partName(f.Name)] = f
	}
	unpacked, err := in.UnzippedBytes(table.BombRatio / 4)
	if err != nil {
		return nil, err
	}
	if unpacked > maxWorkbookBytes {
		return nil, errors.New("the workbook unpacks to more than the limit of 2 GB; save the sheet as CSV")
	}
	if err := book.readIndex(partName(archive.File[index].Name)); err != nil {
		return nil, damaged(err)
	}
	return book, nil
}

// partName evens out case and slashes, in which writers differ.
func partName(name string) string {
	return strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(name, `\`, "/")), "/")
}

func (w *workbook) readIndex(name string) error {
	var index struct {
		Sheets      []sheet `xml:"sheets>sheet"`
		Calculation struct {
			OnLoad string `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
	}
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	folder, file := path.Split(name)
	if err := w.decodePart(name, &index); err != nil {
		return err
	}
	if err := w.decodePart(folder+"_rels/"+file+".rels", &links); err != nil {
		return err
	}
	w.sheets = index.Sheets
	w.recalculates, _ = strconv.ParseBool(index.Calculation.OnLoad) // Absent means no.
	stringsPart := folder + "sharedstrings.xml"
	targets := map[string]string{}
	for _, link := range links.All {
		target := partName(link.Target)
		if !strings.HasPrefix(link.Target, "/") {
			target = path.Join(folder, target)
		}
		targets[link.ID] = target
		if strings.HasSuffix(link.Type, "/sharedStrings") {
			stringsPart = target
		}
	}
	for i, s := range w.sheets {
		w.sheets[i].part = targets[s.Relationship]
	}
	return w.readStrings(stringsPart)
}

// readStrings reads the shared strings. Their absence is an error only once a cell refers to one.
func (w *workbook) readStrings(name string) error {
	if w.parts[name] == nil {
		return nil
	}
	var table struct {
		Items []richText `xml:"si"`
	}
	if err := w.decodePart(name, &table); err != nil {
		return fmt.Errorf("its table of strings cannot be read: %w", err)
	}
	for _, item := range table.Items {
		w.strings = append(w.strings, item.String())
	}
	return nil
}

// openPart returns a decoder, and what to close after it.
func (w *workbook) openPart(name string) (*xml.Decoder, io.Closer, error) {
	if w.parts[name] == nil {
		return nil, nil, fmt.Errorf("its part %.60q is missing", name)
	}
	entry, err := w.parts[name].Open()
	if err != nil {
		return nil, nil, err
	}
	decoder := xml.NewDecoder(entry)
	decoder.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		declared, err := scan.EncodingNamed(charset)
		if err != nil {
			return nil, err
		}
		return declared.NewDecoder().Reader(r), nil
	}
	return decoder, entry, nil
}

// decodePart fills a struct as xml.Unmarshal does.
func (w *workbook) decodePart(name string, into any) error {
	decoder, entry, err := w.openPart(name)
	if err != nil {
		return err
	}
	defer entry.Close()
	if err := decoder.Decode(into); errors.Is(err, io.EOF) {
		return fmt.Errorf("its part %.60q is empty", name)
	} else if err != nil {
		return fmt.Errorf("in %.60q: %w", name, err)
	}
	return drain(decoder)
}

// drain reads a part to its end, where archive/zip tests the checksum.
func drain(decoder *xml.Decoder) error {
	for {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// richText is a string that is whole, or in runs of different fonts.
type richText struct {
	Whole string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

// escapedCharacter is how a workbook spells what XML cannot hold, such as _x000D_.
var escapedCharacter = pattern.New(`_x[0-9A-Fa-f]{4}_`)

func (r richText) String() string {
	return escapedCharacter().ReplaceAllStringFunc(r.Whole+strings.Join(r.Runs, ""), func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // The pattern has checked it.
		return string(rune(code))
	})
}
