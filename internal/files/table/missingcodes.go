package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file applies Options.MissingCodes. A dense table is recoded as its blocks are read, so that one
// which is streamed or mapped stays so, and an id that is spelt like a code is kept. See "Missing codes" in docs/input.md.

// missingCodes are the stored values that stand for a missing one, by their bits, since a word is stored as a NaN.
type missingCodes []uint64

func (c missingCodes) has(value float64) bool { return slices.Contains(c, codeKey(value)) }

func (c missingCodes) erase(values []float64) {
	for k, value := range values {
		if c.has(value) {
			values[k] = math.NaN()
		}
	}
}

func (c missingCodes) eraseIn(block linalg.Matrix) {
	for i := 0; c != nil && i < block.Rows; i++ {
		c.erase(block.Row(i))
	}
}

// ApplyMissingCodes makes missing values of the entries that Options.MissingCodes lists.
func (t *Table) ApplyMissingCodes() error {
	codes := t.storedCodes()
	if codes == nil {
		return nil
	}
	switch base := t.base.(type) {
	case compressedRows:
		if codes.has(0) {
			return fmt.Errorf("%s: 0 cannot be a missing code in a sparse file, which does not store its zeros; give that code with the other files' own flags, or save this one as a dense table", t.Name)
		}
		codes.erase(base.Values)
	case inMemory:
		if !slices.ContainsFunc(base.RawMatrix().Data, codes.has) {
			return nil
		}
		t.codes = codes
	default:
		t.codes = codes
	}
	t.mayBeNonFinite = true
	return nil
}

// storedCodes returns the stored values that Options.MissingCodes stand for. Numbers match by value, and words by spelling.
func (t *Table) storedCodes() (codes missingCodes) {
	var spellings []string
	for _, code := range t.opts.MissingCodes {
		code = strings.TrimSpace(code)
		spellings = append(spellings, code)
		value, err := strconv.ParseFloat(code, 64)
		if err != nil || math.IsNaN(value) {
			continue
		}
		codes = append(codes, codeKey(value))
		// An array of float32 has rounded a code such as -999.9 or 1e20.
		if rounded := float64(float32(value)); t.IsArray() && isFinite(rounded) && rounded != 0 {
			codes = append(codes, codeKey(rounded))
		}
	}
	numbers := codes
	for index, cell := range t.texts.cells {
		value, err := strconv.ParseFloat(cell.text, 64)
		if slices.Contains(spellings, cell.text) || (err == nil && numbers.has(value)) {
			codes = append(codes, codeKey(textValue(index)))
		}
	}
	return codes
}

// codeWord matches a cell that could mark a missing value, such as ND, <LOD or #DIV/0!, and that a flag can carry.
var codeWord = pattern.New(`^([^\d,'"]{1,20}|#DIV/0!)$`)

// adviseCode is a clause for the error about a cell of column j that is no number. It is "" in a column of words.
func (t *Table) adviseCode(cell storedText, j int) string {
	const glanceRows = 100

	if !errors.Is(cell.cause, scan.ErrNotNumber) || !codeWord.MatchString(cell.text) {
		return ""
	}
	start, err := t.SelectColumns([]int{j}).Band(0, min(t.NumRows(), glanceRows))
	if err != nil || !slices.ContainsFunc(start.RawMatrix().Data, isFinite) {
		return ""
	}
	return fmt.Sprintf("; if it stands for a missing value, use %s '%s'", t.Flag("missing-code"), cell.text)
}

// asWritten returns those columns without regard to the missing codes.
func (t *Table) asWritten(places []int) *Table {
	picked := t.SelectColumns(places)
	picked.codes = nil
	return picked
}

// IsPlink reports whether the header is one of PLINK's, in whose files -9 usually stands for a missing value.
func (t *Table) IsPlink() bool { return t.plink }

// codeKey returns a value's bits, by which codes are compared, with 0 and −0 alike.
func codeKey(value float64) uint64 {
	if value == 0 {
		return 0 // −0 too
	}
	return math.Float64bits(value)
}
