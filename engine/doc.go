// Package engine fits nuclear-norm regularised multivariate linear regression,
//
//	min_B ½‖Y − XB‖²_F + λ‖B‖_*,
//
// with X n×p, Y n×q and, by default, an unpenalised intercept. There is no 1/n
// in the loss.
//
// [New] reduces X and Y once. Every fit after that works on a core no larger
// than min(n, p) square, and B comes back as thin factors. Data that is large on
// every side, or sparse ([CSR]), can take another [Route], with no such core.
//
// Choose λ by hand ([Problem.Fit]), by the rank that you want
// ([Problem.FitRank]) or by [Problem.CrossValidate]. Every [Result] bounds the
// rank of the exact solution, and [Problem.RankBounds] and [Anchor] bound it
// where nothing was solved. For data that does not fit in memory, see
// [BlockReader], [RowSummary] and [ColumnSummary].
//
// A [Model] predicts a matrix of rows ([Model.Predict]) or one at a time with no
// allocation ([RowPredictor]), and measures its errors on test data ([Model.Evaluate]).
//
// The package prints nothing and never changes its inputs. On Linux it asks for
// huge pages under its own matrices, unless GODEBUG has disablethp=1; it changes
// no other state of the process. Everything in it is safe for concurrent use, except that a summary
// must not be used while it is being added to. Calls that take a
// context return its error soon after it ends.
package engine
