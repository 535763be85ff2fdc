package logit

//go:generate go run -C ../../blas/gen . -logit -out ../../internal/logit/kernel_gen_amd64.s -stubs ../../internal/logit/kernel_gen_amd64.go -pkg logit

import (
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

const (
	// The assembly keeps a number on its stack for each row of a call.
	mostRows = 64
	// A call's entries stay in the first cache between its passes.
	cachedEntries = 2048
	// A product of so many factors between 1 and 2 cannot overflow.
	mostFactors = 960
	// Exponentials of less are taken as 0, which keeps clear of subnormal numbers.
	lowestExponent = -700
)

// kernel works on one row of a tile for each of the sums: at least one, and at most mostRows. It checks no bounds.
type kernel func(tile []float64, stride, cols int, sums []float64)

// kernels are one machine's. Their plain twins below say what each computes.
type kernels struct{ binomial, multinomial, binomialEntropy, multinomialEntropy kernel }

func plainKernels() kernels {
	return kernels{binomialPlain, multinomialPlain, binomialEntropyPlain, multinomialEntropyPlain}
}

func fastestKernels() kernels { return kernelsFor(dense.Vector.Kernel()) }

// over runs the kernel on a tile of any height.
func (k kernel) over(tile linalg.Matrix, sums []float64) {
	if tile.Cols == 0 {
		clear(sums[:tile.Rows])
		return
	}
	height := min(max(cachedEntries/tile.Cols, 1), mostRows)
	for i := 0; i < tile.Rows; i += height {
		rows := min(height, tile.Rows-i)
		k(tile.View(i, 0, rows, tile.Cols).Data, tile.Stride, tile.Cols, sums[i:i+rows])
	}
}

// overFactors runs a kernel that adds to its sums, and takes at most mostFactors columns.
func (k kernel) overFactors(tile linalg.Matrix, sums []float64) {
	clear(sums[:tile.Rows])
	for j := 0; j < tile.Cols; j += mostFactors {
		k.over(tile.View(0, j, tile.Rows, min(mostFactors, tile.Cols-j)), sums)
	}
}

func exp(x float64) float64 {
	if x < lowestExponent {
		return 0
	}
	return math.Exp(x)
}

// binomialPlain sets the probabilities, and adds Σ max(η, 0) + log Π(1 + e^−|η|) to the sums: one logarithm to a row.
// It keeps the product's excess over 1, which loses nothing when that is small.
func binomialPlain(tile []float64, stride, cols int, sums []float64) {
	for i := range sums {
		row, positive, excess := tile[i*stride:][:cols], 0.0, 0.0
		for j, eta := range row {
			e := exp(-math.Abs(eta))
			// The sign of η would be a branch that is hard to predict.
			positive += max(eta, 0)
			row[j] = max(e, math.Copysign(1, eta)) / (1 + e)
			excess = excess*(1+e) + e
		}
		sums[i] += positive + math.Log1p(excess)
	}
}

// multinomialPlain sets the probabilities and the log-partitions. The largest η's term, 1, is kept apart from the rest.
func multinomialPlain(tile []float64, stride, cols int, sums []float64) {
	for i := range sums {
		row := tile[i*stride:][:cols]
		top, largest, rest := 0, row[0], 0.0
		for j, eta := range row {
			if eta > largest {
				top, largest = j, eta
			}
		}
		for j, eta := range row {
			below := eta - largest
			e := exp(below)
			if e > 0 {
				// Knuth's two-sum recovers what the subtraction rounds away.
				back := below + largest
				e += e * ((eta - back) + ((back - below) - largest))
			}
			if row[j] = e; j != top {
				rest += e
			}
		}
		share := 1 / (1 + rest)
		for j := range row {
			row[j] *= share
		}
		sums[i] = largest + math.Log1p(rest)
	}
}

func binomialEntropyPlain(tile []float64, stride, cols int, sums []float64) {
	for i := range sums {
		sum := 0.0
		for _, m := range tile[i*stride:][:cols] {
			if !(m <= 0 || m >= 1) {
				sum -= m*math.Log(m) + (1-m)*math.Log1p(-m)
			}
		}
		sums[i] = sum
	}
}

func multinomialEntropyPlain(tile []float64, stride, cols int, sums []float64) {
	for i := range sums {
		sum := 0.0
		for _, m := range tile[i*stride:][:cols] {
			if !(m <= 0 || m >= 1) {
				sum -= m * math.Log(m)
			}
		}
		sums[i] = sum
	}
}
