package libsvm_test

import (
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	signs = "+1 1:0.5 3:-2e-3\n-1 2:1 # note\n\n-1\n"
	lists = "# made up\n0,7 2:4 0:1.5\n 1:2\n \n7,7 qid:3 1:1\n"
	sized = "3 3 2\n1 1:1.5\n\n 0:2\n"
)

func both(use table.Use) table.Options {
	use.Part = table.DeclaredXAndY
	return table.Options{Use: use}
}

func named(names ...string) table.Fitted { return table.Fitted{Count: len(names), Names: names} }

func TestLIBSVM(t *testing.T) {
	all := both(table.Use{})
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"features":           {Text: signs, Want: "f1,f2,f3||[[0.5 0 -0.002] [0 1 0] [0 0 0]]"},
		"labels":             {Text: signs, Options: table.Options{Use: table.Use{Part: table.OnlyY}}, Want: "label||[[1] [-1] [-1]]"},
		"binary labels":      {Text: signs, Options: table.Options{Use: table.Use{Part: table.OnlyY, Binary: true}}, Want: "label||[[1] [0] [0]]"},
		"lists":              {Text: lists, Options: all, Want: "f0,f1,f2,label0,label7||[[1.5 0 4 1 1] [0 2 0 0 0] [0 0 0 0 0] [0 1 0 0 1]]"},
		"a size":             {Text: sized, Options: all, Want: "f0,f1,f2,label0,label1||[[0 1.5 0 0 1] [0 0 0 0 0] [2 0 0 0 0]]"},
		"qid":                {Text: "3 qid:7 1:2\n", Options: table.Options{Needed: []string{"qid"}}, Want: "f1,qid||[[2 7]]"},
		"a line of spaces":   {Text: " \n3 1:2\n \n4 1:5\n", Options: all, Want: "f1,label||[[2 3] [5 4]]", Warns: "skipped 2 lines"},
		"a huge index":       {Text: "1 5:1 2147483647:2\n", Want: "f5,f2147483647||[[1 2]]", Warns: "only 2 of them occur"},
		"a huge size":        {Text: "1 2000000000 2000000000\n4 5:1\n", Options: all, Want: "f5,label4||[[1 1]]", Warns: "only 1 of them"},
		"classes as amounts": {Text: "1 1:1\n2\n3\n1\n2\n3\n", Options: table.Options{Use: table.Use{Part: table.OnlyY, Amounts: true}}, Want: "label||[[1] [2] [3] [1] [2] [3]]", Warns: "multinomial"},
		"cut":                {Text: "1 1:2.5", Want: "f1||[[2.5]]", Warns: "cut short"},
		"missing":            {Text: "1 1:2\n1 1:nan\n", Want: `error: line 2, "f1": 1 missing`},
		"index overflows":    {Text: "1 18446744073709551617:2\n", Want: "error: beyond the limit"},
		"index twice":        {Text: "1 2:1 1:1 2:3\n", Want: "error: line 1: it has the feature 2 twice"},
		"bad pair":           {Text: "1 1:1 x 3:1\n", Want: `error: "x" is not an index`},
		"bad value":          {Text: "1 1:1 2:1_0 3:1\n", Want: "error: not a finite number"},
		"too few samples":    {Text: "9 3 2\n1 1:1\n", Want: "error: declares 9 samples"},
		"past the size":      {Text: "1 3 2\n1 3:1\n", Want: "error: the feature 3"},
		"label past it":      {Text: "1 3 2\n2 1:1\n", Options: all, Want: "error: the label 2"},
		"a lost label":       {Text: "-1 1:1\n 1:2\n", Options: all, Want: "error: line 2 has 0"},
		"no labels":          {Text: "1:1\n", Options: all, Want: "error: no labels"},
		"lists as classes":   {Text: lists, Options: both(table.Use{Classes: true}), Want: "error: line 2 has 2 labels"},
		"transposed":         {Text: signs, Options: table.Options{Transpose: true}, Want: "error: cannot be transposed"},
		"times of day":       {Text: "1.5 12:30\n2.5 9:15\n0.5 9:45\n", Options: table.Options{Ignore: []string{"2"}}, Want: "||[[1.5] [2.5] [0.5]]"},
	})
}

func TestFilesLineUpWithAModel(t *testing.T) {
	model := both(table.Use{Predictors: named("f0", "f1", "f2"), Responses: named("label0", "label1", "label2")})
	nameless := table.Options{Use: table.Use{Predictors: table.Fitted{Count: 3}}}
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"lacking both ends":  {Text: "1 1:5\n", Options: model, Want: "f0,f1,f2,label0,label1,label2||[[0 5 0 0 1 0]]"},
		"unseen":             {Text: "9 8:5\n", Options: model, Want: "f0,f1,f2,f8,label0,label1,label2,label9||[[0 0 0 5 0 0 0 1]]"},
		"counted from 1":     {Text: "1 1:5 3:1\n", Options: model, Want: "error: seems to count from 0"},
		"perhaps from 1":     {Text: "1 3:1\n", Options: table.Options{Use: table.Use{Predictors: model.Use.Predictors}}, Want: "f0,f1,f2,f3||[[0 0 0 1]]", Warns: "check that both"},
		"lists for one":      {Text: "1,2 1:5\n", Options: both(table.Use{Responses: named("label")}), Want: "error: fitted to one"},
		"no names, from 0":   {Text: "1 0:0 1:5\n", Options: nameless, Want: "f0,f1,f2||[[0 5 0]]"},
		"no names, from 1":   {Text: "1 1:5 3:0\n", Options: nameless, Want: "f1,f2,f3||[[5 0 0]]"},
		"no names, unsure":   {Text: "1 1:5\n", Options: nameless, Want: "error: add 0:0"},
		"no names, too many": {Text: "1 0:5 3:1\n", Options: nameless, Want: "error: run from 0 to 3"},
		"other names":        {Text: "1 2:5\n", Options: table.Options{Use: table.Use{Predictors: named("a", "b")}}, Want: "a,b||[[0 5]]", Warns: "by position"},
	})
}

func FuzzLIBSVM(f *testing.F) {
	for part, seed := range []string{signs, lists, sized, lists} {
		f.Add([]byte(seed), uint8(part), false)
	}
	f.Fuzz(func(t *testing.T, contents []byte, part uint8, hasModel bool) {
		use := table.Use{Part: table.Part(part % 4)}
		if hasModel {
			use.Predictors, use.Responses = named("f1", "f4"), table.Fitted{Count: 8}
		}
		tablekit.CheckSparseOrRefused(t, contents, table.Options{Use: use})
	})
}
