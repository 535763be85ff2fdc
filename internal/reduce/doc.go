// Package reduce turns data, summaries and folds into a small equivalent
// problem, and takes that problem's solution back to the caller's coordinates.
//
// Write X = USVᵀ and UᵀY = LQᵀ, with Q orthonormal. Whatever part of B lies outside V and Q only adds
// to the objective, so with B = VWQᵀ the problem is exactly the [Core]
//
//	min_W ½‖L − SW‖² + λ‖W‖_*,
//
// plus a constant. A [Reduction] holds the core, and the U, V and Q that lift its solution back
// to B. A [Design] is the part of that which depends on X alone. Package dualproj solves the core.
//
// X is wide if the reduction goes through XXᵀ, and tall if through XᵀX. Where that Gram matrix is
// too coarse for a small λ, the core is provisional, and the accurate core, from QR and an SVD,
// replaces it on demand. The core's units are the caller's times a power of two. A unit error is a
// relative rounding error; see [UnitError]. Package data explains live columns, tiles and bands.
// See "The reduction" in docs/method.md.
package reduce
