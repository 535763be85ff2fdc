package subspace

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file chooses the dual point. Shrinking R until ‖XᵀR‖₂ ≤ λ charges the worst direction's excess to all of
// them. So R is first reshaped to RS, where S is the identity but for a symmetric matrix on the span of B's right
// vectors, which brings each of those directions to λ. The gap is then of second order in every error.
//
// No bound rests on how S is found: the singular values of TS are bounded afresh. See "The proof" in docs/subspace.md.

// dualPoint is RS, before any shrinking.
type dualPoint struct {
	// shape is S on B's right vectors, and bend bounds ‖S − I‖₂. Both are zero for R itself.
	shape linalg.Matrix
	bend  float64
	// squares are over the squared singular values of TS, and aligned is ⟨TS, B⟩.
	squares []float64
	aligned float64
}

// dualPoints takes a symmetric matrix that is over TᵀT, whose leading rows are B's right vectors.
// It returns R itself and, if there is one, the reshaped point.
func (s *search) dualPoints(g gradient, over linalg.Matrix) ([]dualPoint, error) {
	backend, rank := s.route.backend.ForWork(0), len(s.block.theta)
	points := []dualPoint{{}}
	// With a ridge, the caller checks the dual point against B itself, and not against BS.
	if rank > 0 && s.route.ridge == 0 {
		if point, ok := reshape(backend, over, rank, s.lambda); ok {
			points = append(points, point)
		}
	}
	for i := range points {
		point, m, along := &points[i], over.Clone(), g.along
		if point.shape.Rows > 0 {
			m.Top(rank).Copy(dense.Product(backend, point.shape, linalg.Trans, over.Top(rank), linalg.NoTrans))
			corner := m.View(0, 0, rank, rank)
			corner.Copy(dense.Product(backend, corner, linalg.NoTrans, point.shape, linalg.NoTrans))
			along = dense.Product(backend, along, linalg.NoTrans, point.shape, linalg.NoTrans)
		}
		for j, theta := range s.block.theta {
			point.aligned += theta * along.Row(j)[j]
		}
		var err error
		if point.squares, err = eigenvalues(backend, m); err != nil {
			return nil, err
		}
	}
	return points, nil
}

// reshape returns S = λE^(−½), where E is the Schur complement with which the first `rank` eigenvalues of S·over·S are λ².
// It is not ok if the other rows reach λ² by themselves, or if S is far from the identity.
func reshape(backend linalg.Backend, over linalg.Matrix, rank int, lambda float64) (point dualPoint, ok bool) {
	const mostBend = 0.01
	others := over.Rows - rank
	room := over.View(rank, rank, others, others).Clone()
	floats.Scale(-1, room.Data)
	if addToDiagonal(room, lambda*lambda); !backend.Cholesky(room) {
		return point, false
	}
	coupling, schur := over.View(rank, 0, others, rank).Clone(), over.View(0, 0, rank, rank).Clone()
	divideByUpper(backend, coupling, room, linalg.Trans)
	backend.Gram(schur, 1, coupling, linalg.Trans, 1)
	squares := make([]float64, rank)
	vectors, err := backend.Eigen(schur, squares, linalg.Wanted{Extra: rank})
	if err != nil {
		return point, false
	}
	changes := vectors.Clone()
	for i, square := range squares {
		change := lambda/math.Sqrt(square) - 1
		floats.Scale(change, changes.Row(i))
		point.bend = max(point.bend, math.Abs(change))
	}
	point.shape = dense.Product(backend, vectors, linalg.Trans, changes, linalg.NoTrans)
	addToDiagonal(point.shape, 1)
	const margin = 1 + 1e-6 // The eigenvectors are orthonormal only to rounding.
	point.bend = margin*point.bend + dense.Epsilon
	return point, point.bend <= mostBend
}
