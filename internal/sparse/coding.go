package sparse

import (
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/nmlr-go/nmlr/internal/pages"
)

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
	rows := min(tileRows, m.Rows-band*tileRows)
	*scratch = slices.Grow((*scratch)[:0], 2*panels*tileRows)[:2*panels*tileRows]
	clear(*scratch)
	// Row i has lengths[k·tileRows + i] entries in panel k, and firsts says where in the tile they start.
	lengths, firsts := (*scratch)[:panels*tileRows], (*scratch)[panels*tileRows:]
	for i := range rows {
		columns, _ := m.Row(band*tileRows + i)
		for k := range panels - 1 {
			length := countUnder(columns, int32(b.edges[k+1]))
			lengths[k*tileRows+i], columns = length, columns[length:]
		}
		lengths[(panels-1)*tileRows+i] = len(columns)
	}
	tiles := make([]tile, panels)
	for k := range tiles {
		groups, size := groupByLength((*[tileRows]int)(lengths[k*tileRows:])), 0
		for _, g := range groups {
			for r, row := range g.rows {
				firsts[k*tileRows+int(row/lanes)] = size + r
			}
			size += groupRows * int(g.length)
		}
		tiles[k] = b.newTile(groups, size)
	}
	// The matrix is read in its own order, which the processor can prefetch.
	countBits, suits := uint32(0), true
	for i := 0; i < rows && suits; i++ {
		columns, values := m.Row(band*tileRows + i)
		for k := 0; k < panels && suits; k++ {
			t, length, first, spare := &tiles[k], lengths[k*tileRows+i], firsts[k*tileRows+i], int32(b.edges[k]-1)
			switch b.coding {
			case allOnes:
				suits = codeOnes(t.words[first:], columns[:length], values, spare)
			case smallCounts:
				countBits, suits = codeCounts(t.words[first:], columns[:length], values, spare, countBits)
			case anyValues:
				codeValues(t.words[first:], t.values[first:], columns[:length], values, spare)
			}
			columns, values = columns[length:], values[length:]
		}
	}
	b.tiles[band] = tiles
	if b.countBits.Or(countBits); !suits {
		b.unsuited.Store(true)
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
func groupByLength(lengths *[tileRows]int) []group {
	const keyBits = 8
	longest, filled := 0, 0
	for i := range tileRows {
		longest = max(longest, lengths[i])
	}
	// Rounding up keeps the key 0 for the empty rows.
	shift := max(bits.Len(uint(longest))-keyBits, 0)
	key := func(i int) int { return (lengths[i] + 1<<shift - 1) >> shift }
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
			g.rows[place%groupRows], g.length = uint16(i*lanes), max(g.length, uint32(lengths[i]))
		}
	}
	return groups
}

// newTile returns a tile with zeros for so many entries.
func (b *layoutBuilder) newTile(groups []group, size int) tile {
	end := b.used.Add(int64(size))
	words, values := b.words, b.values
	if end+lookAhead > int64(len(words)) {
		end, words = int64(size), make([]uint32, size+lookAhead)
		if b.coding == anyValues {
			values = make([]float64, size)
		}
	}
	t := tile{groups: groups, words: words[end-int64(size) : end]}
	if b.coding == anyValues {
		t.values = values[end-int64(size) : end]
	}
	return t
}

// These write one row's entries to every groupRows-th place, and report whether their coding holds its values.
// The spare slot counts as column `spare`. Inlined, their loops would run out of registers.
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
func codeCounts(words []uint32, columns []int32, values []float64, spare int32, countBits uint32) (_ uint32, whole bool) {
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
