package logistic

import (
	"context"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file forms η one tile of rows at a time, so that it never leaves the cache.

// predictor is η in factors. A row's features are its scores and then its covariates. The coefficients have a column
// for each response, and a row for each feature and then one of offsets for each level.
type predictor struct {
	// scores is XU, with its rows multiplied by the roots of their weights.
	scores, coefficients linalg.Matrix
}

// blankOffset gives a probability of exactly 0, whatever the other terms are.
const blankOffset = -1e30

// tile is a run of rows, with one worker's storage.
type tile struct {
	rows []labelledRow
	// features ends in a column of ones if there is just one level. weighted is features times the rows' weights.
	features, weighted linalg.Matrix
	// values is η, until a visitor overwrites it.
	values  linalg.Matrix
	scratch linalg.Matrix
	byRow   []float64
	backend linalg.Backend
}

// sweeper runs over the rows in parts. The parts depend only on the problem's size, and are summed in
// order, so that no result depends on the number of threads. It serves one solve.
type sweeper struct {
	*Solver
	tiles []tile
	// blanked is the coefficients, with blankOffset in the blank cells.
	blanked linalg.Matrix
	// partSums is storage for each part's own sums.
	partSums []linalg.Matrix
}

// part is a run of tiles. It touches the levels from firstLevel on.
type part struct {
	rows               []labelledRow
	firstLevel, levels int
}

func (s *Solver) tileHeight() int {
	const entries, least, most = 1 << 15, 24, 240
	return min(max(entries/s.labels.responses/least*least, least), most)
}

// parts cuts up the rows, for a sweep in which each part sums into so many entries of its own.
func (s *Solver) parts(private int) []part {
	// Adding up the parts' sums takes one thread, so there are many parts only if each has far more to do than that.
	const most, least, privateEntries, leastEntries, workPerSum = 64, 2, 1 << 22, 1 << 13, 8
	rows, height := s.labels.rows, s.tileHeight()
	tiles := (len(rows) + height - 1) / height
	count := min(tiles, most, max(privateEntries/max(private, 1), least), 1+len(rows)/max(leastEntries/s.labels.responses, 1))
	count = min(count, max(len(rows)/workPerSum/max(private/s.labels.responses, 1)/2*2, 4*least))
	parts := make([]part, count)
	for i := range parts {
		own := rows[tiles*i/count*height : min(tiles*(i+1)/count*height, len(rows))]
		parts[i] = part{rows: own, firstLevel: own[0].level, levels: min(own[len(own)-1].level+1-own[0].level, s.levels())}
	}
	return parts
}

// zeroSums returns storage for each part to add to, with so many rows and more for each of its levels.
func (s *sweeper) zeroSums(parts []part, rows, rowsPerLevel int) []linalg.Matrix {
	for len(s.partSums) < len(parts) {
		s.partSums = append(s.partSums, linalg.Matrix{})
	}
	for i, p := range parts {
		s.partSums[i].Resize(rows+rowsPerLevel*p.levels, s.labels.responses)
		clear(s.partSums[i].Data)
	}
	return s.partSums[:len(parts)]
}

// addUp sets total, which has rows for all the levels, to the sum of what zeroSums returned.
func addUp(total linalg.Matrix, parts []part, sums []linalg.Matrix, rows, rowsPerLevel int) {
	clear(total.Data[:total.Rows*total.Cols])
	shared := rows * total.Cols
	for i, p := range parts {
		own := sums[i].Data
		floats.Add(total.Data[:shared], own[:shared])
		floats.Add(total.Data[shared+p.firstLevel*rowsPerLevel*total.Cols:][:len(own)-shared], own[shared:])
	}
}

// withBlanks returns the predictor whose blank cells have probability 0. It is valid until the next call.
func (s *sweeper) withBlanks(eta predictor) predictor {
	if !s.labels.hasBlank {
		return eta
	}
	s.blanked.Resize(eta.coefficients.Rows, eta.coefficients.Cols)
	s.blanked.Copy(eta.coefficients)
	offsets := s.blanked.Data[len(s.blanked.Data)-len(s.labels.limits.Data):]
	for i, limit := range s.labels.limits.Data {
		if limit != 0 {
			offsets[i] = blankOffset
		}
	}
	return predictor{eta.scores, s.blanked}
}

// sweep calls visit on each tile of η, with the index of its part. Holes and blank cells are far below 0.
func (s *sweeper) sweep(ctx context.Context, eta predictor, parts []part, visit func(part int, t *tile)) error {
	return s.sweepColumns(ctx, s.withBlanks(eta), span{0, s.labels.responses}, parts, visit)
}

// sweepColumns is sweep for some of the responses, and takes the blank cells' offsets as they are.
func (s *sweeper) sweepColumns(ctx context.Context, eta predictor, columns span, parts []part, visit func(part int, t *tile)) error {
	const workPerEntry = 4 // An entry takes an exponential and its share of three products.
	backend, workers := s.backend.Split(len(parts))
	for len(s.tiles) < workers {
		s.tiles = append(s.tiles, tile{})
	}
	var taken atomic.Int64
	height := s.tileHeight()
	entries := workPerEntry * float64(len(s.labels.rows)) * float64(columns.to-columns.from+eta.scores.Cols)
	dense.Split(workers, workers, int(min(entries/float64(workers), dense.EntriesPerThread)), func(worker, _, _ int) {
		t := &s.tiles[worker]
		t.backend = backend
		for i := int(taken.Add(1)) - 1; i < len(parts); i = int(taken.Add(1)) - 1 {
			for rows := parts[i].rows; len(rows) > 0 && ctx.Err() == nil; rows = rows[len(t.rows):] {
				t.rows = rows[:min(height, len(rows))]
				s.fill(t, eta, columns)
				visit(i, t)
			}
		}
	})
	return ctx.Err()
}

// fill sets the tile's features and values.
func (s *Solver) fill(t *tile, eta predictor, columns span) {
	rank, covariates, count := eta.scores.Cols, s.terms.Basis.Cols, columns.to-columns.from
	width := rank + covariates
	if s.levels() == 1 {
		width++
	}
	t.features.Resize(len(t.rows), width)
	t.values.Resize(len(t.rows), count)
	t.byRow = dense.Resized(t.byRow, len(t.rows))
	coefficients, keep := eta.coefficients.View(0, columns.from, eta.coefficients.Rows, count), 0.0
	for i, row := range t.rows {
		features := t.features.Row(i)
		if rank > 0 {
			copy(features, eta.scores.Row(row.index))
		}
		if covariates > 0 {
			copy(features[rank:], s.terms.Basis.Row(row.index))
		}
		if row.root != 1 {
			floats.Scale(1/row.root, features)
		}
		switch {
		case s.levels() == 1:
			features[width-1] = 1
		case s.levels() > 1:
			copy(t.values.Row(i), coefficients.Row(width+row.level))
			keep = 1
		}
	}
	t.backend.Mul(t.values, 1, t.features, linalg.NoTrans, coefficients.Top(width), linalg.NoTrans, keep)
	for i := 0; i < len(t.rows) && len(s.labels.holes) > 0; i++ {
		for _, j := range t.rows[i].holes.of(s.labels.holes) {
			if k := int(j) - columns.from; k >= 0 && k < count {
				t.values.Row(i)[k] = blankOffset
			}
		}
	}
}

// weightedFeatures returns the features times the rows' weights, which must not be changed.
func (t *tile) weightedFeatures(weighted bool) linalg.Matrix {
	if !weighted {
		return t.features
	}
	t.weighted.Resize(t.features.Rows, t.features.Cols)
	for i, row := range t.rows {
		floats.ScaleTo(t.weighted.Row(i), row.root*row.root, t.features.Row(i))
	}
	return t.weighted
}
