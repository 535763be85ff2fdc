package solve

import "math"

// Result is what a solve found, and how sure it is, in the caller's units. See engine.Result for each field's meaning.
type Result struct {
	Lambda, Objective, Gap, Explained float64
	Deviance                          float64
	Converged                         bool
	Iterations, ProofIterations       int
	SingularValues                    []float64
	RankLower, RankUpper              int
	DroppedDirections                 int
	FailureProbability                float64
	Route, Proof, Unproved            string
}

// The values of Route, Proof and Unproved.
const (
	OnCore       = "core"
	OnSubspace   = "subspace"
	OnWorkingSet = "working_set"

	Deterministic = "deterministic"
	Randomised    = "randomised"
	NoProof       = "none"

	NotConverged     = "not_converged"
	NearRankChange   = "near_rank_change"
	Rounding         = "rounding"
	Tolerance        = "tolerance"
	MissingResponses = "missing_responses"
	LogisticLoss     = "logistic_loss"
)

// Report lets a type that embeds a Result be a Solution.
func (r *Result) Report() *Result { return r }

// Rank is that of the B that was found.
func (r *Result) Rank() int { return len(r.SingularValues) }

// Certified reports whether the bounds on the exact solution's rank meet at the rank found.
func (r *Result) Certified() bool { return r.RankLower == r.Rank() && r.RankUpper == r.Rank() }

// WhyUnproved returns the cause of a range of ranks. roundingHides says that the range would stay at a gap of 0.
func WhyUnproved(sol Solution, roundingHides bool, maxIter int) string {
	const nearChange = 1e-3 // how far, relative to λ, a change of rank may be and still take the blame
	r := sol.Report()
	// The singular values in doubt enter B in order, so it is enough to look at the first and the last.
	entersNearby := func(i int) bool { return math.Abs(sol.EntryLambda(i)-r.Lambda) < nearChange*r.Lambda }
	switch {
	case entersNearby(r.RankLower) && entersNearby(r.RankUpper-1) && r.Converged:
		return NearRankChange
	case roundingHides && (r.Converged || r.Iterations < maxIter):
		return Rounding
	case r.Converged:
		return Tolerance
	}
	return NotConverged
}
