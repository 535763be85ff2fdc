package table

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func market(kind, body string) string { return "%%MatrixMarket matrix " + kind + "\n" + body }

func general(body string) string { return market("coordinate real general", body) }

var marketCases = map[string]textCase{
	"any order":       {text: general("% note\n\n2 2 4\n2 2 40\n1 2 -2\n2 1 3e-3\n1 1 1.5\n"), want: bare},
	"blanks":          {text: general(" 2\t2  4 \n1 1 +1.5 \n\n\t1 2 -2.\n% note\n2 1 3.0D-3\n2e+00 2.0 4E1\n\n"), want: bare},
	"capitals":        {text: "%%MATRIXMARKET Matrix Coordinate Integer General\n1 2 1\n1 2 7\n", want: "||[[0 7]]"},
	"repeats":         {text: general("2 2 4\n1 2 1\n2 1 5\n1 2 2\n2 1 -5\n"), want: "||[[0 3] [0 0]]"},
	"no entries":      {text: general("2 1 0\n"), want: "||[[0] [0]]"},
	"transposed":      {text: general("2 3 2\n1 3 1\n2 1 5\n"), opts: transposed, want: "||[[0 5] [0 0] [1 0]]"},
	"pattern":         {text: market("coordinate pattern general", "2 2 3\n1 2\n2 1\n1 2\n"), want: "||[[0 2] [1 0]]"},
	"symmetric":       {text: market("coordinate real symmetric", "2 2 2\n1 1 3\n2 1 5\n"), want: "||[[3 5] [5 0]]"},
	"upper triangle":  {text: market("coordinate pattern symmetric", "2 2 1\n1 2\n"), want: "||[[0 1] [1 0]]"},
	"skew":            {text: market("coordinate integer skew-symmetric", "2 2 1\n2 1 5\n"), want: "||[[0 -5] [5 0]]"},
	"skew, turned":    {text: market("coordinate integer skew-symmetric", "2 2 1\n2 1 5\n"), opts: transposed, want: "||[[0 5] [-5 0]]"},
	"array":           {text: market("array real general", "2 3\n1\n2\n3\n4\n5\n6\n"), want: "||[[1 3 5] [2 4 6]]"},
	"array on disk":   {text: market("array real general", "2 3\n1\n2\n3\n4\n5\n6\n"), opts: Options{Memory: 8, Transpose: true}, want: "||[[1 2] [3 4] [5 6]]"},
	"symmetric array": {text: market("array real symmetric", "3 3\n1\n2\n3\n4\n5\n6\n"), want: "||[[1 2 3] [2 4 5] [3 5 6]]"},
	"skew array":      {text: market("array real skew-symmetric", "3 3\n1\n2\n3\n"), want: "||[[0 -1 -2] [1 0 -3] [2 3 0]]"},

	"complex":          {text: market("coordinate complex hermitian", "1 1 1\n1 1 1 0\n"), want: "error: line 1: it is a complex matrix"},
	"short banner":     {text: market("coordinate real", "1 1 0\n"), want: "error: line 1: a Matrix Market banner has five words"},
	"pattern array":    {text: market("array pattern general", "1 1\n"), want: "error: a pattern has no values"},
	"no size":          {text: general("% note\n"), want: "error: ends before the line that gives its size"},
	"short size":       {text: general("2 2\n"), want: `error: line 2: "2 2" should be the numbers of rows, columns and entries`},
	"no rows":          {text: general("0 2 0\n"), want: "error: no rows"},
	"index 0":          {text: general("2 2 1\n0 1 1\n"), want: "error: line 3: row 0, column 1 is outside"},
	"large index":      {text: general("2 2 1\n1 4294967297 1\n"), want: "error: line 3: row 1, column 4294967297 is outside"},
	"index of 2⁶⁴ + 1": {text: general("2 2 1\n1 18446744073709551617 1\n"), want: "error: should be a row, a column and a value"},
	"fraction":         {text: general("2 2 1\n1.5 1 1\n"), want: `error: line 3: "1.5 1 1" should be a row`},
	"no value":         {text: general("2 2 1\n1 1\n"), want: "error: should be a row, a column and a value"},
	"two values":       {text: general("2 2 1\n1 1 1 2\n"), want: `error: line 3: "1 2" should be one number`},
	"comma":            {text: general("2 2 1\n1 1 1,234\n"), want: "error: should be one number"},
	"valued pattern":   {text: market("coordinate pattern general", "2 2 1\n1 1 5\n"), want: "error: no value in a pattern"},
	"too few":          {text: general("2 2 2\n1 1 1\n"), want: "error: line 2 claims 2 entries, and the file ends after 1"},
	"too many":         {text: general("2 2 1\n1 1 1\n2 2 1\n"), want: "error: line 4: there are more entries than the 1"},
	"both triangles":   {text: market("coordinate real symmetric", "2 2 2\n2 1 5\n1 2 5\n"), want: "error: line 4: there are entries on both sides"},
	"not square":       {text: market("coordinate real symmetric", "2 3 0\n"), want: "error: must be square"},
	"skew diagonal":    {text: market("coordinate real skew-symmetric", "2 2 1\n1 1 5\n"), want: "error: only zeros on its diagonal"},
	"missing":          {text: general("2 3 1\n1 3 nan\n"), want: "error: row 1, column 3 (counting from 1): 1 missing"},
	"missing, turned":  {text: general("2 3 1\n1 3 NA\n"), opts: transposed, want: "error: row 1, column 3 (counting from 1): 1 missing"},
	"infinite":         {text: market("array real general", "2 1\n1\ninf\n"), want: "error: row 2, column 1 (counting from 1): the value is +Inf"},
	"overflowing sum":  {text: general("1 1 2\n1 1 1.5e308\n1 1 1.5e308\n"), want: "error: the value is +Inf"},
}

func TestMatrixMarket(t *testing.T) {
	for name, c := range marketCases {
		t.Run(name, c.check)
		c.text = gzipped("\ufeff" + strings.ReplaceAll(c.text, "\n", "\r\n"))
		t.Run(name+", gzipped on Windows", c.check)
	}
}

// allocated returns the bytes that work allocates.
func allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestAHeaderAloneAllocatesLittle(t *testing.T) {
	const most = 32 << 20
	for _, text := range []string{
		general("2000000000 2000000000 1\n1 1 1\n"),
		general("2000000000 2000000000 2000000000\n2000000000 1 1\n1 1 1\n"),
		general("5 5 999999999999999999\n1 1 1\n"),
		market("coordinate real symmetric", "5 5 200000000\n2 1 1\n"),
		market("array real general", "2000000000 2000000000\n1\n"),
		market("array real symmetric", "2000000000 2000000000\n1\n"),
		scipyArchive(t, csrMembers, "shape", arrayOf("<i8", "(2,)", 2e9, 2e9)),
		scipyArchive(t, csrMembers, "data", arrayOf("<f8", "(2000000000,)", 1)),
	} {
		var err error
		if size := allocated(func() { _, err = readWhole(t, strings.NewReader(text), Options{}) }); err == nil || size > most {
			t.Errorf("%.90q: %v, after %d bytes", text, err, size)
		}
	}
}

// checkSparseOrRefused is checkReadsOrRefuses for a table that may be too large to make dense.
func checkSparseOrRefused(t *testing.T, contents []byte, opts Options) {
	table, err := readWhole(t, bytes.NewReader(contents), opts)
	if err != nil || !table.IsSparse() {
		checkReadsOrRefuses(t, contents, opts)
		return
	}
	checkCompressed(t, table.Matrix())
}

func FuzzMatrixMarket(f *testing.F) {
	for _, c := range marketCases {
		f.Add([]byte(c.text), c.opts.Transpose)
	}
	f.Fuzz(func(t *testing.T, contents []byte, transpose bool) {
		checkSparseOrRefused(t, contents, Options{Transpose: transpose})
	})
}

// BenchmarkReadMatrixMarket reads ten million counts, which come sample by sample unless they are transposed.
func BenchmarkReadMatrixMarket(b *testing.B) {
	const rows, perRow, spacing = 50_000, 200, 100
	path, rng := filepath.Join(b.TempDir(), "X.mtx"), NewRand(1)
	file := Must(os.Create(path))(b)
	out := bufio.NewWriter(file)
	_, _ = fmt.Fprint(out, general(fmt.Sprintln(rows, perRow*spacing, rows*perRow)))
	for k := range rows * perRow {
		_, _ = fmt.Fprintln(out, 1+k/perRow, 1+k%perRow*spacing+rng.IntN(spacing), 1+rng.IntN(20))
	}
	Check(b, out.Flush()) // It repeats any error.
	Check(b, file.Close())
	for name, opts := range map[string]Options{"in order": {}, "transposed": transposed} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetBytes(Must(os.Stat(path))(b).Size())
			for b.Loop() {
				Must(Read(b.Context(), path, opts))(b)
			}
		})
	}
}
