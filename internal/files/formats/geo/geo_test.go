package geo_test

import (
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	geoTop  = "!Series_title\t\"a \"quote\n\n!Sample_age\t51\t47\n!series_matrix_table_begin\n\"ID_REF\"\t\"r\"\t\"s\"\n"
	geoRows = "\"a\"\t1.5\t0.003\n\"b\"\t-2\t40\n"
	geoFile = geoTop + geoRows + "!series_matrix_table_end\n"
)

func TestSeriesMatrix(t *testing.T) {
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"GEO":              {Text: geoFile, Want: tablekit.Named},
		"GEO and the flag": {Text: geoFile, Options: tablekit.Transposed, Want: tablekit.Named},
		"GEO by hand":      {Text: geoFile, Options: table.Options{Transpose: true, Comment: "!"}, Want: tablekit.Named},
		"GEO cut short":    {Text: geoTop + geoRows, Want: "error: cut short"},
		"GEO of no values": {Text: geoTop + "!series_matrix_table_end\n", Want: "error: supplementary files"},
		"GEO twice":        {Text: geoFile + geoFile, Want: "error: one series"},
	})
}

func TestDamagedSeriesMatrixIsReadOrRefused(t *testing.T) { tablekit.CheckDamaged(t, geoFile) }
