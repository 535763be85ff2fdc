package arff_test

import (
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	arffTop  = "% made up\n\n@RELATION 'a trial'\n@attribute a numeric\n@ATTRIBUTE\t'b'\tREAL % kg\n"
	arffFile = arffTop + "@data\n1.5,-2\n% remark\n\n0.003, 40 % last\n"
	truths   = "@relation r\n@attribute a {'y','n'}\n@attribute b {Absent, Present}\n@data\ny,Absent\n'n',Present\n"
)

func TestARFF(t *testing.T) {
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"ARFF":                {Text: arffFile, Want: tablekit.Headed},
		"ARFF with a class":   {Text: arffTop + "@attribute c{'x, y',z}\n@data\n1.5,-2,'x, y'\n0.003,40,z\n", Want: tablekit.Headed, Warns: `"c"`},
		"ARFF with labels":    {Text: "@relation r\n@attribute 'it\\'s' {0,1}\n@data\n0\n1\n", Want: "it's||[[0] [1]]"},
		"ARFF with codes":     {Text: "@relation r\n@attribute c {1,2,3}\n@data\n3\n1\n", Want: "c||[[3] [1]]", Warns: "nominal"},
		"ARFF with a gap":     {Text: arffFile + "?,1\n", Want: "error: line 11, column 1"},
		"sparse ARFF":         {Text: arffTop + "@data\n{0 1.5, 1 -2}\n", Want: "a,b||[[1.5 -2]]"},
		"weighted ARFF":       {Text: arffTop + "@data\n1.5,-2,{5}\n", Want: "error: instance weight"},
		"ARFF too wide":       {Text: arffTop + "@data\n1,1.5,-2\n2,3,4\n", Want: "error: declares 2 attributes"},
		"relational ARFF":     {Text: "@relation r\n@attribute bag relational\n", Want: `error: attribute "bag"`},
		"ARFF with no @data":  {Text: arffTop, Want: "error: ends before the @data"},
		"ARFF truths":         {Text: truths, Want: "a,b||[[1 0] [0 1]]"},
		"ARFF, a stray level": {Text: truths + "maybe,Absent\ny,Absent\n", Want: `error: "maybe"`},
		"ARFF, long comments": {Text: strings.Repeat("  % note\n \n", 1000) + arffFile, Want: tablekit.Headed},
		"cut ARFF":            {Text: "@relation r\n@attribute a real\n@data\n1.25\n2.50\n3.75\n4.2", Want: "a||[[1.25] [2.5] [3.75] [4.2]]", Warns: "ends without a newline"},
	})
}

const (
	sparseTop  = arffTop + "@data\n"
	sparseFile = "@relation 'r: -C -1'\n@attribute a real\n@attribute b {2,5}\n@attribute c {yes,no}\n@attribute d {0,1}\n@data\n{0 1.5,3 '1'}\n{ 2 no, 1 5 } % note\n{}\n7,5,yes,1\n"
)

func TestSparseARFF(t *testing.T) {
	declared := table.Options{Use: table.Use{Part: table.DeclaredXAndY}}
	worded := "@relation r\n@attribute id string\n@attribute 'c d' {'x} y',z}\n@attribute a real\n@data\n{0 'r, 1',2 3}\n{0 s,1 'x} y'}\n"
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"first levels":       {Text: sparseFile, Want: "a,b,c,d||[[1.5 2 1 1] [0 5 0 0] [0 2 1 0] [7 5 1 1]]"},
		"dense, then sparse": {Text: sparseTop + "1.5,-2\n{1 40,0 0.003}\n", Want: tablekit.Headed},
		"sparse, late":       {Text: truths + strings.Repeat("y,Absent\n", 400) + "{1 Present}\n", Want: "a,b||[[1 0] [0 1] " + strings.Repeat("[1 0] ", 400) + "[1 1]]"},
		"words":              {Text: worded, Want: "a||[[3] [0]]", Warns: "2 columns of words"},
		"missing":            {Text: sparseTop + "{0 1}\n{1 ?}\n", Want: `error: line 8, "b": 1 missing`},
		"index too large":    {Text: sparseTop + "{2 1}\n", Want: "error: line 7 has the index 2"},
		"index overflows":    {Text: sparseTop + "{18446744073709551616 1}\n", Want: "error: declares 2 attributes"},
		"index twice":        {Text: sparseTop + "{1 1,1 2}\n", Want: "error: index 1 twice"},
		"no value":           {Text: sparseTop + "{0 ,1 2}\n", Want: "error: an index and a value"},
		"cut":                {Text: sparseTop + "{0 1,1 2", Want: "error: closing brace"},
		"weighted":           {Text: sparseTop + "{0 1}, {3}\n", Want: "error: instance weight"},
		"stray level":        {Text: sparseFile + "{1 3}\n", Want: `error: "3" is not a level`},
		"stray word":         {Text: sparseTop + "{1 x}\n", Want: `error: "x" is not a number`},
		"transposed":         {Text: sparseFile, Options: table.Options{Transpose: true}, Want: "error: cannot be transposed"},
		"too many labels":    {Text: strings.Replace(sparseFile, "-C -1", "-C 4", 1), Options: declared, Want: "error: -C 4"},
	})
}

func TestImpliedEntriesAreBounded(t *testing.T) {
	text := "@relation r\n" + strings.Repeat("@attribute a {1,0}\n", 5000) + "@data\n" + strings.Repeat("{}\n", 100_000)
	if _, err := tablekit.ReadWhole(t, strings.NewReader(text), table.Options{}); err == nil || !strings.Contains(err.Error(), "far from sparse") {
		t.Error(err)
	}
}

func TestDamagedARFFIsReadOrRefused(t *testing.T) {
	tablekit.CheckDamaged(t, arffFile)
	tablekit.CheckDamaged(t, sparseFile)
}

func FuzzARFF(f *testing.F) {
	f.Add([]byte(sparseFile))
	f.Add([]byte(arffFile))
	f.Fuzz(func(t *testing.T, contents []byte) {
		tablekit.CheckSparseOrRefused(t, contents, table.Options{Use: table.Use{Part: table.DeclaredXAndY}})
	})
}
