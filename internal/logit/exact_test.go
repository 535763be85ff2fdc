package logit

import (
	"math"
	"math/big"
	"slices"
)

// exact is a row's results, computed with 128 bits and then rounded.
type exact struct {
	probabilities []float64
	// The error of sum is relative to size.
	sum, size float64
}

func wide(x float64) *big.Float      { return big.NewFloat(x).SetPrec(128) }
func add(a, b *big.Float) *big.Float { return wide(0).Add(a, b) }
func mul(a, b *big.Float) *big.Float { return wide(0).Mul(a, b) }
func quo(a, b *big.Float) *big.Float { return wide(0).Quo(a, b) }

func rounded(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}

// wideExp sums the series at x/2²⁰, and squares it 20 times.
func wideExp(x *big.Float) *big.Float {
	if rounded(x) < -800 {
		return wide(0)
	}
	small, sum := mul(x, wide(0x1p-20)), wide(1)
	for k := 9.0; k > 0; k-- {
		sum = add(wide(1), quo(mul(sum, small), wide(k)))
	}
	for range 20 {
		sum = mul(sum, sum)
	}
	return sum
}

// wideLog1p improves math.Log1p by a step of Newton's method.
func wideLog1p(x *big.Float) *big.Float {
	if math.Abs(rounded(x)) < 1e-10 {
		return mul(x, add(wide(1), mul(x, wide(-0.5))))
	}
	guess := math.Log1p(rounded(x))
	return add(wide(guess), add(mul(add(wide(1), x), wideExp(wide(-guess))), wide(-1)))
}

func exactBinomial(row []float64) exact {
	var want exact
	sum := wide(0)
	for _, eta := range row {
		e := wideExp(wide(-math.Abs(eta)))
		numerator := e
		if eta > 0 {
			numerator = wide(1)
		}
		want.probabilities = append(want.probabilities, rounded(quo(numerator, add(wide(1), e))))
		sum = add(sum, add(wide(max(eta, 0)), wideLog1p(e)))
	}
	want.sum, want.size = rounded(sum), rounded(sum)
	return want
}

func exactMultinomial(row []float64) exact {
	largest, rest := slices.Max(row), wide(0)
	top, terms := slices.Index(row, largest), make([]*big.Float, len(row))
	for j, eta := range row {
		if terms[j] = wideExp(add(wide(eta), wide(-largest))); j != top {
			rest = add(rest, terms[j])
		}
	}
	logarithm := wideLog1p(rest)
	want := exact{sum: rounded(add(wide(largest), logarithm)), size: math.Abs(largest) + rounded(logarithm)}
	for _, term := range terms {
		want.probabilities = append(want.probabilities, rounded(quo(term, add(wide(1), rest))))
	}
	return want
}

// exactEntropy takes its logarithms from package math, since nothing in the sum cancels.
func exactEntropy(row []float64, withComplement bool) exact {
	sum := wide(0)
	for _, m := range row {
		if m > 0 && m < 1 {
			if sum = add(sum, mul(wide(-m), wide(math.Log(m)))); withComplement {
				sum = add(sum, mul(add(wide(m), wide(-1)), wide(math.Log1p(-m))))
			}
		}
	}
	return exact{probabilities: row, sum: rounded(sum), size: rounded(sum)}
}
