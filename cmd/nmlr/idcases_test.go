package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// idCase is a command, what it says, and the fit that it gives once any advice is followed.
type idCase struct {
	// says is "" if there must be no warning. follow comes just before the flags to add, or is "" to add none.
	line, says, follow string
	p, q               int
	rSquared           float64
}

var flagsAtStart = regexp.MustCompile(`^[^;(\n]*`)

// check compares R² only if the case has one.
func (c idCase) check(t *testing.T) {
	t.Helper()
	line := "fit --ratio 0.01 --json " + c.line
	got := run(t, line)
	if !strings.Contains(got.stderr, c.says) || (c.says == "") != (got.stderr == "") {
		t.Errorf("%s says %q, want %q", line, got.stderr, c.says)
		return
	}
	if c.follow != "" {
		_, advice, _ := strings.Cut(got.stderr, c.follow)
		line += " " + flagsAtStart.FindString(advice)
		if got = run(t, line); strings.Contains(got.stderr, c.says) {
			t.Errorf("%s still says %q", line, got.stderr)
		}
	}
	var fit struct {
		P, Q     int
		RSquared float64 `json:"r_squared"`
	}
	if err := json.Unmarshal([]byte(got.stdout), &fit); err != nil || fit.P != c.p || fit.Q != c.q {
		t.Errorf("%s: %d predictors and %d responses: %s", line, fit.P, fit.Q, got.stderr)
	} else if c.rSquared != 0 && fmt.Sprintf("%.4f", fit.RSquared) != fmt.Sprintf("%.4f", c.rSquared) {
		t.Errorf("%s: R² is %.4f, want %.4f", line, fit.RSquared, c.rSquared)
	}
}

func TestCasesOfIDsAndMissingCodes(t *testing.T) {
	const xy, taking, coded = "--x x.csv --y y.csv", "taking columns 1,2 of", "if it does, use "
	for folder, cases := range map[string][]idCase{
		"headerless-fid-iid": {
			{"--x x.raw --y pheno.txt", taking, "", 4, 2, 0.7096},
			{"--x x_words.raw --y pheno_words.txt", taking, "", 4, 2, 0.7096},
			{"--x x_same.raw --y pheno_same.txt --memory 1", taking, "", 4, 2, 0.7096},
			{"--x x.raw --y y.txt --covariates covar.txt", taking, "", 4, 2, 0.6911},
			{"--x x_words.raw --y y_words.txt --covariates covar_words.txt", taking, "", 4, 2, 0.6911},
			{"--x x_same.raw --y y_same.txt --covariates covar_same.txt", taking, "", 4, 2, 0.6911},
			{"--x x.raw --y pheno.txt", taking, "as data, use ", 4, 4, 0.1462},
		},
		"missing-codes": {
			{xy + " --allow-missing", "-9 is read as a number, in 6 cells", coded, 3, 2, 0.9031},
			{"--x x.csv --y y_999.csv --allow-missing --memory 1", "-999 is read", coded, 3, 2, 0.9031},
			{xy, "-9 is read", coded, 3, 2, 0.8931},
			{xy + " --allow-missing --missing-code -999,-9", "", "", 3, 2, 0.9031},
		},
		"id-no-column": {
			{"--data d.csv --responses y1,y2", "", "", 3, 2, 0.9180},
			{"--data d.csv --responses 5,6", "", "", 3, 2, 0.9180},
			{"--data d_sample_number.csv --responses y1,y2", "", "", 3, 2, 0.9180},
			{"--data d_no.csv --responses y1,y2", `taking "No."`, "", 3, 2, 0.9180},
			{"--data d_no.csv --responses y1,y2", `taking "No."`, "as data, use ", 4, 2, 0.7487},
			{"--data d.csv --responses y1,y2 --predictors ID_No:x3", "", "", 4, 2, 0.7487},
			{xy, "", "", 3, 2, 0.9180},
		},
		"barcode-suffix": {
			{xy, `the suffix "-1"`, "", 5, 2, 0.6145},
			{xy + " --pair-by name", `the suffix "-1"`, "", 5, 2, 0.6145},
			{xy, `the suffix "-1"`, "renumbered, use ", 5, 2, 0.0759},
		},
		"false-leak-warning": {
			{"--x x.mtx --y y.mtx", "", "", 206, 43, 0},
			{"--x x_real_leak.mtx --y y.mtx", "column 207 of x_real_leak.mtx equals the response column 1 of", "out, use ", 206, 43, 0},
		},
	} {
		t.Run(folder, func(t *testing.T) {
			t.Chdir("testdata/cases/" + folder)
			for _, c := range cases {
				c.check(t)
			}
		})
	}
}

func TestFoldsMayBeWords(t *testing.T) {
	t.Chdir("testdata/cases/fold-ids-words")
	for _, file := range []string{"folds.csv", "folds_bare.txt"} {
		got := run(t, "cv --x x.csv --y y.csv --count 4 --fold-ids "+file)
		if !strings.Contains(got.stdout, "3 folds: lambda_min = 0.4885486") || !strings.Contains(got.stdout, "0.8879 (y1)  0.7406 (y2)") {
			t.Errorf("%s: %+v", file, got)
		}
	}
}

// writeSamples writes 24 samples in order, or shuffled. In the format, argument 1 is a family, 2 a member of it,
// 3 an id that ascends, 4 one that does not, 5 and 6 are predictors, and 7 and 8 are responses that they explain exactly.
func writeSamples(t *testing.T, path, header, format string, shuffled bool) {
	t.Helper()
	const samples = 24
	contents := header
	for i := range samples {
		if shuffled {
			i = (7*i + 5) % samples
		}
		a, b := float64(i*i%11)+0.25, float64(5*i%7)-0.5
		contents += fmt.Sprintf(format+"\n", 11+i/4, 1+i%4, 1003+17*i, 500+i*i*i%997*24+i, a, b, a+b, a-2*b)
	}
	Check(t, os.WriteFile(path, []byte(contents), 0o600))
}

func TestOtherFilesWithSuchIDs(t *testing.T) {
	t.Chdir(t.TempDir())
	const (
		xs, ys              = " %[5]v %[6]v", " %[7]v %[8]v"
		plink, byID         = "FID IID a b\n", "id a b\n"
		taking, asIDs, name = "taking columns 1,2 of y", "IID are, use ", "matched by name"
	)
	writeSamples(t, "x", "", "%[5]v %[6]v", false)
	writeSamples(t, "y", "", "%[7]v %[8]v", false)
	right := runJSON[fitResult](t, "fit --ratio 0.01 --x x --y y", "").Explained
	for _, c := range []struct{ xHeader, xIDs, yHeader, yIDs, says, follow string }{
		{plink, "f%[1]d m%[2]d", "", "f%[1]d m%[2]d", taking, ""},
		{plink, "%[1]d %03[2]d", "", "%[1]d %03[2]d", taking, ""},
		{plink, "0 %[3]d", "", "0 %[3]d", taking, ""},
		{plink, "s%[3]d s%[3]d", "", "s%[3]d s%[3]d", taking, ""},
		{plink, "%[1]d %[2]d", "family member u v\n", "%[1]d %[2]d", taking, ""},
		{"", "%[1]d %[2]d", "fid iid u v\n", "%[1]d %[2]d", "taking columns 1,2 of x", ""},
		{byID, "%[1]d_%[2]d", "", "%[1]d %[2]d", taking, ""},
		{byID, "%[3]d", "", "0 %[3]d", taking, ""},
		{byID, "%[3]d", "", "%[3]d %[3]d", taking, ""},
		{byID, "s%[3]d", "", "f%[1]d s%[3]d", taking, ""},
		{byID, "%[3]d", "", "%[1]d %[3]d", "column 2 holds the row names of x", asIDs},
		{plink, "0 %[3]d", "", "%[1]d %[3]d", "the part before it differs", "alone, use "},
		{"", "%[1]d %[2]d", "", "%[1]d %[2]d", "start with the same pairs", asIDs},
		{"", "f%[1]d %[2]d", "", "f%[1]d %[2]d", "start with the same pairs", asIDs},
		{"", "%[3]d %[3]d", "", "%[3]d %[3]d", "start with the same pairs", asIDs},
		{byID, "c%[3]d", "id u v\n", "c%[3]d-%[2]d", `the suffix "-`, ""},
		{byID, "run1_c%[3]d-1", "id u v\n", "c%[3]d", `the prefix "run1_" and the suffix "-1"`, ""},
		{byID, "T-%[3]d.sorted.bam", "id u v\n", "T.%[3]d", `the suffix ".sorted.bam"`, ""},
		{byID, "sub-%[3]d", "id u v\n", "%[3]d", `the prefix "sub-"`, ""},
		{byID, "c%[3]d-1", "id u v\n", "c%[3]d_1", name, ""},
	} {
		t.Run(c.xIDs+" with "+c.yIDs, func(t *testing.T) {
			writeSamples(t, "x", c.xHeader, c.xIDs+xs, false)
			writeSamples(t, "y", c.yHeader, c.yIDs+ys, true)
			idCase{"--x x --y y", c.says, c.follow, 2, 2, right}.check(t)
		})
	}
	t.Run("two visits", func(t *testing.T) {
		writeSamples(t, "x", byID, "c%[3]d-1"+xs, false)
		writeSamples(t, "y", "id u v\n", "c%[3]d-2"+ys, false)
		idCase{"--x x --y y", "paired by position", "", 2, 2, right}.check(t)
	})
	t.Run("a first column that is data", func(t *testing.T) {
		writeSamples(t, "x", byID, "%[3]d"+xs, false)
		writeSamples(t, "y", "", "%[1]d %[3]d"+ys, true)
		idCase{"--x x --y y", "holds the row names", "alone is, use ", 2, 3, 0}.check(t)
	})
	const ascending, unordered, labels = "%[3]d", "%[4]d", "looks like labels"
	for _, c := range []struct {
		title, ids, says, follow string
		p                        int
	}{
		{"ID No", unordered, "", "", 2},
		{"No", unordered, "by its name", "", 2},
		{"S.No", ascending, "by its name", "", 2},
		{"Sr. No.", ascending, "by its name", "", 2},
		{"Animal No", unordered, "by its name", "", 2},
		{"AnimalID", unordered, "by its name", "", 2},
		{"Tree Number", ascending, "by its name", "", 2},
		{"Grain Number", unordered, labels, "leave it out with ", 2},
		{"NO", unordered, labels, "keep it with ", 3},
		{"ID_No", "%[1]d", labels, "leave it out with ", 2},
		{"Day number", ascending, "", "", 3},
		{"Casino", ascending, "", "", 3},
		{"No", "%[3]d.5", "", "", 3},
	} {
		t.Run(c.title, func(t *testing.T) {
			writeSamples(t, "d", c.title+",a,b,u,v\n", c.ids+",%[5]v,%[6]v,%[7]v,%[8]v", false)
			idCase{"--data d --responses u,v", c.says, c.follow, c.p, 2, 0}.check(t)
		})
	}
}

func TestPredictReadsIDsAndCodesAsTheFitDid(t *testing.T) {
	t.Chdir(t.TempDir())
	writeSamples(t, "x", "No.,a,b\n", "%[3]d,%[5]v,%[6]v", false)
	writeSamples(t, "y", "u,v\n", "%[7]v,%[8]v", false)
	for flags, firstRow := range map[string]string{"": `"1003",`, "--x-keep No.": "\n-0.2"} {
		runJSON[fitResult](t, "fit --lambda 0 --x x --y y --out m.npz "+flags, "")
		if got := run(t, "predict --model m.npz --x x"); got.status != 0 || !strings.Contains(got.stdout, firstRow) {
			t.Errorf("after a fit with %q: %+v", flags, got)
		}
		if got := run(t, "predict --model m.npz --x x --missing-code 0.25"); !strings.Contains(got.stderr, "3 missing values") {
			t.Errorf("after a fit with %q: %+v", flags, got)
		}
	}
}
