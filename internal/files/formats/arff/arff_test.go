package arff_test

import (
	"strings"
	"testing"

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
		"sparse ARFF":         {Text: arffTop + "@data\n{0 1.5, 1 -2}\n", Want: "error: sparse ARFF"},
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

func TestDamagedARFFIsReadOrRefused(t *testing.T) { tablekit.CheckDamaged(t, arffFile) }
