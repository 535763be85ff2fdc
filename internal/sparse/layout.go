package sparse

import (
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/internal/pages"
)

const (
	// tileRows lines of a strip take 32 kB, about an L1 cache.
	tileRows = 512
	// groupRows are swept side by side.
	groupRows = 4
	// panelColumns lines of a strip take 256 kB, and so stay in L2.
	panelColumns = 4096
	// shortestRun is the mean number of entries that a row needs in a panel, to repay moving its line.
	shortestRun = 12
	// fewestPanels are needed to share a scatter evenly between even two threads.
	fewestPanels = 4
)

// coding says how a tile holds its entries. Each has a word, with the place of its column's line in the panel's strip.
type coding int

const (
	// allOnes needs no values.
	allOnes coding = iota
	// smallCounts has a whole number in the upper half of each word. The values are 0, 1, 2 and so on.
	smallCounts
	// anyValues has a value for each word.
	anyValues
)

const countShift = 16

// layout is the copy of a matrix that its products read. Its columns are cut into panels, and its rows into bands of tileRows.
//
// A panel has a slot for each column, and before them a spare one. Padding is a word of 0, so it reads and writes only the spare slot.
type layout struct {
	coding coding
	// Panel k has the columns from edges[k] up to edges[k+1].
	edges []int
	// tiles is indexed by the band, and then by the panel.
	tiles [][]tile
}

// tile is one band of rows within one panel. The rows are sorted by their length and swept in groups, so that a
// group needs little padding, and the processor can predict where its loop ends.
type tile struct {
	groups []group
	// words has the first entry of each row of a group, then the second of each, and so on.
	words  []uint32
	values []float64
}

type group struct {
	// rows are the places of their lines in the band's strip.
	rows [groupRows]uint16
	// length is that of the longest. It is not 0.
	length uint32
}

func (l *layout) panels() int { return len(l.edges) - 1 }

// slots returns panel k's part of a packed strip.
func (l *layout) slots(strip []float64, k int) []float64 {
	return strip[(l.edges[k]+k)*lanes : (l.edges[k+1]+k+1)*lanes]
}

// stripSize is the length of a packed strip with every panel's slots.
func (l *layout) stripSize() int { return (l.edges[l.panels()] + l.panels()) * lanes }

func (m *CSR) bands() int { return (m.Rows + tileRows - 1) / tileRows }

// panelEdges leaves short rows whole. Otherwise it ends a panel when that fills the cache or has its share of the entries,
// judged from a sample of rows.
func (m *CSR) panelEdges() []int {
	const sampledRows, shares, mostSlots = 1024, 8, 1 << 27 // A word must hold the place of a slot.
	mostPanels := len(m.Values) / max(m.Rows, 1) / shortestRun
	if m.Cols < 2*panelColumns || (mostPanels < fewestPanels && m.Cols < mostSlots) {
		return []int{0, m.Cols}
	}
	mostPanels = max(mostPanels, 1)
	counts, total := make([]int32, m.Cols), 0
	for i := 0; i < m.Rows; i += 1 + m.Rows/sampledRows {
		columns, _ := m.Row(i)
		for _, j := range columns {
			counts[j]++
		}
		total += len(columns)
	}
	widest := min(max(panelColumns, m.Cols/mostPanels+1), mostSlots)
	fullest := total/min(mostPanels, shares) + 1
	edges, held := []int{0}, 0
	for j, count := range counts {
		held += int(count)
		if held >= fullest || j+1-edges[len(edges)-1] == widest || j+1 == m.Cols {
			edges, held = append(edges, j+1), 0
		}
	}
	return edges
}

// layOut tries each coding, the smallest first. One that does not suit is usually given up at the first tile.
func (m *CSR) layOut(ctx context.Context, threads int) (*layout, error) {
	const paddingShare = 16
	b := &layoutBuilder{matrix: m, layout: &layout{edges: m.panelEdges(), tiles: make([][]tile, m.bands())}}
	b.words = pages.Make[uint32](len(m.Values) + len(m.Values)/paddingShare + lookAhead)
	widest := 0
	for k := range b.panels() {
		widest = max(widest, b.edges[k+1]-b.edges[k])
	}
	for b.coding = allOnes; ; b.coding++ {
		switch {
		case b.coding == smallCounts && widest >= 1<<countShift/lanes:
			continue
		case b.coding == anyValues:
			b.values = pages.Make[float64](len(b.words))
		}
		clear(b.words[:min(int64(len(b.words)), b.used.Swap(0))])
		b.unsuited.Store(false)
		err := shareWith(ctx, threads, m.bands(), int64(m.work()), func(runs *[]int, band int) {
			if !b.unsuited.Load() {
				b.fillBand(band, runs)
			}
		})
		if err != nil {
			return nil, err
		}
		if !b.unsuited.Load() {
			b.listCounts()
			return b.layout, nil
		}
	}
}

type layoutBuilder struct {
	*layout
	matrix *CSR
	// The tiles take their storage from words and values, of which so much is used.
	words  []uint32
	values []float64
	used   atomic.Int64
	// countBits has every bit that is set in any count.
	countBits atomic.Uint32
	unsuited  atomic.Bool
}

// listCounts gives the tiles their table of counts, since a load is faster than a conversion.
func (b *layoutBuilder) listCounts() {
	if b.coding != smallCounts {
		return
	}
	table := make([]float64, b.countBits.Load()+1)
	for count := range table {
		table[count] = float64(count)
	}
	for _, band := range b.tiles {
		for k := range band {
			band[k].values = table
		}
	}
}

func (b *layoutBuilder) fillBand(band int, scratch *[]int) {
	m, panels := b.matrix, b.panels()
	// Row i's entries in panel k are those from runs[k·tileRows + i] up to the same for k + 1.
	*scratch = slices.Grow((*scratch)[:0], (panels+1)*tileRows)
	runs := (*scratch)[:(panels+1)*tileRows]
	clear(runs)
	for i := range min(tileRows, m.Rows-band*tileRows) {
		e, end := m.Starts[band*tileRows+i], m.Starts[band*tileRows+i+1]
		runs[i], runs[panels*tileRows+i] = e, end
		for k := 1; k < panels; k++ {
			e += countUnder(m.Columns[e:end], int32(b.edges[k]))
			runs[k*tileRows+i] = e
		}
	}
	b.tiles[band] = make([]tile, panels)
	for k := 0; k < panels && !b.unsuited.Load(); k++ {
		from, to := (*[tileRows]int)(runs[k*tileRows:]), (*[tileRows]int)(runs[(k+1)*tileRows:])
		t := &b.tiles[band][k]
		t.groups = groupByLength(from, to)
		b.allot(t)
		if !b.fillTile(t, from, to, int32(b.edges[k]-1)) {
			b.unsuited.Store(true)
		}
	}
}

// countUnder returns how many of the ascending columns are under the edge.
func countUnder(columns []int32, edge int32) int {
	for k, j := range columns {
		if j >= edge {
			return k
		}
	}
	return len(columns)
}

// groupByLength is a counting sort on the leading bits of the rows' lengths. It leaves out the groups that are empty.
func groupByLength(from, to *[tileRows]int) []group {
	const keyBits = 8
	longest, filled := 0, 0
	for i := range tileRows {
		longest = max(longest, to[i]-from[i])
	}
	// Rounding up keeps the key 0 for the empty rows.
	shift := max(bits.Len(uint(longest))-keyBits, 0)
	key := func(i int) int { return (to[i] - from[i] + 1<<shift - 1) >> shift }
	var next [1<<keyBits + 1]int
	for i := range tileRows {
		next[key(i)]++
	}
	for k := len(next) - 1; k >= 0; k-- {
		next[k], filled = filled, filled+next[k]
	}
	groups := make([]group, (next[0]+groupRows-1)/groupRows)
	for i := range tileRows {
		place := next[key(i)]
		next[key(i)]++
		if place < groupRows*len(groups) {
			g := &groups[place/groupRows]
			g.rows[place%groupRows], g.length = uint16(i*lanes), max(g.length, uint32(to[i]-from[i]))
		}
	}
	return groups
}

// allot gives a tile zeros for its entries.
func (b *layoutBuilder) allot(t *tile) {
	size := 0
	for _, g := range t.groups {
		size += groupRows * int(g.length)
	}
	end := b.used.Add(int64(size))
	words, values := b.words, b.values
	if end+lookAhead > int64(len(words)) {
		end, words = int64(size), make([]uint32, size+lookAhead)
		if b.coding == anyValues {
			values = make([]float64, size)
		}
	}
	if t.words = words[end-int64(size) : end]; b.coding == anyValues {
		t.values = values[end-int64(size) : end]
	}
}

// fillTile reports whether the coding holds every value. The spare slot counts as column `spare`.
func (b *layoutBuilder) fillTile(t *tile, from, to *[tileRows]int, spare int32) bool {
	first, countBits, suits := 0, uint32(0), true
	for _, g := range t.groups {
		for k, row := range g.rows {
			lo, hi := from[row/lanes], to[row/lanes]
			columns, values, words := b.matrix.Columns[lo:hi], b.matrix.Values[lo:hi], t.words[first+k:]
			switch b.coding {
			case allOnes:
				suits = codeOnes(words, columns, values, spare) && suits
			case smallCounts:
				seen, whole := codeCounts(words, columns, values, spare)
				countBits, suits = countBits|seen, suits && whole
			case anyValues:
				codeValues(words, t.values[first+k:], columns, values, spare)
			}
		}
		first += groupRows * int(g.length)
	}
	b.countBits.Or(countBits)
	return suits
}

// These write one row's entries to every groupRows-th place. Inlined, their loops would run out of registers.
//
//go:noinline
func codeOnes(words []uint32, columns []int32, values []float64, spare int32) bool {
	for e, value := range values[:len(columns)] {
		if value != 1 {
			return false
		}
		words[groupRows*e] = uint32(columns[e]-spare) * lanes
	}
	return true
}

//go:noinline
func codeCounts(words []uint32, columns []int32, values []float64, spare int32) (countBits uint32, whole bool) {
	for e, value := range values[:len(columns)] {
		count := uint32(uint16(int32(value)))
		if float64(count) != value {
			return 0, false
		}
		words[groupRows*e] = uint32(columns[e]-spare)*lanes | count<<countShift
		countBits |= count
	}
	return countBits, true
}

//go:noinline
func codeValues(words []uint32, coded []float64, columns []int32, values []float64, spare int32) {
	for e, value := range values[:len(columns)] {
		words[groupRows*e], coded[groupRows*e] = uint32(columns[e]-spare)*lanes, value
	}
}
