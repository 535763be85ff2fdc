package logistic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// stretch is the part of the preconditioner that moves both factors together. With B = PΘQᵀ, the nuclear norm is linear
// along PSQᵀ for a symmetric S, so only the loss resists that change. Each factor alone meets the curvature λ there, and
// would take steps that are far too short wherever a singular value is small.
type stretch struct {
	at point
	// turn takes the point's balanced factors to the descent's: U = P·√Θ·turnᵀ.
	turn linalg.Matrix
	// shares has √θ_j/(θ_i + θ_j). S times that, entry by entry, is the least change of both factors that adds S to Θ.
	shares linalg.Matrix
	// On the rows of axes, the loss's Hessian in S is diagonal, and inverse has its reciprocals.
	axes, inverse linalg.Matrix
	// Both factors also turn easily towards T's next vectors, against λ − σ in place of λ. toNext has the
	// inverse curvature of that, with a row for each of those vectors and a column for each of the point's.
	next   outsiders
	toNext linalg.Matrix
}

// fit takes the Gram matrix of XP, and the responses' mean curvatures.
func (s *stretch) fit(backend linalg.Backend, ofScores linalg.Matrix, mean []float64, lambda, ridge float64) error {
	const leastShare = 1e-12
	rank := s.at.rank()
	weighted := s.at.right.Clone()
	dense.ScaleColumns(weighted, mean)
	ofResponses := dense.Product(backend, weighted, linalg.NoTrans, s.at.right, linalg.Trans)
	s.toNext = linalg.NewMatrix(len(s.next.squares), rank)
	for i, squares := range s.next.squares {
		ofResponse := weightedSquares(s.next.right.Row(i), mean)
		for j, value := range s.at.values {
			ofLoss := squares*ofResponses.Row(j)[j] + ofScores.Row(j)[j]*ofResponse + 2*ridge
			s.toNext.Row(i)[j] = 1 / (2*math.Abs(lambda-s.next.values[i]) + value*ofLoss + leastCurvature)
		}
	}

	// The Hessian is about the Kronecker product of those two matrices. One congruence makes both diagonal.
	values := make([]float64, rank)
	whitening, err := backend.Eigen(ofScores, values, linalg.Wanted{Extra: rank})
	if err != nil {
		return err
	}
	for k, value := range values {
		floats.Scale(1/math.Sqrt(max(value, leastShare*values[0], leastCurvature)), whitening.Row(k))
	}
	vectors, err := backend.Eigen(congruent(backend, whitening, linalg.NoTrans, ofResponses), values, linalg.Wanted{Extra: rank})
	if err != nil {
		return err
	}
	s.axes = dense.Product(backend, vectors, linalg.NoTrans, whitening, linalg.NoTrans)
	squares := columnSquares(s.axes.Transposed())
	s.shares, s.inverse = linalg.NewMatrix(rank, rank), linalg.NewMatrix(rank, rank)
	for i := range rank {
		for j := range rank {
			s.shares.Row(i)[j] = math.Sqrt(s.at.values[j]) / (s.at.values[i] + s.at.values[j])
			s.inverse.Row(i)[j] = 1 / (max((values[i]+values[j])/2, leastShare*values[0], leastCurvature) + ridge*squares[i]*squares[j])
		}
	}
	return nil
}

// congruent returns op(a)·m·op(a)ᵀ.
func congruent(backend linalg.Backend, a linalg.Matrix, op linalg.Op, m linalg.Matrix) linalg.Matrix {
	return dense.Product(backend, dense.Product(backend, a, op, m, linalg.NoTrans), linalg.NoTrans, a, !op)
}

// step returns Newton's step for a gradient of U and Vᵀ. Both change by the same combinations of their vectors: within
// has those of the point's own, and beyond those of the next.
func (s *stretch) step(backend linalg.Backend, ofU, ofVT linalg.Matrix) (within, beyond linalg.Matrix) {
	along := func(left, right linalg.Matrix) linalg.Matrix {
		both := dense.Product(backend, left, linalg.Trans, ofU, linalg.NoTrans)
		backend.Mul(both, 1, right, linalg.NoTrans, ofVT, linalg.Trans, 1)
		return dense.Product(backend, both, linalg.NoTrans, s.turn, linalg.NoTrans)
	}
	within, beyond = along(s.at.left, s.at.right), along(s.next.left, s.next.right)
	floats.Mul(within.Data, s.shares.Data)
	floats.Add(within.Data, within.Transposed().Data)
	floats.Scale(0.5, within.Data)
	within = congruent(backend, s.axes, linalg.NoTrans, within)
	floats.Mul(within.Data, s.inverse.Data)
	within = congruent(backend, s.axes, linalg.Trans, within)
	floats.Mul(within.Data, s.shares.Data)
	floats.Mul(beyond.Data, s.toNext.Data)
	return dense.Product(backend, within, linalg.NoTrans, s.turn, linalg.Trans), dense.Product(backend, beyond, linalg.NoTrans, s.turn, linalg.Trans)
}

// add adds what step returned to U and Vᵀ.
func (s *stretch) add(backend linalg.Backend, u, vt, within, beyond linalg.Matrix) {
	backend.Mul(u, 1, s.at.left, linalg.NoTrans, within, linalg.NoTrans, 1)
	backend.Mul(vt, 1, within, linalg.Trans, s.at.right, linalg.NoTrans, 1)
	if beyond.Rows > 0 {
		backend.Mul(u, 1, s.next.left, linalg.NoTrans, beyond, linalg.NoTrans, 1)
		backend.Mul(vt, 1, beyond, linalg.Trans, s.next.right, linalg.NoTrans, 1)
	}
}
