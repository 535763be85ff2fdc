package scan

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func checkDecimal(t *testing.T, text string) bool {
	got, ok := ParseDecimal([]byte(text), '.')
	if want, err := strconv.ParseFloat(text, 64); ok && (err != nil || math.Float64bits(got) != math.Float64bits(want)) {
		t.Fatalf("%q gave %v, but strconv %v, %v", text, got, want, err)
	}
	return ok
}

func TestDecimalsHaveStrconvsBits(t *testing.T) {
	rng, taken := NewRand(1), 0
	const trials = 100_000
	for range trials {
		x, digits := rng.NormFloat64()*math.Pow(10, float64(rng.IntN(21)-10)), strconv.FormatUint(rng.Uint64()>>rng.IntN(64), 10)
		point := rng.IntN(len(digits) + 1)
		// An odd number of 54 bits lies exactly between two float64s, and so do its halves.
		tie := (1<<53 + rng.Uint64N(1<<53)) | 1
		for _, text := range []string{
			fmt.Sprint(x), fmt.Sprintf("%.18e", x), fmt.Sprintf("%.3f", x), digits[:point] + "." + digits[point:],
			fmt.Sprintf("%se%+d", digits, rng.IntN(61)-30), "-0." + strings.Repeat("0", rng.IntN(12)) + digits,
			fmt.Sprint(tie), fmt.Sprint(tie*125, "e-3"), fmt.Sprint(tie*125+1, "e-3"), fmt.Sprint(tie*125-1, "e-3"),
		} {
			if checkDecimal(t, text) {
				taken++
			}
		}
	}
	if taken < 9*trials {
		t.Errorf("only %d of %d numbers took the quick way", taken, 10*trials)
	}
}

func FuzzDecimal(f *testing.F) {
	for _, seed := range []string{"", "-", ".", "-0", "1.", "1e+", "1e+5x", "1_000", "1234567/", "1234567:", "18446744073709551616", "0.00000000000000000001"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { checkDecimal(t, text) })
}
