package dataset

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file finds a leak: a predictor that equals a response wherever that is observed. Hashes of
// the rows with no missing response rule out nearly every pair, usually after a few rows. The
// columns that are left are compared in full, if the response is too varied to be matched by chance.

const (
	// Each band of rows that is hashed is bandGrowth times as high as the last.
	bandGrowth = 8
	// The most dense entries that are copied at once, of the responses (256 MB) and of the predictors (64 MB).
	responseEntries, predictorEntries = 1 << 24, 1 << 22
	// A leak is reported if fewer than chanceLeaks like it are expected among all the pairs of columns.
	chanceLeaks = 0.05
)

type leak struct{ predictor, response int }

// warnOfLeaks names a predictor that equals a response, which makes any fit look good.
func (s *Set) warnOfLeaks(ctx context.Context) error {
	x, y := s.parts[0].Measurements(), s.parts[1]
	if x == nil {
		return nil
	}
	leaks, err := findLeaks(ctx, x, y, s.rowsToSieve())
	if len(leaks) == 0 {
		return err
	}
	first := leaks[0]
	message := fmt.Sprintf("the predictor %s of %s equals the response %s of %s", x.VariableName(first.predictor), x.Name, y.VariableName(first.response), y.Name)
	if len(leaks) > 1 {
		message += fmt.Sprintf(" (%d predictors equal a response)", len(leaks))
	}
	message += ", which flatters the fit"
	if len(leaks) == 1 && !x.SamplesInColumns() {
		message += fmt.Sprintf("; to leave the predictor out, use %s %s", x.Flag("ignore"), x.ColumnArgument(first.predictor))
	}
	s.warn("%s", message)
	return nil
}

// findLeaks returns each predictor that leaks, in order. y lacks nothing in completeRows.
func findLeaks(ctx context.Context, x, y *table.Table, completeRows []int) (leaks []leak, err error) {
	predictors, responses, err := sieve(ctx, x, y, completeRows)
	if err != nil || len(predictors) == 0 {
		return nil, err
	}
	// A vast dense Y is not copied whole for the sake of a warning.
	responses = responses[:min(len(responses), columnsWithin(responseEntries, y))]
	if err := copyEntries(ctx, responses, y); err != nil {
		return nil, err
	}
	// A response needs this much surprise to stand out among all the pairs. A predictor of the same name is one pair.
	enough := math.Log(float64(x.NumColumns()) * float64(y.NumColumns()) / chanceLeaks)
	twins, namesakes := map[uint64][]suspect{}, map[string]suspect{}
	for _, r := range responses {
		surprise := surpriseOf(r.entries, y.NumRows())
		if surprise > enough {
			twins[r.hash] = append(twins[r.hash], r)
		} else if y.Columns != nil && surprise > -math.Log(chanceLeaks) {
			namesakes[y.Columns[r.column]] = r
		}
	}
	for strip := range slices.Chunk(predictors, columnsWithin(predictorEntries, x)) {
		if err := copyEntries(ctx, strip, x); err != nil {
			return nil, err
		}
		for k, p := range strip {
			candidates := twins[p.hash]
			if x.Columns != nil {
				if r, ok := namesakes[x.Columns[p.column]]; ok {
					candidates = append(slices.Clip(candidates), r)
				}
			}
			if at := slices.IndexFunc(candidates, p.equalsWhereObserved); at >= 0 {
				leaks = append(leaks, leak{p.column, candidates[at].column})
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			strip[k].entries = nil
		}
	}
	return leaks, nil
}

// hashedColumn is a column, and a hash of the rows of it that have been read.
type hashedColumn struct {
	column int
	hash   uint64
}

// suspect is a column that may be one side of a leak.
type suspect struct {
	hashedColumn
	// entries are those that are not 0, by ascending row.
	entries []entry
}

type entry struct {
	row   int
	value float64
}

// sieve returns the columns of x and of y that have a twin in the other table, in those rows.
func sieve(ctx context.Context, x, y *table.Table, rows []int) (predictors, responses []suspect, err error) {
	ofX, ofY := unhashed(x), unhashed(y)
	for height := 1; len(rows) > 0 && len(ofX) > 0; height *= bandGrowth {
		band := rows[:min(height, len(rows))]
		if x.IsSparse() || y.IsSparse() {
			band = rows // Sparse columns agree in nearly every row, so a few tell none apart.
		}
		if err := cmp.Or(extendHashes(ctx, ofX, x, band), extendHashes(ctx, ofY, y, band)); err != nil {
			return nil, nil, err
		}
		ofX = keepTwinned(ofX, ofY)
		ofY = keepTwinned(ofY, ofX)
		rows = rows[len(band):]
	}
	return suspectsOf(ofX), suspectsOf(ofY), nil
}

func unhashed(t *table.Table) []hashedColumn {
	columns := make([]hashedColumn, t.NumColumns())
	for j := range columns {
		columns[j].column = j
	}
	return columns
}

func suspectsOf(columns []hashedColumn) []suspect {
	suspects := make([]suspect, len(columns))
	for k, c := range columns {
		suspects[k].hashedColumn = c
	}
	return suspects
}

func extendHashes(ctx context.Context, columns []hashedColumn, t *table.Table, rows []int) error {
	if len(columns) < t.NumColumns() {
		places := make([]int, len(columns))
		for k, c := range columns {
			places[k] = c.column
		}
		t = t.SelectColumns(places)
	}
	lastRow, ofRow := -1, uint64(0)
	return t.SelectRows(rows).EachNonzero(ctx, func(i, k int, value float64) {
		if i != lastRow {
			lastRow, ofRow = i, scramble(uint64(rows[i])+1)
		}
		// A sum does not depend on the order of the entries.
		columns[k].hash += scramble(ofRow ^ math.Float64bits(value))
	})
}

// scramble makes every bit of the result depend on every bit of x.
func scramble(x uint64) uint64 {
	// multiplier is odd, with well-mixed bits: 2⁶⁴ over the golden ratio.
	const multiplier = 0x9e37_79b9_7f4a_7c15
	for range 2 {
		high, low := bits.Mul64(x, multiplier)
		x = high ^ low
	}
	return x
}

func keepTwinned(columns, others []hashedColumn) []hashedColumn {
	isOther := make(map[uint64]bool, len(others))
	for _, c := range others {
		isOther[c.hash] = true
	}
	return slices.DeleteFunc(columns, func(c hashedColumn) bool { return !isOther[c.hash] })
}

// columnsWithin returns how many columns may be copied at once. A sparse table's entries are in memory already.
func columnsWithin(entries int, t *table.Table) int {
	if t.IsSparse() {
		return t.NumColumns()
	}
	return max(entries/t.NumRows(), 1)
}

func copyEntries(ctx context.Context, suspects []suspect, t *table.Table) error {
	places := make([]int, len(suspects))
	for k, c := range suspects {
		places[k] = c.column
	}
	err := t.SelectColumns(places).EachNonzero(ctx, func(i, k int, value float64) {
		suspects[k].entries = append(suspects[k].entries, entry{i, value})
	})
	for _, c := range suspects {
		slices.SortFunc(c.entries, func(a, b entry) int { return a.row - b.row })
	}
	return err
}

// equalsWhereObserved lets missing values match anything, but the predictor must have most of the response's values.
func (p suspect) equalsWhereObserved(response suspect) bool {
	rest, holes := p.entries, 0
	for _, wanted := range response.entries {
		var value float64
		for len(rest) > 0 && rest[0].row < wanted.row && math.IsNaN(rest[0].value) {
			rest = rest[1:]
		}
		if len(rest) > 0 && rest[0].row < wanted.row {
			return false // The response is 0 there, and the predictor is not.
		}
		if len(rest) > 0 && rest[0].row == wanted.row {
			value, rest = rest[0].value, rest[1:]
		}
		if math.IsNaN(value) {
			holes++
		} else if value != wanted.value && !math.IsNaN(wanted.value) {
			return false
		}
	}
	return 2*holes <= len(response.entries) && !slices.ContainsFunc(rest, func(e entry) bool { return !math.IsNaN(e.value) })
}

// surpriseOf returns −log of the chance that an unrelated column equals a response: one that has
// the same values, in a random order. It is 0 for a constant, and for a label of one or two rows.
func surpriseOf(entries []entry, rows int) float64 {
	const (
		// Rare words and rare labels crowd into the same few rows, so a match on fewer than leastMarked says nothing.
		leastMarked = 3
		// Two columns are taken to share a fraction by chance once in fractionOdds.
		fractionOdds = 100
	)
	counts, observed := map[float64]int{}, rows
	for _, e := range entries {
		if math.IsNaN(e.value) {
			observed--
		} else {
			counts[e.value]++
		}
	}
	if zeros := rows - len(entries); zeros > 0 {
		counts[0] = zeros
	}
	surprise, commonest, fractions := logFactorial(observed), 0, 0
	for value, count := range counts {
		surprise, commonest = surprise-logFactorial(count), max(commonest, count)
		if value != math.Trunc(value) {
			fractions++
		}
	}
	if len(counts) <= 2 && observed-commonest < leastMarked {
		return 0
	}
	return surprise + float64(max(fractions-1, 0))*math.Log(fractionOdds)
}

func logFactorial(n int) float64 {
	value, _ := math.Lgamma(float64(n + 1))
	return value
}
