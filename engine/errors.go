package engine

import (
	"errors"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Errors wrap one of these, for errors.Is. Running out of iterations is not an
// error: see [Result.Converged].
var (
	// ErrShape reports an empty matrix, or sizes that do not match.
	ErrShape = dualproj.ErrShape
	// ErrNotFinite reports a NaN or an infinity, or data whose results a float64 cannot hold.
	ErrNotFinite = dualproj.ErrNotFinite
	// ErrArgument reports a λ, weight or setting outside its range.
	ErrArgument = dualproj.ErrArgument
	// ErrTooLarge reports a problem, or a rank, that neither route can hold.
	ErrTooLarge = dualproj.ErrTooLarge
	// ErrNeedsCore reports a request for least squares, or for reduced-rank regression with no ridge, where the core is too large or another Route was asked for.
	ErrNeedsCore = solve.ErrNeedsCore
	// ErrNoData reports a request for something that a summary does not keep.
	ErrNoData = dualproj.ErrNoData
	// ErrNumerical reports a factorisation that failed.
	ErrNumerical = linalg.ErrNumerical
	// ErrFile reports a saved file that is truncated, corrupt or of another kind.
	ErrFile = errors.New("bad file")
	// ErrNewerFile reports a file saved by a later release.
	ErrNewerFile = errors.New("newer file")
)
