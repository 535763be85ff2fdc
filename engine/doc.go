// Package engine fits nuclear-norm regularised multivariate linear regression,
//
//	min_B ½‖Y − XB‖²_F + λ‖B‖_*,
//
// with X n×p, Y n×q and, by default, an unpenalised intercept. There is no 1/n
// in the loss.
//
// [New] reduces X and Y once. Every fit after that works on a core no larger
// than min(n, p) square, and B comes back as thin factors.
//
// The package prints nothing, changes no process-wide state and never changes
// its inputs. Everything in it is safe for concurrent use. Calls that take a
// context return its error soon after it ends.
package engine
