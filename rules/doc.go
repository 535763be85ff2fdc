// Package rules bounds the rank of the solution B*(λ) of
//
//	min_B ½‖Y − XB‖²_F + λ‖B‖_*
//
// without solving at λ. It sees singular values and scalars only, so it works
// with any solver.
//
// The dual solution C*(λ) is the projection of Y/λ on {C : ‖XᵀC‖₂ ≤ 1}, and
// σ_i(XᵀC*) < 1 implies rank B* < i. So any [Ball] known to hold C* bounds the
// rank. An [Anchor] builds the four balls of Shang and Kong (2019) from a dual
// solution at another λ, widened so that they hold however inexact it is.
// [Lower] and [Upper] need no solve at all, and [Fit] certifies one.
//
// Singular values are always given largest first.
package rules

import "errors"

// ErrArgument reports an input outside its range.
var ErrArgument = errors.New("bad argument")

// rounding is the relative error allowed in the inputs, and in the arithmetic
// here: a few hundred units in the last place. A tie within it counts against
// the bound.
const rounding = 0x1p-44
