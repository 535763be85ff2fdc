package scipy_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

func TestFilesThatSciPyWrote(t *testing.T) {
	for _, name := range strings.Fields("csr.npz csc.npz coo.npz coordinate.mtx array.mtx") {
		path := filepath.Join("testdata", "scipy", name)
		const want = "||[[0 2 0 1] [0 0 0 0] [3 0 0 100]]"
		tbl := Must(formats.Read(t.Context(), path, table.Options{}))(t)
		if got := tablekit.Show(t, tbl); got != want || tbl.IsSparse() == (name == "array.mtx") {
			t.Errorf("%s: got %s, as %s", name, got, tbl.Form())
		}
		contents := string(Must(os.ReadFile(path))(t))
		t.Run(name+" gzipped", tablekit.Case{Text: tablekit.Gzipped(contents), Want: want}.Check)
		t.Run(name+" transposed", tablekit.Case{Text: contents, Options: tablekit.Transposed, Want: "||[[0 0 3] [2 0 0] [0 0 0] [1 0 100]]"}.Check)
	}
}

func TestSciPyArchives(t *testing.T) {
	const matrix = "||[[2 0 5] [0 8 0]]"
	coo := tablekit.FormatNamed("coo")
	for _, c := range []struct {
		changes []string
		want    string
	}{
		{nil, matrix},
		{[]string{"format", tablekit.ArrayOf("<U3", "()") + "c\x00\x00\x00s\x00\x00\x00r\x00\x00\x00"}, matrix},
		{[]string{"format", coo, "row", tablekit.Integers(0, 0, 0, 1), "col", tablekit.Integers(2, 0, 2, 1)}, matrix},
		{[]string{"format", coo, "coords", tablekit.ArrayOf("<i8", "(2, 4)", 0, 0, 0, 1, 2, 0, 2, 1)}, matrix},
		{[]string{"data", tablekit.ArrayOf("<f2", "(4,)") + "\x00\x3c\x00\xc0\x00\x38\x01\x00"}, "||[[-2 0 1.5] [0 5.960464477539063e-08 0]]"},
		{[]string{"data", tablekit.ArrayOf("|b1", "(4,)") + "\x01\x01\x00\x01"}, "||[[1 0 1] [0 1 0]]"},
		{[]string{"data", tablekit.Integers(), "indices", tablekit.Integers(), "indptr", tablekit.Integers(0, 0, 0)}, "||[[0 0 0] [0 0 0]]"},
		{[]string{"data", tablekit.ArrayOf("<c16", "(4,)")}, `error: array "data": the array is complex`},
		{[]string{"data", tablekit.ArrayOf("<f8", "(4,)", 1, 2)}, `error: array "data": its shape [4] needs 160 bytes`},
		{[]string{"format", tablekit.FormatNamed("dia")}, "error: should have 2 sides"},
		{[]string{"format", tablekit.FormatNamed("nmlr model")}, `error: of the format "nmlr model"`},
		{[]string{"format", coo}, `error: array "row": it is missing`},
		{[]string{"format", coo, "row", tablekit.Integers(0, 0, 2, 1), "col", tablekit.Integers(2, 0, 2, 1)}, `error: array "row": element 2 (counting from 0) is 2`},
		{[]string{"shape", tablekit.Integers(6, 1, 1)}, "error: a matrix has 2"},
		{[]string{"shape", tablekit.Integers(2, -3)}, `error: array "shape": element 1`},
		{[]string{"shape", tablekit.Integers(3, 3)}, `error: array "indptr": it has 3 elements`},
		{[]string{"indices", tablekit.Integers(2, 0, 3, 1)}, `error: array "indices": element 2 (counting from 0) is 3, and must be from 0 to 2`},
		{[]string{"indices", tablekit.Integers(2, 0, -1, 1)}, "error: is -1"},
		{[]string{"indices", tablekit.ArrayOf("<f8", "(4,)", 2, 0, 0.5, 1)}, "error: cannot be of float64"},
		{[]string{"indptr", tablekit.Integers(1, 3, 4)}, "error: starts at 1"},
		{[]string{"indptr", tablekit.Integers(0, 3, 2)}, "error: falls from 3 to 2"},
		{[]string{"indptr", tablekit.Integers(0, 3, 3)}, "error: ends at 3, but there are 4"},
		{[]string{"indptr", tablekit.Integers(0, 3, 5)}, "error: is 5, and must be from 0 to 4"},
	} {
		t.Run(c.want, tablekit.Case{Text: tablekit.SciPyArchive(t, tablekit.CSRMembers, c.changes...), Want: c.want}.Check)
	}
	whole := tablekit.SciPyArchive(t, tablekit.CSRMembers)
	t.Run("a changed bit", tablekit.Case{Text: strings.Replace(whole, "\x20\x40", "\x21\x40", 1), Want: "error: checksum"}.Check)
	t.Run("cut short", tablekit.Case{Text: whole[:len(whole)/2], Want: "error: cut short"}.Check)
}

// FuzzSciPyArchive changes the members, since a change to the archive seldom gets past its checksums.
func FuzzSciPyArchive(f *testing.F) {
	m := tablekit.CSRMembers
	for format := range uint8(3) {
		f.Add(format, m["shape"], m["data"], m["indptr"], m["indices"])
	}
	f.Add(uint8(2), m["shape"], m["data"], tablekit.Integers(0, 0, 0, 1), m["indices"])
	f.Fuzz(func(t *testing.T, flags uint8, shape, data, first, second string) {
		archive := tablekit.SciPyArchive(t, map[string]string{
			"format": tablekit.FormatNamed([]string{"csr", "csc", "coo"}[flags%3]), "shape": shape, "data": data,
			"indptr": first, "indices": second, "row": first, "col": second,
		})
		tablekit.CheckSparseOrRefused(t, []byte(archive), table.Options{Transpose: flags/3%2 == 1})
	})
}
