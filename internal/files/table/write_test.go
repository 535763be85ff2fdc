package table_test

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

func TestWhatIsWrittenReadsBackTheSame(t *testing.T) {
	rng := NewRand(1)
	for trial := range 300 {
		m := rng.Normal(1+rng.IntN(12), 1+rng.IntN(12))
		m.Apply(func(_, _ int, v float64) float64 { return v * math.Pow(10, float64(trial%2*(rng.IntN(600)-300))) }, m)
		layout := table.Layout{NumRows: m.RawMatrix().Rows, NumColumns: m.RawMatrix().Cols}
		names := []string{"=1+1", "+A1", "@SUM(A1)", "-x", "-1.5", "400", `a "b", c`, "'=x", "NA", "β", "id2", "#1"}
		if trial%3 > 0 {
			layout.Rows, layout.Columns = names[:layout.NumRows], names[:layout.NumColumns]
		}
		name := []string{"a.csv", "a.tsv", "a.npy", "a", "a.csv"}[trial%5]
		var file bytes.Buffer
		Check(t, table.Write(&file, name, layout, func(int, int) (*mat.Dense, error) { return m, nil }))
		if name != "a.npy" && strings.Contains(file.String(), `"=`) {
			t.Fatalf("a formula was written:\n%s", &file)
		}
		tbl := Must(formats.Read(t.Context(), name, table.Options{Contents: bytes.NewReader(file.Bytes())}))(t)
		if !mat.Equal(tbl.Matrix(), m) || (name != "a.npy" && (!slices.Equal(tbl.Rows, layout.Rows) || !slices.Equal(tbl.Columns, layout.Columns))) {
			t.Fatalf("%s\nwas read as %s", &file, tablekit.Show(t, tbl))
		}
	}
}
