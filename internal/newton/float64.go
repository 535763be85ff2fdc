package newton

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// solveInFloat64 serves every kind of matrix. It is for data whose products cost far more than its loops.
func (s *Solver) solveInFloat64(ctx context.Context, block linalg.Matrix, systems Systems) error {
	width := block.Cols
	if systems.Steps == 0 {
		s.precondition(block, block, systems)
		return nil
	}
	residual, direction, image := block.Clone(), linalg.NewMatrix(block.Rows, width), linalg.NewMatrix(block.Rows, width)
	s.precondition(direction, residual, systems)
	squares := columnDots(residual, direction)
	enough := floats.ScaleTo(make([]float64, width), systems.Share*systems.Share, squares)
	for step := 0; step < systems.Steps && floats.Max(squares) > 0; step++ {
		if err := s.multiply(ctx, image, direction, systems); err != nil {
			return err
		}
		lengths := columnDots(direction, image)
		for j, curvature := range lengths {
			switch {
			case curvature > 0 && dense.IsFinite(squares[j]/curvature):
				lengths[j] = squares[j] / curvature
			case step == 0:
				lengths[j], squares[j] = 1, 0
			default:
				lengths[j], squares[j] = 0, 0
			}
		}
		for i := range block.Rows {
			d, r, p, ap := block.Row(i), residual.Row(i), direction.Row(i), image.Row(i)
			if step == 0 {
				clear(d)
			}
			for j, length := range lengths {
				d[j] += length * p[j]
				r[j] -= length * ap[j]
			}
		}
		s.precondition(image, residual, systems)
		kept := make([]float64, width)
		for j, next := range columnDots(residual, image) {
			if squares[j] > 0 && next > enough[j] {
				kept[j], squares[j] = next/squares[j], next
			} else {
				squares[j] = 0
			}
		}
		dense.ScaleColumns(direction, kept)
		dense.Axpy(1, image.Data, direction.Data)
	}
	return nil
}

func (s *Solver) precondition(out, in linalg.Matrix, systems Systems) {
	dense.Split(s.backend.Threads(), in.Rows, in.Cols, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row := out.Row(i)
			for j, entry := range in.Row(i) {
				row[j] = entry * systems.Shift[j] / (systems.Curvature[j]*s.diagonal[i] + systems.Shift[j])
			}
		}
	})
}

// multiply sets each column of out to its system's matrix times in's.
func (s *Solver) multiply(ctx context.Context, out, in linalg.Matrix, systems Systems) error {
	mix := data.Mix{Left: in, Scales: systems.Curvature}
	if systems.Coupling != nil {
		mix.Right = linalg.NewMatrix(s.pair.Y.Cols, in.Cols)
		if err := s.pair.Products(ctx, linalg.Matrix{}, mix.Right, data.Mix{Left: in}); err != nil {
			return err
		}
		along := dense.Product(s.backend, systems.V, linalg.Trans, mix.Right, linalg.NoTrans)
		s.backend.Mul(mix.Right, 1, systems.V, linalg.NoTrans, along, linalg.NoTrans, -1)
		dense.ScaleColumns(mix.Right, systems.Coupling)
	}
	err := s.pair.Products(ctx, out, linalg.Matrix{}, mix)
	for i := range in.Rows {
		row := out.Row(i)
		for j, entry := range in.Row(i) {
			row[j] += systems.Shift[j] * entry
		}
	}
	return err
}

func columnDots(a, b linalg.Matrix) []float64 {
	dots := make([]float64, a.Cols)
	for i := range a.Rows {
		row := b.Row(i)
		for j, entry := range a.Row(i) {
			dots[j] += entry * row[j]
		}
	}
	return dots
}
