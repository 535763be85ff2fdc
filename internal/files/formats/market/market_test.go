package market_test

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

var marketCases = map[string]tablekit.Case{
	"any order":       {Text: tablekit.GeneralMarketFile("% note\n\n2 2 4\n2 2 40\n1 2 -2\n2 1 3e-3\n1 1 1.5\n"), Want: tablekit.Bare},
	"blanks":          {Text: tablekit.GeneralMarketFile(" 2\t2  4 \n1 1 +1.5 \n\n\t1 2 -2.\n% note\n2 1 3.0D-3\n2e+00 2.0 4E1\n\n"), Want: tablekit.Bare},
	"capitals":        {Text: "%%MATRIXMARKET Matrix Coordinate Integer General\n1 2 1\n1 2 7\n", Want: "||[[0 7]]"},
	"repeats":         {Text: tablekit.GeneralMarketFile("2 2 4\n1 2 1\n2 1 5\n1 2 2\n2 1 -5\n"), Want: "||[[0 3] [0 0]]"},
	"no entries":      {Text: tablekit.GeneralMarketFile("2 1 0\n"), Want: "||[[0] [0]]"},
	"transposed":      {Text: tablekit.GeneralMarketFile("2 3 2\n1 3 1\n2 1 5\n"), Options: tablekit.Transposed, Want: "||[[0 5] [0 0] [1 0]]"},
	"pattern":         {Text: tablekit.MarketFile("coordinate pattern general", "2 2 3\n1 2\n2 1\n1 2\n"), Want: "||[[0 2] [1 0]]"},
	"symmetric":       {Text: tablekit.MarketFile("coordinate real symmetric", "2 2 2\n1 1 3\n2 1 5\n"), Want: "||[[3 5] [5 0]]"},
	"upper triangle":  {Text: tablekit.MarketFile("coordinate pattern symmetric", "2 2 1\n1 2\n"), Want: "||[[0 1] [1 0]]"},
	"skew":            {Text: tablekit.MarketFile("coordinate integer skew-symmetric", "2 2 1\n2 1 5\n"), Want: "||[[0 -5] [5 0]]"},
	"skew, turned":    {Text: tablekit.MarketFile("coordinate integer skew-symmetric", "2 2 1\n2 1 5\n"), Options: tablekit.Transposed, Want: "||[[0 5] [-5 0]]"},
	"array":           {Text: tablekit.MarketFile("array real general", "2 3\n1\n2\n3\n4\n5\n6\n"), Want: "||[[1 3 5] [2 4 6]]"},
	"array on disk":   {Text: tablekit.MarketFile("array real general", "2 3\n1\n2\n3\n4\n5\n6\n"), Options: table.Options{Memory: 8, Transpose: true}, Want: "||[[1 2] [3 4] [5 6]]"},
	"symmetric array": {Text: tablekit.MarketFile("array real symmetric", "3 3\n1\n2\n3\n4\n5\n6\n"), Want: "||[[1 2 3] [2 4 5] [3 5 6]]"},
	"skew array":      {Text: tablekit.MarketFile("array real skew-symmetric", "3 3\n1\n2\n3\n"), Want: "||[[0 -1 -2] [1 0 -3] [2 3 0]]"},

	"complex":          {Text: tablekit.MarketFile("coordinate complex hermitian", "1 1 1\n1 1 1 0\n"), Want: "error: line 1: it is a complex matrix"},
	"short banner":     {Text: tablekit.MarketFile("coordinate real", "1 1 0\n"), Want: "error: line 1: a Matrix Market banner has five words"},
	"pattern array":    {Text: tablekit.MarketFile("array pattern general", "1 1\n"), Want: "error: a pattern has no values"},
	"no size":          {Text: tablekit.GeneralMarketFile("% note\n"), Want: "error: ends before the line that gives its size"},
	"short size":       {Text: tablekit.GeneralMarketFile("2 2\n"), Want: `error: line 2: "2 2" should be the numbers of rows, columns and entries`},
	"no rows":          {Text: tablekit.GeneralMarketFile("0 2 0\n"), Want: "error: no rows"},
	"index 0":          {Text: tablekit.GeneralMarketFile("2 2 1\n0 1 1\n"), Want: "error: line 3: row 0, column 1 is outside"},
	"large index":      {Text: tablekit.GeneralMarketFile("2 2 1\n1 4294967297 1\n"), Want: "error: line 3: row 1, column 4294967297 is outside"},
	"index of 2⁶⁴ + 1": {Text: tablekit.GeneralMarketFile("2 2 1\n1 18446744073709551617 1\n"), Want: "error: should be a row, a column and a value"},
	"fraction":         {Text: tablekit.GeneralMarketFile("2 2 1\n1.5 1 1\n"), Want: `error: line 3: "1.5 1 1" should be a row`},
	"no value":         {Text: tablekit.GeneralMarketFile("2 2 1\n1 1\n"), Want: "error: should be a row, a column and a value"},
	"two values":       {Text: tablekit.GeneralMarketFile("2 2 1\n1 1 1 2\n"), Want: `error: line 3: "1 2" should be one number`},
	"comma":            {Text: tablekit.GeneralMarketFile("2 2 1\n1 1 1,234\n"), Want: "error: should be one number"},
	"valued pattern":   {Text: tablekit.MarketFile("coordinate pattern general", "2 2 1\n1 1 5\n"), Want: "error: no value in a pattern"},
	"too few":          {Text: tablekit.GeneralMarketFile("2 2 2\n1 1 1\n"), Want: "error: line 2 claims 2 entries, and the file ends after 1"},
	"too many":         {Text: tablekit.GeneralMarketFile("2 2 1\n1 1 1\n2 2 1\n"), Want: "error: line 4: there are more entries than the 1"},
	"both triangles":   {Text: tablekit.MarketFile("coordinate real symmetric", "2 2 2\n2 1 5\n1 2 5\n"), Want: "error: line 4: there are entries on both sides"},
	"not square":       {Text: tablekit.MarketFile("coordinate real symmetric", "2 3 0\n"), Want: "error: must be square"},
	"skew diagonal":    {Text: tablekit.MarketFile("coordinate real skew-symmetric", "2 2 1\n1 1 5\n"), Want: "error: only zeros on its diagonal"},
	"missing":          {Text: tablekit.GeneralMarketFile("2 3 1\n1 3 nan\n"), Want: "error: row 1, column 3 (counting from 1): 1 missing"},
	"missing, turned":  {Text: tablekit.GeneralMarketFile("2 3 1\n1 3 NA\n"), Options: tablekit.Transposed, Want: "error: row 1, column 3 (counting from 1): 1 missing"},
	"infinite":         {Text: tablekit.MarketFile("array real general", "2 1\n1\ninf\n"), Want: "error: row 2, column 1 (counting from 1): the value is +Inf"},
	"overflowing sum":  {Text: tablekit.GeneralMarketFile("1 1 2\n1 1 1.5e308\n1 1 1.5e308\n"), Want: "error: the value is +Inf"},
}

func TestMatrixMarket(t *testing.T) {
	for name, c := range marketCases {
		t.Run(name, c.Check)
		c.Text = tablekit.Gzipped("\ufeff" + strings.ReplaceAll(c.Text, "\n", "\r\n"))
		t.Run(name+", gzipped on Windows", c.Check)
	}
}

func TestAHeaderAloneAllocatesLittle(t *testing.T) {
	const most = 32 << 20
	for _, text := range []string{
		tablekit.GeneralMarketFile("2000000000 2000000000 1\n1 1 1\n"),
		tablekit.GeneralMarketFile("2000000000 2000000000 2000000000\n2000000000 1 1\n1 1 1\n"),
		tablekit.GeneralMarketFile("5 5 999999999999999999\n1 1 1\n"),
		tablekit.MarketFile("coordinate real symmetric", "5 5 200000000\n2 1 1\n"),
		tablekit.MarketFile("array real general", "2000000000 2000000000\n1\n"),
		tablekit.MarketFile("array real symmetric", "2000000000 2000000000\n1\n"),
		tablekit.SciPyArchive(t, tablekit.CSRMembers, "shape", tablekit.ArrayOf("<i8", "(2,)", 2e9, 2e9)),
		tablekit.SciPyArchive(t, tablekit.CSRMembers, "data", tablekit.ArrayOf("<f8", "(2000000000,)", 1)),
	} {
		var err error
		if size := tablekit.Allocated(func() { _, err = tablekit.ReadWhole(t, strings.NewReader(text), table.Options{}) }); err == nil || size > most {
			t.Errorf("%.90q: %v, after %d bytes", text, err, size)
		}
	}
}

func FuzzMatrixMarket(f *testing.F) {
	for _, c := range marketCases {
		f.Add([]byte(c.Text), c.Options.Transpose)
	}
	f.Fuzz(func(t *testing.T, contents []byte, transpose bool) {
		tablekit.CheckSparseOrRefused(t, contents, table.Options{Transpose: transpose})
	})
}

// BenchmarkReadMatrixMarket reads ten million counts, which come sample by sample unless they are transposed.
func BenchmarkReadMatrixMarket(b *testing.B) {
	const rows, perRow, spacing = 50_000, 200, 100
	path, rng := filepath.Join(b.TempDir(), "X.mtx"), NewRand(1)
	file := Must(os.Create(path))(b)
	out := bufio.NewWriter(file)
	_, _ = fmt.Fprint(out, tablekit.GeneralMarketFile(fmt.Sprintln(rows, perRow*spacing, rows*perRow)))
	for k := range rows * perRow {
		_, _ = fmt.Fprintln(out, 1+k/perRow, 1+k%perRow*spacing+rng.IntN(spacing), 1+rng.IntN(20))
	}
	Check(b, out.Flush()) // It repeats any error.
	Check(b, file.Close())
	for name, opts := range map[string]table.Options{"in order": {}, "transposed": tablekit.Transposed} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetBytes(Must(os.Stat(path))(b).Size())
			for b.Loop() {
				Must(formats.Read(b.Context(), path, opts))(b)
			}
		})
	}
}
