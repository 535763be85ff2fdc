package subspace

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// basis is the orthonormal P, with the products that the restricted problem needs.
// They are all linear in P, so turning P turns them, and only new directions are
// multiplied by the data. See "A round" in docs/subspace.md.
type basis struct {
	route *Route
	// The first `size` columns of these are P, Z = XP and YᵀZ. The rest are work space.
	p, z, h linalg.Matrix
	size    int
	// gram is ZᵀZ.
	gram linalg.Matrix
	// turned is work space for a block over the responses, transposed.
	turned linalg.Matrix
}

func columns(m linalg.Matrix, first, count int) linalg.Matrix { return m.View(0, first, m.Rows, count) }

// borrowBasis returns an empty one. Fresh memory is slow, so the route keeps one between solves.
func (r *Route) borrowBasis() *basis {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	b := r.spare
	if r.spare = nil; b == nil {
		b = &basis{route: r}
	}
	b.size, b.gram = 0, linalg.Matrix{}
	return b
}

func (b *basis) release() {
	b.route.mutex.Lock()
	defer b.route.mutex.Unlock()
	b.route.spare = b
}

// transposed returns mᵀ, which is valid until the next call.
func (b *basis) transposed(m linalg.Matrix) linalg.Matrix {
	b.turned.Resize(m.Cols, m.Rows)
	b.turned.CopyTransposed(m)
	return b.turned
}

// mostColumns keeps the restricted problem small. Beyond it, a round is as slow as a core of that size.
const mostColumns = 3000

// reserve makes room for so many columns.
func (b *basis) reserve(count int) error {
	r := b.route
	if count <= b.p.Cols {
		return nil
	}
	// Solutions, a product's work space and the old storage come to about as much again.
	needed := 2 * 8 * float64(count) * float64(r.x.Rows+r.x.Cols+r.y.Cols)
	const advice = "ask for a lower rank, or a larger λ"
	if count > mostColumns {
		return fmt.Errorf("%w: the rank has grown to about %d, and the subspace route's limit is about %d; %s", data.ErrTooLarge, count/4, mostColumns/4, advice)
	}
	what, instead := fmt.Sprintf("the rank has grown to about %d, for which the subspace route", count/4), advice
	if b.p.Cols == 0 && count <= 4*firstWidth {
		what = fmt.Sprintf("even at the lowest ranks, the subspace route for a problem of %d × %d → %d", r.x.Rows, r.x.Cols, r.y.Cols)
		instead = "leave out rows and columns, the empty ones first"
	}
	if err := data.Memory(r.opts.Memory).Check(needed, what, instead); err != nil {
		return err
	}
	for m, rows := range map[*linalg.Matrix]int{&b.p: r.x.Cols, &b.z: r.x.Rows, &b.h: r.y.Cols} {
		wider := linalg.NewMatrix(rows, count)
		columns(wider, 0, b.size).Copy(columns(*m, 0, b.size))
		*m = wider
	}
	return nil
}

// combine sets the columns of m from `first` on to its leading columns times the rows of mix, in place.
func (b *basis) combine(m linalg.Matrix, first int, mix linalg.Matrix) {
	const band = 256 // rows that stay in the cache
	mixT := mix.Transposed()
	each, workers := b.route.backend.ForWork(0).Split(m.Rows / band)
	dense.Split(workers, (m.Rows+band-1)/band, band*mix.Cols, func(_, lo, hi int) {
		buffers := data.BorrowBuffers()
		defer buffers.Release()
		for row := lo * band; row < min(hi*band, m.Rows); row += band {
			rows := min(band, m.Rows-row)
			buffers.Product.Resize(rows, mix.Rows)
			each.Mul(buffers.Product, 1, m.View(row, 0, rows, mix.Cols), linalg.NoTrans, mixT, linalg.NoTrans, 0)
			m.View(row, first, rows, mix.Rows).Copy(buffers.Product)
		}
	})
}

// inner returns aᵀb for two tall matrices.
func (r *Route) inner(a, b linalg.Matrix) linalg.Matrix {
	return dense.Product(r.backend.ForWork(0), a, linalg.Trans, b, linalg.NoTrans)
}

// turn replaces P by its combinations in the orthonormal rows of mix.
func (b *basis) turn(mix linalg.Matrix) {
	for _, m := range []linalg.Matrix{b.p, b.z, b.h} {
		b.combine(m, 0, mix)
	}
	small := b.route.backend.ForWork(0)
	b.gram = dense.Product(small, dense.Product(small, mix, linalg.NoTrans, b.gram, linalg.NoTrans), linalg.NoTrans, mix, linalg.Trans)
	b.size = mix.Rows
}

// extend takes the `count` columns of p that follow the basis into it, and returns how many of them were new.
func (b *basis) extend(ctx context.Context, count int) (added int, err error) {
	r := b.route
	if count, err = b.orthonormalise(count); err != nil || count == 0 {
		return 0, err
	}
	old, z := b.size, columns(b.z, b.size, count)
	if err := r.x.Mul(ctx, z, columns(b.p, old, count)); err != nil {
		return 0, err
	}
	if err := r.y.MulT(ctx, columns(b.h, old, count), z); err != nil {
		return 0, err
	}
	b.size += count
	gram := linalg.NewMatrix(b.size, b.size)
	gram.View(0, 0, old, old).Copy(b.gram)
	columns(gram, old, count).Copy(r.inner(columns(b.z, 0, b.size), z))
	dense.Symmetrise(gram)
	b.gram = gram
	return count, nil
}

// orthonormalise makes the next columns orthonormal, to the basis and each other, and
// returns how many are left. It works from their Gram matrix (Stathopoulos and Wu 2002),
// which squares their condition number, so it repeats until that is small.
func (b *basis) orthonormalise(count int) (int, error) {
	// Of unit columns, a combination whose squared length is under `dependent` is rounding.
	// One over `sound` comes out orthogonal to about 1e-14.
	const dependent, sound, mostPasses = 1e-12, 0.02, 4
	small, old := b.route.backend.ForWork(0), b.size
	for range mostPasses {
		products := b.route.inner(columns(b.p, 0, old+count), columns(b.p, old, count))
		overlap, gram := products.Top(old), products.View(old, 0, count, count)
		scales := make([]float64, count)
		for j := range scales {
			if square := gram.Row(j)[j]; square > 0 {
				scales[j] = 1 / math.Sqrt(square)
			}
		}
		small.Gram(gram, -1, overlap, linalg.Trans, 1)
		dense.ScaleColumns(gram, scales)
		gram.ScaleRows(scales)
		squares := make([]float64, count)
		vectors, err := small.Eigen(gram, squares, linalg.Wanted{Above: dependent})
		if err != nil || vectors.Rows == 0 {
			return 0, err
		}
		mix := linalg.NewMatrix(vectors.Rows, old+count)
		own := columns(mix, old, count)
		for i := range own.Rows {
			floats.MulTo(own.Row(i), vectors.Row(i), scales)
			floats.Scale(1/math.Sqrt(squares[i]), own.Row(i))
		}
		small.Mul(columns(mix, 0, old), -1, own, linalg.NoTrans, overlap, linalg.Trans, 0)
		b.combine(b.p, old, mix)
		count = vectors.Rows
		if squares[count-1] > sound {
			break
		}
	}
	return count, nil
}
