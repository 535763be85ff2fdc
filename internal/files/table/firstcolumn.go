package table

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file decides whether the first column holds row names, and so which cells of the
// header name the numbers. Words or quotes are enough. Distinct whole numbers could be
// a variable, and need a sign in the header too. See "Row names" in docs/input.md.

var (
	// IndexNames are what programs and people call a column of row labels.
	IndexNames = pattern.New(`(?i)^(id|index|row|row[ ._]?names?|unnamed: 0|\.\.\.1|(sample|subject|patient)([ ._-]?(id|no\.?|name|#))?|.+[ ._]id)$`)
	// variableNames are what they call it when the rows are variables.
	variableNames = pattern.New(`(?i)^(gene|entrez|probe|feature|variable|wave|nm$|m/z)`)
	// numberWithUnit matches a measurement such as "5 mg".
	numberWithUnit = pattern.New(`^-?[\d.,]+ [^\d ]{1,5}$`)
)

// hasSecondColumn reports whether any data would be left if the first column were names.
func (s *layoutSearch) hasSecondColumn() bool { return s.width > s.margin+1 }

func (s *layoutSearch) firstColumn(first int) []scan.Cell { return s.column(first, s.margin) }

// firstColumnIsText reports whether the first column has more words than numbers, and no decorated number such as $5.
func (s *layoutSearch) firstColumnIsText(first int) bool {
	cells := s.firstColumn(first)
	kinds := scan.CountKinds(cells)
	mostlyWords := kinds[scan.TextCell] > kinds[scan.NumberCell]
	return s.hasSecondColumn() && mostlyWords && !slices.ContainsFunc(cells, scan.Cell.IsDecorated)
}

// firstColumnIsNames reports whether the first column shows by itself that it holds names: by words, or by quotes that the numbers lack.
func (s *layoutSearch) firstColumnIsNames(first int) bool {
	return s.hasSecondColumn() && (s.firstColumnIsText(first) || quotedApart(s.firstColumn(first), s.column(first, s.width-1)))
}

// firstColumnIsLabels reports whether the first column holds names, or distinct whole numbers, which could be names.
func (s *layoutSearch) firstColumnIsLabels(first int) bool {
	return s.hasSecondColumn() && (s.firstColumnIsNames(first) || distinctWholeNumbers(s.firstColumn(first)))
}

// firstColumnNamesVariables reports whether, with the samples in columns, the first column
// holds gene numbers or wavelengths. Read as a sample they would swamp the rest.
func (s *layoutSearch) firstColumnNamesVariables(first int, corner []byte) bool {
	// Samples of one data set do not differ by an order of magnitude in every variable.
	const otherScale = 10

	if !s.Options.Transpose {
		return false
	}
	cells := s.firstColumn(first)
	labels, sample := numbersIn(cells), numbersIn(s.column(first, s.margin+1))
	if len(labels) < 2 || len(sample) == 0 {
		return false
	}
	couldBeLabels := distinctWholeNumbers(cells) || monotone(labels)
	aloneWhole := allWhole(labels) && !allWhole(sample)
	farAbove := slices.Min(labels) > otherScale*slices.Max(sample)
	return couldBeLabels && (aloneWhole || farAbove || variableNames.Match(corner))
}

// assignByFirstColumn settles whether the first column holds row names, and which cells name the others.
func (s *layoutSearch) assignByFirstColumn(header *scan.Record, first int) error {
	s.rowNames = s.firstColumnIsNames(first)
	noCorner := header != nil && s.fitToHeader(header)
	switch {
	case s.Options.RowNames != Auto:
		s.rowNames = s.Options.RowNames == Yes
	case noCorner:
		s.rowNames = s.firstColumnIsLabels(first)
	case s.firstColumnIsVariable(header, first):
		s.rowNames = false
	case header != nil && s.hasSecondColumn():
		s.rowNames = s.rowNames || s.cornerShowsNames(header, first)
	}
	if s.Options.RowNames == Auto {
		s.warnOfFirstColumnGuess(first, noCorner)
	}
	switch from := s.firstValue(); {
	case from >= s.width:
		return errors.New("it has no column of numbers after the row names")
	case header == nil:
		if s.candidateHeader != nil {
			s.candidateHeader = s.candidateHeader[from:s.width]
		}
	case noCorner && !s.rowNames, len(header.Cells) < s.width-1:
		return s.tooFewNames(header)
	case noCorner:
		s.header = header.Cells[from-1 : s.width-1]
	default:
		s.header = header.Cells[from:s.width]
	}
	return nil
}

// firstColumnIsVariable reports whether the caller asked for the column by name, or it is a category among others.
func (s *layoutSearch) firstColumnIsVariable(header *scan.Record, first int) bool {
	switch {
	case s.Options.Transpose:
		return false
	case header == nil:
		return s.Options.isCategory(s.firstColumn(first))
	}
	corner := header.Cells[min(s.margin, len(header.Cells)-1)].Text
	if last := len(header.Cells) - 1; s.Options.HoldsGroups && last > s.margin && IndexNames.Match(header.Cells[last].Text) {
		// The groups come before the ids, if it is they that repeat.
		groups, ids := scan.CellTexts(s.firstColumn(first)), scan.CellTexts(s.column(first, last))
		return scan.CountDistinct(groups) < len(groups) && scan.CountDistinct(ids) == len(ids)
	}
	return s.Options.isVariable(corner) || (len(corner) > 0 && s.Options.isCategory(s.firstColumn(first)))
}

// cornerShowsNames reports whether the header's first cell marks a column of numbers as row names.
func (s *layoutSearch) cornerShowsNames(header *scan.Record, first int) bool {
	corner := header.Cells[min(s.margin, len(header.Cells)-1)].Text
	calledIndex := IndexNames.Match(corner) && s.firstColumnIsLabels(first)
	return len(corner) == 0 || calledIndex || s.firstColumnNamesVariables(first, corner)
}

// warnOfFirstColumnGuess speaks up where data look like names, or names like data.
func (s *layoutSearch) warnOfFirstColumnGuess(first int, noCorner bool) {
	cells := s.firstColumn(first)
	if s.rowNames {
		hasUnit := func(c scan.Cell) bool { return numberWithUnit.Match(c.Text) }
		if !s.Options.Transpose && every(cells, hasUnit) {
			s.Table.Warn("the first column is taken as row names; if it is a predictor, take the units off its values")
		}
		return
	}
	countsRows := len(cells) >= strongPattern && countsUp(numbersIn(cells))
	if countsRows && !noCorner && s.hasSecondColumn() {
		s.Table.warnOfFirstColumn("the first column counts the rows, but is read as data; if it holds row names, use %s yes", s.Options.Flag("row-names"))
	}
}

// fitToHeader widens the layout to the header, and reports whether that lacks its corner, as R writes it.
func (s *layoutSearch) fitToHeader(header *scan.Record) (noCorner bool) {
	// A name past the data, or before it, is a column whose values are all missing.
	s.width = max(s.width, min(header.Width(), s.paddedWidth))
	firstName := slices.IndexFunc(header.Cells, scan.Cell.IsFilled)
	s.margin = min(s.margin, max(firstName, 0))

	if len(header.Cells) == s.width-1 {
		return true
	}
	// With trailing separators, it is one short both with them and without.
	return s.paddedWidth > s.width && header.Width() == s.width-1 && len(header.Cells) == s.paddedWidth-1
}

func (s *layoutSearch) tooFewNames(header *scan.Record) error {
	return fmt.Errorf("line %d has %d names for %d columns; if the first column holds row names, use %s yes, and if the line is a title, %s %d",
		header.Line, len(header.Cells), s.width, s.Options.Flag("row-names"), s.Options.Flag("skip"), header.Line)
}

// Numbering says how strongly a column's name suggests that it numbers the samples.
type Numbering int

// The values of Numbering.
const (
	NotNumbering Numbering = iota
	// MaybeNumbering is the number of something unknown, which may be a count.
	MaybeNumbering
	LikelyNumbering
	SureNumbering
)

const (
	numberWord = `(no|nr|nbr|num|numero|número|nummer|number|#|№|n°|nº)\.?`
	wordGap    = `[ ._-]*`
	// sampleWord is what a row usually stands for.
	sampleWord = `(s|sr|sl|ser|serial|seq|row|rec|record|obs|observation|entry|case|roll|reg|ref|lab|subj|subject|patient|participant|respondent|person|` +
		`individual|student|customer|donor|animal|mouse|rat|cow|tag|specimen|accession|plot|tube|vial|item|run)`
)

var (
	sureNumbering = pattern.New(`(?i)^((.+[ ._-])?id|ident|identification|sample)` + wordGap + `(` + numberWord + `|code)$|^identifier$`)
	// "NO" is nitric oxide as often as not.
	likelyNumbering = pattern.New(`^[Nn]o\.?$|^NO\.$|\p{Ll}I[Dd]$|(?i)^(nr\.?|#|№|n°|nº|obs|serial|.+-id|` + sampleWord + wordGap + `(` + numberWord + `|id))$`)
	maybeNumbering  = pattern.New(`(?i)(^|[ ._-])` + numberWord + `$|#$|(?-i)\p{Ll}(No|Nr|Num|Number)$`)
	// measuredNumber counts time or steps, or is a quantity of physics, so that even a table sorted by it holds data.
	measuredNumber = pattern.New(`(?i)^(day|week|month|year|cycle|visit|dose|step|atomic|mass|wave|copy|carbon|octane|cetane|mach|reynolds)`)
)

// NumberingOf judges the name of column j. The names that the reader itself takes for ids are NotNumbering here.
func (t *Table) NumberingOf(j int) Numbering {
	if t.Columns == nil {
		return NotNumbering
	}
	switch name := t.Columns[j]; {
	case IndexNames.MatchString(name):
	case sureNumbering.MatchString(name):
		return SureNumbering
	case likelyNumbering.MatchString(name):
		return LikelyNumbering
	case maybeNumbering.MatchString(name) && !measuredNumber.MatchString(name):
		return MaybeNumbering
	}
	return NotNumbering
}
