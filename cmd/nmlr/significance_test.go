package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestTestCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := NewRand(1)
	// The responses depend on the site alone.
	table, sites := "site,rain,a,b\n", "site\n"
	for i := range 30 {
		site := []string{"hill", "marsh", "wood"}[i%3]
		table += fmt.Sprintf("%s,%.3f,%.3f,%.3f\n", site, rng.NormFloat64(), float64(3*(i%3))+rng.NormFloat64(), rng.NormFloat64())
		sites += site + "\n"
	}
	Check(t, os.WriteFile("all.csv", []byte(table), 0o600))
	Check(t, os.WriteFile("sites.csv", []byte(sites), 0o600))
	const line = "test --data all.csv --responses a,b --categorical site "

	free := runJSON[testResult](t, line+"--method rrr --terms", "p_value p_values significant_rank f f_by_axis adjusted_r_squared partition")
	if free.PValue != 0.001 || free.DF != 3 || len(free.Terms) != 2 {
		t.Fatalf("%+v", free)
	}
	for _, term := range free.Terms {
		if isSite := term.Name == "site"; isSite != (term.DF == 2) || isSite != (term.PValue == 0.001) {
			t.Errorf("%+v", term)
		}
	}
	within := runJSON[testResult](t, line+"--predictors site --blocks sites.csv", "statistic statistics axes")
	if within.Blocks != 3 || within.PValue != 1 || within.SignificantRank != 0 || within.F != nil {
		t.Errorf("no permutation within sites changes what they explain, but: %+v", within)
	}
	if got := run(t, line+"--blocks sites.csv"); !strings.Contains(got.stdout, "999 permutations within 3 blocks") || strings.Contains(got.stdout, "fold") {
		t.Errorf("%+v", got)
	}

	writeMatrix(t, "wide.csv", rng.Normal(8, 20), nil)
	writeMatrix(t, "y.csv", rng.Normal(8, 3), nil)
	for flags, want := range map[string]string{
		"--method rrr": "use --method nuclear", "--terms": "--method rrr", "--ridge 1": "not of one fit",
		"--allow-missing": "--drop-missing", "--permutations 0": "at least 1", "--level 5": "between 0 and 1",
	} {
		if got := run(t, "test --x wide.csv --y y.csv "+flags); got.status == cli.StatusDone || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: %+v", flags, got)
		}
	}
}
