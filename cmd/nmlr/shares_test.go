package main

import (
	"math"
	"os"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// Here y1 = 0.3a has most of the variance, and y2 = 10b the larger coefficient.
func TestTheSummaryTellsComponentsFromFactors(t *testing.T) {
	t.Chdir(t.TempDir())
	Check(t, os.WriteFile("d.csv", []byte("a,b,y1,y2\n10,0.1,3,1\n-10,0.1,-3,1\n10,-0.1,3,-1\n-10,-0.1,-3,-1\n"), 0o600))
	got := run(t, "fit --data d.csv --responses y1,y2 --method rrr --rank 2 --y-loadings V.csv").stdout
	if !strings.Contains(got, "0.9000  0.1000") || !strings.Contains(got, "not the factors") {
		t.Error(got)
	}
	Near(t, "y2's loading on factor 1", math.Abs(readTable(t, "V.csv").Matrix().At(1, 0)), 1, 1e-12)
}
