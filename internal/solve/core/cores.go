// Package core solves the nuclear-norm problem on a core: X and Y reduced once, to order min(n, p), for every λ.
//
// Singular or ill-conditioned X has two cores. The provisional one comes from a Gram matrix. The accurate one
// costs several times as much, and is made only when the first gives way. See "Two cores" in docs/method.md.
package core

import (
	"context"

	"github.com/nmlr-go/nmlr/dualproj"
	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// Cores makes a problem's first core when it is needed. Set the fields before any call.
type Cores struct {
	Prepared *reduce.Prepared
	// Reduce makes the reduction, and Unavailable says why it must not be called, if so.
	Reduce      func(context.Context) (*reduce.Reduction, error)
	Unavailable error
	Ridge       float64
	Settings    solve.Settings
	// StartADMM chooses between the default iteration and the paper's.
	StartADMM func(core *dualproj.Core, lambda float64, warm *dualproj.Solution) (*dualproj.Solver, error)
	// Plain says that it chooses the paper's, which takes no guess.
	Plain bool
	// LambdaMax, if not 0, has been reported by another solver, and the cores keep to it.
	LambdaMax float64

	first lazy.Value[Solver]
}

// First returns the solver on the first core, which may be provisional.
func (c *Cores) First(ctx context.Context) (*Solver, error) {
	if c.Unavailable != nil {
		return nil, c.Unavailable
	}
	return c.first.Get(ctx, func() (*Solver, error) {
		reduction, err := c.Reduce(ctx)
		if err == nil {
			reduction, err = reduction.ForRidge(ctx)
		}
		if err != nil {
			return nil, err
		}
		first, err := c.newSolver(reduction, c.LambdaMax)
		if err != nil || !first.IsProvisional() || c.LambdaMax > 0 || first.resolvesLambdaMax() {
			return first, err
		}
		return c.accurateSolver(ctx, reduction, 0)
	})
}

func (s *Solver) resolvesLambdaMax() bool {
	const shareOfTol = 0.1 // Users' ratios are only as good as λmax.
	lo, _ := s.Crossing(0)
	return lo > s.LambdaMax()*(1-shareOfTol*min(s.cores.Settings.Tol, reduce.DefaultTol))
}

func (c *Cores) accurateSolver(ctx context.Context, provisional *reduce.Reduction, lambdaMax float64) (*Solver, error) {
	reduction, err := provisional.Accurate(ctx)
	if err != nil {
		return nil, err
	}
	return c.newSolver(reduction, lambdaMax)
}

// Nuclear returns the solver that serves every λ: the first core's, with the accurate one behind it if it is provisional.
func (c *Cores) Nuclear(ctx context.Context) (solve.Nuclear, error) {
	first, err := c.First(ctx)
	if err != nil || !first.IsProvisional() {
		return first, err
	}
	const quickFlops = 3e8
	x, _ := c.Prepared.Matrices()
	both := &solve.NuclearFallback{SecondIsQuick: float64(min(x.Rows, x.Cols))*float64(x.Rows)*float64(x.Cols) < quickFlops}
	both.First, both.MakeSecond = first, func(ctx context.Context) (solve.Nuclear, error) {
		return c.accurateSolver(ctx, first.Reduction, first.LambdaMax())
	}
	return both, nil
}
