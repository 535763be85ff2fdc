package sparse

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/pages"
)

// Transposed returns mᵀ in storage of its own.
func (m *CSR) Transposed() *CSR {
	t, _ := m.transposed(context.Background(), 1) // Only a context can make it fail.
	return t
}

// TransposedOn is Transposed on several threads.
func (m *CSR) TransposedOn(ctx context.Context, threads int) (*CSR, error) {
	return m.transposed(ctx, threads)
}

// transposed is a counting sort, in which each thread counts and then places one band of rows.
func (m *CSR) transposed(ctx context.Context, threads int) (*CSR, error) {
	count := len(m.Values)
	// A band has a counter for every column, so it should have as many entries.
	edges := m.rowEdges(max(m.work()/max(threads, 1)+1, m.Cols))
	next := make([][]int, len(edges)-1)
	eachRow := func(visit func(next []int, i int)) error {
		return share(ctx, threads, len(next), int64(count), func(band int) {
			const rowsPerLook = 256
			if next[band] == nil {
				next[band] = pages.Make[int](m.Cols)
			}
			for i := edges[band]; i < edges[band+1] && (i%rowsPerLook != 0 || ctx.Err() == nil); i++ {
				visit(next[band], i)
			}
		})
	}
	err := eachRow(func(counts []int, i int) {
		for _, j := range m.Columns[m.Starts[i]:m.Starts[i+1]] {
			counts[j]++
		}
	})
	if err != nil {
		return nil, err
	}
	t := &CSR{Rows: m.Cols, Cols: m.Rows, Starts: pages.Make[int](m.Cols + 1), Columns: pages.Make[int32](count), Values: pages.Make[float64](count)}
	for j := range m.Cols {
		place := t.Starts[j]
		for _, counts := range next {
			counts[j], place = place, place+counts[j]
		}
		t.Starts[j+1] = place
	}
	err = eachRow(func(next []int, i int) {
		columns, values := m.Row(i)
		for k, j := range columns {
			place := next[j]
			t.Columns[place], t.Values[place], next[j] = int32(i), values[k], place+1
		}
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}
