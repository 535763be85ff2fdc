package xlsx

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file turns the XML of one sheet into records. See "Workbooks" in docs/file-kinds.md.

// The size of a sheet in Excel.
const maxSheetRows, maxSheetColumns = 1 << 20, 1 << 14

// sheetRows reads the rows that a sheet stores, which leave out the empty ones.
type sheetRows struct {
	book    *workbook
	decoder *xml.Decoder
	io.Closer
	line int
	// formulas are those of the last row read.
	formulas []formula
}

// formula is a cell that is computed from others.
type formula struct {
	line, column int
	// saved says that a result is stored with it, and zero that the result is 0.
	saved, zero bool
}

// storedCell is a cell as the sheet's XML has it.
type storedCell struct {
	reference, kind, value string
	hasValue, hasFormula   bool
}

func (w *workbook) rows(s sheet) (*sheetRows, error) {
	decoder, entry, err := w.openPart(s.part)
	if err != nil {
		return nil, damaged(fmt.Errorf("sheet %.40q: %w", s.Name, err))
	}
	return &sheetRows{book: w, decoder: decoder, Closer: entry}, nil
}

// next returns the next stored row, or io.EOF.
func (s *sheetRows) next() (scan.Record, error) {
	for {
		token, err := s.decoder.Token()
		if errors.Is(err, io.EOF) {
			return scan.Record{}, err
		}
		if err != nil {
			return scan.Record{}, damaged(err)
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "row" {
			r, err := s.readRow(start)
			if err != nil {
				return scan.Record{}, damaged(err)
			}
			return r, nil
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// eachChild calls read, which must use the child up, for each child of the element just opened.
func (s *sheetRows) eachChild(read func(xml.StartElement) error) error {
	for {
		token, err := s.decoder.Token()
		switch element := token.(type) {
		case xml.StartElement:
			err = read(element)
		case xml.EndElement:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (s *sheetRows) readRow(start xml.StartElement) (scan.Record, error) {
	number := cmp.Or(attribute(start, "r"), strconv.Itoa(s.line+1))
	line, err := strconv.Atoi(number)
	if err != nil || line <= s.line || line > maxSheetRows {
		return scan.Record{}, fmt.Errorf("row %.20q cannot follow row %d", number, s.line)
	}
	s.line, s.formulas = line, s.formulas[:0]
	r, column := scan.Record{Line: line}, -1
	err = s.eachChild(func(child xml.StartElement) error {
		if child.Name.Local != "c" {
			return s.decoder.Skip()
		}
		stored, err := s.readCell(child)
		if err != nil {
			return err
		}
		column++
		if stored.reference != "" {
			column = columnOf(stored.reference)
		}
		if column < 0 || column >= maxSheetColumns {
			return fmt.Errorf("row %d has a cell at %.20q, which is outside a sheet", line, stored.reference)
		}
		return s.place(&r, column, stored)
	})
	return r, err
}

func (s *sheetRows) readCell(start xml.StartElement) (storedCell, error) {
	c := storedCell{reference: attribute(start, "r"), kind: cmp.Or(attribute(start, "t"), "n")}
	err := s.eachChild(func(child xml.StartElement) error {
		switch child.Name.Local {
		case "v":
			c.hasValue = true
			return s.decoder.DecodeElement(&c.value, &child)
		case "is":
			var text richText
			err := s.decoder.DecodeElement(&text, &child)
			c.hasValue, c.value = true, text.String()
			return err
		case "f":
			c.hasFormula = true
		}
		return s.decoder.Skip()
	})
	c.value = strings.TrimSpace(c.value)
	return c, err
}

// place puts a cell in its row. Booleans are stored as 0 and 1, and errors as their text, such as #N/A.
func (s *sheetRows) place(r *scan.Record, column int, stored storedCell) error {
	text := stored.value
	if stored.kind == "s" && text != "" {
		index, err := strconv.Atoi(text)
		if err != nil || index < 0 || index >= len(s.book.strings) {
			return fmt.Errorf("the text of cell %s is not in its table of strings, which is missing or cut short", cellName(r.Line, column))
		}
		text = strings.TrimSpace(s.book.strings[index])
	}
	if stored.hasFormula {
		// Only a formula that gives text can have an empty result.
		saved := stored.value != "" || (stored.hasValue && stored.kind == "str")
		s.formulas = append(s.formulas, formula{line: r.Line, column: column, saved: saved, zero: text == "0" || text == "0.0"})
	}
	if text == "" && !stored.hasFormula {
		return nil
	}
	// Some writers store NaN or INF as a number; those are left to be read as words.
	value, err := strconv.ParseFloat(text, 64)
	typed := (stored.kind == "n" || stored.kind == "b") && err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
	r.Cells = scan.Padded(r.Cells, column+1)
	r.Cells[column] = scan.Cell{Text: []byte(text), Typed: typed}
	return nil
}

// columnOf returns the column, from 0, of a reference such as AB12. It is out of range for a bad one.
func columnOf(reference string) int {
	column := 0
	for _, letter := range strings.ToUpper(strings.TrimPrefix(reference, "$")) {
		if letter < 'A' || letter > 'Z' || column > maxSheetColumns {
			break
		}
		column = 26*column + int(letter-'A') + 1
	}
	return column - 1
}

// cellName undoes columnOf.
func cellName(line, column int) string {
	name := strconv.Itoa(line)
	for ; column >= 0; column = column/26 - 1 {
		name = string(rune('A'+column%26)) + name
	}
	return name
}
