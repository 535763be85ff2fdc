package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// warnOfDominantResponse names a response that decides the fit by its units. After Fit.Shares it takes no pass over Y.
// With no intercept the cause may be a mean, which standardising would not cure, so it says nothing.
func (j *job) warnOfDominantResponse() error {
	opts := j.flags.opts
	if opts.StandardizeResponses || opts.NoIntercept || isLogistic(opts.Family) {
		return nil
	}
	shares, err := j.posed().ResponseShares(j.cmd.Context())
	if err != nil {
		return err
	}
	j.warnOfDominantShare(shares)
	return nil
}

func (j *job) warnOfDominantShare(shares []float64) {
	opts := j.flags.opts
	k, found := dominantResponse(shares)
	if !found {
		return
	}
	name, whole := fmt.Sprintf("in column %d", k+1), "Y's variance"
	if opts.YNames != nil {
		name = fmt.Sprintf("%.40q", opts.YNames[k])
	}
	if opts.Covariates != nil {
		whole = "the variance that the covariates leave in Y"
	}
	const most = 99 // The others vary too, so it is never all.
	j.warn(fmt.Sprintf("the response %s holds %.0f%% of %s, so the fit is mostly of that one; to weigh the responses alike, use --standardize-responses",
		name, min(math.Floor(100*shares[k]), most), whole))
}

// warnOfDominantResponseIfCheap is for a command that would take a pass over Y for the warning alone.
func (j *job) warnOfDominantResponseIfCheap() error {
	const largeEntries = 1 << 22
	if n, _, q := j.posed().Dims(); float64(n)*float64(q) > largeEntries {
		return nil
	}
	return j.warnOfDominantResponse()
}

// dominantResponse finds one that has most of the variance, and ten times the deviation of a typical other. Among a
// few responses in the same units, the first alone is common. Constant responses do not count, and it takes two others.
func dominantResponse(shares []float64) (k int, found bool) {
	const leastShare, leastRatio, leastOthers = 0.5, 100, 2
	k = floats.MaxIdx(shares)
	others := slices.DeleteFunc(slices.Delete(slices.Clone(shares), k, k+1), func(share float64) bool { return share == 0 })
	if len(others) < leastOthers || !(shares[k] > leastShare) {
		return k, false
	}
	slices.Sort(others)
	return k, shares[k] >= leastRatio*others[len(others)/2]
}
