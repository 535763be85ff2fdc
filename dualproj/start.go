package dualproj

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file finds where ADMM starts; see "The iteration" in docs/method.md.
//
// The solution has the form W = G·diag(θ)·Vᵀ with Sc = λGVᵀ on the span of V.
// Given V, each column solves a scalar equation: ‖g_j‖ = 1, where
//
//	g_ij = s_i (LV)_ij / (s_i² θ_j + λ),
//
// or θ_j = 0 if ‖g_j‖ ≤ 1 already. So a guess of V gives a whole starting
// point, which is exact if the guess is. A cold start guesses the right
// singular vectors of SL; a warm one, those of a nearby solution.

// start is a starting point for ADMM, from a guess of V.
type start struct {
	guess   linalg.Matrix
	vectors linalg.Matrix // the rows of Vᵀ whose θ is positive
	lv      linalg.Matrix // the matching rows of (LV)ᵀ
	theta   []float64
	// sigma is the ADMM penalty that suits the point.
	sigma float64
	// firstStep replaces the relaxation once. The start errs mostly in that G's
	// columns are not orthogonal, and a step of 1 + 1/(σ·curvature) removes just that.
	firstStep float64
}

// gramSpectrumFloor is the share of σ₁ under which a Gram matrix no longer resolves singular vectors.
const gramSpectrumFloor = 1e-6

// spectrumAt returns a spectrum of SL that is accurate down to the given value.
func (c *Core) spectrumAt(value float64) (crossSVD, error) {
	if value < gramSpectrumFloor*c.lambdaMax && c.cross.values[c.maxRank()-1] < gramSpectrumFloor*c.lambdaMax {
		return c.preciseCross()
	}
	return c.cross, nil
}

func (c *Core) coldStart(lambda float64) (start, error) {
	cross, err := c.spectrumAt(lambda)
	if err != nil {
		return start{}, err
	}
	width := min(linalg.BlockWidth(dense.CountAbove(cross.values, lambda)), c.maxRank())
	if width > cross.vectors.Rows {
		if cross, err = c.wholeCross(); err != nil {
			return start{}, err
		}
	}
	return c.startFrom(cross.vectors.Top(width), lambda), nil
}

// startFrom solves the scalar equations along the orthonormal rows of guess.
func (c *Core) startFrom(guess linalg.Matrix, lambda float64) start {
	st := start{guess: guess, vectors: guess.Clone(), lv: dense.Product(c.numbers.Backend, guess, linalg.NoTrans, c.numbers.L, linalg.Trans)}
	logTheta, logCurvature := 0.0, 0.0
	for j := range guess.Rows {
		theta, curvature := solveColumn(c.numbers.S, st.lv.Row(j), lambda)
		if theta > 0 {
			copy(st.vectors.Row(len(st.theta)), guess.Row(j))
			copy(st.lv.Row(len(st.theta)), st.lv.Row(j))
			st.theta = append(st.theta, theta)
			logTheta += math.Log(theta)
			logCurvature += math.Log(curvature)
		}
	}
	active := len(st.theta)
	st.vectors, st.lv = st.vectors.Top(active), st.lv.Top(active)
	st.sigma, st.firstStep = 1/(c.numbers.S[0]*c.numbers.S[0]), relaxation
	if active > 0 {
		theta, curvature := math.Exp(logTheta/float64(active)), math.Exp(logCurvature/float64(active))
		// The geometric mean of what suits turning a vector, θ/λ, and stretching it, 1/curvature.
		st.sigma = math.Sqrt(max(theta/lambda, 1/curvature) / curvature)
		st.firstStep = 1 + 1/(st.sigma*curvature)
	}
	return st
}

// solveColumn returns θ, and the curvature Σ s_i² g_i² there. It runs Newton's
// method on 1/‖g‖, which is concave in θ, so the steps rise to the root.
func solveColumn(s, lv []float64, lambda float64) (theta, curvature float64) {
	// The convergence is quadratic, so the step after one of lastStep would be under the rounding level.
	const mostSteps, lastStep = 100, 1e-9
	for range mostSteps {
		squares, slope := 0.0, 0.0
		curvature = 0
		for i, si := range s {
			inverse := 1 / (si*si*theta + lambda)
			g := si * lv[i] * inverse
			squares += g * g
			curvature += si * si * g * g
			slope += si * si * g * g * inverse
		}
		step := (math.Sqrt(squares) - 1) * squares / slope
		if !(step > 0) {
			break
		}
		theta += step
		if step <= lastStep*theta {
			break
		}
	}
	return theta, curvature
}

// point sets w to the start's W, and then m, which may be w itself, to ADMM's
// variable M = Sc + W/σ with c = L − SW. It returns an estimate of ‖M‖₂.
func (st start) point(c *Core, m, w linalg.Matrix, lambda, sigma float64) float64 {
	s, norm := c.numbers.S, lambda
	// The rows of lv become those of (G·diag(θ))ᵀ.
	for j, theta := range st.theta {
		norm = max(norm, lambda+theta/sigma)
		row := st.lv.Row(j)
		for i, si := range s {
			row[i] *= si * theta / (si*si*theta + lambda)
		}
	}
	c.numbers.Backend.Mul(w, 1, st.lv, linalg.Trans, st.vectors, linalg.NoTrans, 0)
	for i, si := range s {
		floats.ScaleTo(m.Row(i), 1/sigma-si*si, w.Row(i))
		dense.Axpy(si, c.numbers.L.Row(i), m.Row(i))
	}
	return norm
}
