package table_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

// randomEntries returns a file of entries with repeats, of which the first `ordered` go row by row, and their sum.
func randomEntries(rng Rand, rows, columns, count, ordered int) (string, *mat.Dense) {
	var text strings.Builder
	text.WriteString(tablekit.GeneralMarketFile(fmt.Sprintln(rows, columns, count)))
	sum := mat.NewDense(rows, columns, nil)
	for k := range count {
		i, j, value := rng.IntN(rows), rng.IntN(columns), float64(rng.IntN(9)-2)/4
		if k < ordered {
			i = k * rows / ordered
		}
		sum.Set(i, j, sum.At(i, j)+value)
		fmt.Fprintln(&text, i+1, j+1, value)
	}
	return text.String(), sum
}

func TestEntriesOutgrowTheirFirstRoom(t *testing.T) {
	const count = 3 * table.FirstEntries
	for _, ordered := range []int{0, 100, count / 2, count} {
		text, want := randomEntries(NewRand(1), 300, 500, count, ordered)
		got := Must(tablekit.ReadWhole(t, strings.NewReader(text), table.Options{}))(t).Matrix()
		tablekit.CheckCompressed(t, got)
		NearMatrix(t, "the matrix", got, want, 0)
	}
}

func randomPicks(rng Rand, n int) []int {
	from := rng.IntN(n)
	switch rng.IntN(3) {
	case 0:
		return table.Indices(from, from+1+rng.IntN(n-from))
	case 1:
		return rng.Perm(n)[from:]
	}
	return append(rng.Perm(n), from)
}

func TestSparseViewsEqualDenseOnes(t *testing.T) {
	rng := NewRand(1)
	for trial := range 300 {
		rows, columns := 1+rng.IntN(12), 1+rng.IntN(12)
		text, sum := randomEntries(rng, rows, columns, rng.IntN(2*rows*columns), 0)
		got := Must(tablekit.ReadWhole(t, strings.NewReader(text), table.Options{Transpose: trial%2 == 1}))(t)
		want := table.FromDense(sum, trial%2 == 1)
		for range 4 {
			rows, columns = want.Dims()
			tablekit.CheckCompressed(t, got.Matrix())
			NearMatrix(t, "the matrix", got.Matrix(), want.Matrix(), 0)
			NearMatrix(t, "a copy", Must(got.Band(0, rows))(t), want.Matrix(), 0)
			if a, b := Must(got.Distances(t.Context(), 0))(t), Must(want.Distances(t.Context(), 0))(t); !floats.Equal(a, b) {
				t.Fatalf("the distances are %v, want %v", a, b)
			}
			from := rng.IntN(rows)
			band := Must(got.Map(func(m mat.Matrix) (*mat.Dense, error) {
				tablekit.CheckCompressed(t, m)
				return mat.DenseCopyOf(m), nil
			})(from, rows))(t)
			NearMatrix(t, "a band", band, Must(want.Band(from, rows))(t), 0)

			switch rng.IntN(3) {
			case 0:
				picks := randomPicks(rng, rows)
				got, want = got.SelectRows(picks), want.SelectRows(picks)
			case 1:
				picks := randomPicks(rng, columns)
				got, want = got.SelectColumns(picks), want.SelectColumns(picks)
			default:
				Check(t, got.Transpose())
				Check(t, want.Transpose())
			}
		}
	}
}

func TestMissingEntriesCountOnlyWhereTheyAreInUse(t *testing.T) {
	opts := table.Options{Contents: strings.NewReader(tablekit.GeneralMarketFile("3 3 4\n1 1 nan\n3 2 nan\n3 3 nan\n2 2 1\n"))}
	tbl := Must(formats.Read(t.Context(), "file", opts))(t)
	missing := Must(tbl.SelectColumns([]int{2, 1}).Check(t.Context()))(t)
	if missing.Count != 2 || !slices.Equal(missing.Rows, []int{2}) || !math.IsNaN(tbl.At(0, 0)) {
		t.Errorf("got %+v", missing)
	}
}
