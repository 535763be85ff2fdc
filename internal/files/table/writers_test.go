package table

import (
	"archive/tar"
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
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
			opts := Options{Header: No}
			if got := show(t, Must(Read(t.Context(), filepath.Join("testdata", "writers", name), opts))(t)); got != want {
				t.Errorf("%s: got %s, want %s", name, got, want)
			}
			contents := writtenByPython(t, name)
			t.Run(name+" piped", textCase{text: contents, opts: opts, want: want}.check)
			t.Run(name+" cut short", textCase{text: contents[:len(contents)-9], opts: opts, want: "error: cut short"}.check)
		}
	}
	t.Run("turned", textCase{text: writtenByPython(t, "dense.npz"), opts: transposed, want: "||[[0 0 3] [2 0 0] [0 0 0] [1 5 100]]"}.check)
	t.Run("two arrays", textCase{text: writtenByPython(t, "two.npz"), want: `error: several arrays ("X.npy", "Y.npy")`}.check)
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
	twice := []string{"data", arrayOf("|b1", "(4,)") + "\x01\x01\x01\x01"}
	blocks := []string{"format", formatNamed("bsr"), "data", arrayOf("<f8", "(1, 2, 2)", 1, 2, 3, 4)}
	for name, c := range map[string]textCase{
		"true twice":           {text: scipyArchive(t, csrMembers, twice...), want: "||[[1 0 1] [0 1 0]]"},
		"blocks that overhang": {text: scipyArchive(t, csrMembers, blocks...), want: "error: do not tile"},
		"two files":            {text: tarred(t, "words\n", plain), want: "error: several files"},
		"nested archives":      {text: tarred(t, tarred(t, plain)), want: "error: inside another"},
		"levels of columns":    {text: levels + rows, want: "A x,A y|r,s|" + numbers},
		"and a named index":    {text: levels + "mouse,,\n" + rows, want: "A x,A y|r,s|" + numbers},
		"levels of rows":       {text: ",,a,b\nu,0,1.5,-2\nu,1,0.003,40\n", want: "a,b|u 0,u 1|" + numbers},
		"an unnamed variable":  {text: ",,b,c\nu,1.5,-2,1\nu,0.003,40,2\n", want: ",b,c|u,u|[[1.5 -2 1] [0.003 40 2]]"},
		"symmetric on disk":    {text: market("array real symmetric", "2 2\n1\n2\n3\n"), opts: Options{Memory: 8}, want: "||[[1 2] [2 3]]"},
	} {
		t.Run(name, c.check)
	}
}

func TestCommentsTakeNoRoomForEachColumn(t *testing.T) {
	const columns, most = 2000, 32 << 20
	text := strings.Repeat("# note\n", 5000) + strings.Repeat(strings.Repeat("1.5,", columns)+"7\n", 3)
	size := allocated(func() { Must(readWhole(t, strings.NewReader(text), Options{Ignore: []string{"1"}}))(t) })
	if size > most {
		t.Errorf("%d bytes for a file of %d", size, len(text))
	}
}
