package h5ad_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

// read unpacks the fixture that a path starts with, and reads the path.
func read(t *testing.T, path string, opts table.Options) (*table.Table, error) {
	folder := t.TempDir()
	name, _, _ := strings.Cut(path, "/")
	Check(t, os.WriteFile(filepath.Join(folder, name), fixture(t, name), 0o600))
	tbl, err := formats.Read(t.Context(), filepath.Join(folder, path), opts)
	if err == nil {
		t.Cleanup(tbl.Close)
	}
	return tbl, err
}

func TestMatricesEqualTheirNpy(t *testing.T) {
	const genes = "g0,g1,g2,g3,g4"
	type want struct {
		npy, names string
		isSparse   bool
	}
	cases := map[string]want{"v07.h5ad": {"x", genes, false}, "v3.h5": {"x", genes, true}, "v2.h5/mm10": {"x", genes, true}}
	for _, file := range []string{"cells.h5ad", "plain.h5ad", "latest.h5ad"} {
		cases[file+"/layers/untidy"] = want{"x", genes, true}
		cases[file], cases[file+"/layers/csc"], cases[file+"/layers/dense"] = want{"x", genes, true}, want{"x", genes, true}, want{"x", genes, false}
		cases[file+"/raw/X"], cases[file+"/obsm/y"], cases[file+"/obsm/protein"] = want{"x", "r0,r1", false}, want{"y", "y_1,y_2", false}, want{"y", "p,q", false}
	}
	for path, c := range cases {
		whole := Must(formats.Read(t.Context(), "testdata/"+c.npy+".npy", table.Options{}))(t)
		t.Cleanup(whole.Close)
		for _, opts := range []table.Options{{}, {Transpose: true, Memory: 1}} {
			got := Must(read(t, path, opts))(t)
			if strings.Join(got.Columns, ",") != c.names || got.Rows[23] != "c23" || got.IsSparse() != c.isSparse || got.Streamed() != (opts.Memory > 0 && !c.isSparse) ||
				!mat.Equal(got.Matrix(), whole.SelectColumns(table.Indices(0, got.NumColumns())).Matrix()) {
				t.Errorf("%s (%s): got %s", path, got.Form(), tablekit.Show(t, got))
			}
		}
	}
}

func TestColumnsAndErrors(t *testing.T) {
	antibodies := table.Options{FeatureTypes: []string{"Antibody Capture"}, Joined: []string{"age", "obs/g0"}}
	for _, c := range []struct {
		path string
		opts table.Options
		want string
	}{
		{"cells.h5ad/obs/age:sick,count,flag", table.Options{}, "age,sick,count,flag|c0,c1,c2|[[0 0 NaN NaN] [0.5 1 1 0] [1 0 2 1]]"},
		{"cells.h5ad", antibodies, "g3,g4,age,obs/g0|"},
		{"cells.h5ad/layers/csc", antibodies, " 1 3]]"},
		{"cells.h5ad/layers/dense", antibodies, " 1 3]]"},
		{"v3.h5", antibodies, "g3,g4|"},
		{"v3.h5", table.Options{Ignore: []string{"G1"}}, "g0,g2,g3,g4|"},
		{"v2.h5", table.Options{}, "one of its matrices (hg19, mm10)"},
		{"v06.h5ad", table.Options{}, "before anndata 0.7"},
		{"earliest.h5", table.Options{}, "holds plain, refused, same, and is neither"},
		{"cells.h5ad/layers/counts", table.Options{}, "X, raw/X, layers/csc, layers/dense, layers/untidy, obsm/protein, obsm/y, obs,"},
		{"cells.h5ad/obs/sex", table.Options{}, `no column "sex", only age, sick, kind`},
	} {
		var got string
		if tbl, err := read(t, c.path, c.opts); err != nil {
			got = err.Error()
		} else {
			got = tablekit.Show(t, tbl.SelectRows([]int{0, 1, 2}))
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.path, got, c.want)
		}
	}
}

func TestWordsAreLevels(t *testing.T) {
	for path, want := range map[string]string{
		"cells.h5ad/obs/kind": "B,NK,T|c1|[[0 0 1]]", "v07.h5ad/obs/kind": "B,NK,T|c1|[[0 0 1]]",
		"latest.h5ad/obs/cluster": "0,1,2|c1|[[1 0 0]]", "latest.h5ad/obs/donor": "d0,d1,d2,d3,d4,d5|c1|[[1 0 0 0 0 0]]",
	} {
		tbl := Must(read(t, path, table.Options{}))(t)
		Check(t, tbl.MarkWords(t.Context(), []int{0}))
		if got := tablekit.Show(t, Must(tbl.Indicators(t.Context(), nil))(t).SelectRows([]int{1})); got != want || !tbl.IsCategory(0) {
			t.Errorf("%s: got %s, want %s as a category", path, got, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	files := [][]byte{fixture(f, "plain.h5ad"), fixture(f, "latest.h5ad"), fixture(f, "v3.h5"), fixture(f, "v07.h5ad")}
	for seed := range uint32(200) {
		f.Add(seed, byte(7*seed))
	}
	f.Fuzz(func(t *testing.T, place uint32, value byte) {
		contents := slices.Clone(files[place%4])
		contents[place/4*2654435761%uint32(len(contents))] = value
		opts := table.Options{Contents: bytes.NewReader(contents), Joined: []string{"age:site", "kind"}}
		tbl, err := formats.Read(t.Context(), "file", opts)
		if checkNoPanic(t, err); err == nil && tbl.IsSparse() {
			tablekit.CheckCompressed(t, tbl.Matrix())
		}
	})
}
