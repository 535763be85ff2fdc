package dualproj

import "errors"

var (
	// ErrShape reports an empty matrix, or sizes that do not match.
	ErrShape = errors.New("bad shape")
	// ErrNotFinite reports a NaN or an infinity, or data whose results a float64 cannot hold.
	ErrNotFinite = errors.New("not finite")
	// ErrTooLarge reports a problem beyond the limits on its sizes.
	ErrTooLarge = errors.New("too large")
	// ErrNoData reports a request for something that a summary does not keep.
	ErrNoData = errors.New("not in the summary")
	// ErrArgument reports a λ, weight or setting outside its range.
	ErrArgument = errors.New("bad argument")
)
