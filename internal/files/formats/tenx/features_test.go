package tenx_test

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

func TestMatricesBesideTheirNames(t *testing.T) {
	const (
		features = "G1\tCD4\tGene Expression\nA1\tCD4\tAntibody Capture\nC1\tguide\tCRISPR Guide Capture\n"
		whole    = "G1,A1,C1|c,d|[[4 0 7] [0 9 0]]"
		unnamed  = "||[[4 0] [0 9] [7 0]]"
		tenX     = "matrix.mtx barcodes.tsv features.tsv"
		kallisto = "spliced.mtx spliced.barcodes.txt spliced.genes.txt"
	)
	inColumns, inRows, square := tablekit.GeneralMarketFile("3 2 3\n3 1 7\n1 1 4\n2 2 9\n"), tablekit.GeneralMarketFile("2 3 3\n1 3 7\n1 1 4\n2 2 9\n"), tablekit.GeneralMarketFile("3 3 1\n1 2 5\n")
	genes := []string{"Gene Expression"}
	for name, c := range map[string]struct {
		files, matrix, barcodes string
		opts                    table.Options
		want                    string
	}{
		"a prefix":           {files: "s.1-matrix.mtx s.1-barcodes.tsv s.1-genes.tsv", matrix: inColumns, want: whole},
		"a suffix":           {files: "matrix_s1.mtx barcodes_s1.tsv features_s1.tsv", matrix: inColumns, want: whole},
		"another word":       {files: "s1_counts.mtx s1_barcodes.txt s1_genes.txt", matrix: inColumns, want: whole},
		"a layer":            {files: "cells_x_genes.total.mtx cells_x_genes.barcodes.txt cells_x_genes.genes.txt", matrix: inRows, want: whole},
		"10x, turned":        {files: tenX, matrix: inRows, want: whole},
		"an array":           {files: tenX, matrix: tablekit.MarketFile("array real general", "3 2\n4\n0\n7\n0\n9\n0\n"), want: whole},
		"square 10x":         {files: tenX, matrix: square, barcodes: "e\n", want: "G1,A1,C1|c,d,e|[[0 0 0] [5 0 0] [0 0 0]]"},
		"square kallisto":    {files: kallisto, matrix: square, barcodes: "e\n", want: "G1,A1,C1|c,d,e|[[0 5 0] [0 0 0] [0 0 0]]"},
		"a type":             {files: tenX, matrix: inColumns, opts: table.Options{FeatureTypes: genes}, want: "G1|c,d|[[4] [0]]"},
		"a type and a name":  {files: tenX, matrix: inColumns, opts: table.Options{FeatureTypes: genes, Needed: []string{"guide", "CD4", "2"}}, want: "G1,C1|c,d|[[4 7] [0 0]]"},
		"a type and a range": {files: tenX, matrix: inColumns, opts: table.Options{FeatureTypes: genes, Needed: []string{"A1:C1"}}, want: whole},
		"a type less a cell": {files: tenX, matrix: inColumns, opts: table.Options{FeatureTypes: genes, Ignore: []string{"2"}}, want: "G1|c|[[4]]"},
		"rows, less some":    {files: kallisto, matrix: inRows, opts: table.Options{Ignore: []string{"G1", "3", "c"}}, want: "A1|d|[[9]]"},
		"too many barcodes":  {files: tenX, matrix: inColumns, barcodes: "e\nf\n", want: unnamed + "the names beside it are not used"},
		"another's names":    {files: "y.mtx barcodes.tsv features.tsv", matrix: inColumns, barcodes: "e\nf\n", want: unnamed},
	} {
		folder, names := t.TempDir(), strings.Fields(c.files)
		for i, contents := range []string{c.matrix, "c\nd\n" + c.barcodes, features} {
			Check(t, os.WriteFile(filepath.Join(folder, names[i]), []byte(contents), 0o600))
		}
		paths := []string{filepath.Join(folder, names[0]), folder}
		if strings.HasPrefix(c.want, unnamed) {
			paths = paths[:1]
		}
		for _, path := range paths {
			tbl := Must(formats.Read(t.Context(), path, c.opts))(t)
			Check(t, tbl.ChooseArrayColumns())
			warnings := strings.TrimPrefix(strings.Join(tbl.Warnings, ""), path+": ")
			if got, _, _ := strings.Cut(tablekit.Show(t, tbl)+warnings, ", so"); got != c.want {
				t.Errorf("%s, %s: got %s, want %s", name, path, got, c.want)
			}
		}
	}
}
