package main

import (
	"strings"
	"testing"
)

func TestOnlyAResponseOnAnotherScaleIsDominant(t *testing.T) {
	for name, c := range map[string]struct {
		shares []float64
		want   bool
	}{
		"one response":          {[]float64{1}, false},
		"two responses":         {[]float64{1e-6, 1}, false},
		"two and a constant":    {[]float64{1e-6, 1, 0}, false},
		"all constant":          {[]float64{0, 0, 0}, false},
		"larger, but not far":   {[]float64{0.05, 0.9, 0.05}, false},
		"far larger, not most":  {[]float64{0.3, 0.4, 0.3, 1e-6, 1e-6, 1e-6, 1e-6}, false},
		"far larger":            {[]float64{0.001, 0.998, 0.001}, true},
		"larger than most, too": {[]float64{0.2, 0.8, 1e-6, 1e-6}, true},
	} {
		if k, found := dominantResponse(c.shares); found != c.want || (found && k != 1) {
			t.Errorf("%s: response %d, found %v", name, k, found)
		}
	}
}

func TestEachCommandNamesADominantResponseOnce(t *testing.T) {
	adviceCase{files: files{"y": of("r huge s").csv(), "bare": of("r huge s").bare().csv()}}.writeFiles(t)
	for _, command := range []string{"fit --rank 1", "fit --method rrr --rank 1", "fit --rank 1 --route subspace", "path --count 3", "cv", "cv --method rrr"} {
		for flags, want := range map[string]int{"": 1, " --standardize-responses": 0, " --no-intercept": 0} {
			if _, said := resultOf(t, command+" --x x --y y"+flags); strings.Count(said, `"huge" holds 99% of Y's variance`) != want {
				t.Errorf("%s%s says %q", command, flags, said)
			}
		}
	}
	if _, said := resultOf(t, "fit --rank 1 --x x --y bare"); !strings.Contains(said, "the response in column 2 holds") {
		t.Errorf("with no names it says %q", said)
	}
}
