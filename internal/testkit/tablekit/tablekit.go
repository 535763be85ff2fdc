// Package tablekit has what the tests of the table and of its formats share: small files, and checks of how they are read.
package tablekit

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/sparse"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// ReadWhole reads contents as the commands do, and refuses a doubt or a missing value.
func ReadWhole(t testing.TB, contents io.Reader, opts table.Options) (*table.Table, error) {
	opts.Contents = contents
	tbl, err := formats.Read(t.Context(), "file", opts)
	if err != nil {
		return nil, err
	}
	t.Cleanup(tbl.Close)
	tbl, warning := tbl.WithoutWords()
	tbl.Warnings = append(tbl.Warnings, warning)
	missing, err := tbl.Check(t.Context())
	if err == nil && missing.Count > 0 {
		err = fmt.Errorf("%s: %d missing", missing.First, missing.Count)
	}
	return tbl, errors.Join(tbl.AmbiguousHeader(), err)
}

// Show writes a table as "columns|rows|values".
func Show(t testing.TB, tbl *table.Table) string {
	rows, columns := tbl.Dims()
	values := slices.Collect(slices.Chunk(Must(tbl.Band(0, rows))(t).RawMatrix().Data, columns))
	return fmt.Sprintf("%s|%s|%v", strings.Join(tbl.Columns, ","), strings.Join(tbl.Rows, ","), values)
}

// Gzipped compresses the text.
func Gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

// Case is a file, how to read it, and what should come of that.
type Case struct {
	Text    string
	Options table.Options
	// Want is the table as show writes it or, after "error: ", part of the error.
	Want, Warns string
}

// Check reads the case's file, and compares the outcome with the one that is wanted.
func (c Case) Check(t *testing.T) {
	tbl, err := ReadWhole(t, iotest.OneByteReader(strings.NewReader(c.Text)), c.Options)
	if part, fails := strings.CutPrefix(c.Want, "error: "); fails || err != nil {
		if !fails || err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got error %v, want %s", err, c.Want)
		}
		return
	}
	warnings := strings.Join(tbl.Warnings, "")
	if got := Show(t, tbl); got != c.Want || !strings.Contains(warnings, c.Warns) || (c.Warns == "" && warnings != "") {
		t.Errorf("got %s with warnings %q, want %s with %q", got, warnings, c.Want, c.Warns)
	}
}

// CheckReadsOrRefuses holds whatever is read to be a consistent table of finite numbers.
func CheckReadsOrRefuses(t *testing.T, contents []byte, opts table.Options) {
	tbl, err := ReadWhole(t, bytes.NewReader(contents), opts)
	if err != nil {
		if strings.ContainsAny(err.Error(), "\x1b\x00") {
			t.Errorf("the error holds a control character: %q", err)
		}
		return
	}
	rows, columns := tbl.Dims()
	if (tbl.Rows != nil && len(tbl.Rows) != rows) || (tbl.Columns != nil && len(tbl.Columns) != columns) ||
		slices.ContainsFunc(Must(tbl.Band(0, rows))(t).RawMatrix().Data, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		t.Errorf("an inconsistent table: %s", Show(t, tbl))
	}
}

// MarketFile returns a Matrix Market file, whose banner ends with the kind.
func MarketFile(kind, body string) string { return "%%MatrixMarket matrix " + kind + "\n" + body }

// GeneralMarketFile returns a sparse Matrix Market file with no symmetry.
func GeneralMarketFile(body string) string { return MarketFile("coordinate real general", body) }

// Allocated returns the bytes that work allocates.
func Allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// CheckSparseOrRefused is CheckReadsOrRefuses for a table that may be too large to make dense.
func CheckSparseOrRefused(t *testing.T, contents []byte, opts table.Options) {
	tbl, err := ReadWhole(t, bytes.NewReader(contents), opts)
	if err != nil || !tbl.IsSparse() {
		CheckReadsOrRefuses(t, contents, opts)
		return
	}
	CheckCompressed(t, tbl.Matrix())
}

// CheckCompressed holds a matrix to all that the engine assumes of a sparse one.
func CheckCompressed(t *testing.T, matrix mat.Matrix) {
	t.Helper()
	m, ok := matrix.(*sparse.CSR)
	if !ok {
		t.Fatalf("the matrix is a %T", matrix)
	}
	if len(m.Starts) != m.Rows+1 || m.Starts[0] != 0 || m.Starts[m.Rows] != len(m.Values) || len(m.Columns) != len(m.Values) {
		t.Fatalf("its arrays do not agree: %.200v", m)
	}
	for i := range m.Rows {
		columns, _ := m.Row(i)
		for k, j := range columns {
			if j < 0 || int(j) >= m.Cols || (k > 0 && j <= columns[k-1]) {
				t.Fatalf("row %d has the columns %v", i, columns)
			}
		}
	}
}

// One small table as Show writes it, with more and more names, and Plain as a CSV file.
const (
	Numbers = "[[1.5 -2] [0.003 40]]"
	Bare    = "||" + Numbers
	Headed  = "a,b||" + Numbers
	Named   = "a,b|r,s|" + Numbers
	Plain   = "a,b\n1.5,-2\n0.003,40\n"
)

// Transposed says that the samples are in columns.
var Transposed = table.Options{Transpose: true}

// ArrayOf returns a .npy file of <f8 or <i8.
func ArrayOf(descr, shape string, values ...float64) string {
	out := fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", descr, shape))
	for _, value := range values {
		bits := math.Float64bits(value)
		if descr == "<i8" {
			bits = uint64(int64(value))
		}
		out = binary.LittleEndian.AppendUint64(out, bits)
	}
	return string(out)
}

// Integers returns a .npy file of a vector of int64.
func Integers(values ...float64) string {
	return ArrayOf("<i8", fmt.Sprintf("(%d,)", len(values)), values...)
}

// FormatNamed returns the .npy file in which SciPy names a sparse form.
func FormatNamed(name string) string { return ArrayOf(fmt.Sprint("|S", len(name)), "()") + name }

// CSRMembers are out of order in the first row, and have a repeat there.
var CSRMembers = map[string]string{
	"format": FormatNamed("csr"), "shape": Integers(2, 3), "data": ArrayOf("<f8", "(4,)", 1, 2, 4, 8),
	"indptr": Integers(0, 3, 4), "indices": Integers(2, 0, 2, 1),
}

// SciPyArchive zips the members, after the changes: names, each followed by its contents.
func SciPyArchive(t testing.TB, members map[string]string, changes ...string) string {
	members = maps.Clone(members)
	for i := 0; i < len(changes); i += 2 {
		members[changes[i]] = changes[i+1]
	}
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		w := Must(archive.CreateHeader(&zip.FileHeader{Name: name + ".npy"}))(t)
		Must(w.Write([]byte(members[name])))(t)
	}
	Check(t, archive.Close())
	return out.String()
}

// CheckAlsoPacked checks each case as it is, and gzipped with Windows's line ends and byte-order mark.
func CheckAlsoPacked(t *testing.T, cases map[string]Case) {
	for name, c := range cases {
		t.Run(name, c.Check)
		c.Text = Gzipped("\ufeff" + strings.ReplaceAll(c.Text, "\n", "\r\n"))
		t.Run(name+", gzipped on Windows", c.Check)
	}
}

// CheckDamaged cuts each file short, and cuts pieces out of it, at every place.
func CheckDamaged(t *testing.T, texts ...string) {
	rng := NewRand(1)
	for _, text := range texts {
		for cut := range len(text) {
			CheckReadsOrRefuses(t, []byte(text[:cut]), table.Options{})
			CheckReadsOrRefuses(t, []byte(text[:cut]+text[min(cut+1+rng.IntN(12), len(text)):]), Transposed)
		}
	}
}
