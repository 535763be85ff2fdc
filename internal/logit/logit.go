// Package logit turns tiles of linear predictors η into probabilities, and probabilities into entropies.
// It works on one thread, allocates nothing, and does not overflow.
package logit

import (
	"math"

	"github.com/nmlr-go/nmlr/linalg"
)

// ErrorULPs bounds the relative error of every result, in units of 2⁻⁵².
// A sum over a row of q entries may be off by q more.
const ErrorULPs = 16

// Family is the likelihood of a row of responses. An η of −1000 or less has probability 0 exactly, and adds nothing.
type Family interface {
	// Probabilities overwrites η with the probabilities M, and sets each row's log-partition.
	Probabilities(tile linalg.Matrix, logPartition []float64)
	// Entropy sets each row's H(M), for entries in [0, 1].
	Entropy(tile linalg.Matrix, entropy []float64)
	// Modulus is the strong concavity of the entropy.
	Modulus() float64
}

// Binomial has independent labels. A row's log-partition is Σ log(1 + e^η).
type Binomial struct{}

// Multinomial has one class to a row. A row's log-partition is log Σ e^η.
type Multinomial struct{}

// Modulus is 4.
func (Binomial) Modulus() float64 { return 4 }

// Modulus is 2.
func (Multinomial) Modulus() float64 { return 2 }

// Probabilities sets M = 1/(1 + e^−η).
func (Binomial) Probabilities(tile linalg.Matrix, logPartition []float64) {
	for i := range tile.Rows {
		row, sum := tile.Row(i), 0.0
		for j, eta := range row {
			e := math.Exp(-math.Abs(eta))
			sum += max(eta, 0) + math.Log1p(e)
			if row[j] = e / (1 + e); eta > 0 {
				row[j] = 1 / (1 + e)
			}
		}
		logPartition[i] = sum
	}
}

// Probabilities sets M = e^η / Σ e^η.
func (Multinomial) Probabilities(tile linalg.Matrix, logPartition []float64) {
	for i := range tile.Rows {
		row, top := tile.Row(i), 0
		for j, eta := range row {
			if eta > row[top] {
				top = j
			}
		}
		largest, rest := row[top], 0.0
		for j, eta := range row {
			if row[j] = math.Exp(eta - largest); j != top {
				rest += row[j]
			}
		}
		for j := range row {
			row[j] /= 1 + rest
		}
		logPartition[i] = largest + math.Log1p(rest)
	}
}

// Entropy sets −Σ M log M + (1 − M) log(1 − M).
func (Binomial) Entropy(tile linalg.Matrix, entropy []float64) {
	for i := range tile.Rows {
		sum := 0.0
		for _, m := range tile.Row(i) {
			if m > 0 && m < 1 {
				sum -= m*math.Log(m) + (1-m)*math.Log1p(-m)
			}
		}
		entropy[i] = sum
	}
}

// Entropy sets −Σ M log M.
func (Multinomial) Entropy(tile linalg.Matrix, entropy []float64) {
	for i := range tile.Rows {
		sum := 0.0
		for _, m := range tile.Row(i) {
			if m > 0 {
				sum -= m * math.Log(m)
			}
		}
		entropy[i] = sum
	}
}
