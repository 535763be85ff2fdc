package main

import (
	"os"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// tagsRSquared is the fit of the three tags on the five words, which several cases hold in different formats.
const tagsRSquared = 0.7120

func TestCaseARFFNoYes(t *testing.T) {
	inCopyOfCase(t, "arff-no-yes")
	checkFormatFits(t, "--data d.arff --responses tag1:tag3", 5, tagsRSquared)
	// A category keeps its levels' names, so that a model finds them again in any kind of file.
	Check(t, os.WriteFile("new.csv", []byte("w1,w2,w3,w4,w5,tag1\n0,2,0,3,0,NO\n3,0,0,1,0,YES\n"), 0o600))
	for _, flag := range []string{"--categorical tag1", "--categorical 6", "--covariate-columns tag1"} {
		runJSON[fitResult](t, "fit --ratio 0.01 --data d.arff --responses tag2,tag3 --out m.npz "+flag, "")
		for _, x := range []string{"d.arff", "new.csv"} {
			if got := run(t, "predict --model m.npz --x "+x); got.status != cli.StatusDone {
				t.Errorf("%s, %s: %+v", flag, x, got)
			}
		}
	}
}

func TestAResponseOfWordsIsNotSentToCategorical(t *testing.T) {
	inCopyOfCase(t, "arff-no-yes")
	const files = "--data words.arff --responses tag1:tag3"
	original := string(Must(os.ReadFile("d.arff"))(t))
	Check(t, os.WriteFile("words.arff", []byte(strings.NewReplacer("NO", "bad", "YES", "good").Replace(original)), 0o600))
	if message := checkKindStops(t, "fit --ratio 0.01 "+files, "must hold plain numbers"); strings.Contains(message, "--categorical") {
		t.Error(message)
	}
	Check(t, os.WriteFile("words.arff", []byte(strings.NewReplacer("NO", "0", "YES", "1").Replace(original)), 0o600))
	checkFormatFits(t, files, 5, tagsRSquared)
}

func TestCaseARFFLongComments(t *testing.T) {
	inCopyOfCase(t, "arff-long-comments")
	checkFormatFits(t, "--data d.arff --responses tag1:tag3", 5, tagsRSquared)
	checkFormatFits(t, "--data d_long.arff.gz --responses tag1:tag3", 5, tagsRSquared)
}

// The converted files are what liac-arff and scikit-learn made of the others.
func TestCaseSparseARFF(t *testing.T) {
	inCopyOfCase(t, "arff-sparse")
	checkFormatFits(t, "--data d.arff --responses tag1:tag3", 5, tagsRSquared)
	checkFormatFits(t, "--data dense.arff --responses tag1:tag3", 5, tagsRSquared)
}

func TestCaseLIBSVM(t *testing.T) {
	inCopyOfCase(t, "libsvm-multilabel")
	checkFormatFits(t, "--data d.svm", 5, tagsRSquared)
	checkFormatFits(t, "--x x.npz --y y.npy", 5, tagsRSquared)
}

func TestCaseMarketWithNoBanner(t *testing.T) {
	inCopyOfCase(t, "mtx-no-banner")
	const files = "--x x.mtx --y y.csv"
	checkKindStops(t, "fit --ratio 0.01 --transpose "+files, "banner")
	banner := adviceIn(t, checkKindStops(t, "fit --ratio 0.01 "+files, "banner"), `add the first line "(.*)"`)
	Check(t, os.WriteFile("x.mtx", append([]byte(banner+"\n"), Must(os.ReadFile("x.mtx"))(t)...), 0o600))
	checkFormatFits(t, files, 5, tagsRSquared)
}

func TestCaseGCTQuote(t *testing.T) {
	inCopyOfCase(t, "gct-quote")
	checkFormatFits(t, "--x x.gct --y y.csv", 4, 0.9433)
	checkFormatFits(t, "--x x_two.gct --y y.csv", 4, 0.9433)
}

func TestCaseMarketNAFromR(t *testing.T) {
	inCopyOfCase(t, "mtx-na-from-r")
	const files = "--x x.csv --y y.mtx "
	message := checkKindStops(t, "fit --ratio 0.01 "+files, "R's writeMM")
	checkFormatFits(t, files+adviceIn(t, message, "(--allow-missing)"), 3, 0.8948)
}

func TestCaseMarketCutInLastNumber(t *testing.T) {
	inCopyOfCase(t, "mtx-cut-in-last-number")
	for file, cut := range map[string]bool{"cut.mtx": true, "whole.mtx": false} {
		got := run(t, "fit --ratio 0.3 --y Y.csv --x "+file)
		if got.status != cli.StatusDone || strings.Contains(got.stderr, "ends without a newline") != cut {
			t.Errorf("%s: %+v", file, got)
		}
	}
}

func TestCaseBooleanCoordinates(t *testing.T) {
	inCopyOfCase(t, "npz-boolean-coo")
	checkFormatFits(t, "--x x.npz --y y.csv", 5, 0.6208)
}
