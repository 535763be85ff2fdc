package resample

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/data"
)

// Shares weighs the folds.
type Shares struct {
	// Training has each fold's training rows' share of the weight of all rows, by which its penalty is scaled.
	Training []float64
	// Held has each fold's share of the held-out weight, and Observed the same of the observed entries alone.
	Held, Observed []float64
	// Distinct is how many folds it takes to hold out each held-out row once. Repeating the folds does not add to it.
	Distinct float64
}

// SharesOfPartition takes the weight that each fold holds out, where it trains on all the rest.
func SharesOfPartition(held []float64) Shares {
	s := Shares{Held: normalised(held), Distinct: float64(len(held))}
	s.Observed = s.Held
	for i := range held {
		// Not 1 − share, which cancels when one fold has nearly all the weight.
		s.Training = append(s.Training, floats.Sum(s.Held[:i])+floats.Sum(s.Held[i+1:]))
	}
	return s
}

// SharesOf takes the count of each row's observed responses, or nil if none is missing.
func SharesOf(splits data.Splits, observedByRow []int) (Shares, error) {
	count := len(splits.List)
	if count == 0 {
		return Shares{}, ErrTooFewFolds
	}
	largest := 1.0 // Dividing by it keeps the sums finite.
	if splits.Weights != nil {
		largest = slices.Max(splits.Weights)
	}
	training, held, observed, total := make([]float64, count), make([]float64, count), make([]float64, count), 0.0
	heldAgain := 0.0
	for row := range splits.Rows {
		weight, wasHeld := splits.Weight(row)/largest, false
		total += weight
		for i, split := range splits.List {
			if split.Training(row) {
				training[i] += weight
			}
			if !split.HeldOut(row) {
				continue
			}
			if wasHeld {
				heldAgain += weight
			}
			wasHeld = true
			if held[i] += weight; observedByRow != nil {
				observed[i] += float64(observedByRow[row]) * weight
			}
		}
	}
	if i := max(slices.Index(training, 0), slices.Index(held, 0)); i >= 0 {
		return Shares{}, fmt.Errorf("%w: fold %d of %d has no rows of positive weight to train on, or none to hold out", data.ErrArgument, i+1, count)
	}
	s := SharesOfPartition(held)
	if _, isPartition := splits.Holders(); !isPartition {
		floats.ScaleTo(s.Training, 1/total, training)
	}
	s.Distinct *= 1 - heldAgain/floats.Sum(held)
	if observedByRow != nil {
		s.Observed = normalised(observed)
	}
	return s, nil
}

// Pool returns the mean of a figure over the folds, by their observed entries, and its standard error from their spread. With one fold that is 0.
func (s Shares) Pool(ofFold func(i int) float64) (mean, se float64) {
	for i, share := range s.Observed {
		mean += share * ofFold(i)
	}
	spread := 0.0
	for i, share := range s.Observed {
		spread = math.Hypot(spread, math.Sqrt(share)*(ofFold(i)-mean))
	}
	return mean, spread / math.Sqrt(max(s.Distinct-1, 1))
}

func normalised(weights []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(weights)), 1/floats.Sum(weights), weights)
}
