// Package score measures a fitted map on given rows. bands.go pairs the rows, and each other file tallies one kind of error.
package score

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Rows are the samples to score on. Those of weight 0 are left out, and may hold anything.
type Rows struct {
	solve.Rows
	Weights data.Weights
}

// band is some of the rows, with X already reduced to the map's scores.
type band struct {
	// rows has their places in the caller's matrices.
	rows    []int
	weights []float64
	scores  linalg.Matrix
	// z is nil if there are no covariates.
	z mat.Matrix
}

// bandEntries bounds each dense block that is held for a band.
const bandEntries = 1 << 19

// eachBand visits the rows in order, on one thread. width is the most entries that the visitor holds for a row.
func (r Rows) eachBand(ctx context.Context, m *solve.Map, width int, visit func(band) error) error {
	height := max(bandEntries/max(width, len(m.Values), 1), 1)
	var b band
	for first := 0; first < r.Weights.Count; first += height {
		if err := ctx.Err(); err != nil {
			return err
		}
		b.rows, b.weights = b.rows[:0], b.weights[:0]
		for k := first; k < min(first+height, r.Weights.Count); k++ {
			b.rows, b.weights = append(b.rows, r.Weights.At(k)), append(b.weights, r.weight(k))
		}
		if r.Z.Cols > 0 {
			b.z = data.PickRows(r.Z, b.rows)
		}
		var err error
		if b.scores, err = m.Scores(data.PickRows(r.X, b.rows)); err == nil {
			err = visit(b)
		}
		if err != nil {
			return r.locate(err, b.rows)
		}
	}
	return nil
}

func (r Rows) weight(k int) float64 { return r.Weights.Root(k) * r.Weights.Root(k) }

// locate restates an error about a number in a band, whose rows were counted from the band's start.
func (r Rows) locate(err error, rows []int) error {
	if entry, ok := errors.AsType[data.EntryError](err); (ok && entry.Matrix == r.Y.Name) || !errors.Is(err, data.ErrNotFinite) {
		return err
	}
	var buffer data.ReadBuffer
	for _, source := range []data.Source{r.X, r.Z} {
		for i := 0; i < len(rows) && source.Cols > 0; i++ {
			row, err := source.Read(data.Tile{Row: rows[i], Rows: 1, Cols: source.Cols}, &buffer)
			if err != nil {
				return err
			}
			if j := slices.IndexFunc(row.Row(0), notFinite); j >= 0 {
				return data.EntryError{Matrix: source.Name, Value: row.Row(0)[j], Row: rows[i], Column: j}
			}
		}
	}
	return fmt.Errorf("%w: a prediction overflows, among rows %d to %d (counting from 0)", data.ErrNotFinite, rows[0], rows[len(rows)-1])
}

func notFinite(x float64) bool { return !dense.IsFinite(x) }
