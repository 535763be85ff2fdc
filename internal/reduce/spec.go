package reduce

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// Spec says which problem is posed on the data. It goes whole to folds,
// summaries and saved files, so a new term of the model is a new field here.
// The zero value has an intercept and no scaling.
type Spec struct {
	NoIntercept bool `json:"no_intercept"`
	Standardize bool `json:"standardize"`
	// StandardizeResponses poses the problem on Y's columns divided by their standard deviations.
	StandardizeResponses bool `json:"standardize_responses,omitempty"`
	// Ridge is α in a further term (α/2)‖B‖².
	Ridge float64 `json:"ridge,omitempty"`
}

func (s Spec) ofX() data.Treatment {
	return data.Treatment{Centre: !s.NoIntercept, Standardize: s.Standardize}
}

// OfResponses says what is done to the columns of Y.
func (s Spec) OfResponses() data.Treatment {
	return data.Treatment{Centre: !s.NoIntercept, Standardize: s.StandardizeResponses, KeepConstants: s.NoIntercept}
}

// Data is the rows that a problem is posed on.
type Data struct {
	X, Y mat.Matrix
	// Z holds the unpenalised covariates, or is nil.
	Z mat.Matrix
	// Weights multiply the rows' squared errors; nil means 1. A row of weight 0 is ignored.
	Weights []float64
	// responseScales, if set, standardise Y in place of the deviations of its own entries.
	responseScales []float64
}

// Settings say how to compute. They do not change the exact solution.
type Settings struct {
	// Backend does the linear algebra; nil means linalg.Default().
	Backend linalg.Backend
	// Tol is the relative duality gap that the core must allow; 0 means DefaultTol.
	Tol float64
	// Memory limits what is used beyond X and Y.
	Memory data.Memory
}

// DefaultTol is the tolerance that 0 stands for.
const DefaultTol = 1e-8

func (s Settings) withDefaults() (Settings, error) {
	if !(s.Tol >= 0 && s.Tol < 1) {
		return s, fmt.Errorf("%w: the tolerance is %v; it must lie between 0 and 1", data.ErrArgument, s.Tol)
	}
	s.Tol = cmp.Or(s.Tol, DefaultTol)
	if s.Backend == nil {
		s.Backend = linalg.Default()
	}
	return s, nil
}

// LeastRatio is the least positive λ/λmax that is solved; below it λ² could underflow.
const LeastRatio = 1e-30

// CheckLambda returns an error unless λ is finite and not negative.
func CheckLambda(lambda float64) error {
	switch {
	case !dense.IsFinite(lambda):
		return fmt.Errorf("%w: λ is %v", data.ErrNotFinite, lambda)
	case lambda < 0:
		return fmt.Errorf("%w: λ is negative: %v", data.ErrArgument, lambda)
	}
	return nil
}
