package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// layout says where in its records a table is.
type layout struct {
	// Each row has `lead` empty cells, then its name if there are row names, and then numbers up to `width`.
	lead, width int
	// trailing says that the rows end in separators.
	rowNames, trailing bool
	// header names the numbers, or is nil. doubtful would, if the first row of data is a header after all.
	header, doubtful []cell
	doubt            verdict
	// start is the index of the first record of data in the sample.
	start int
}

func (l layout) firstValue() int {
	if l.rowNames {
		return l.lead + 1
	}
	return l.lead
}

// census counts cells by kind.
type census [3]int

func countKinds(cells []cell) (c census) {
	for _, each := range cells {
		c[each.kind()]++
	}
	return c
}

// survey works a layout out from the first records of a file.
type survey struct {
	*input
	layout
	sample []record
	// content indexes the records that are not blank or comments.
	content []int
	// rawWidth is the usual number of cells, empty ones at the end included.
	rawWidth int
}

func (in *input) findLayout(sample []record) (layout, error) {
	s := survey{input: in, sample: sample}
	for i, r := range sample {
		if !r.comment && r.width() > 0 {
			s.content = append(s.content, i)
		}
	}
	if len(s.content) == 0 {
		return layout{}, noRows("it holds no data")
	}
	s.measureWidth()
	first, headerAt := s.passTitles()
	if first == len(s.content) {
		message := fmt.Sprintf("it holds no row of numbers; line %d has %s", s.row(first-1).line, quoteCells(s.row(first-1).cells))
		if first == 1 {
			return layout{}, noRows(message)
		}
		return layout{}, errors.New(message)
	}
	if headerAt < 0 && in.opts.Header != No && first+1 < len(s.content) {
		isHeader, err := s.judgeFirstRow(first)
		if err != nil {
			return layout{}, err
		}
		if isHeader {
			headerAt, first = first, first+1
		}
	}
	titles := first
	if headerAt >= 0 {
		titles = headerAt
	}
	if titles > 0 {
		in.table.describe(fmt.Sprintf("title to line %d", s.row(titles-1).line))
	}
	// Blank rows after the header count, since they may be missing values.
	for s.start = s.content[first]; s.start > 0 && sample[s.start-1].width() == 0 && (headerAt >= 0 || first == 0); {
		s.start--
	}
	s.trailing = s.rawWidth > s.width && s.sep != 0
	err := s.name(s.headerRecord(headerAt, first), first)
	return s.layout, err
}

// row returns the i-th record of content.
func (s *survey) row(i int) record { return s.sample[s.content[i]] }

// column returns cell j of the rows from `first` on that have one.
func (s *survey) column(first, j int) (cells []cell) {
	for i := first; i < len(s.content); i++ {
		if r := s.row(i); j < len(r.cells) {
			cells = append(cells, r.cells[j])
		}
	}
	return cells
}

// measureWidth goes by the second half of the sample, which titles do not reach.
func (s *survey) measureWidth() {
	counts := map[int]int{}
	for i := len(s.content) / 2; i < len(s.content); i++ {
		width := len(s.row(i).cells)
		if counts[width]++; counts[width] > counts[s.rawWidth] || (counts[width] == counts[s.rawWidth] && width > s.rawWidth) {
			s.rawWidth = width
		}
	}
	s.lead = s.rawWidth
	for i := range s.content {
		r := s.row(i)
		if len(r.cells) == s.rawWidth && (i >= len(s.content)/2 || countKinds(r.cells[:min(len(r.cells), 50)])[numberCell] > 0) {
			s.width = max(s.width, r.width())
			s.lead = min(s.lead, slices.IndexFunc(r.cells, func(c cell) bool { return len(c.text) > 0 }))
		}
	}
}

// passTitles returns the first row that may be data, and the header of words above it, or -1.
func (s *survey) passTitles() (first, headerAt int) {
	headerAt, mostNames := -1, 0
	for ; first < len(s.content); first++ {
		r := s.row(first)
		kinds := countKinds(r.cells)
		fits := len(r.cells) >= s.width-1 && r.width() <= max(s.rawWidth, s.width)
		switch {
		case s.opts.Header == Yes && fits && 2*(kinds[textCell]+kinds[numberCell]) >= s.width-s.lead:
			return first + 1, first
		case s.opts.Header == No && len(r.cells) >= s.width:
			return first, -1
		case kinds[numberCell] > 0 && (headerAt >= 0 || kinds[textCell] == 0 || !s.wordsFollow(first)):
			return first, headerAt
		case kinds[numberCell] > 0:
			// A title with a number in it.
		case kinds[textCell] == 0, len(r.cells) >= s.width && s.looksLikeValues(r), headerAt < 0 && strayNumbers.Match(r.cells[0].text):
			return first, headerAt
		case fits && s.isHeaderOfWords(r, kinds[textCell]) && s.outranks(first, headerAt, kinds[textCell] > mostNames):
			headerAt, mostNames = first, kinds[textCell]
		case headerAt >= 0 && r.width() == 1 && indexNames.Match(r.cells[0].text):
			// pandas can put the name of the index on a line of its own.
		case headerAt >= 0:
			return first, headerAt
		case len(r.cells) >= s.width && s.sep != 0 && s.firstColumnIsText(first+1) && !s.wordsFollow(first):
			s.table.warn("line %d is taken as a title, and not as a row of missing values: %s", r.line, quoteCells(r.cells[:r.width()]))
		}
	}
	return first, headerAt
}

// outranks reports whether row i is the header, and the one found before it a
// title. A row of words that merely follows a header is data, and so an error.
func (s *survey) outranks(i, headerAt int, moreNames bool) bool {
	if headerAt < 0 || s.content[i] > s.content[i-1]+1 {
		return true
	}
	earlier := s.row(headerAt)
	return moreNames && earlier.width() < s.width && (len(earlier.cells) >= s.width || !s.firstColumnIsLabels(i+1) || s.sep == ' ')
}

// isHeaderOfWords tells a header from a title, which has a cell or two, however it is padded.
func (s *survey) isHeaderOfWords(r record, words int) bool {
	names := s.width - s.lead
	if words == 1 && names == 2 {
		// One word above two columns names the second, or is R's header that is one cell short.
		return len(r.cells[0].text) == 0 || r.width() == s.width || (len(r.cells) == 1 && s.firstColumnIsLabels(len(s.content)/2))
	}
	if len(r.cells) == s.width-1 && !s.firstColumnIsLabels(len(s.content)/2) && s.rawWidth == s.width && s.width < 5 && s.sep == ' ' {
		return false // A title of a few words.
	}
	return 2*words >= names && !s.looksLikeValues(r)
}

// looksLikeValues catches a row of data in which every number is spoilt or missing.
func (s *survey) looksLikeValues(r record) bool {
	cells := r.cells[min(s.lead+1, len(r.cells)-1):]
	return !slices.ContainsFunc(cells, func(c cell) bool { return c.kind() == textCell && !spoiltNumber.Match(c.text) }) &&
		slices.ContainsFunc(cells, func(c cell) bool { return len(c.text) > 0 })
}

// spoiltNumber matches a number with a unit or a flag, which is neither a number nor a name.
var spoiltNumber = regexp.MustCompile(`^(([$€£<>~]=?|about|approx\.?|ca\.?) ?-?[\d.,]+|-?[\d.,]+ ?[-%€*]|\([\d.,]+\)|#[A-Z/0]+[!?])$`)

// strayNumbers matches a row of data with other separators than the rest, which must not pass for a title.
var strayNumbers = regexp.MustCompile(`^[-+]?[\d.,]+([eEdD][-+]?\d+)?([ \t;|]+[-+]?[\d.,]+([eEdD][-+]?\d+)?)+$`)

// wordsFollow reports whether a header of words comes after row i, which is then
// part of a title. Rows as wide as the data must be set off from it by a blank line.
func (s *survey) wordsFollow(i int) bool {
	const longestTitle = 100
	setOff := true
	for end := min(i+longestTitle, len(s.content)-1); i < end; i++ {
		if r := s.row(i); r.width() >= s.width && countKinds(r.cells)[numberCell] > 0 {
			if !setOff || countKinds(r.cells)[textCell] == 0 {
				return false
			}
			setOff = false
		}
		setOff = setOff || s.content[i+1] > s.content[i]+1
		if next := s.row(i + 1); len(next.cells) >= s.width-1 {
			if kinds := countKinds(next.cells); kinds[numberCell] == 0 && s.isHeaderOfWords(next, kinds[textCell]) {
				return setOff
			}
		}
	}
	return false
}

func (s *survey) firstColumnIsText(first int) bool {
	cells := s.column(first, s.lead)
	kinds := countKinds(cells)
	return s.width > s.lead+1 && kinds[textCell] > kinds[numberCell] &&
		!slices.ContainsFunc(cells, func(c cell) bool { return spoiltNumber.Match(c.text) })
}

// firstColumnIsNames asks for evidence in the column itself: words, or quotes that the numbers lack.
func (s *survey) firstColumnIsNames(first int) bool {
	return s.firstColumnIsText(first) || (s.width > s.lead+1 && allQuoted(s.column(first, s.lead)) && noneQuoted(s.column(first, s.width-1)))
}

// firstColumnIsLabels also accepts distinct whole numbers, which need other evidence to count as names.
func (s *survey) firstColumnIsLabels(first int) bool {
	return s.firstColumnIsNames(first) || (s.width > s.lead+1 && distinctWholeNumbers(s.column(first, s.lead)))
}

func allQuoted(cells []cell) bool {
	return len(cells) > 0 && !slices.ContainsFunc(cells, func(c cell) bool { return !c.quoted })
}

func noneQuoted(cells []cell) bool {
	return !slices.ContainsFunc(cells, func(c cell) bool { return c.quoted })
}

// headerRecord returns the header, which may be the comment just above the data, as NumPy writes it.
func (s *survey) headerRecord(headerAt, first int) *record {
	if headerAt >= 0 {
		return &s.sample[s.content[headerAt]]
	}
	if above := s.content[first] - 1; above >= 0 && s.opts.Header == Auto && s.width > 1 && s.doubt < realDoubt {
		r := s.sample[above]
		if r.comment && s.sep == ' ' && string(r.cells[0].text) == "#" {
			r.cells = r.cells[1:]
		}
		if r.comment && r.width() == s.width && countKinds(r.cells)[textCell] == s.width {
			s.doubtful = nil
			r.cells[0].text = bytes.TrimLeft(r.cells[0].text, "# ")
			return &r
		}
	}
	return nil
}

// indexNames are what programs and people call a column of row labels.
var indexNames = regexp.MustCompile(`(?i)^(id|index|row|row[ ._]?names?|unnamed: 0|\.\.\.1|(sample|subject|patient)([ ._-]?(id|no\.?|name|#))?|.+[ ._]id)$`)

// namesVariables reports whether, with the samples in columns, the first column
// holds gene numbers or wavelengths: distinct numbers, whole or in order, that
// are all above the first sample's. Read as a sample they would swamp the rest.
func (s *survey) namesVariables(first int, corner []byte) bool {
	labels, sample := values(s.column(first, s.lead)), values(s.column(first, s.lead+1))
	return s.opts.Transpose && len(labels) > 1 && len(sample) > 0 && (distinctWholeNumbers(s.column(first, s.lead)) || monotone(labels)) &&
		((allWhole(labels) && !allWhole(sample)) || slices.Min(labels) > 10*slices.Max(sample) || variableNames.Match(corner))
}

var (
	variableNames = regexp.MustCompile(`(?i)^(gene|entrez|probe|feature|variable|wave|nm$|m/z)`)
	quantity      = regexp.MustCompile(`^-?[\d.,]+ [^\d ]{1,5}$`)
)

// name settles whether the first column holds row names, and which cells name the others.
func (s *survey) name(header *record, first int) error {
	s.rowNames = s.firstColumnIsNames(first)
	short := false
	if header != nil {
		// A name past the data, or before it, is a column whose values are all missing.
		s.width = max(s.width, min(header.width(), s.rawWidth))
		short = len(header.cells) == s.width-1 || (header.width() == s.width-1 && s.rawWidth > s.width && len(header.cells) == s.rawWidth-1)
		if s.lead = min(s.lead, max(slices.IndexFunc(header.cells, func(c cell) bool { return len(c.text) > 0 }), 0)); short {
			s.rowNames = s.firstColumnIsLabels(first)
		} else if corner := header.cells[min(s.lead, len(header.cells)-1)].text; s.width > s.lead+1 {
			s.rowNames = s.rowNames || len(corner) == 0 || (indexNames.Match(corner) && s.firstColumnIsLabels(first)) || s.namesVariables(first, corner)
		}
	}
	if s.opts.RowNames != Auto {
		s.rowNames = s.opts.RowNames == Yes
	} else if cells := s.column(first, s.lead); !s.rowNames && !short && s.width > s.lead+1 && len(cells) >= 5 && counts(values(cells)) {
		s.table.warn("the first column counts the rows, but is read as data; if it holds row names, use %s yes", s.opts.flag("row-names"))
	}
	if s.rowNames && s.opts.RowNames == Auto && !s.opts.Transpose && !slices.ContainsFunc(s.column(first, s.lead), func(c cell) bool { return !quantity.Match(c.text) }) {
		s.table.warn("the first column is taken as row names; if it is a predictor, take the units off its values")
	}
	switch from := s.firstValue(); {
	case from >= s.width:
		return errors.New("it has no column of numbers after the row names")
	case header == nil && s.doubtful != nil:
		s.doubtful = s.doubtful[from:s.width]
	case header == nil:
	case short && !s.rowNames, len(header.cells) < s.width-1:
		return fmt.Errorf("line %d has %d names for %d columns; if the first column holds row names, use %s yes, and if the line is a title, %s %d",
			header.line, len(header.cells), s.width, s.opts.flag("row-names"), s.opts.flag("skip"), header.line)
	case short:
		s.header = header.cells[from-1 : s.width-1]
	default:
		s.header = header.cells[from:s.width]
	}
	return nil
}
