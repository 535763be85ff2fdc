package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// Table is a matrix read from a file, or some of its rows and columns. Its rows are samples.
type Table struct {
	// Name is the file's, for messages.
	Name string
	// Columns and Rows are the names, or nil.
	Columns, Rows []string
	// OtherColumns tells of those that Options.Joined could have named, for the error about an unknown column.
	OtherColumns string
	// Warnings are guesses that the user should know of.
	Warnings []string

	view
	opts   Options
	form   []string
	source sourceMap
	// texts are the cells that were not numbers.
	texts textCells
	// categories says which stored variables hold levels, and not measurements.
	categories map[int]bool
	// levelSpellings has the text of the stored variables that may be categories, or nil for one with too many.
	levelSpellings map[int]*speltVariable
	// mayBeNonFinite says that some entry may not be finite.
	mayBeNonFinite bool
	// blankRows were stored as missing values, and are left out of the view.
	blankRows []int
	// filledRows is how many rows are stored, up to the last that is not blank.
	filledRows int
	// candidateHeader is the first row as names, while it may be a header. firstRow says how likely that is.
	candidateHeader []string
	firstRow        headerLikelihood
	wordColumns     []wordColumn
	guessedEncoding bool
	// idColumns are the file's columns that name its rows, and kept those of Options.Keep.
	idColumns, kept []int
	// idsGiven says that the id columns were named by the user or the format, and not guessed.
	idsGiven bool
	// declaredIDParts counts the parts of ids that came from a file of their own, and is otherwise 0.
	declaredIDParts int
	// ignored says that some of the file's columns are left out.
	ignored bool
	// plink says that the header is one of PLINK's.
	plink bool
	// declared are the names of the columns that the file calls its labels.
	declared []string
	// lacking are those of Options.Optional that the file does not have.
	lacking []string
	// spellings has, by sample, the text of the first variable where its number would not do as an id.
	spellings           map[int]string
	firstColumnWarnings []string
	// isSingleCell is set by NameCells. turnedToCells says that the options alone would have made the features the samples.
	isSingleCell, turnedToCells bool
	// idsOfSymbol says which of its features have each symbol, and typeOfFeature has the type of each id.
	idsOfSymbol   map[string][]string
	typeOfFeature map[string]string
	// fields is set by ChooseFields and NameFields.
	fields fieldNotes
	// chosenAsResponses is set by AsResponses.
	chosenAsResponses bool
}

// Describe adds a phrase to what Form returns.
func (t *Table) Describe(words string) { t.form = append(t.form, words) }

func (t *Table) noteIgnored(columns int) {
	t.ignored = true
	t.Describe(words.Count(columns, "column") + " ignored")
}

// Warn adds a warning that starts with the file's name.
func (t *Table) Warn(format string, args ...any) {
	t.Warnings = append(t.Warnings, t.Name+": "+fmt.Sprintf(format, args...))
}

// Form says in a few words how the file was read.
func (t *Table) Form() string { return cmp.Or(strings.Join(t.form, ", "), "one column of text") }

// Flag returns the name of one of this file's flags.
func (t *Table) Flag(name string) string { return t.opts.Flag(name) }

// SamplesInColumns reports whether the file was read transposed.
func (t *Table) SamplesInColumns() bool { return t.opts.Transpose }

// IsSingleCell reports whether the table is a 10x folder or a matrix beside its barcodes, whose samples are its cells whatever the flags say.
func (t *Table) IsSingleCell() bool { return t.isSingleCell }

// Transpose exchanges rows and columns.
func (t *Table) Transpose() error {
	if err := t.AmbiguousHeader(); err != nil {
		return err
	}
	t.blankRows, t.candidateHeader = nil, nil
	t.exchangeAxes()
	t.Describe("samples in columns")
	return nil
}

func (t *Table) exchangeAxes() {
	t.Rows, t.Columns = t.Columns, t.Rows
	t.rowPicks, t.columnPicks, t.transposed = t.columnPicks, t.rowPicks, !t.transposed
}

// AmbiguousHeader returns an error if the first row could be data or a header, until SettleHeader says which.
func (t *Table) AmbiguousHeader() error {
	if t.candidateHeader == nil || t.firstRow != dataOrHeader {
		return nil
	}
	return fmt.Errorf("line %d could be a header of numbers or the first row of data; say which with %s yes or %[2]s no",
		t.source.line(0), t.Flag("header"))
}

// CandidateHeader returns the first row as names, if there is any chance that it is a header.
func (t *Table) CandidateHeader() []string { return t.candidateHeader }

// SettleHeader says whether the candidate header is one.
func (t *Table) SettleHeader(isHeader bool) {
	if isHeader && t.candidateHeader != nil {
		*t = *t.SelectRows(Indices(1, t.NumRows()))
		t.Columns, t.blankRows = t.candidateHeader, nil
		t.Describe("header")
	}
	t.candidateHeader = nil
}

// BlankRows tells of the blank rows that might be missing values: the places, among all
// rows, of those before the last row of data, and how many come after it.
func (t *Table) BlankRows() (inside []int, after int) {
	end, _ := slices.BinarySearch(t.blankRows, t.filledRows)
	return t.blankRows[:end], len(t.blankRows) - end
}

// RestoreBlankRows counts blank rows as missing values, until there are that many rows. It must come before any selection.
func (t *Table) RestoreBlankRows(rows int) {
	if t.blankRows != nil {
		t.rowPicks, t.blankRows, t.mayBeNonFinite = Indices(0, rows), nil, true
	}
}

// Indices returns from, from + 1, …, to − 1.
func Indices(from, to int) []int {
	all := make([]int, 0, to-from)
	for i := from; i < to; i++ {
		all = append(all, i)
	}
	return all
}

// Complement returns the indices under n that are not given.
func Complement(given []int, n int) []int {
	out := make([]bool, n)
	for _, i := range given {
		out[i] = true
	}
	return slices.DeleteFunc(Indices(0, n), func(i int) bool { return out[i] })
}

// pick returns those items, or nil from nil.
func pick[T int | string | scan.Cell](items []T, places []int) []T {
	if items == nil {
		return nil
	}
	picked := make([]T, len(places))
	for i, place := range places {
		picked[i] = items[place]
	}
	return picked
}

func repick(picks, places []int) []int {
	if picks == nil {
		return places
	}
	return pick(picks, places)
}

// SelectRows returns those rows, in that order. It copies no numbers.
func (t *Table) SelectRows(places []int) *Table {
	out := *t
	out.Rows, out.rowPicks = pick(t.Rows, places), repick(t.rowPicks, places)
	return &out
}

// SelectColumns returns those columns, in that order. It copies no numbers.
func (t *Table) SelectColumns(places []int) *Table {
	out := *t
	out.Columns, out.columnPicks = pick(t.Columns, places), repick(t.columnPicks, places)
	return &out
}

// Band returns a copy of rows from ≤ i < to.
func (t *Table) Band(from, to int) (*mat.Dense, error) {
	band := mat.NewDense(to-from, t.NumColumns(), nil)
	return band, t.ReadBlock(band, from, 0)
}

// bandEntries bounds what a pass over a table holds at once.
const bandEntries = 1 << 17

// Map returns the rows of fn(table), for an fn that works row by row.
func (t *Table) Map(fn func(mat.Matrix) (*mat.Dense, error)) RowSource {
	whole := t.view
	if t.IsSparse() && (t.transposed || t.columnPicks != nil) {
		// Done for each band, this would take a pass over all the columns each time.
		whole = view{base: compressedRows{t.compressed()}}
	}
	return func(from, to int) (*mat.Dense, error) {
		band := whole
		band.rowPicks = repick(whole.rowPicks, Indices(from, to))
		mapped, err := fn(band.Matrix())
		if err != nil {
			return nil, fmt.Errorf("%s, in the rows after the first %d: %w", t.Name, from, err)
		}
		return mapped, nil
	}
}
