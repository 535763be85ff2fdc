package table

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// arrayOf returns a .npy file of <f8 or <i8.
func arrayOf(descr, shape string, values ...float64) string {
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

func integers(values ...float64) string {
	return arrayOf("<i8", fmt.Sprintf("(%d,)", len(values)), values...)
}

func formatNamed(name string) string { return arrayOf(fmt.Sprint("|S", len(name)), "()") + name }

// csrMembers are out of order in the first row, and have a repeat there.
var csrMembers = map[string]string{
	"format": formatNamed("csr"), "shape": integers(2, 3), "data": arrayOf("<f8", "(4,)", 1, 2, 4, 8),
	"indptr": integers(0, 3, 4), "indices": integers(2, 0, 2, 1),
}

// scipyArchive zips the members, after the changes: names, each followed by its contents.
func scipyArchive(t testing.TB, members map[string]string, changes ...string) string {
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

func TestFilesThatSciPyWrote(t *testing.T) {
	for _, name := range strings.Fields("csr.npz csc.npz coo.npz coordinate.mtx array.mtx") {
		path := filepath.Join("testdata", "scipy", name)
		const want = "||[[0 2 0 1] [0 0 0 0] [3 0 0 100]]"
		table := Must(Read(t.Context(), path, Options{}))(t)
		if got := show(t, table); got != want || table.IsSparse() == (name == "array.mtx") {
			t.Errorf("%s: got %s, as %s", name, got, table.Form())
		}
		contents := string(Must(os.ReadFile(path))(t))
		t.Run(name+" gzipped", textCase{text: gzipped(contents), want: want}.check)
		t.Run(name+" transposed", textCase{text: contents, opts: transposed, want: "||[[0 0 3] [2 0 0] [0 0 0] [1 0 100]]"}.check)
	}
}

func TestSciPyArchives(t *testing.T) {
	const matrix = "||[[2 0 5] [0 8 0]]"
	coo := formatNamed("coo")
	for _, c := range []struct {
		changes []string
		want    string
	}{
		{nil, matrix},
		{[]string{"format", arrayOf("<U3", "()") + "c\x00\x00\x00s\x00\x00\x00r\x00\x00\x00"}, matrix},
		{[]string{"format", coo, "row", integers(0, 0, 0, 1), "col", integers(2, 0, 2, 1)}, matrix},
		{[]string{"format", coo, "coords", arrayOf("<i8", "(2, 4)", 0, 0, 0, 1, 2, 0, 2, 1)}, matrix},
		{[]string{"data", arrayOf("<f2", "(4,)") + "\x00\x3c\x00\xc0\x00\x38\x01\x00"}, "||[[-2 0 1.5] [0 5.960464477539063e-08 0]]"},
		{[]string{"data", arrayOf("|b1", "(4,)") + "\x01\x01\x00\x01"}, "||[[1 0 1] [0 1 0]]"},
		{[]string{"data", integers(), "indices", integers(), "indptr", integers(0, 0, 0)}, "||[[0 0 0] [0 0 0]]"},
		{[]string{"data", arrayOf("<c16", "(4,)")}, `error: array "data": the array is complex`},
		{[]string{"data", arrayOf("<f8", "(4,)", 1, 2)}, `error: array "data": its shape [4] needs 160 bytes`},
		{[]string{"format", formatNamed("dia")}, "error: should have 2 sides"},
		{[]string{"format", formatNamed("nmlr model")}, `error: of the format "nmlr model"`},
		{[]string{"format", coo}, `error: array "row": it is missing`},
		{[]string{"format", coo, "row", integers(0, 0, 2, 1), "col", integers(2, 0, 2, 1)}, `error: array "row": element 2 (counting from 0) is 2`},
		{[]string{"shape", integers(6, 1, 1)}, "error: a matrix has 2"},
		{[]string{"shape", integers(2, -3)}, `error: array "shape": element 1`},
		{[]string{"shape", integers(3, 3)}, `error: array "indptr": it has 3 elements`},
		{[]string{"indices", integers(2, 0, 3, 1)}, `error: array "indices": element 2 (counting from 0) is 3, and must be from 0 to 2`},
		{[]string{"indices", integers(2, 0, -1, 1)}, "error: is -1"},
		{[]string{"indices", arrayOf("<f8", "(4,)", 2, 0, 0.5, 1)}, "error: cannot be of float64"},
		{[]string{"indptr", integers(1, 3, 4)}, "error: starts at 1"},
		{[]string{"indptr", integers(0, 3, 2)}, "error: falls from 3 to 2"},
		{[]string{"indptr", integers(0, 3, 3)}, "error: ends at 3, but there are 4"},
		{[]string{"indptr", integers(0, 3, 5)}, "error: is 5, and must be from 0 to 4"},
	} {
		t.Run(c.want, textCase{text: scipyArchive(t, csrMembers, c.changes...), want: c.want}.check)
	}
	whole := scipyArchive(t, csrMembers)
	t.Run("a changed bit", textCase{text: strings.Replace(whole, "\x20\x40", "\x21\x40", 1), want: "error: checksum"}.check)
	t.Run("cut short", textCase{text: whole[:len(whole)/2], want: "error: cut short"}.check)
}

// FuzzSciPyArchive changes the members, since a change to the archive seldom gets past its checksums.
func FuzzSciPyArchive(f *testing.F) {
	m := csrMembers
	for format := range uint8(3) {
		f.Add(format, m["shape"], m["data"], m["indptr"], m["indices"])
	}
	f.Add(uint8(2), m["shape"], m["data"], integers(0, 0, 0, 1), m["indices"])
	f.Fuzz(func(t *testing.T, flags uint8, shape, data, first, second string) {
		archive := scipyArchive(t, map[string]string{
			"format": formatNamed([]string{"csr", "csc", "coo"}[flags%3]), "shape": shape, "data": data,
			"indptr": first, "indices": second, "row": first, "col": second,
		})
		checkSparseOrRefused(t, []byte(archive), Options{Transpose: flags/3%2 == 1})
	})
}
