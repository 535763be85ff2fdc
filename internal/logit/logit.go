// Package logit turns tiles of linear predictors η into probabilities, and probabilities into entropies.
// It works on one thread, allocates nothing, and does not overflow. A row's results do not depend on the rest of its tile.
package logit

import "github.com/nmlr-go/nmlr/linalg"

// ErrorULPs bounds the relative error of every result, in units of 2⁻⁵². What involves a sum over a row of q entries
// may be off by q more, and terms under 1e-300 may count as 0. A multinomial log-partition is the largest η plus a
// positive number; if that η is negative, the error is relative to the sum of their magnitudes.
const ErrorULPs = 16

// Family is the likelihood of a row of responses.
type Family interface {
	// Probabilities overwrites η with the probabilities M, and sets each row's log-partition. An η that is 1000 or more
	// below 0 (binomial) or its row's largest (multinomial) has probability 0 exactly, and adds nothing.
	Probabilities(tile linalg.Matrix, logPartition []float64)
	// Entropy sets each row's H(M). An entry outside [0, 1] counts as the nearer end.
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
	fastestKernels().binomial.overFactors(tile, logPartition)
}

// Probabilities sets M = e^η / Σ e^η.
func (Multinomial) Probabilities(tile linalg.Matrix, logPartition []float64) {
	fastestKernels().multinomial.over(tile, logPartition)
}

// Entropy sets −Σ M log M + (1 − M) log(1 − M).
func (Binomial) Entropy(tile linalg.Matrix, entropy []float64) {
	fastestKernels().binomialEntropy.over(tile, entropy)
}

// Entropy sets −Σ M log M.
func (Multinomial) Entropy(tile linalg.Matrix, entropy []float64) {
	fastestKernels().multinomialEntropy.over(tile, entropy)
}
