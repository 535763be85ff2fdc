package delimited_test

import (
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	raw = "FID IID PAT MAT SEX PHENOTYPE a b\n1 7 0 0 1 -9 1.5 -2\n1 8 p m 2 NA 0.003 40\n"
	otu = "#OTU ID\t17\t4\na\t1.5\t0.003\nb\t-2\t40\n"
	bed = "#chr\tstart\tend\tgene_id\tr\ts\n1\t10\t11\ta\t1.5\t0.003\nX\t20\t21\tb\t-2\t40\n"
)

func TestKnownHeaders(t *testing.T) {
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"PLINK 1.9":          {Text: raw, Want: "a,b|1 7,1 8|" + tablekit.Numbers},
		"PLINK 2":            {Text: strings.ReplaceAll(raw, " ", "\t"), Want: "a,b|1 7,1 8|" + tablekit.Numbers},
		"PLINK after #":      {Text: "#" + raw, Want: "a,b|1 7,1 8|" + tablekit.Numbers},
		"ids after an index": {Text: ",sample,r,s\n1,a,1.5,-2\n0,b,0.003,40\n", Options: table.Options{ID: []string{"sample"}}, Want: "r,s|a,b|" + tablekit.Numbers},
		"PLINK by IID":       {Text: raw, Options: table.Options{ID: []string{"IID"}}, Want: "a,b|7,8|" + tablekit.Numbers},
		"PLINK with sex":     {Text: raw, Options: table.Options{Keep: []string{"SEX"}, Ignore: []string{"b"}}, Want: "SEX,a|1 7,1 8|[[1 1.5] [2 0.003]]"},
		"PLINK phenotype":    {Text: "#FID\tIID\ta\tb\n1\t7\t1.5\t-2\n1\t8\t0.003\t40\n", Want: "a,b|1 7,1 8|" + tablekit.Numbers},
		"OTU table":          {Text: otu, Options: tablekit.Transposed, Want: "a,b|17,4|" + tablekit.Numbers},
		"OTU with spaces":    {Text: strings.ReplaceAll(otu, "\t", " "), Options: tablekit.Transposed, Want: "a,b|17,4|" + tablekit.Numbers},
		"OTU, header given":  {Text: otu, Options: table.Options{Transpose: true, Header: table.Yes}, Want: "a,b|17,4|" + tablekit.Numbers},
		"OTU, no comments":   {Text: otu, Options: table.Options{Transpose: true, Comment: "none"}, Want: "a,b|17,4|" + tablekit.Numbers},
		"from biom": {
			Text:    "# Constructed from biom file\n#OTU ID\tr\ts\ttaxonomy\n9\t1.5\t0.003\tk__A; p__B\n3\t-2\t40\tk__A; p__C\n",
			Options: tablekit.Transposed, Want: "9,3|r,s|" + tablekit.Numbers,
		},
		"sample metadata":     {Text: "#SampleID\ta\tb\n#q2:types\tnumeric\tnumeric\n1.1\t1.5\t-2\n1.2\t0.003\t40\n", Want: "a,b|1.1,1.2|" + tablekit.Numbers},
		"BED":                 {Text: bed, Options: tablekit.Transposed, Want: tablekit.Named},
		"BED with a strand":   {Text: "#Chr\tstart\tend\tpid\tgid\tstrand\t17\n1\t10\t11\ta\tg\t+\t1.5\n", Options: tablekit.Transposed, Want: "a|17|[[1.5]]"},
		"BED with no names":   {Text: "#chr\tstart\tend\tr\n1\t10\t11\t1.5\n1\t20\t21\t2\n", Options: tablekit.Transposed, Want: "1 10 11,1 20 21|r|[[1.5 2]]"},
		"unknown # header":    {Text: "#ion,17,4\na,1.5,-2\nb,0.003,40\n", Want: "|a,b|" + tablekit.Numbers, Warns: "--comment none --header yes"},
		"that advice taken":   {Text: "#ion,17,4\na,1.5,-2\nb,0.003,40\n", Options: table.Options{Comment: "none", Header: table.Yes}, Want: "17,4|a,b|" + tablekit.Numbers},
		"row commented out":   {Text: "#7.5,3\n1.5,-2\n0.003,40\n", Want: tablekit.Bare},
		"comment over header": {Text: "#name,date\n" + tablekit.Plain, Want: tablekit.Headed},
	})
}

func TestDamagedKnownHeadersAreReadOrRefused(t *testing.T) { tablekit.CheckDamaged(t, raw, otu, bed) }
