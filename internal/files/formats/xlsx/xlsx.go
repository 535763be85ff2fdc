// Package xlsx reads one sheet of an Excel workbook, and refuses formulas that
// have not been computed. See "Workbooks" in docs/file-kinds.md.
package xlsx

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// Sniff recognises a zip archive that has a list of sheets.
func Sniff(in *table.Input) bool { return in.ZipHas(isWorkbookIndex) }

// Open reads the sheet that the options name, or else the first that has numbers.
func Open(in *table.Input) error {
	book, err := openWorkbook(in)
	if err != nil {
		return err
	}
	chosen, err := chooseSheet(in, book)
	if err != nil {
		return err
	}
	in.Table.Describe(fmt.Sprintf("sheet %.40q", chosen.Name))
	rows, err := book.rows(chosen)
	if err != nil {
		return err
	}
	defer rows.Close()
	records := &sheetRecords{Input: in, rows: rows, line: in.Options.Skip, tallies: map[int]formulaTally{}}
	return in.ReadRecords(records.next, 0)
}

// chooseSheet takes the sheet that was asked for, or else the first visible one that has numbers.
func chooseSheet(in *table.Input, book *workbook) (sheet, error) {
	if i := slices.IndexFunc(book.sheets, func(s sheet) bool { return strings.EqualFold(s.Name, in.Options.Sheet) }); i >= 0 {
		return book.sheets[i], nil
	}
	var used, numeric []sheet
	for _, s := range book.sheets {
		if !s.visible() {
			continue
		}
		hasCells, hasNumbers, err := glance(in, book, s)
		if err != nil {
			return sheet{}, err
		}
		if hasCells {
			used = append(used, s)
		}
		if hasNumbers {
			numeric = append(numeric, s)
		}
	}
	switch {
	case len(used) == 0:
		return sheet{}, errors.New("it holds no data")
	case in.Options.Sheet != "":
		return sheet{}, fmt.Errorf("it has no sheet %q, only %.40q", in.Options.Sheet, sheetNames(used))
	case len(numeric) == 0:
		return used[0], nil // Reading it will say what it holds instead.
	case len(numeric) > 1:
		in.Table.Warn("reading the first of the sheets %.40q; choose another with %s", sheetNames(numeric), in.Options.Flag("sheet"))
	}
	return numeric[0], nil
}

func sheetNames(sheets []sheet) (names []string) {
	for _, s := range sheets {
		names = append(names, s.Name)
	}
	return names
}

// glance reports whether a sheet has any cell, and any number. A formula with no result counts as a number.
func glance(in *table.Input, book *workbook, s sheet) (hasCells, hasNumbers bool, err error) {
	rows, err := book.rows(s)
	if err != nil {
		return false, false, err
	}
	defer rows.Close()
	for !hasNumbers {
		r, err := rows.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err := cmp.Or(err, in.Context.Err()); err != nil {
			return false, false, err
		}
		hasCells = hasCells || len(r.Cells) > 0
		hasNumbers = scan.CountKinds(r.Cells)[scan.NumberCell] > 0 || slices.ContainsFunc(rows.formulas, func(f formula) bool { return !f.saved })
	}
	return hasCells, hasNumbers, nil
}

// sheetRecords gives a record for every line of a sheet, and refuses formulas that were never computed.
type sheetRecords struct {
	*table.Input
	rows *sheetRows
	// line is that of the last record given. ahead is the next stored row, if it is past that.
	line  int
	ahead scan.Record
	// tallies has an entry for each variable that has formulas.
	tallies map[int]formulaTally
}

type formulaTally struct {
	first      formula
	all, zeros int
}

func (s *sheetRecords) next() (scan.Record, error) {
	for s.ahead.Line <= s.line {
		r, err := s.rows.next()
		if errors.Is(err, io.EOF) {
			return scan.Record{}, cmp.Or(s.checkPlaceholders(), err)
		}
		if err := cmp.Or(err, s.Context.Err()); err != nil {
			return scan.Record{}, err
		}
		if r.Line > s.Options.Skip {
			if err := s.tallyFormulas(); err != nil {
				return scan.Record{}, err
			}
		}
		s.ahead = r
	}
	s.line++
	if s.line < s.ahead.Line {
		return scan.Record{Line: s.line}, nil
	}
	return s.ahead, nil
}

func notComputed(f formula, sign string) error {
	return fmt.Errorf("the formula in cell %s has not been computed (%s); open the workbook in a spreadsheet, recalculate it and save it",
		cellName(f.line, f.column), sign)
}

func (s *sheetRecords) tallyFormulas() error {
	for _, f := range s.rows.formulas {
		if !f.saved {
			return notComputed(f, "no value is saved with it")
		}
		variable := f.column
		if s.Options.Transpose {
			variable = f.line
		}
		tally := s.tallies[variable]
		tally.first = cmp.Or(tally.first, f)
		tally.all++
		if f.zero {
			tally.zeros++
		}
		s.tallies[variable] = tally
	}
	return nil
}

// checkPlaceholders catches writers that cannot compute, and so store 0 and ask for a recalculation.
// They can also be handed the true results, so a 0 among other results is believed.
func (s *sheetRecords) checkPlaceholders() error {
	if !s.rows.book.recalculates {
		return nil
	}
	onlyZeros := true
	for _, tally := range s.tallies {
		onlyZeros = onlyZeros && tally.zeros == tally.all
	}
	for _, variable := range slices.Sorted(maps.Keys(s.tallies)) {
		if tally := s.tallies[variable]; tally.zeros == tally.all && (onlyZeros || tally.all > 1) {
			return notComputed(tally.first, "a 0 is saved in its place")
		}
	}
	return nil
}
