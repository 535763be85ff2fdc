package reduce

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// heldGram is G = XᵀX, for a fold's held-out rows about their own means.
type heldGram interface {
	// quadraticForms returns aᵀGa for each row a.
	quadraticForms(ctx context.Context, rows linalg.Matrix) ([]float64, error)
	// between returns aᵀGb for each two rows a and b.
	between(ctx context.Context, rows linalg.Matrix) (linalg.Matrix, error)
	columnNorms() []float64
}

// storedGram holds the upper triangle of G.
type storedGram struct {
	backend linalg.Backend
	upper   linalg.Matrix
}

// quadraticForms multiplies only by the upper half.
func (g storedGram) quadraticForms(_ context.Context, rows linalg.Matrix) ([]float64, error) {
	backend, upper := g.backend, g.upper
	sums := make([]float64, rows.Rows)
	const band = 128
	var product, diagonal linalg.Matrix
	for from := 0; from < upper.Rows; from += band {
		width := min(band, upper.Rows-from)
		// Each entry above the diagonal stands for its mirror image too.
		diagonal.Resize(width, width)
		diagonal.Copy(upper.View(from, from, width, width))
		for i := range width {
			clear(diagonal.Row(i)[:i])
			diagonal.Row(i)[i] /= 2
		}
		own := rows.View(0, from, rows.Rows, width)
		product.Resize(rows.Rows, width)
		backend.Mul(product, 1, own, linalg.NoTrans, diagonal, linalg.NoTrans, 0)
		backend.Mul(product, 1, rows.View(0, 0, rows.Rows, from), linalg.NoTrans, upper.View(0, from, from, width), linalg.NoTrans, 1)
		for i := range rows.Rows {
			sums[i] += 2 * dense.Dot(product.Row(i), own.Row(i))
		}
	}
	return sums, nil
}

func (g storedGram) between(_ context.Context, rows linalg.Matrix) (linalg.Matrix, error) {
	gram := g.upper.Clone()
	dense.Symmetrise(gram)
	half := dense.Product(g.backend, rows, linalg.NoTrans, gram, linalg.NoTrans)
	return dense.Product(g.backend, half, linalg.NoTrans, rows, linalg.Trans), nil
}

func (g storedGram) columnNorms() []float64 {
	norms := make([]float64, g.upper.Rows)
	for j := range norms {
		norms[j] = math.Sqrt(g.upper.Row(j)[j])
	}
	return norms
}

// impliedGram multiplies by the held-out rows themselves.
type impliedGram struct {
	backend linalg.Backend
	x       *data.Operator
	// ones is the unit vector of the roots of the rows' weights.
	ones []float64
	// exponent takes the rows from the scale of their own weights to that of all the weights.
	exponent int
	norms    []float64
}

// scores returns (Xa)ᵀ for each row a, centred.
func (g impliedGram) scores(ctx context.Context, rows linalg.Matrix) (linalg.Matrix, error) {
	product := linalg.NewMatrix(g.x.Rows, rows.Rows)
	if err := g.x.Mul(ctx, product, rows.Transposed()); err != nil {
		return product, err
	}
	scores := product.Transposed()
	floats.Scale(math.Ldexp(1, g.exponent), scores.Data)
	for j := range scores.Rows {
		dense.Axpy(-dense.Dot(g.ones, scores.Row(j)), g.ones, scores.Row(j))
	}
	return scores, nil
}

func (g impliedGram) quadraticForms(ctx context.Context, rows linalg.Matrix) ([]float64, error) {
	scores, err := g.scores(ctx, rows)
	if err != nil {
		return nil, err
	}
	sums := make([]float64, rows.Rows)
	for j := range sums {
		sums[j] = dense.Dot(scores.Row(j), scores.Row(j))
	}
	return sums, nil
}

func (g impliedGram) between(ctx context.Context, rows linalg.Matrix) (linalg.Matrix, error) {
	scores, err := g.scores(ctx, rows)
	if err != nil {
		return scores, err
	}
	return dense.Product(g.backend, scores, linalg.NoTrans, scores, linalg.Trans), nil
}

func (g impliedGram) columnNorms() []float64 { return g.norms }
