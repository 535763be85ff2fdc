package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestEveryFormOfClassesGivesTheSameFit(t *testing.T) {
	x, classOf, _ := inFolderWithClasses(t)
	want := runJSON[classFitResult](t, "fit --ratio 0.3 --x X.csv --y onehot.csv --family multinomial", "").Objective
	const separate = "--x X.csv --y y.txt"
	// In a line, <class>, <i>, <i+1>, <column> and <x> stand for the sample's.
	for _, c := range []struct{ header, line, classes, files string }{
		{"kind", "<class>", "cat|dog|emu", separate},
		{"", "<class>", "cat|dog|emu", separate},
		{"", "<class>", "F|M|T", separate},
		{"cell type", "<class>", "B cell|NK cell|T cell", separate},
		{"", "<class>", "type 1|type 2|type 3", separate},
		{"cell type", "<class>", "type 1|type 2|type 3", separate},
		{"", "<class>", "None|mild|severe", separate},
		{"", "<class>", "2|10|33", separate},
		{"code", "<class>", "007|010|100", separate},
		{"code", "<class>", "1.1|1.10|1.2", separate},
		{"verdict", "<class>", "false|true|half-true", separate},
		{"0", "<class>", "0|1|2", separate},
		{"0", "<class>", "cat|dog|emu", separate},
		{",0", "<i>,<class>", "cat|dog|emu", separate},
		{",target", "<i>,<class>", "0|1|2", separate},
		{`"","x"`, `"<i+1>","<class>"`, "cat|dog|emu", separate},
		{`"x"`, `"<i+1>" "<class>"`, "cat|dog|emu", separate},
		{"id\tkind", "s<i>\t<class>", "cat|dog|emu", separate},
		{"kind,id", "<class>,s<i>", "cat|dog|emu", separate},
		{"", "s<i>,<class>", "cat|dog|emu", separate},
		{"site,kind", "north,<class>", "cat|dog|emu", separate + " --y-ignore site"},
		{"%%MatrixMarket matrix coordinate pattern general\n60 3 60", "<i+1> <column>", "column1|column2|column3", separate},
		{"a,b,c,d,kind", "<x>,<class>", "cat|dog|emu", "--data y.txt --responses kind"},
		{"kind,a,b,c,d", "<class>,<x>", "cat|dog|emu", "--data y.txt --responses kind"},
		{"", "<x>,<class>", "cat|dog|emu", "--data y.txt --responses 5"},
		{"", "<class>,<x>", "cat|dog|emu", "--data y.txt --responses 1"},
		{"@relation r\n@attribute a real\n@attribute b real\n@attribute c real\n@attribute d real\n@attribute kind {cat,dog,emu}\n@data",
			"<x>,<class>", "cat|dog|emu", "--data y.txt --responses kind"},
	} {
		t.Run(c.header+" "+c.line+" "+c.classes, func(t *testing.T) {
			classes := strings.Split(c.classes, "|")
			saveText(t, "y.txt", linesOf(c.header, classOf, func(i, class int) string {
				row := strings.ReplaceAll(strings.Trim(fmt.Sprint(x.RawRowView(i)), "[]"), " ", ",")
				return strings.NewReplacer("<class>", classes[class], "<i>", fmt.Sprint(i), "<i+1>", fmt.Sprint(i+1), "<column>", fmt.Sprint(class+1), "<x>", row).Replace(c.line)
			}))
			got := runJSON[classFitResult](t, "fit --ratio 0.3 --family multinomial --out m.npz "+c.files, "")
			if got.N != 60 || got.P != 4 || !slices.Equal(got.Classes, classes) {
				t.Errorf("%d × %d, with the classes %q", got.N, got.P, got.Classes)
			}
			Near(t, "objective", got.Objective, want, 1e-7)
			Near(t, "the deviance by score", runJSON[classScoreResult](t, "score --model m.npz "+c.files, "").Deviance, got.Deviance, 1e-9)
		})
	}
}

func TestClassesInAnArrayOfText(t *testing.T) {
	_, classOf, _ := inFolderWithClasses(t)
	want := runJSON[classFitResult](t, "fit --ratio 0.3"+classData, "")
	classes := []string{"ab", "c", "é"}
	var file bytes.Buffer
	Check(t, npy.WriteHeader(&file, npy.Type{Kind: 'U', Size: 8}, len(classOf)))
	for _, class := range classOf {
		Check(t, binary.Write(&file, binary.LittleEndian, []rune(classes[class] + "\x00")[:2]))
	}
	const line = "fit --ratio 0.3 --x X.csv --y y.npy --family multinomial"
	saveText(t, "y.npy", file.String())
	got := runJSON[classFitResult](t, line, "")
	if Near(t, "objective", got.Objective, want.Objective, 1e-7); !slices.Equal(got.Classes, classes) {
		t.Errorf("the classes are %q", got.Classes)
	}
	for says, text := range map[string]string{"cut short": file.String()[:file.Len()-8], "more data follows": file.String() + "x"} {
		saveText(t, "y.npy", text)
		if got := run(t, line); got.status == cli.StatusDone || !strings.Contains(got.stderr, says) {
			t.Errorf("want %q, got %+v", says, got)
		}
	}
}

func TestBadClassesAndLabels(t *testing.T) {
	_, classOf, _ := inFolderWithClasses(t)
	// save writes the classes under those names, with other text in some rows.
	save := func(path, header, names string, except map[int]string) {
		saveText(t, path, linesOf(header, classOf, func(i, class int) string {
			if text, found := except[i]; found {
				return text
			}
			return strings.Split(names, "|")[class]
		}))
	}
	save("pets.csv", "kind", "cat|dog|emu", nil)
	save("gap.csv", "kind", "cat|dog|emu", map[int]string{5: "NA"})
	save("blank.csv", "kind", "cat|dog|emu", map[int]string{5: ""})
	save("slip.csv", "kind", "cat|dog|emu", map[int]string{5: "Cat"})
	save("rarefirst.csv", "", "cat|dog|emu", map[int]string{0: "yak"})
	save("coded.csv", "kind", "1|2|3", map[int]string{5: "-9"})
	save("stray.csv", "kind", "1|2|3", map[int]string{5: "unknown"})
	save("same.csv", "kind", "cat|cat|cat", nil)
	save("two.csv", "site,kind", "a,cat|b,dog|a,emu", nil)
	save("onetwo.csv", "sick", "1|2|1", map[int]string{0: "2"})
	save("signs.csv", "u,v", "1,-1|-1,1|1,1", nil)
	save("truths.csv", "u,v", "TRUE,FALSE|FALSE,TRUE|TRUE,TRUE", nil)
	save("never.csv", "u,v", "1,0|0,0|1,0", nil)
	save("holes.csv", "u,v", "1,0|0,1|1,1", map[int]string{5: "NA,1"})
	saveText(t, "row.csv", strings.Repeat("cat,dog,", 29)+"cat,emu\n")
	saveText(t, "amounts.csv", linesOf("mass", classOf, func(i, _ int) string { return fmt.Sprint(float64(i*7%60) / 8) }))
	runJSON[classFitResult](t, "fit --ratio 0.1 --x X.csv --y pets.csv --family multinomial --out pets.npz", "")
	runJSON[classFitResult](t, "fit --ratio 0.1 --out labels.npz"+labelData, "")
	runJSON[fitResult](t, "fit --ratio 0.1 --x X.csv --y labels.csv --out numbers.npz", "")
	const fit, pets = "fit --ratio 0.3 --x X.csv ", " --model pets.npz --x X.csv "
	const classes, labels = fit + "--family multinomial --y ", fit + "--family binomial --y "
	for _, c := range []struct {
		line   string
		status int
		says   string
	}{
		{fit + "--y pets.csv", 1, "use --family multinomial"},
		{labels + "pets.csv", 1, "use --family multinomial"},
		{classes + "gap.csv", 1, "line 7, column 1"},
		{classes + "gap.csv --drop-missing", 0, "dropped 1 of 60 rows"},
		{classes + "blank.csv --drop-missing", 0, "dropped 1 of 60 rows"},
		{classes + "gap.csv --allow-missing", 2, "--drop-missing"},
		{classes + "slip.csv", 0, `"Cat" and "cat" are fitted as different classes`},
		{classes + "rarefirst.csv", 1, "--y-header no"},
		{classes + "rarefirst.csv --y-header no", 0, "4 classes"},
		{classes + "coded.csv", 0, "--y-missing-code -9"},
		{classes + "coded.csv --y-missing-code -9 --drop-missing", 0, "3 classes"},
		{classes + "stray.csv", 0, "mix numbers"},
		{classes + "same.csv", 1, `every sample has the class "cat"`},
		{classes + "two.csv", 1, "must be one column"},
		{classes + "amounts.csv", 1, "looks like a measurement"},
		{classes + "labels.csv", 1, "use --family binomial"},
		{classes + "X.csv", 1, "must be one column, or indicator columns"},
		{labels + "onetwo.csv", 1, `line 2, column 1 ("sick"): a label must be 0 or 1, not 2`},
		{labels + "signs.csv", 1, "recode -1 as 0"},
		{labels + "amounts.csv", 1, "leave out --family"},
		{labels + "truths.csv", 0, "2 labels"},
		{labels + "never.csv", 0, `never have, or always have, 1 label ("v")`},
		{labels + "holes.csv", 1, "--allow-missing"},
		{fit + "--y pets.csv --family poisson", 2, "gaussian, binomial or multinomial"},
		{"fit --lambda 0" + classData, 2, "no finite solution"},
		{"fit --lambda 0 --ridge 1" + classData, 0, "Ridge"},
		{"fit --rank 1 --method rrr" + classData, 2, "only for squared error"},
		{"fit --select 1" + classData, 2, "only for squared error"},
		{"fit --rank 1 --standardize-responses" + labelData, 2, "no --standardize-responses"},
		{"fit --rank 1 --route core" + labelData, 2, "no --route"},
		{"fit --ratio 0.01 --max-iter 1" + labelData, 3, "Converged        NO"},
		{"rules" + classData, 2, "only for squared error"},
		{"test" + classData, 2, "only for squared error"},
		{"cv --measure accuracy --x X.csv --y labels.csv", 2, "add --family"},
		{"cv --measure auc" + labelData, 2, "--measure must be"},
		{"cv --measure precision@0" + labelData, 2, "from 1"},
		{"cv --top 2" + labelData, 2, "needs --measure precision"},
		{"cv --measure precision@3" + labelData, 1, "precision at 3"},
		{"cv --ratios 0.3 --folds 3 --x X.csv --y slip.csv --family multinomial", 0, `no row of 1 class ("Cat")`},
		{"predict --top 4" + pets, 1, "only 3 classes"},
		{"predict --top 2 --type link" + pets, 2, "cannot go with"},
		{"predict --type class --out P.npy" + pets, 2, "cannot hold the names"},
		{"predict --type class --model numbers.npz --x X.csv", 1, "the model is of numbers"},
		{"score --y slip.csv" + pets, 1, `line 7, column 1 ("kind"): the model never saw the class "Cat"`},
		{"score --y slip.csv --y-missing-code Cat --drop-missing" + pets, 0, "59 samples"},
		{"score --y row.csv" + pets, 0, "60 samples"},
		{"score --y gap.csv" + pets, 1, "--drop-missing"},
		{"score --model labels.npz --x X.csv --y X.csv", 1, `it lacks "red"`},
		{"components --y pets.csv" + pets, 1, "add --plot"},
		{"components --y pets.csv --plot biplot.svg" + pets, 0, "log-odds"},
		{"components --model labels.npz --x X.csv --y labels.csv --plot biplot.svg", 1, "--colour"},
	} {
		got := run(t, c.line)
		if got.status != c.status || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: want status %d and %q, got %+v", c.line, c.status, c.says, got)
		}
	}
}

func TestAClassThatRecursLateIsNoHeader(t *testing.T) {
	t.Chdir(t.TempDir())
	const n = 3000
	// By name, the files need not be of one length, so nothing else would notice the lost row.
	saveText(t, "X.csv", linesOf("id,a", make([]int, n), func(i, _ int) string { return fmt.Sprintf("s%d,%d.5", i, i%7) }))
	saveText(t, "y.csv", linesOf("", make([]int, n), func(i, _ int) string {
		if i == 0 || i == n-1 {
			return fmt.Sprintf("s%d,yak", i)
		}
		return fmt.Sprintf("s%d,%s", i, []string{"cat", "dog"}[i%2])
	}))
	got := run(t, "fit --ratio 0.5 --x X.csv --y y.csv --family multinomial --pair-by name")
	if got.status == cli.StatusDone || !strings.Contains(got.stderr, "--y-header no") {
		t.Errorf("%+v", got)
	}
}
