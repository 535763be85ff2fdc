package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

var shellWord = regexp.MustCompile(`"[^"]*"|\S+`)

// checkFormatFits holds a fit to its number of predictors and an R² known to four places, and returns its warnings.
// The flags may hold quotes, as in a shell.
func checkFormatFits(t *testing.T, flags string, p int, rSquared float64) string {
	t.Helper()
	args := shellWord.FindAllString("fit --ratio 0.01 --json "+flags, -1)
	for i := range args {
		args[i] = strings.Trim(args[i], `"`)
	}
	var stdout, stderr bytes.Buffer
	root := newRoot()
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	if status := cli.Run(t.Context(), root, args); status != cli.StatusDone {
		t.Fatalf("%s: status %d, %s", flags, status, &stderr)
	}
	var got struct {
		P        int
		RSquared float64 `json:"r_squared"`
	}
	Check(t, json.Unmarshal(stdout.Bytes(), &got))
	if got.P != p || math.Abs(got.RSquared-rSquared) > 5e-5 {
		t.Errorf("%s: %d predictors and R² %v, want %d and %v", flags, got.P, got.RSquared, p, rSquared)
	}
	return stderr.String()
}

// adviceIn returns what the pattern's group captures of a message.
func adviceIn(t *testing.T, message, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(message)
	if match == nil {
		t.Fatalf("%q has nothing like %s", message, pattern)
	}
	return match[1]
}

func TestCaseTenXFeatureTypes(t *testing.T) {
	inCopyOfCase(t, "tenx-feature-types")
	const files = "--x counts --y y.csv "
	warning := checkFormatFits(t, files, 7, 0.9330)
	adviceIn(t, warning, `(5 of "Gene Expression", 2 of "Antibody Capture")`)
	for _, flags := range []string{
		adviceIn(t, warning, `(--feature-type "[^"]*")`),
		adviceIn(t, warning, `or (\S+) for this file`) + ` "gene expression"`,
		"--predictors g1,g2,g3,g4,g5",
	} {
		if warning := checkFormatFits(t, files+flags, 5, 0.6117); warning != "" {
			t.Errorf("%s: %s", flags, warning)
		}
	}
	checkFormatFits(t, files+`--feature-type "Gene Expression,Antibody Capture"`, 7, 0.9330)
	checkKindStops(t, "fit --ratio 0.01 --feature-type Peaks "+files, `only "Gene Expression", "Antibody Capture"`)
	checkKindStops(t, "fit --ratio 0.01 --feature-type Peaks --x y.csv --y y.csv", "leave out --feature-type")

	want := runJSON[struct {
		RSquared float64 `json:"r_squared"`
	}](t, "fit --ratio 0.01 --data counts --responses 6-7", "").RSquared
	checkFormatFits(t, `--x counts --x-feature-type "Gene Expression" --y counts --y-feature-type "Antibody Capture" --out m.npz`, 5, want)
	if got := run(t, "predict --model m.npz --x counts/matrix.mtx"); got.status != cli.StatusDone {
		t.Errorf("predict: %+v", got)
	}
}

func TestCaseMatrixBesideItsBarcodes(t *testing.T) {
	inCopyOfCase(t, "mtx-beside-its-barcodes")
	for _, x := range strings.Fields("counts counts/matrix.mtx geo geo/GSM1_matrix.mtx.gz kallisto kallisto/cells_x_genes.mtx") {
		checkFormatFits(t, "--y y.csv --x "+x, 5, 0.4619)
		checkFormatFits(t, "--y y.csv --x-transpose --x "+x, 5, 0.4619)
	}
	checkFormatFits(t, "--y y.csv --x counts/matrix.mtx --x-transpose --x-row-names no", 5, 0.1999)

	for _, name := range strings.Fields("matrix.mtx barcodes.tsv features.tsv") {
		Check(t, os.WriteFile("geo/GSM0_"+name, Must(os.ReadFile("counts/"+name))(t), 0o600))
	}
	message := checkKindStops(t, "fit --ratio 0.01 --x geo --y y.csv", "several matrices")
	checkFormatFits(t, "--y y.csv --x "+adviceIn(t, message, `such as (\S+)`), 5, 0.4619)
	Check(t, os.Remove("kallisto/cells_x_genes.genes.txt"))
	message = checkKindStops(t, "fit --ratio 0.01 --x kallisto --y y.csv", "no features.tsv")
	checkFormatFits(t, "--y y.csv --x "+adviceIn(t, message, `give (\S+)`), 5, 0.4619)

	if got := run(t, "fit --ratio 0.01 --x counts/matrix.mtx --y y.csv --coef counts/barcodes.tsv"); got.status == cli.StatusDone {
		t.Errorf("an output replaced the barcodes: %+v", got)
	}
}

func TestFeaturesAreSamplesWhereYHasARowForEach(t *testing.T) {
	inCopyOfCase(t, "mtx-beside-its-barcodes")
	Check(t, os.WriteFile("genes.csv", []byte("u,v\n1,2\n3,1\n2,5\n4,4\n0,1\n"), 0o600))
	const line = "fit --ratio 0.3 --x counts/matrix.mtx --y genes.csv"
	got, want := runJSON[fitResult](t, line, ""), runJSON[fitResult](t, line+" --x-row-names no", "")
	Near(t, "objective", got.Objective, want.Objective, 1e-12)
	adviceIn(t, run(t, line).stderr, "(5 features are taken as the samples)")
}
