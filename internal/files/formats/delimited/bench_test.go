package delimited_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/safefile"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// BenchmarkReadCSV reads 200 MB of full-precision numbers.
func BenchmarkReadCSV(b *testing.B) {
	path, rng := filepath.Join(b.TempDir(), "X.csv"), NewRand(1)
	Check(b, safefile.Write(path, func(w io.Writer) error {
		return table.Write(w, path, table.Layout{NumRows: 51_000, NumColumns: 200}, func(from, to int) (*mat.Dense, error) { return rng.Normal(to-from, 200), nil })
	}))
	b.SetBytes(Must(os.Stat(path))(b).Size())
	for b.Loop() {
		Must(formats.Read(b.Context(), path, table.Options{}))(b)
	}
}
