package main

import (
	"os"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// inputFiles all hold the same four samples, some with a fifth that is incomplete.
var inputFiles = map[string]string{
	"x":            ",a,b\nr,1,2.5\ns,3,1\nt,0,4\nu,2,2\n",
	"y":            ",f,g\nr,1.5,0\ns,2,3\nt,-1,1\nu,4,2\n",
	"x-columns":    ",r,s,t,u\na,1,3,0,2\nb,2.5,1,4,2\n",
	"x-numbered":   "0,1\n1.0,2.5\n3.5,1\n0.5,4\n2.5,2\n",
	"y-shuffled":   ",f,g\nu,4,2\nr,1.5,0\nt,-1,1\ns,2,3\n",
	"y-renamed":    ",f,g\nR,1.5,0\nS,2,3\nT,-1,1\nU,4,2\n",
	"y-footnote":   "f\n1.5\n2\n-1\n4\nprovisional\n",
	"x-gap":        "a,b\n1,2.5\n3,1\n9,9\n0,4\n2,2\n",
	"y-gap":        "f,g\n1.5,0\n2,3\n,\n-1,1\n4,2\n",
	"both":         "id,f,group,g,a,b\nr,1.5,x,0,1,2.5\ns,2,y,3,3,1\nv,2,y,NA,1,1\nt,-1,x,1,0,4\nu,4,y,2,2,2\n",
	"x-whole":      "0,1,2,3\n0,1,2,0\n2,0,1,1\n1,1,0,2\n",
	"y-whole":      "0\n1\n0\n1\n",
	"y-ends-blank": "f\n1.5\n2\n-1\n\n",
	"ones":         "1 1 1 1\n",
	"negative":     "w\n1\n-1\n1\n1\n",
}

func inFolderWithInputs(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range inputFiles {
		Check(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

func TestEveryArrangementGivesTheSameFit(t *testing.T) {
	inFolderWithInputs(t)
	want := runJSON[fitResult](t, "fit --ratio 0.1 --x x --y y", "inputs")
	for files, warning := range map[string]string{
		"--x x --y y --weights ones":                                  "",
		"--x x-columns --x-transpose --y y":                           "",
		"--x x --y y-shuffled":                                        "matched by name",
		"--x x --y y-renamed":                                         "paired by position",
		"--x x-gap --y y-gap --drop-missing":                          "dropped 1 of 5 rows",
		"--data both --responses f,g --drop-missing":                  `"group"`,
		"--data both --responses 1,3 --predictors a:b --drop-missing": "dropped",
	} {
		got := runJSON[fitResult](t, "fit --ratio 0.1 "+files, "")
		Near(t, files, got.Objective, want.Objective, 1e-14)
		if stderr := run(t, "fit --ratio 0.1 "+files).stderr; got.N != 4 || !strings.Contains(stderr, warning) || (warning == "") != (stderr == "") {
			t.Errorf("%s: %d samples and warnings %q, want %q", files, got.N, stderr, warning)
		}
	}
	if got := runJSON[fitResult](t, "fit --ratio 0.1 --data x-whole --header yes --responses 3-4", ""); got.Q != 2 {
		t.Errorf("a range mixed a name with a position: %+v", got.Inputs)
	}
	if got := runJSON[fitResult](t, "fit --ratio 0.1 --x x-numbered --y y", ""); got.N != 4 || got.Inputs[0].Form != "comma-separated, header" {
		t.Errorf("Y's rows did not settle X's header: %+v", got.Inputs)
	}
}

func TestInputErrorsNameTheCause(t *testing.T) {
	inFolderWithInputs(t)
	for files, says := range map[string]string{
		"--x x-columns --y y":                          "x-columns seems to have its samples in columns: use --x-transpose",
		"--x x-gap --y y-gap":                          `y-gap: line 4, column 1 ("f"): the value is missing. The file has 2 missing values, in 1 row`,
		"--x x --y y-footnote":                         `y-footnote: line 6, column 1 ("f"): "provisional" is not a number`,
		"--x x --y y --weights negative":               `negative: line 3, column 1 ("w"): the weight -1 is negative`,
		"--x x-whole --y y-whole":                      "could be a header",
		"--x x --y y-ends-blank":                       "y-ends-blank: line 5, column 1",
		"--x x --y y --weights y":                      "must be one",
		"--x x-numbered --y x-numbered":                "--x-header yes",
		"--data both --responses group":                `"x" is not a number`,
		"--data both --responses h":                    `"h" is neither the name of a column`,
		"--data both --responses 1-5":                  "there must be predictors",
		"--data both --responses f --predictors f,a":   "none of them a response",
		"--data both --responses g:f --predictors a:b": "runs backwards",
	} {
		if got := run(t, "fit --ratio 0.1 "+files); got.status != 1 || !strings.Contains(got.stderr, says) {
			t.Errorf("%s: %+v, want %q", files, got, says)
		}
	}
}
