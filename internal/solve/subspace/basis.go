package subspace

import (
	"context"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/linalg"
)

// basis is the directions P, with the products that the restricted problem needs. Those are all
// linear in P, so turning P turns them, and only new directions are multiplied by the data. New directions
// are stored as they came, and a small matrix makes them orthonormal. See "A round" in docs/subspace.md.
type basis struct {
	route *Route
	// The first `size` columns of these are P and YᵀXP. The rest are work space.
	p, h linalg.Matrix
	size int
	// z is XP, in the same way, if the route keeps it.
	z linalg.Matrix
	// gram is PᵀXᵀXP. The rows of toOrthonormal combine P's columns into orthonormal ones.
	gram, toOrthonormal linalg.Matrix
	// right holds a block's right vectors, and turned is work space for one over the responses, transposed.
	right, turned linalg.Matrix
	// sound is the least squared length of a combination of new unit columns for which they are stored as they came.
	sound float64
	// leftOf, if set, is the solution whose left vectors lead P, so that a start from it takes no products.
	leftOf *Solution
}

// basisStore keeps bases between solves, for a route and its folds, since fresh memory is slow.
type basisStore struct {
	mutex  sync.Mutex
	spares []*basis
	// room is the most that it keeps, and at least 1.
	room int
}

// borrowBasis returns one to start.
func (r *Route) borrowBasis() *basis {
	s := r.store
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.spares) == 0 {
		return &basis{route: r}
	}
	last := len(s.spares) - 1
	b := s.spares[last]
	s.spares[last], s.spares, b.route = nil, s.spares[:last], r
	return b
}

func (b *basis) release() {
	s := b.route.store
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.spares) < s.room {
		s.spares = append(s.spares, b)
	} else {
		s.spares[0] = b
	}
}

// truncate keeps only so many leading columns, which must be orthonormal.
func (b *basis) truncate(size int) {
	b.size, b.gram, b.toOrthonormal, b.leftOf = size, b.gram.View(0, 0, size, size), identity(size), nil
}

// spare returns so many columns of work space, over the predictors, that follow the basis.
func (b *basis) spare(count int) linalg.Matrix { return columns(b.p, b.size, count) }

// mostColumns keeps the restricted problem small. Beyond it, a round is as slow as a core of that size.
const mostColumns = 3000

// imageWidth is the most columns of XᵀXP that are held at once.
const imageWidth = 48

// reserve makes room to add so many directions.
func (b *basis) reserve(count int) error {
	r := b.route
	ofH := (b.size + count + 7) &^ 7
	ofP := ofH + min((count+7)&^7, imageWidth)
	if ofP <= b.p.Cols && ofH <= b.h.Cols && (!r.keepsSamples || (ofH <= b.z.Cols && b.z.Rows == r.x.Rows)) {
		return nil
	}
	// Solutions, the products' work space and the old storage come to about as much again.
	needed := 2 * 8 * (float64(ofP)*float64(r.x.Cols+r.y.Cols) + float64(count)*float64(r.x.Rows))
	if r.keepsSamples {
		needed += 2 * 8 * float64(b.size) * float64(r.x.Rows)
	}
	const advice = "ask for a lower rank, or a larger λ"
	if 3*count > mostColumns {
		return fmt.Errorf("%w: the rank has grown to about %d, and the subspace route's limit is about %d; %s", data.ErrTooLarge, 4*count/5, mostColumns/4, advice)
	}
	what, instead := fmt.Sprintf("the rank has grown to about %d, for which the subspace route", 4*count/5), advice
	if count <= firstWidth+probes {
		what = fmt.Sprintf("even at the lowest ranks, the subspace route for a problem of %d × %d → %d", r.x.Rows, r.x.Cols, r.y.Cols)
		instead = "leave out rows and columns, the empty ones first"
	}
	if err := data.Memory(r.opts.Memory).Check(needed, what, instead); err != nil {
		return err
	}
	// Fresh pages are slow, and untouched ones cost nothing. So the storage is made ample for a rank that goes on growing.
	const ampleTimes, mostAmpleBytes = 4, 1 << 30
	ample := min(ampleTimes, max(mostAmpleBytes/needed, 1))
	ample = max(min(ample, float64(3*r.y.Cols+imageWidth+8)/float64(ofP)), 1) // No block is wider than Y.
	if !data.Memory(r.opts.Memory).Holds(2 * ample * needed) {
		ample = 1
	}
	b.p, b.h = widened(r.backend.Threads(), b.p, r.x.Cols, b.size, ofP, ample), widened(r.backend.Threads(), b.h, r.y.Cols, b.size, ofH, ample)
	if r.keepsSamples {
		b.z = widened(r.backend.Threads(), b.z, r.x.Rows, b.size, ofH, ample)
	}
	return nil
}

// widened returns a block of at least so many columns, whose first `kept` are m's. It spreads
// the rows out within m's own storage if that has the room, and otherwise makes `ample` times what it needs.
func widened(threads int, m linalg.Matrix, rows, kept, cols int, ample float64) linalg.Matrix {
	if cols <= m.Cols && rows == m.Rows {
		return m
	}
	wider := linalg.Matrix{Rows: rows, Cols: cols, Stride: cols, Data: m.Data}
	if cap(m.Data) < rows*cols {
		wider.Data = pages.Make[float64](int(ample * float64(rows*cols)))
	}
	wider.Data = wider.Data[:rows*cols]
	const entriesPerPage = 512
	if fresh := wider.Data[min(len(m.Data), len(wider.Data)):]; len(fresh) > 0 { // Threads share the page faults, as the copy could not.
		dense.Split(threads, len(fresh)/entriesPerPage, entriesPerPage, func(_, lo, hi int) {
			for page := lo; page < hi; page++ {
				fresh[page*entriesPerPage] = 0
			}
		})
	}
	for i := m.Rows - 1; i >= 0 && kept > 0; i-- {
		copy(wider.Row(i), m.Row(i)[:kept])
	}
	return wider
}

// products returns PᵀXᵀX times so many columns of p, from the first on, over the leading `size` columns of P. It puts YᵀX times
// them in cross, if that has columns. Its work space is the last columns of p.
func (b *basis) products(ctx context.Context, size, first, count int, cross linalg.Matrix) (linalg.Matrix, error) {
	if r := b.route; r.keepsSamples {
		z := columns(b.z, first, count)
		err := r.x.Mul(ctx, z, columns(b.p, first, count))
		if err == nil && cross.Cols > 0 {
			err = r.y.MulT(ctx, cross, z)
		}
		return r.inner(columns(b.z, 0, size), z), err
	}
	gram := linalg.NewMatrix(size, count)
	pieces := (count + imageWidth - 1) / imageWidth
	for from := 0; from < count; pieces-- {
		width := min(((count-from+pieces-1)/pieces+7)&^7, count-from)
		image, byY := columns(b.p, b.p.Cols-(width+7)&^7, width), cross
		if cross.Cols > 0 {
			byY = columns(cross, from, width)
		}
		if err := b.route.pair.Products(ctx, image, byY, data.Mix{Left: columns(b.p, first+from, width)}); err != nil {
			return gram, err
		}
		// What lies under the diagonal follows by symmetry.
		above := min(first+from+width, size)
		gram.View(0, from, above, width).Copy(b.route.inner(columns(b.p, 0, above), image))
		from += width
	}
	return gram, nil
}

// crossResidual sets out = Xᵀ(Y·right − X·A·diag(scales)), where A is so many columns of p, from the first on, as there are scales.
func (b *basis) crossResidual(ctx context.Context, out, right linalg.Matrix, first int, scales []float64) error {
	r := b.route
	if !r.keepsSamples {
		mix := data.Mix{Left: columns(b.p, first, len(scales)), Scales: floats.ScaleTo(make([]float64, len(scales)), -1, scales), Right: right}
		return r.pair.Products(ctx, out, linalg.Matrix{}, mix)
	}
	residual := columns(b.z, b.size, right.Cols)
	if err := r.y.Mul(ctx, residual, right); err != nil {
		return err
	}
	r.subtractMultiples(residual, columns(b.z, first, len(scales)), scales)
	return r.x.MulT(ctx, out, residual)
}

// turn replaces the basis by some combinations of it: the orthonormal rows of mix.
func (b *basis) turn(mix linalg.Matrix) {
	small := b.route.backend.ForWork(0)
	mix = dense.Product(small, mix, linalg.NoTrans, b.toOrthonormal, linalg.NoTrans)
	b.route.combine(b.p, b.p, mix)
	b.route.combine(b.h, b.h, mix)
	if b.route.keepsSamples {
		b.route.combine(b.z, b.z, mix)
	}
	b.size, b.gram, b.toOrthonormal = mix.Rows, sandwich(small, mix, b.gram), identity(mix.Rows)
}

// extend takes the `count` columns of p that follow the basis into it, and returns how many of them were new.
func (b *basis) extend(ctx context.Context, count int) (added int, err error) {
	mix, err := b.orthonormalise(count)
	if count = mix.Rows; err != nil || count == 0 {
		return 0, err
	}
	old := b.size
	products, err := b.products(ctx, old+count, old, count, columns(b.h, old, count))
	if err != nil {
		return 0, err
	}
	b.size += count
	gram, toOrthonormal := linalg.NewMatrix(b.size, b.size), linalg.NewMatrix(b.size, b.size)
	gram.View(0, 0, old, old).Copy(b.gram)
	columns(gram, old, count).Copy(products)
	dense.Symmetrise(gram)
	toOrthonormal.View(0, 0, old, old).Copy(b.toOrthonormal)
	toOrthonormal.View(old, 0, count, b.size).Copy(mix)
	b.gram, b.toOrthonormal = gram, toOrthonormal
	return count, nil
}

// orthonormalise returns the combinations that make the next columns orthonormal, to the basis and each other. It works
// from their Gram matrix (Stathopoulos and Wu 2002), which squares their condition number. While
// that is large it applies the combinations to the columns themselves, drops the dependent ones, and repeats.
func (b *basis) orthonormalise(count int) (mix linalg.Matrix, err error) {
	// Of unit columns, a combination whose squared length is under `dependent` is rounding.
	const dependent, mostPasses = 1e-12, 5
	r, small, old := b.route, b.route.backend.ForWork(0), b.size
	for pass := 1; ; pass++ {
		overlap := dense.Product(small, b.toOrthonormal, linalg.NoTrans, r.inner(columns(b.p, 0, old), b.spare(count)), linalg.NoTrans)
		gram, scales := r.gramOf(b.spare(count)), make([]float64, count)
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
			return linalg.Matrix{}, err
		}
		mix = linalg.NewMatrix(vectors.Rows, old+count)
		own := columns(mix, old, count)
		for i := range own.Rows {
			floats.MulTo(own.Row(i), vectors.Row(i), scales)
			floats.Scale(1/math.Sqrt(squares[i]), own.Row(i))
		}
		small.Mul(columns(mix, 0, old), -1, dense.Product(small, own, linalg.NoTrans, overlap, linalg.Trans), linalg.NoTrans, b.toOrthonormal, linalg.NoTrans, 0)
		if squares[count-1] > b.sound || (pass >= mostPasses && vectors.Rows == count) {
			return mix, nil
		}
		r.combine(b.spare(vectors.Rows), b.p, mix)
		count = vectors.Rows
	}
}

// addImages adds XᵀY times some right vectors to the basis.
func (b *basis) addImages(ctx context.Context, right linalg.Matrix) (added int, err error) {
	if right.Cols == 0 {
		return 0, nil
	}
	if err := b.reserve(right.Cols); err != nil {
		return 0, err
	}
	if err := b.route.cross(ctx, b.spare(right.Cols), right); err != nil {
		return 0, err
	}
	return b.extend(ctx, right.Cols)
}

// cross sets out = XᵀY·right.
func (r *Route) cross(ctx context.Context, out, right linalg.Matrix) error {
	return r.pair.Products(ctx, out, linalg.Matrix{}, data.Mix{Right: right})
}

// crossT sets out = YᵀX·left.
func (r *Route) crossT(ctx context.Context, out, left linalg.Matrix) error {
	return r.pair.Products(ctx, linalg.Matrix{}, out, data.Mix{Left: left})
}

// spanAll replaces the basis by one of all the directions that X has: the predictors themselves, or else its rows.
func (b *basis) spanAll(ctx context.Context) error {
	r := b.route
	order := min(r.x.Rows, r.x.Cols)
	if err := b.reserve(order); err != nil {
		return err
	}
	b.truncate(0)
	all := identity(order)
	if order < r.x.Cols {
		if err := r.x.MulT(ctx, b.spare(order), all); err != nil {
			return err
		}
		all = orthonormalRows(r.backend, b.spare(order).Transposed())
	}
	b.spare(order).CopyTransposed(all)
	_, err := b.extend(ctx, order)
	return err
}
