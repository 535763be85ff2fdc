package tenx_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

var cellRanger = map[string]string{
	"matrix.mtx.gz":   tablekit.Gzipped(tablekit.MarketFile("coordinate integer general", "%metadata_json: {}\n3 2 3\n3 1 7\n1 1 4\n2 2 9\n")),
	"barcodes.tsv.gz": tablekit.Gzipped("AAAC-1\nAAAG-1\n"),
	"features.tsv.gz": tablekit.Gzipped("G1\tCD4\tGene Expression\nG2\tTBCE\tGene Expression\nG3\tTBCE\tGene Expression\n"),
}

// folderWith writes cellRanger after the changes, in which "" removes a file.
func folderWith(t *testing.T, changes map[string]string) string {
	folder, files := t.TempDir(), maps.Clone(cellRanger)
	maps.Copy(files, changes)
	for name, contents := range files {
		if contents != "" {
			Check(t, os.WriteFile(filepath.Join(folder, name), []byte(contents), 0o600))
		}
	}
	return folder
}

func TestTenXFolders(t *testing.T) {
	const whole = "G1,G2,G3|AAAC-1,AAAG-1|[[4 0 7] [0 9 0]]"
	type files = map[string]string
	for name, c := range map[string]struct {
		changes files
		opts    table.Options
		want    string
	}{
		"as written":      {want: whole},
		"transposed":      {opts: tablekit.Transposed, want: whole},
		"genes":           {changes: files{"features.tsv.gz": "", "genes.tsv": "\"G1\"\r\n\"G2\"\r\n\"G3\"\r\n\r\n"}, want: whole},
		"unpacked too":    {changes: files{"barcodes.tsv": "a\nb\n"}, want: "reading barcodes.tsv.gz, and not barcodes.tsv"},
		"without a cell":  {opts: table.Options{Ignore: []string{"AAAC-1"}}, want: "G1,G2,G3|AAAG-1|[[0 9 0]]"},
		"without a gene":  {opts: table.Options{Ignore: []string{"G2", "2"}}, want: "G1,G3|AAAC-1|[[4 7]]"},
		"without symbols": {opts: table.Options{Ignore: []string{"TBCE"}}, want: "G1|AAAC-1,AAAG-1|[[4] [0]]"},
		"without any":     {opts: table.Options{Ignore: []string{"TBCE", "CD4"}}, want: "no feature is left"},
		"ids":             {opts: table.Options{ID: []string{"1"}}, want: "has its own names"},
		"no barcodes":     {changes: files{"barcodes.tsv.gz": ""}, want: "it has no barcodes.tsv.gz or barcodes.tsv"},
		"a header":        {changes: files{"barcodes.tsv.gz": "x\na\nb\n"}, want: "barcodes.tsv.gz: it has 3 names, but the matrix has 2 columns; this file should have no header"},
		"few features":    {changes: files{"features.tsv.gz": "a\nb\n"}, want: "features.tsv.gz: it has 2 names, but the matrix has 3 rows"},
		"a bad matrix":    {changes: files{"matrix.mtx.gz": tablekit.GeneralMarketFile("3 2 1\n1 3 1\n")}, want: "matrix.mtx.gz: line 3: row 1, column 3 is outside"},
		"no banner":       {changes: files{"matrix.mtx.gz": "3 2 1\n1 2 1\n"}, want: "does not start with a Matrix Market banner"},
	} {
		tbl, err := formats.Read(t.Context(), folderWith(t, c.changes), c.opts)
		if err == nil {
			err = tbl.ChooseArrayColumns()
		}
		var got string
		if err != nil {
			got = err.Error()
		} else {
			got = tablekit.Show(t, tbl) + strings.Join(tbl.Warnings, "")
			tablekit.CheckCompressed(t, tbl.Matrix())
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestFeaturesAreFoundByIDOrSymbol(t *testing.T) {
	tbl := Must(formats.Read(t.Context(), folderWith(t, nil), table.Options{}))(t)
	if places, _, err := tbl.FindColumns([]string{"TBCE", "G1"}); err != nil || !slices.Equal(places, []int{1, 2, 0}) {
		t.Errorf("got %v, %v", places, err)
	}
}
