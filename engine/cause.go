package engine

// Cause says why a rank is not proved. It is empty where the bounds meet.
type Cause string

// The causes of a range of ranks.
const (
	// NotConverged says that the fit stopped short of the tolerance.
	NotConverged Cause = "not_converged"
	// NearRankChange says that λ is close to one at which the rank changes.
	NearRankChange Cause = "near_rank_change"
	// Rounding says that no gap, however small, would settle it in float64.
	Rounding Cause = "rounding"
	// Tolerance says that a smaller gap would.
	Tolerance Cause = "tolerance"
	// MissingResponses says that Y has holes. B need not be unique then, and all that is proved from below is that it is not 0.
	MissingResponses Cause = "missing_responses"
	// LogisticLoss says that the family is binomial or multinomial, for which the gap bounds the rank only from above.
	LogisticLoss Cause = "logistic_loss"
)
