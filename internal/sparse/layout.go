package sparse

const (
	// tileRows lines of a strip take 32 kB, about an L1 cache.
	tileRows = 512
	// groupRows are swept side by side.
	groupRows = 4
	// panelColumns lines of a strip take 256 kB, and so stay in L2.
	panelColumns = 4096
	// cachedSlots is the most that a panel can have, and still be mostly in L2.
	cachedSlots = 2 * panelColumns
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

func (m *CSR) mostPanels() int { return max(len(m.Values)/max(m.Rows, 1)/shortestRun, 1) }

// ProductFlops estimates the time of a product with a block of that width, in flops of a large dense product.
func (m *CSR) ProductFlops(width int) float64 {
	// Each is for one entry or row, and one column of the block.
	const inCache, beyondCache = 11, 16
	cost := inCache
	if m.Cols >= cachedSlots && (m.mostPanels() < fewestPanels || m.Cols/m.mostPanels() >= cachedSlots) {
		cost = beyondCache
	}
	return float64(cost) * float64((width+lanes-1)/lanes*lanes) * (float64(len(m.Values)) + float64(m.Rows) + float64(m.Cols))
}

// panelEdges leaves short rows whole. Otherwise it ends a panel when that fills the cache or has its share of the entries,
// judged from a sample of rows.
func (m *CSR) panelEdges() []int {
	const sampledRows, shares, mostSlots = 1024, 8, 1 << 27 // A word must hold the place of a slot.
	if m.Cols < cachedSlots || (m.mostPanels() < fewestPanels && m.Cols < mostSlots) {
		return []int{0, m.Cols}
	}
	mostPanels := m.mostPanels()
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
