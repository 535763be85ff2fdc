package subspace

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/newton"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is the steps of a round. See "A round" in docs/subspace.md.

// start takes the warm solution's left vectors, or else XᵀY times random ones.
func (s *search) start(ctx context.Context, warm *Solution) (err error) {
	b := s.basis
	if warm != nil && warm == b.leftOf && warm.route == s.route {
		b.truncate(warm.left.Cols)
	} else if b.truncate(0); warm != nil && warm.left.Cols > 0 {
		if err := b.reserve(warm.left.Cols); err != nil {
			return err
		}
		b.spare(warm.left.Cols).Copy(warm.left)
		_, err = b.extend(ctx, warm.left.Cols)
	}
	if b.size == 0 && err == nil {
		var right linalg.Matrix
		if right, err = s.firstRight(ctx); err == nil {
			_, err = b.addImages(ctx, right)
		}
	}
	return err
}

// firstRight returns the right vectors of a cold start. If λmax will be proved from a Gram matrix
// over the responses, its leading eigenvectors are the answer, and are far cheaper to find there than on the data.
func (s *search) firstRight(ctx context.Context) (linalg.Matrix, error) {
	r := s.route
	if !s.isTop() || !r.provesOnResponses() {
		return s.randomRight(s.leastWidth()), nil
	}
	c, err := r.crossGram.Get(ctx, func() (*crossGram, error) { return r.newCrossGram(ctx) })
	if err != nil {
		return linalg.Matrix{}, err
	}
	const quickOrder, powerSteps = 500, 8
	backend := r.backend.ForWork(0)
	if r.y.Cols <= quickOrder {
		vectors, err := backend.Eigen(c.gram.Clone(), make([]float64, r.y.Cols), linalg.Wanted{Above: math.Inf(1), Extra: firstWidth})
		return vectors.Transposed(), err
	}
	vectors := s.randomRight(firstWidth).Transposed()
	for range powerSteps {
		vectors = orthonormalRows(backend, dense.Product(backend, vectors, linalg.NoTrans, c.gram, linalg.NoTrans))
	}
	return vectors.Transposed(), nil
}

func (r *Route) provesOnResponses() bool {
	return !r.opts.Randomised && !r.ofFold && chooseSide(r.x.Rows, r.x.Cols, r.y.Cols) == onResponses
}

func (s *search) randomRight(count int) linalg.Matrix {
	q := s.route.y.Cols
	return gaussian(linalg.NewMatrix(q, min(count, q)), repeatable(-s.rounds))
}

// advance solves the restricted problem, and turns the basis to it.
func (s *search) advance(ctx context.Context, accuracy float64) error {
	next, err := s.solveRestricted(ctx, accuracy)
	if err != nil {
		return err
	}
	return s.turnTo(next)
}

// turnTo makes the next block's left vectors the first of the basis, and leaves room for as many new ones.
func (s *search) turnTo(next block) error {
	r, b := s.route, s.basis
	previous := min(len(s.block.ritz), b.size)
	s.block = next
	width := len(s.block.ritz)
	// The previous left vectors are the first of the present basis.
	kept := min(previous, width, b.size-width)
	if s.spansAll {
		kept = b.size - width
	} else if (s.isBrief && s.byNewton) || !r.keepsPrevious(width) {
		kept = 0
	}
	mix := stack(s.block.left, identity(b.size).Top(kept))
	b.turn(orthonormalRows(r.backend.ForWork(0), mix))
	return b.reserve(max(width, min(s.block.wanted, r.y.Cols)))
}

// measure advances, leaves F = TV in the spare columns, and estimates the gap from it.
func (s *search) measure(ctx context.Context, accuracy float64) (g gradient, estimate *Solution, err error) {
	if err := s.advance(ctx, accuracy); err != nil {
		return g, nil, err
	}
	if s.block.skewed {
		s.route.polish(s.block.right)
	}
	if err := s.formGradient(ctx); err != nil {
		return g, nil, err
	}
	g = s.measureGradient()
	estimate, err = s.judge(g, g.gram, 0, s.optimism)
	return g, estimate, err
}

// widen expands the basis from the gradient in the spare columns.
func (s *search) widen(ctx context.Context, missed linalg.Matrix) (grew bool, err error) {
	count := len(s.block.ritz)
	if s.rankSettled { // Most of the vectors past the rank have done their work.
		count = min(count, (len(s.block.theta)+leastGuard+7)&^7)
	}
	s.route.subtractMultiples(s.basis.spare(count), s.basis.p, s.block.ritz[:count])
	return s.expand(ctx, s.systems(count), missed)
}

// expand adds a direction for each of the residuals in the spare columns, and the images of any right vectors that a proof found missing.
func (s *search) expand(ctx context.Context, systems newton.Systems, missed linalg.Matrix) (grew bool, err error) {
	r, b, ritz, count := s.route, s.basis, s.block.ritz, len(systems.Shift)
	if s.spansAll {
		return false, nil
	}
	// The search has by now paid for as many directions as X has, so it takes them all.
	const leastRounds, mostOrder = 8, 1000
	if order := min(r.x.Rows, r.x.Cols); s.rounds >= leastRounds && s.added >= order && order <= mostOrder && b.reserve(order) == nil {
		s.spansAll = true
		return true, b.spanAll(ctx)
	}
	s.byNewton = systems.Steps > 0 && (systems.Coupling != nil || len(ritz)+leastGuard >= r.y.Cols)
	if err := r.newton.Solve(ctx, b.spare(count), systems); err != nil {
		return false, err
	}
	// While the rank outgrows the block, random directions help it to widen.
	var fill linalg.Matrix
	if len(s.block.theta)+leastGuard/2 > len(ritz) {
		fill = s.randomRight(max(min(s.block.wanted, r.y.Cols)-len(ritz), 0))
	}
	if fill.Cols > 0 {
		if err := r.cross(ctx, columns(b.p, b.size+count, fill.Cols), fill); err != nil {
			return false, err
		}
	}
	added, err := b.extend(ctx, count+fill.Cols)
	if err != nil {
		return false, err
	}
	found, err := b.addImages(ctx, missed)
	s.added += added + found
	return added+found > 0, err
}

// systems returns Newton's equations for the block's first so many vectors. A left vector u with θ > 0 is the ridge fit (θXᵀX + θα + λ)u = XᵀYv.
// Moving it by d turns v by YᵀXd/(λ + θ‖Xu‖²), outside the block. A vector that is yet to enter has θ = 0, and its Ritz value for λ.
func (s *search) systems(width int) newton.Systems {
	curvature, coupling := make([]float64, width), make([]float64, width)
	copy(curvature, s.block.theta)
	shift := floats.AddScaledTo(make([]float64, width), s.block.ritz[:width], s.route.ridge, curvature)
	for j := range coupling {
		coupling[j] = 1 / (shift[j] + curvature[j]*s.basis.gram.Row(j)[j])
	}
	return s.newSystems(curvature, shift, coupling)
}

func (s *search) newSystems(curvature, shift, coupling []float64) newton.Systems {
	// A residual is cut to these shares. Far from the solution, a closer direction would only be one for the wrong B.
	const roughShare, closeShare = 0.15, 0.03
	r, width := s.route, len(shift)
	// With nearly all the responses in the block, its right vectors have nowhere to turn.
	coupled := width+leastGuard < r.y.Cols && r.newton.CanCouple()
	systems := newton.Systems{Curvature: curvature, Shift: shift, V: s.block.right, Steps: r.newtonSteps(width, coupled), Share: roughShare}
	if coupled {
		systems.Coupling = coupling
	}
	if s.isClose {
		systems.Share = closeShare
	}
	return systems
}
