package linalg

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// PartialSVD follows the singular triplets above a floor, of a matrix that
// changes a little between calls. It is subspace iteration on a block of right
// vectors somewhat wider than their number.
//
// Its values are lower bounds, and it can miss a direction that is orthogonal to
// the block. Only Deflate proves that it has found them all.
type PartialSVD struct {
	// Right holds the block as rows, Left the rows of (MV)ᵀ, and Values their
	// norms, descending. Rank of them are above the floor.
	Right, Left Matrix
	Values      []float64
	Rank        int

	backend Backend
	// power is (MᵀMV)ᵀ for the last M, or empty after Start.
	power                Matrix
	spare, small, turned Matrix
	tau                  []float64
	random               rand.PCG
}

// Start sets the block to a copy of some orthonormal rows. It must come before Update.
func (p *PartialSVD) Start(backend Backend, rows Matrix) {
	p.backend, p.random = backend, *rand.NewPCG(1, 1)
	p.Right.Resize(rows.Rows, rows.Cols)
	p.Right.Copy(rows)
	p.power.Resize(0, 0)
}

// BlockWidth returns the width of block that suits a number of triplets.
func BlockWidth(rank int) int { return (rank + max(6, rank/3) + 7) &^ 7 }

// eigenCost is the time of an eigenproblem, as that of so many flops in a product.
func eigenCost(order int) float64 {
	n := float64(order)
	return n * n * (9*n + 3500)
}

func stepCost(m Matrix, width int) float64 {
	b := float64(width)
	return 5*float64(m.Rows)*float64(m.Cols)*b + 16*float64(m.Rows+m.Cols)*b*b + eigenCost(width)
}

// Update iterates until the residual ‖MᵀP − VΣ‖_F of the triplets above the floor
// is at most tolerance. It gives up, returning false, as soon as a full
// factorisation looks cheaper. With precise set it does not square the block's
// condition number.
func (p *PartialSVD) Update(m Matrix, floor, tolerance float64, precise bool) (bool, error) {
	budget := 0.6 * (float64(m.Rows)*float64(m.Cols)*float64(m.Cols) + eigenCost(m.Cols))
	width, previous := p.Right.Rows, math.Inf(1)
	if width == 0 || 2*stepCost(m, width) > budget {
		return false, nil
	}
	for widened := 0; ; widened-- {
		if budget -= stepCost(m, width); budget < 0 || 2*width > min(m.Rows, m.Cols) {
			return false, nil
		}
		fresh := p.power.Rows == 0
		if !fresh {
			p.advance(width)
		}
		if err := p.extract(m, floor, precise); err != nil {
			return false, err
		}
		if p.Rank+3 > width {
			// New directions start at random, and need some steps to show their size.
			width, widened, previous = BlockWidth(width+1), 4, math.Inf(1)
			continue
		}
		residual := p.residual()
		if residual <= tolerance && widened <= 0 && !fresh {
			return true, nil
		}
		stepsLeft := math.Log(tolerance/residual) / math.Log(residual/previous)
		if widened <= 0 && (residual >= previous || stepsLeft*stepCost(m, width) > budget) {
			return false, nil
		}
		previous = residual
	}
}

// advance replaces the block by an orthonormal basis, of the given width, that holds (MᵀM − shift)V.
func (p *PartialSVD) advance(width int) {
	old, cols := p.Right.Rows, p.Right.Cols
	// Centring the unwanted spectrum on 0 about doubles the rate.
	shift := 0.45 * p.Values[old-1] * p.Values[old-1]
	p.spare.Resize(width, cols)
	for j := range width {
		row := p.spare.Row(j)
		if j < old {
			floats.AddScaledTo(row, p.power.Row(j), -shift, p.Right.Row(j))
			continue
		}
		for i := range row {
			row[i] = float64(int64(p.random.Uint64()))
		}
	}
	tau := sized(&p.tau, width)
	p.backend.LQ(p.spare, tau)
	p.Right.Resize(width, cols)
	p.Right.setIdentity()
	p.backend.MulQ(p.Right, p.spare, tau, NoTrans)
}

// extract turns the block to the best triplets within its span (Rayleigh and Ritz).
func (p *PartialSVD) extract(m Matrix, floor float64, precise bool) error {
	width := p.Right.Rows
	values := sized(&p.Values, width)
	p.spare.Resize(width, m.Rows)
	p.Left.Resize(width, m.Rows)
	p.small.Resize(width, width)
	p.backend.Mul(p.spare, 1, p.Right, NoTrans, m, Trans, 0)
	turn := NoTrans
	if precise {
		p.Left.Copy(p.spare)
		p.turned.Resize(width, m.Rows)
		if err := p.backend.SVD(p.Left, values, p.small, p.turned); err != nil {
			return err
		}
		turn = Trans
	} else {
		p.backend.Gram(p.small, 1, p.spare, NoTrans, 0)
		if _, err := p.backend.Eigen(p.small, values, Wanted{Extra: width}); err != nil {
			return err
		}
		for j, square := range values {
			values[j] = math.Sqrt(max(square, 0))
		}
	}
	p.backend.Mul(p.Left, 1, p.small, turn, p.spare, NoTrans, 0)
	p.turned.Resize(width, m.Cols)
	p.backend.Mul(p.turned, 1, p.small, turn, p.Right, NoTrans, 0)
	p.Right, p.turned = p.turned, p.Right
	p.power.Resize(width, m.Cols)
	p.backend.Mul(p.power, 1, p.Left, NoTrans, m, NoTrans, 0)
	p.Values, p.Rank = values, Wanted{Above: floor}.count(values)
	return nil
}

// residual leaves (Mᵀp_j − σ_j v_j)/σ_j in row j of spare, and returns the norm of the residuals.
func (p *PartialSVD) residual() float64 {
	p.spare.Resize(p.Rank, p.Right.Cols)
	squares := 0.0
	for j, value := range p.Values[:p.Rank] {
		row := floats.ScaleTo(p.spare.Row(j), 1/(value*value), p.power.Row(j))
		axpy(-1, p.Right.Row(j), row)
		squares += dot(row, row) * value * value
	}
	return math.Sqrt(squares)
}

// Deflate follows a successful Update of the same m. It moves m by the residual,
// so that the triplets above the floor are exact, and returns the first of the
// ceilings that every other singular value is then under. That is proved, up to
// rounding, by a Cholesky factorisation of ceiling²·I − NᵀN, where N is m less
// those triplets. It overwrites scratch, which has m's shape.
func (p *PartialSVD) Deflate(m, scratch Matrix, ceilings ...float64) (ceiling float64, ok bool) {
	left, right := p.Left.Top(p.Rank), p.Right.Top(p.Rank)
	p.residual()
	p.backend.Mul(m, -1, left, Trans, p.spare, NoTrans, 1)
	scratch.Copy(m)
	p.backend.Mul(scratch, -1, left, Trans, right, NoTrans, 1)
	if scratch.SumSquares() < ceilings[0]*ceilings[0] {
		return ceilings[0], true
	}
	w := borrowWorkspace()
	defer w.release()
	order := min(m.Rows, m.Cols)
	w.matrix.Resize(order, order)
	for _, ceiling := range ceilings {
		p.backend.Gram(w.matrix, -1, scratch, Op(m.Rows > order), 0)
		for i := range order {
			w.matrix.Row(i)[i] += ceiling * ceiling
		}
		if p.backend.Cholesky(w.matrix) {
			return ceiling, true
		}
	}
	return 0, false
}
