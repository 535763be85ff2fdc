package main

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// The mice have one weak component, and row names that are off by one.
func TestAWeakSignalIsReportedAsSuch(t *testing.T) {
	files := " --x " + DataPath(t, "mice", "X.csv") + " --y " + DataPath(t, "mice", "Y.csv")
	y := readTable(t, DataPath(t, "mice", "Y.csv")).Matrix()
	t.Chdir(t.TempDir())
	if got := run(t, "cv --standardize"+files); !strings.Contains(got.stdout, "may be chance") || !strings.Contains(got.stderr, "59 names") {
		t.Errorf("got %+v", got)
	}
	pooled := runJSON[heldOutResult](t, "cv --standardize --predictions P.npy"+files, "held_out_r_squared").HeldOutPooled
	var misses mat.Dense
	misses.Sub(y, readTable(t, "P.npy").Matrix())
	share := mat.Norm(&misses, 2) / mat.Norm(Centred(y), 2)
	Near(t, "1 less the pooled R²", 1-pooled, share*share, 1e-5)

	runJSON[fitResult](t, "fit --standardize --rank 1 --out m.npz"+files, "")
	if got := run(t, "components --model m.npz --plot one.svg"+files); got.status != 0 || !bytes.Contains(Must(os.ReadFile("one.svg"))(t), []byte("D2Mit263")) {
		t.Errorf("got %+v", got)
	}
}
