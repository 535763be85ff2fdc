package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// maxWorkbookBytes bounds a workbook, unpacked. excelize holds it in memory.
const maxWorkbookBytes = 1<<31 - 1

func (in *input) readWorkbook(contents io.Reader) (err error) {
	packed, err := io.ReadAll(io.LimitReader(contents, maxWorkbookBytes))
	if err != nil {
		return err
	}
	if err := checkWorkbook(packed); err != nil {
		return err
	}
	defer func() {
		// excelize indexes by numbers that it takes from the file.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	book, err := excelize.OpenReader(bytes.NewReader(packed), excelize.Options{
		RawCellValue: true, UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes,
	})
	if err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()
	sheet, err := in.chooseSheet(book)
	if err != nil {
		return err
	}
	in.table.describe(fmt.Sprintf("sheet %.40q", sheet))
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	b := body{input: in, next: (&sheetRecords{input: in, rows: rows}).next}
	return errors.Join(b.read(), rows.Close())
}

// checkWorkbook refuses other zip files, bombs, and sheets whose XML is broken,
// which excelize would read up to the break without a word.
func checkWorkbook(packed []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return fmt.Errorf("the workbook is damaged or cut short: %w", err)
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return errors.New("it is a zip archive (such as .npz or .ods), and not a .xlsx workbook; save one matrix as .npy, .xlsx or CSV")
	}
	unpacked := 0.0
	for _, f := range archive.File {
		unpacked += float64(f.UncompressedSize64) // archive/zip holds each entry to this.
	}
	if unpacked > bombAllowance && unpacked > bombRatio/4*float64(len(packed)) {
		return errBomb
	}
	if unpacked > maxWorkbookBytes {
		return errors.New("the workbook unpacks to more than the limit of 2 GB; save the sheet as CSV")
	}
	for _, f := range archive.File {
		if strings.Contains(f.Name, "worksheets/") && strings.HasSuffix(f.Name, ".xml") {
			if err := checkXML(f); err != nil {
				return fmt.Errorf("the workbook is damaged: %w", err)
			}
		}
	}
	return nil
}

func checkXML(f *zip.File) error {
	entry, err := f.Open()
	if err != nil {
		return err
	}
	defer entry.Close()
	for decoder := xml.NewDecoder(entry); err == nil; {
		_, err = decoder.Token()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// chooseSheet takes the only visible sheet that is not empty, or else asks.
func (in *input) chooseSheet(book *excelize.File) (string, error) {
	var used []string
	for _, sheet := range book.GetSheetList() {
		if strings.EqualFold(sheet, in.opts.Sheet) {
			return sheet, nil
		}
		if visible, _ := book.GetSheetVisible(sheet); visible && hasCells(book, sheet) {
			used = append(used, sheet)
		}
	}
	switch {
	case len(used) == 0:
		return "", errors.New("it holds no data")
	case in.opts.Sheet != "":
		return "", fmt.Errorf("it has no sheet %q, only %.40q", in.opts.Sheet, used)
	case len(used) > 1:
		in.table.warn("reading the first of the sheets %.40q; choose another with %s", used, in.opts.flag("sheet"))
	}
	return used[0], nil
}

func hasCells(book *excelize.File, sheet string) bool {
	rows, err := book.Rows(sheet)
	if err != nil {
		return false // A chart.
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if cells, _ := rows.Columns(); len(cells) > 0 {
			return true
		}
	}
	return false
}

type sheetRecords struct {
	*input
	rows *excelize.Rows
	line int
}

func (s *sheetRecords) next() (record, error) {
	for s.rows.Next() {
		// Raw values have every digit, whatever the cell's format shows.
		texts, err := s.rows.Columns(excelize.Options{RawCellValue: true})
		if s.line++; s.line > excelize.TotalRows {
			err = excelize.ErrMaxRows
		}
		if err := cmp.Or(err, s.ctx.Err()); err != nil {
			return record{}, err
		}
		if s.line > s.opts.Skip {
			r := record{line: s.line, cells: make([]cell, len(texts))}
			for j, text := range texts {
				r.cells[j].text = []byte(strings.TrimSpace(text))
			}
			return r, nil
		}
	}
	return record{}, cmp.Or(s.rows.Error(), io.EOF)
}
