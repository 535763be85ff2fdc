package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// checkSameFigures holds two commands to the same values of some of their JSON keys.
func checkSameFigures(t *testing.T, line, reference string, keys ...string) {
	t.Helper()
	figures := func(line string) (values []float64) {
		got := run(t, line+" --json")
		if got.status != cli.StatusDone {
			t.Fatalf("%s: %+v", line, got)
		}
		var all map[string]json.RawMessage
		Check(t, json.Unmarshal([]byte(got.stdout), &all))
		values = make([]float64, len(keys))
		for k, key := range keys {
			Check(t, json.Unmarshal(all[key], &values[k]))
		}
		return values
	}
	if got, want := figures(line), figures(reference); !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("%s: %v are %v, want %v", line, keys, got, want)
	}
}

func TestLabelledFilesFitAsArraysDo(t *testing.T) {
	inCopyOfCase(t, "labelled-files")
	Check(t, os.WriteFile("mulan-train.arff.gz", gzipped(t, Must(os.ReadFile("mulan-train.arff"))(t)), 0o600))
	tags := []string{"--data from0.svm", "--data from1.svm --memory 100", "--x from1.svm --y from0.svm", "--data mulan-train.arff.gz", "--data meka-first.arff", "--data meka-last.arff"}
	for arrays, files := range map[string][]string{
		"--y tags.npy":                         tags,
		"--y tags.npy --family binomial":       tags,
		"--y tags.npy --y-ignore 1,2":          {"--data from0.svm --responses label2:label3", "--data meka-last.arff --responses 9,10 --predictors 1-6", "--data mulan-train.arff --ignore 7,8"},
		"--y tags.npy --covariate-columns 2":   {"--data from0.svm --covariate-columns f1"},
		"--y amounts.npy":                      {"--data amounts.svm"},
		"--y binary.npy --family binomial":     {"--data signs.svm", "--x x.npy --y signs.svm"},
		"--y classes.npy --family multinomial": {"--data classes.svm", "--x classes.svm --y classes.svm", "--data classes-sparse.arff", "--data classes-dense.arff"},
	} {
		fit := "fit --ratio 0.2 --tol 1e-8 "
		if _, family, has := strings.Cut(arrays, "--family "); has {
			fit += "--family " + family + " "
		}
		for _, flags := range files {
			checkSameFigures(t, fit+flags, fit+"--x x.npy "+arrays, "n", "p", "q", "lambda", "objective")
		}
	}
}

func TestTestFilesLineUpWithTheModel(t *testing.T) {
	inCopyOfCase(t, "labelled-files")
	runJSON[fitResult](t, "fit --ratio 0.2 --x x.npy --y tags.npy --out arrays.npz", "")
	for train, test := range map[string]string{"from0.svm": "from0-test.svm", "from1.svm": "from1-test.svm", "mulan-train.arff": "mulan-test.arff"} {
		runJSON[fitResult](t, "fit --ratio 0.2 --out m.npz --data "+train, "")
		checkSameFigures(t, "score --model m.npz --data "+test, "score --model arrays.npz --x x-test.npy --y tags-test.npy", "n", "mse")
		got, want := run(t, "predict --model m.npz --x "+test), run(t, "predict --model m.npz --x x-test.npy")
		if got.status != cli.StatusDone || strings.Count(got.stdout, "\n") != 7 || !samePredictions(got.stdout, want.stdout) {
			t.Errorf("%s: %+v, want %+v", test, got, want)
		}
	}
	runJSON[fitResult](t, "fit --ratio 0.2 --out m.npz --data from0.svm", "")
	advice := adviceIn(t, checkKindStops(t, "predict --model m.npz --x from1.svm", "count from 0"), `use (--x-ignore \w+)`)
	if got := run(t, "predict --model m.npz --x from1.svm "+advice); got.status != cli.StatusDone {
		t.Errorf("%+v", got)
	}
	checkKindStops(t, "predict --model arrays.npz --x from0-test.svm", "from 0 or from 1")
}

// samePredictions compares two tables of predictions, but for rounding.
func samePredictions(a, b string) bool {
	numbers := func(text string) (values []float64) {
		_, rows, _ := strings.Cut(strings.TrimSpace(text), "\n")
		_ = json.Unmarshal([]byte("["+strings.ReplaceAll(rows, "\n", ",")+"]"), &values) // A failure leaves none.
		return values
	}
	return numbers(a) != nil && floats.EqualApprox(numbers(a), numbers(b), 1e-9)
}

func TestLabelsThatCannotBeFound(t *testing.T) {
	inCopyOfCase(t, "labelled-files")
	Check(t, os.WriteFile("meka-last.xml", []byte(`<labels><label name="word 1"/></labels>`), 0o600))
	checkKindStops(t, "fit --ratio 0.2 --data meka-last.arff", "name different labels")
	Check(t, os.WriteFile("mulan-test.xml", []byte(`<labels><label name="other"/></labels>`), 0o600))
	checkKindStops(t, "fit --ratio 0.2 --data mulan-test.arff", `"other" is not an attribute`)
	runJSON[fitResult](t, "fit --ratio 0.2 --data mulan-test.arff --responses 8,9", "")
	checkKindStops(t, "fit --ratio 0.2 --data classes-dense.arff", "--family multinomial")
	Check(t, os.Remove("mulan.xml"))
	if got := run(t, "fit --ratio 0.2 --data mulan-train.arff"); got.status != cli.StatusUsage || !strings.Contains(got.stderr, "--responses") {
		t.Errorf("%+v", got)
	}
}
