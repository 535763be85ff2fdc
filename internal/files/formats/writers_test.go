package formats_test

import (
	"archive/tar"
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

func writtenByPython(t *testing.T, name string) string {
	return string(Must(os.ReadFile(filepath.Join("testdata", "writers", name)))(t))
}

func TestFilesThatPythonWrote(t *testing.T) {
	for names, want := range map[string]string{
		"bsr.npz bsr_fortran.npz dia.npz dia_fortran.npz dense.npz table.csv.bz2 table.csv.zip table.csv.tar.gz": "||[[0 2 0 1] [0 0 0 5] [3 0 0 100]]",
		"vector_coo.npz vector_csr.npz": "||[[0] [2] [0] [1]]",
	} {
		for name := range strings.FieldsSeq(names) {
			opts := table.Options{Header: table.No}
			if got := tablekit.Show(t, Must(formats.Read(t.Context(), filepath.Join("testdata", "writers", name), opts))(t)); got != want {
				t.Errorf("%s: got %s, want %s", name, got, want)
			}
			contents := writtenByPython(t, name)
			t.Run(name+" piped", tablekit.Case{Text: contents, Options: opts, Want: want}.Check)
			t.Run(name+" cut short", tablekit.Case{Text: contents[:len(contents)-9], Options: opts, Want: "error: cut short"}.Check)
		}
	}
	t.Run("turned", tablekit.Case{Text: writtenByPython(t, "dense.npz"), Options: tablekit.Transposed, Want: "||[[0 0 3] [2 0 0] [0 0 0] [1 5 100]]"}.Check)
	t.Run("two arrays", tablekit.Case{Text: writtenByPython(t, "two.npz"), Want: `error: several arrays ("X.npy", "Y.npy")`}.Check)
}

func tarred(t *testing.T, files ...string) string {
	var out bytes.Buffer
	archive := tar.NewWriter(&out)
	for _, contents := range files {
		Check(t, archive.WriteHeader(&tar.Header{Name: "file", Size: int64(len(contents))}))
		Must(archive.Write([]byte(contents)))(t)
	}
	Check(t, archive.Close())
	return out.String()
}

func TestFormsOfPandasAndSciPy(t *testing.T) {
	const (
		rows   = "r,1.5,-2\ns,0.003,40\n"
		levels = ",A,A\n,x,y\n"
	)
	twice := []string{"data", tablekit.ArrayOf("|b1", "(4,)") + "\x01\x01\x01\x01"}
	blocks := []string{"format", tablekit.FormatNamed("bsr"), "data", tablekit.ArrayOf("<f8", "(1, 2, 2)", 1, 2, 3, 4)}
	for name, c := range map[string]tablekit.Case{
		"true twice":           {Text: tablekit.SciPyArchive(t, tablekit.CSRMembers, twice...), Want: "||[[1 0 1] [0 1 0]]"},
		"blocks that overhang": {Text: tablekit.SciPyArchive(t, tablekit.CSRMembers, blocks...), Want: "error: do not tile"},
		"two files":            {Text: tarred(t, "words\n", tablekit.Plain), Want: "error: several files"},
		"nested archives":      {Text: tarred(t, tarred(t, tablekit.Plain)), Want: "error: inside another"},
		"levels of columns":    {Text: levels + rows, Want: "A x,A y|r,s|" + tablekit.Numbers},
		"and a named index":    {Text: levels + "mouse,,\n" + rows, Want: "A x,A y|r,s|" + tablekit.Numbers},
		"levels of rows":       {Text: ",,a,b\nu,0,1.5,-2\nu,1,0.003,40\n", Want: "a,b|u 0,u 1|" + tablekit.Numbers},
		"an unnamed variable":  {Text: ",,b,c\nu,1.5,-2,1\nu,0.003,40,2\n", Want: ",b,c|u,u|[[1.5 -2 1] [0.003 40 2]]"},
		"symmetric on disk":    {Text: tablekit.MarketFile("array real symmetric", "2 2\n1\n2\n3\n"), Options: table.Options{Memory: 8}, Want: "||[[1 2] [2 3]]"},
	} {
		t.Run(name, c.Check)
	}
}

func TestCommentsTakeNoRoomForEachColumn(t *testing.T) {
	const columns, most = 2000, 32 << 20
	text := strings.Repeat("# note\n", 5000) + strings.Repeat(strings.Repeat("1.5,", columns)+"7\n", 3)
	size := tablekit.Allocated(func() { Must(tablekit.ReadWhole(t, strings.NewReader(text), table.Options{Ignore: []string{"1"}}))(t) })
	if size > most {
		t.Errorf("%d bytes for a file of %d", size, len(text))
	}
}
