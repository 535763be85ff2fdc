package newton

import (
	"context"
	"math"

	"github.com/nmlr-go/nmlr/internal/base/dense"
)

// strip runs conjugate gradients on stripWidth columns, in the units of predictors32. Each system is divided by its
// diagonal entry for X's largest column.
//
// A step's length is known once the direction has been multiplied by X, so the product with Xᵀ goes straight into
// the residual, and the last step needs none.
type strip struct {
	*call
	first, width               int
	curvature, shift, coupling lanes

	solution, residual, direction []lanes
	// samples is X·direction, responses is (I − VVᵀ)Yᵀ·samples, and along is what the projection takes out.
	samples, responses, along []lanes
	// staging widens the rows of a strip that has too few columns.
	staging []float64
	// converted has the entries of one band of a matrix that is not copied.
	converted []entry
}

// sums adds up the kernels' sums over bands.
type sums wideLanes

func (s *sums) add(part *lanes) {
	for l, x := range part {
		s[l] += float64(x)
	}
}

func (s *sums) rounded() *lanes {
	var out lanes
	for l, x := range s {
		out[l] = float32(x)
	}
	return &out
}

func times(factor float32, a, b *lanes) *lanes {
	var out lanes
	for l := range out {
		out[l] = factor * a[l] * b[l]
	}
	return &out
}

func ones() *lanes { return &lanes{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1} }

// solve overwrites the block's columns from `first` on, unless the context ends.
func (s *strip) solve(ctx context.Context, c *call, first int) {
	// Under this share of the first residual, float32 has only rounding left.
	const leastShare = 1e-7
	c.turns <- struct{}{}
	defer func() { <-c.turns }()
	s.start(c, first)
	var length, kept lanes
	var enough sums
	squares := s.settleAll(&length)
	for l := range enough {
		enough[l] = squares[l] * math.Pow(max(s.Share, leastShare), 2)
	}
	for step := 0; step < s.Steps && squares != (sums{}); step++ {
		<-c.turns
		c.turns <- struct{}{}
		curvatures, offset := s.curvatures(ctx, &length, &kept)
		for l, curvature := range curvatures {
			switch length[l] = float32(squares[l] / curvature); {
			case curvature > 0 && dense.IsFinite(float64(length[l])):
			case step == 0:
				length[l], squares[l] = 1, 0
			default:
				length[l], squares[l] = 0, 0
			}
		}
		if step == s.Steps-1 || squares == (sums{}) || ctx.Err() != nil {
			break
		}
		s.subtractImage(ctx, &length, offset)
		for l, next := range s.settleAll(&length) {
			if squares[l] > 0 && next > enough[l] {
				kept[l], squares[l] = float32(next/squares[l]), next
			} else {
				kept[l], squares[l] = 0, 0
			}
		}
	}
	if ctx.Err() == nil {
		s.turnAll(&length, &lanes{})
		s.finish()
	}
}

// curvatures takes the last step, turns to the next direction p, and returns pᵀAp for each system A.
// With Coupling, it also returns the product of the responses with Y's centres.
func (s *strip) curvatures(ctx context.Context, length, kept *lanes) (curvatures sums, offset *lanes) {
	curvatures, offset = s.turnAll(length, kept)
	for l, squares := range s.gatherAll(ctx, &s.x.matrix32, s.direction, offset, ones(), nil) {
		curvatures[l] += float64(s.curvature[l]) * squares
	}
	if s.y == nil {
		return curvatures, nil
	}
	clear(s.responses)
	s.scatterAll(ctx, s.responses, &s.y.matrix32, ones())
	outside, offset := s.project()
	for l, squares := range outside {
		curvatures[l] -= float64(s.coupling[l]) * squares
	}
	return curvatures, offset
}

// project takes V's span out of the responses, and returns their moments.
func (s *strip) project() (squares sums, offset *lanes) {
	// Where a projection leaves less than this share of the squares, its rounding is much of what is left.
	const leastShare = 1e-4
	for range 2 {
		var removed sums
		if s.panels != nil {
			clear(s.along)
			s.addAlong(s.along, s.responses, s.panels)
			s.removeAlong(s.responses, s.along, s.panels)
			for k := range s.along {
				removed.add(times(1, &s.along[k], &s.along[k]))
			}
		}
		squares, offset = s.momentsAll(s.responses, s.y.centres)
		cancelled := false
		for l := range squares {
			cancelled = cancelled || (s.coupling[l] != 0 && squares[l] < leastShare*removed[l])
		}
		if !cancelled {
			break
		}
	}
	return squares, offset
}

// subtractImage takes from the residual all of length·A·direction but the shift's part.
func (s *strip) subtractImage(ctx context.Context, length, offset *lanes) {
	gain := times(-1, length, &s.curvature)
	if s.y != nil {
		s.gatherAll(ctx, &s.y.matrix32, s.responses, offset, times(1, length, &s.coupling), gain)
		gain = ones()
	}
	s.scatterAll(ctx, s.residual, &s.x.matrix32, gain)
}

func (s *strip) gatherAll(ctx context.Context, m *matrix32, in []lanes, offset, gain, keep *lanes) (squares sums) {
	var part lanes
	for b := 0; b < len(m.bands) && ctx.Err() == nil; b++ {
		s.gather(s.samples, m.bands[b].rows, m.entriesOf(&m.bands[b], &s.converted), in, offset, gain, keep, &part)
		squares.add(&part)
	}
	return squares
}

func (s *strip) scatterAll(ctx context.Context, out []lanes, m *matrix32, gain *lanes) {
	for b := 0; b < len(m.bands) && ctx.Err() == nil; b++ {
		s.scatter(out, m.bands[b].rows, m.entriesOf(&m.bands[b], &s.converted), s.samples, gain)
	}
}

func eachBand(rows int, fn func(lo, hi int)) {
	for lo := 0; lo < rows; lo += bandRows {
		fn(lo, min(lo+bandRows, rows))
	}
}

func (s *strip) settleAll(length *lanes) (squares sums) {
	var part lanes
	eachBand(len(s.residual), func(lo, hi int) {
		s.settle(s.residual[lo:hi], s.direction[lo:hi], s.x.ridge[lo:hi], &s.curvature, &s.shift, length, &part)
		squares.add(&part)
	})
	return squares
}

func (s *strip) turnAll(length, kept *lanes) (squares sums, offset *lanes) {
	var parts [2]lanes
	var offsets sums
	eachBand(len(s.residual), func(lo, hi int) {
		s.turn(s.solution[lo:hi], s.direction[lo:hi], s.residual[lo:hi], s.x.ridge[lo:hi], s.x.centres[lo:hi],
			&s.curvature, &s.shift, length, kept, &parts[0], &parts[1])
		squares.add(&parts[0])
		offsets.add(&parts[1])
	})
	return squares, offsets.rounded()
}

func (s *strip) momentsAll(of []lanes, centres []float32) (squares sums, offset *lanes) {
	var parts [2]lanes
	var offsets sums
	eachBand(len(centres), func(lo, hi int) {
		s.moments(of[lo:hi], centres[lo:hi], &parts[0], &parts[1])
		squares.add(&parts[0])
		offsets.add(&parts[1])
	})
	return squares, offsets.rounded()
}
