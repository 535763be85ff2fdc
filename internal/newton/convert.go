package newton

import (
	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file takes a strip's systems from float64 into the range of float32, and their solutions back.

// start sets the residual to the block's columns from `first` on, and the solution and the direction to 0.
func (s *strip) start(c *call, first int) {
	// The preconditioner can only shrink a residual, so its largest entry starts well over 1.
	const largestEntry = 0x1p24
	s.call, s.first, s.width = c, first, min(stripWidth, c.block.Cols-first)
	rows := c.block.Rows
	s.solution, s.residual, s.direction = resized(s.solution, rows), resized(s.residual, rows), resized(s.direction, rows)
	s.samples = resized(s.samples, len(c.x.samplePlaces))
	if c.y != nil {
		s.responses, s.along = resized(s.responses, inWholePanels(len(c.y.centres))), resized(s.along, c.V.Cols)
	}
	clear(s.solution)
	clear(s.direction)
	s.scaleSystems()

	var sizes, gain wideLanes
	s.readBlock(func(lo, hi int, band linalg.Matrix) { s.largest(band.Data, band.Stride, c.x.scales[lo:hi], &sizes) })
	for l, size := range sizes {
		if size > 0 {
			gain[l] = largestEntry / size
		}
	}
	s.readBlock(func(lo, hi int, band linalg.Matrix) {
		s.narrow(s.residual, c.x.columnPlaces[lo:hi], band.Data, band.Stride, c.x.scales[lo:hi], &gain)
	})
}

// scaleSystems gives any lanes past the last column the identity.
func (s *strip) scaleSystems() {
	s.curvature, s.shift, s.coupling = lanes{}, *ones(), lanes{}
	for l := range s.width {
		curvature, shift := s.Curvature[s.first+l]*s.x.top, s.Shift[s.first+l]
		diagonal := curvature + shift
		s.curvature[l], s.shift[l] = float32(curvature/diagonal), float32(shift/diagonal)
		if s.y != nil {
			s.coupling[l] = float32(s.Coupling[s.first+l] * s.y.unit * s.y.unit * (s.x.top / diagonal))
		}
	}
}

// readBlock shows fn the strip's part of the block, band by band, with stripWidth columns.
func (s *strip) readBlock(fn func(lo, hi int, band linalg.Matrix)) {
	if s.width < stripWidth {
		s.staging = dense.Resized(s.staging, min(bandRows, s.block.Rows)*stripWidth)
		clear(s.staging)
	}
	eachBand(s.block.Rows, func(lo, hi int) {
		own, whole := s.bandOfBlock(lo, hi)
		if s.width < stripWidth {
			whole.View(0, 0, hi-lo, s.width).Copy(own)
		}
		fn(lo, hi, whole)
	})
}

// bandOfBlock returns some rows of the strip's own columns, twice; but the second is the staging if they are too few.
func (s *strip) bandOfBlock(lo, hi int) (own, whole linalg.Matrix) {
	own = s.block.View(lo, s.first, hi-lo, s.width)
	if s.width == stripWidth {
		return own, own
	}
	return own, linalg.Matrix{Rows: hi - lo, Cols: stripWidth, Stride: stripWidth, Data: s.staging}
}

// finish writes the solution to the block. A column that has left the range of float32 gets the diagonal step instead.
func (s *strip) finish() {
	var rescued [stripWidth][]float64
	// Any entry that is not finite spoils this sum, even where its centre is 0.
	_, witness := s.momentsAll(s.solution, s.x.centres)
	for l := range s.width {
		if j := s.first + l; !dense.IsFinite(float64(witness[l])) {
			rescued[l] = make([]float64, s.block.Rows)
			for i, squares := range s.diagonal {
				rescued[l][i] = s.block.Row(i)[j] * (s.Shift[j] / (s.Curvature[j]*squares + s.Shift[j]))
			}
		}
	}
	eachBand(s.block.Rows, func(lo, hi int) {
		own, whole := s.bandOfBlock(lo, hi)
		s.widen(whole.Data, whole.Stride, s.solution, s.x.columnPlaces[lo:hi], s.x.scales[lo:hi])
		if s.width < stripWidth {
			own.Copy(whole.View(0, 0, hi-lo, s.width))
		}
	})
	for l, column := range rescued {
		for i, x := range column {
			s.block.Row(i)[s.first+l] = x
		}
	}
}
