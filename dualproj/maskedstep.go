package dualproj

import (
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file is one iteration's work where responses are missing. After the clip, each
// response takes its filled Y to coordinates on the basis, steps there, and reads the fit
// back at its holes. Only the holes change, so where they are few, only their samples'
// rows of the basis are needed. See docs/other-methods.md.

// evaluate clips M, and finds the step.
func (s *maskedSolver) evaluate(tol float64) error {
	s.iterations++
	if err := s.clipM(tol); err != nil {
		return err
	}
	c, root, size := s.core, math.Sqrt(s.sigma), len(s.m.Data)
	s.gains = dense.Resized(s.gains, len(c.stacked))
	for i, si := range c.stacked {
		s.gains[i] = 1 / (1 + s.sigma*si*si)
	}
	serial, threads := c.numbers.Core.Backend.Split(c.numbers.Core.Backend.Threads())
	dense.Split(threads, s.m.Rows, s.y.Cols+s.m.Cols, func(_, from, to int) {
		if c.hasFewHoles() {
			s.stepByHoles(from, to)
		} else {
			s.stepByProducts(serial, from, to)
		}
	})
	fillStep := s.step[size:]
	ofM, ofFill := math.Sqrt(dense.Dot(s.step[:size], s.step[:size])), math.Sqrt(dense.Dot(fillStep, fillStep))
	s.stepNorm, s.infeasibility = math.Hypot(ofM, ofFill), (ofM+c.numbers.Core.NormX()*root*ofFill)/s.lambda
	if !dense.IsFinite(s.stepNorm) {
		return errOverflow(s.iterations)
	}
	return nil
}

// hasFewHoles reports whether stepByHoles is the faster. It runs at the speed of the memory that the basis is in.
func (c *MaskedCore) hasFewHoles() bool {
	const cachedEntries, shareIfCached, shareOtherwise = 1 << 17, 0.2, 0.05
	share := float64(len(c.numbers.Holes)) / float64(len(c.numbers.Y.Data))
	return share <= shareOtherwise || (share <= shareIfCached && len(c.numbers.Basis.Data) <= cachedEntries)
}

// holesOf returns the holes of the responses from ≤ j < to, with their parts of the state and the step.
func (s *maskedSolver) holesOf(from, to int) (holes []int, filled, fillStep []float64) {
	first, _ := slices.BinarySearch(s.core.numbers.Holes, from*s.y.Cols)
	end, _ := slices.BinarySearch(s.core.numbers.Holes, to*s.y.Cols)
	return s.core.numbers.Holes[first:end], s.state[len(s.m.Data)+first:], s.step[len(s.m.Data)+first:]
}

// stepByProducts finds the step of the responses from ≤ j < to.
func (s *maskedSolver) stepByProducts(backend linalg.Backend, from, to int) {
	root := math.Sqrt(s.sigma)
	rows := func(m linalg.Matrix) linalg.Matrix { return m.View(from, 0, to-from, m.Cols) }
	holes, filled, fillStep := s.holesOf(from, to)
	for i, hole := range holes {
		s.y.Data[hole] = root * filled[i]
	}
	backend.Mul(rows(s.coordinates), 1, rows(s.y), linalg.NoTrans, s.core.numbers.Basis, linalg.Trans, 0)
	for j := from; j < to; j++ {
		s.stepResponse(j, s.coordinates.Row(j))
	}
	backend.Mul(rows(s.fitted), 1, rows(s.coordinates), linalg.NoTrans, s.core.numbers.Basis, linalg.NoTrans, 0)
	for i, hole := range holes {
		fillStep[i] = relaxation * (s.fitted.Data[hole]/root - filled[i])
	}
}

// stepByHoles finds the same step from the coordinates of the observed entries, which never change.
func (s *maskedSolver) stepByHoles(from, to int) {
	c, root := s.core, math.Sqrt(s.sigma)
	coordinates := make([]float64, c.numbers.Basis.Rows)
	for j := from; j < to; j++ {
		holes, filled, fillStep := s.holesOf(j, j+1)
		copy(coordinates, c.observed.Row(j))
		for i, hole := range holes {
			dense.Axpy(root*filled[i], c.bySample.Row(hole-j*s.y.Cols), coordinates)
		}
		s.stepResponse(j, coordinates)
		for i, hole := range holes {
			fillStep[i] = relaxation * (dense.Dot(c.bySample.Row(hole-j*s.y.Cols), coordinates)/root - filled[i])
		}
	}
}

// stepResponse finds row j of M's step, and overwrites the coordinates of the filled response with those of its fit.
func (s *maskedSolver) stepResponse(j int, coordinates []float64) {
	values, k, sigma := s.core.numbers.Core.S, len(s.core.numbers.Core.S), s.sigma
	m, excess, t, l, step := s.m.Row(j)[:k], s.excess.Row(j)[:k], s.t.Row(j)[:k], coordinates[s.core.numbers.Unpenalised:][:k], s.step[j*k:][:k]
	gains := s.gains[:k]
	for i, si := range values {
		tOverSigma := (si*l[i] - m[i] + 2*excess[i]) * gains[i]
		step[i], t[i], l[i] = relaxation*(tOverSigma-excess[i]), sigma*tOverSigma, si*sigma*tOverSigma
	}
}
