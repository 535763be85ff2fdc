package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file says where the default grid ends. See "Cross-validation" in docs/other-methods.md.

const (
	// risesToStop is how many steps in a row the error must rise, over which λ nearly halves.
	risesToStop = 4
	// levelShare is the least relative change in the error that counts. It is ten times what the solves get wrong.
	levelShare = 1e-3
	// riseWithNoSignal is the relative rise that it takes to stop while no model is clearly better than B = 0. Directions of X that are
	// large but useless enter first, and the error rises a little as they are fitted; useful ones may yet follow.
	riseWithNoSignal = 0.25
	// furtherCount is how many λ a default grid is extended by at once: about half a decade.
	furtherCount = 8
	// leastFurtherRatio ends the search on data with no noise, whose error falls for ever.
	leastFurtherRatio = 1e-8
)

// lastRises counts the steps in a row, at the end of a curve, in which it rises.
func lastRises(mse []float64) (count int) {
	for i := len(mse) - 1; i > 0 && mse[i] > mse[i-1]; i-- {
		count++
	}
	return count
}

// hasTurnedUp reports whether a curve that starts at λmax has clearly left its minimum behind.
func hasTurnedUp(mse, se []float64) bool {
	if lastRises(mse) < risesToStop {
		return false
	}
	best := floats.MinIdx(mse)
	margin := max(se[best], levelShare*mse[best])
	if mse[0] <= mse[best]+margin {
		margin = max(margin, riseWithNoSignal*mse[best])
	}
	return mse[len(mse)-1] > mse[best]+margin
}

// further returns the next λ under a default grid whose last is the best, or none. It says if that is since the error has levelled off.
func (cv *CV) further(lambdaMax float64) (lambdas []float64, levelled bool) {
	last := len(cv.Lambdas) - 1
	if lambdaMax == 0 || cv.LambdaMin != cv.Lambdas[last] || cv.LambdaMin < leastFurtherRatio*lambdaMax {
		return nil, false
	}
	level := cv.MSE[last-furtherCount]
	if cv.folds.resampling.Measure != nil { // Classes that separate have a deviance that falls for ever, and solves that slow down.
		level = cv.MSE[0]
	}
	if cv.MSE[last-furtherCount]-cv.MSE[last] < levelShare*level {
		return nil, true
	}
	step := cv.Lambdas[last] / cv.Lambdas[last-1]
	for i := range furtherCount {
		lambdas = append(lambdas, cv.LambdaMin*math.Pow(step, float64(i+1)))
	}
	return lambdas, false
}
