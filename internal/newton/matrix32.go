package newton

import (
	"context"
	"math"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/pages"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// bandRows is how many rows a kernel takes at once. Its sums in float32 stay short, and a band of a strip stays in the cache.
const bandRows = 2048

// matrix32 is X or Y in float32, with the weights and the columns' scales folded in: A − roots·centresᵀ.
//
// Only products with the matrix are centred. Those with its transpose are of samples that are centred already.
type matrix32 struct {
	stored  data.Stored
	factors []float64
	// Each band's rows are sorted by length, so that the processor can predict where each ends.
	bands []band
	// columnPlaces says where each column lies in a strip, and in centres. In a copy, that is the order in which the rows
	// first use them, so that a product meets the rare ones in sequence.
	columnPlaces []int32
	centres      []float32
}

type band struct {
	rows []row
	// order has each row's index in the stored matrix, and count is the number of their entries.
	order []int32
	count int
	// entries is nil if the matrix is not copied.
	entries []entry
}

// limits bounds the making of a matrix32. One with more than entriesCopied is converted afresh in every product.
type limits struct{ threads, entriesCopied int }

// predictors32 is X·diag(scales)/√top. Its columns have norm 1, but for those too small to matter.
type predictors32 struct {
	matrix32
	top    float64
	scales []float64
	// ridge has the squares of the scales, each in its column's place: what becomes of a system's I.
	ridge []float32
	// samplePlaces says where each sample lies in a strip.
	samplePlaces []int32
}

// responses32 is Y/unit. Its columns share one scale, so that V stays orthonormal.
type responses32 struct {
	matrix32
	unit float64
	// columnAt is the inverse of columnPlaces.
	columnAt []int32
}

func newPredictors32(ctx context.Context, x data.Stored, diagonal []float64, limits limits) (*predictors32, error) {
	// This lets the norms of columns span 13 decades, and leaves the steps' sums of squares room on both sides.
	const leastShare = 0x1p-88
	p := &predictors32{top: floats.Max(diagonal), scales: make([]float64, len(diagonal)), ridge: make([]float32, len(diagonal))}
	if !(p.top > 0) {
		p.top = 1
	}
	factors := make([]float64, len(diagonal))
	for j, squares := range diagonal {
		p.scales[j] = 1 / math.Sqrt(max(squares/p.top, leastShare))
		// A constant column may have stored entries, which centring would cancel only in exact arithmetic.
		if squares > 0 {
			factors[j] = x.Scales[j] * (p.scales[j] / math.Sqrt(p.top))
		}
	}
	order := sortBands(x.A)
	p.samplePlaces = inverse(order)
	p.matrix32 = newMatrix32(ctx, x, factors, order, p.samplePlaces, limits)
	for j, scale := range p.scales {
		p.ridge[p.columnPlaces[j]] = float32(scale * scale)
	}
	return p, ctx.Err()
}

func newResponses32(ctx context.Context, operator *data.Operator, places []int32, limits limits) (*responses32, error) {
	y := operator.Stored()
	if y.A == nil {
		whole, err := operator.Columns(0, operator.Cols, new(data.TileBuffer))
		if err != nil {
			return nil, err
		}
		y = storeAll(whole)
	}
	unit := 0.0
	for i := range y.A.Rows {
		columns, values := y.A.Row(i)
		for k, j := range columns {
			if size := math.Abs(values[k]*y.Scales[j]) * y.Weights.Root(i); size > unit {
				unit = size
			}
		}
	}
	if unit == 0 {
		unit = 1
	}
	factors := floats.ScaleTo(make([]float64, y.A.Cols), 1/unit, y.Scales)
	m := newMatrix32(ctx, y, factors, sortBands(y.A), places, limits)
	return &responses32{matrix32: m, unit: unit, columnAt: inverse(m.columnPlaces)}, ctx.Err()
}

func inverse(permutation []int32) []int32 {
	back := make([]int32, len(permutation))
	for from, to := range permutation {
		back[to] = int32(from)
	}
	return back
}

// storeAll treats a dense matrix, already centred and weighted, as a sparse one.
func storeAll(m linalg.Matrix) data.Stored {
	a := &sparse.CSR{Rows: m.Rows, Cols: m.Cols, Starts: make([]int, m.Rows+1)}
	a.Columns, a.Values = make([]int32, 0, m.Rows*m.Cols), make([]float64, 0, m.Rows*m.Cols)
	for i := range m.Rows {
		for j, value := range m.Row(i) {
			a.Columns, a.Values = append(a.Columns, int32(j)), append(a.Values, value)
		}
		a.Starts[i+1] = len(a.Values)
	}
	weights, _ := data.NewWeights(nil, m.Rows) // It cannot fail with no weights.
	return data.Stored{A: a, Weights: weights, Centres: make([]float64, m.Cols), Scales: slices.Repeat([]float64{1}, m.Cols)}
}

// sortBands lists the rows of each band from the shortest up. Beyond some length, the order no longer matters.
func sortBands(a *sparse.CSR) []int32 {
	const long = 128
	order := make([]int32, a.Rows)
	length := func(i int) int { return min(a.Starts[i+1]-a.Starts[i], long) }
	for lo := 0; lo < a.Rows; lo += bandRows {
		hi, next := min(lo+bandRows, a.Rows), [long + 2]int{lo}
		for i := lo; i < hi; i++ {
			next[length(i)+1]++
		}
		for k := range long {
			next[k+1] += next[k]
		}
		for i := lo; i < hi; i++ {
			order[next[length(i)]] = int32(i)
			next[length(i)]++
		}
	}
	return order
}

// placeColumns numbers the columns as those rows first use them, and then the rest in their own order.
func placeColumns(a *sparse.CSR, order []int32) []int32 {
	places, next := slices.Repeat([]int32{-1}, a.Cols+rowsAhead)[:a.Cols], int32(0)
	place := func(j int32) {
		if places[j] < 0 {
			places[j] = next
			next++
		}
	}
	for at := 0; at < len(order) && int(next) < a.Cols; at++ {
		columns, _ := a.Row(int(order[at]))
		for _, j := range columns {
			place(j)
		}
	}
	for j := range int32(a.Cols) {
		place(j)
	}
	return places
}

// newMatrix32 multiplies the columns by factors, in place of their scales. It stops short if the context ends.
func newMatrix32(ctx context.Context, stored data.Stored, factors []float64, order, places []int32, limits limits) matrix32 {
	a := stored.A
	copied, placing := a.Starts[a.Rows] <= limits.entriesCopied, order
	if !copied {
		// Looking each column's place up in every product would cost more than it saves.
		placing = nil
	}
	m := matrix32{stored: stored, factors: factors, columnPlaces: placeColumns(a, placing), centres: make([]float32, a.Cols)}
	// Both the roots and the centres are then at most about 1.
	rootOfTotal := math.Sqrt(stored.Weights.Total)
	for j, centre := range stored.Centres {
		m.centres[m.columnPlaces[j]] = flushed(centre * factors[j] * rootOfTotal)
	}
	rows := make([]row, a.Rows+rowsAhead)[:a.Rows]
	for at, i := range order {
		rows[at] = row{place: places[i], count: int32(a.Starts[i+1] - a.Starts[i]), root: flushed(stored.Weights.Root(int(i)) / rootOfTotal)}
	}
	if !copied {
		// So many stay in the cache from their conversion to their use.
		const entriesAtOnce = 1 << 13
		m.bands = cutBands(rows, order, entriesAtOnce)
		return m
	}
	m.bands = cutBands(rows, order, math.MaxInt)
	rest := onHugePages[entry](a.Starts[a.Rows] + entriesAhead)
	for b := range m.bands {
		m.bands[b].entries, rest = rest[:m.bands[b].count], rest[m.bands[b].count:]
	}
	dense.Split(limits.threads, len(m.bands), a.Starts[a.Rows]/len(m.bands), func(_, first, end int) {
		for b := first; b < end && ctx.Err() == nil; b++ {
			entries := m.bands[b].entries
			m.convert(entries, m.bands[b].order)
			for k, e := range entries {
				entries[k] = entry{bytes: uint32(m.columnPlaces[e.bytes/lineBytes]) * lineBytes, value: flushed(float64(e.value))}
			}
		}
	})
	return m
}

// cutBands ends a band at bandRows rows, or once it has enough entries.
func cutBands(rows []row, order []int32, enough int) (bands []band) {
	for len(rows) > 0 {
		taken, count := 0, 0
		for ; taken < min(len(rows), bandRows) && count < enough; taken++ {
			count += int(rows[taken].count)
		}
		bands = append(bands, band{rows: rows[:taken], order: order[:taken], count: count})
		rows, order = rows[taken:], order[taken:]
	}
	return bands
}

// convert fills out with the entries of those rows of the stored matrix, with the columns in their own order.
func (m *matrix32) convert(out []entry, order []int32) {
	factors := m.factors
	for _, i := range order {
		columns, values := m.stored.A.Row(int(i))
		root, own, values := m.stored.Weights.Root(int(i)), out[:len(columns)], values[:len(columns)]
		for k, j := range columns {
			own[k] = entry{bytes: uint32(j) * lineBytes, value: float32(values[k] * factors[j] * root)}
		}
		out = out[len(columns):]
	}
}

// entriesOf returns a band's entries, in the buffer if the matrix is too large to keep a copy.
func (m *matrix32) entriesOf(b *band, buffer *[]entry) []entry {
	if b.entries != nil {
		return b.entries
	}
	*buffer = slices.Grow((*buffer)[:0], b.count+entriesAhead)[:b.count]
	m.convert(*buffer, b.order)
	return *buffer
}

// flushed rounds a number of a matrix whose largest are near 1. One too small to matter becomes 0, and so breeds no subnormals.
func flushed(x float64) float32 {
	if math.Abs(x) < 0x1p-50 {
		return 0
	}
	return float32(x)
}

// onHugePages returns n zeros that start on a cache line.
func onHugePages[T lanes | entry | float32](n int) []T {
	const cacheLine, floatSize = 64, 4
	var one T
	memory := pages.Make[float32](n*int(unsafe.Sizeof(one)/floatSize) + 2*cacheLine/floatSize)
	skip := -uintptr(unsafe.Pointer(&memory[0])) % cacheLine / floatSize
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[skip])), n)
}

// packPanels copies V into the layout that the kernels read, with zeros to fill the last panel.
func packPanels(panels []float32, v linalg.Matrix, columnAt []int32, threads int) {
	size := panelRows * v.Cols
	clear(panels[len(panels)-size:])
	dense.Split(threads, v.Rows, v.Cols, func(_, lo, hi int) {
		for place := lo; place < hi; place++ {
			panel := panels[place/panelRows*size+place%panelRows:]
			for k, x := range v.Row(int(columnAt[place])) {
				panel[k*panelRows] = flushed(x)
			}
		}
	})
}
