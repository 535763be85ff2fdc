package gct_test

import (
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	gctTable = "Name\tDescription\tr\ts\na\t7157\t1.5\t0.003\nb\tgene, B\t-2\t40\n"
	gct12    = "#1.2\n2\t2\n" + gctTable
	gct13    = "#1.3\n2\t2\t2\t1\nid\tentrez\tsymbol\tr\ts\ndose\tna\tna\t5\t10\na\t7157\tTP53\t1.5\t0.003\nb\t672\t\t-2\t40\n"
)

func TestGCT(t *testing.T) {
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"GCT 1.2":             {Text: gct12, Want: tablekit.Named},
		"GCT and the flag":    {Text: gct12, Options: tablekit.Transposed, Want: tablekit.Named},
		"GCT 1.3":             {Text: gct13, Want: tablekit.Named},
		"GCT 1.3, bare":       {Text: "#1.3\n2\t2\t0\t0\nid\tr\ts\n\"a\"\t1.5\t0.003\n\"b\"\t-2\t40\n", Want: tablekit.Named},
		"GCT from Excel":      {Text: "#1.2\t\t\t\n2\t2\t\t\n" + gctTable, Want: tablekit.Named},
		"GCT of numbers":      {Text: "#1.2\n1 2\nName\tDescription\t1\t3\n7\t8\t5\t6\n", Want: "7|1,3|[[5] [6]]"},
		"GCT by symbol":       {Text: gct12, Options: table.Options{ID: []string{"Description"}}, Want: "7157,gene, B|r,s|" + tablekit.Numbers},
		"GCT less a sample":   {Text: gct12, Options: table.Options{Ignore: []string{"r", "2"}}, Want: "a,b|s|[[0.003 40]]"},
		"GCT as laid out":     {Text: gct12, Options: table.Options{Skip: 2}, Want: "r,s|a,b|[[1.5 0.003] [-2 40]]"},
		"GCT, skipped header": {Text: gct12, Options: table.Options{Skip: 3}, Want: "error: leave out --skip"},
		"GCT, a row short":    {Text: "#1.2\n3\t2\n" + gctTable, Want: "error: declares 3 rows, but has 2"},
		"GCT, a row over":     {Text: "#1.2\n1\t2\n" + gctTable, Want: "error: declares 1 row, but has 2"},
		"GCT, a sample short": {Text: "#1.2\n2\t3\n" + gctTable, Want: "error: declares 3 samples, but line 3 names 2"},
		"GCT with no size":    {Text: "#1.2\n" + gctTable, Want: "error: line 2 is not its size"},
		"GCT with a gap":      {Text: strings.Replace(gct13, "40", "", 1), Want: "error: line 6, column 5"},
		"GCT 1.3, a quote":    {Text: strings.Replace(gct13, "TP53", `"TP53`, 1), Want: tablekit.Named},
		"GCT, two quotes":     {Text: strings.NewReplacer("7157", `"5 end`, "gene, B", `3"`).Replace(gct12), Want: tablekit.Named},
	})
}

func TestDamagedGCTIsReadOrRefused(t *testing.T) { tablekit.CheckDamaged(t, gct12, gct13) }
