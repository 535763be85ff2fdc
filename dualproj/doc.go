// Package dualproj solves nuclear-norm regularised regression,
//
//	min_B ½‖Y − XB‖²_F + λ‖B‖_*,
//
// through its dual, the projection of Y/λ on {C : ‖XᵀC‖₂ ≤ 1}.
//
// [Reduce] turns X and Y, once, into an equivalent [Core]
//
//	min_W ½‖L − SW‖²_F + λ‖W‖_*
//
// with S diagonal and L no larger than min(n, p) × q. A [Solver] runs ADMM on
// the core until the duality gap is small, and its [Solution] lifts back to
// thin factors of B. Every number that crosses the API is in the units of the
// caller's X and Y.
//
// The clip, ADMM's main work, caps a matrix's singular values at λ, and the excess is
// what it removes. A certificate bounds the gap, and the distance from the exact
// solution, for the caller's data and with rounding counted.
//
// The solver sees only the core's numbers. Reducing and lifting are the work of
// an internal package, which forward.go calls. docs/method.md explains both.
//
// Most programs want package engine, which adds rank certificates, paths,
// cross-validation and models.
package dualproj
