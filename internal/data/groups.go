package data

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/sparse"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file handles the categorical covariate that has the most levels. A group is the rows
// of one level. The dummies (0/1 columns) are orthogonal, so projecting them out is subtracting
// each group's mean, and they are never held as a dense matrix. See "Covariates" in docs/other-methods.md.

// groups sorts the rows by a run of columns of Z in which each row has one 1, and otherwise 0.
type groups struct {
	// The run has `levels` columns, from column `first` on.
	first, levels int
	// levelOf has the level of each of the caller's rows.
	levelOf []int32
	// weights has each level's total weight, and present counts the levels for which that is positive.
	weights []float64
	present int
}

// EachNonzero visits the entries that are not 0, row by row.
func (s Source) EachNonzero(ctx context.Context, visit func(i, j int, value float64)) error {
	if stored := s.Sparse(); stored != nil {
		stored.DoNonZero(visit)
		return ctx.Err()
	}
	return s.eachBand(ctx, func(firstRow int, band linalg.Matrix) {
		for i := range band.Rows {
			for j, value := range band.Row(i) {
				if value != 0 {
					visit(firstRow+i, j, value)
				}
			}
		}
	})
}

// findDummies returns the longest run of adjacent columns in which every row has a single 1, and otherwise 0. Levels is
// 0 if there is none.
func findDummies(ctx context.Context, z Source) (first, levels int, err error) {
	// A run that holds column j cannot start before earliest[j], or some row would have two entries in it.
	earliest, ones := make([]int, z.Cols), make([]int, z.Cols)
	lastRow, lastColumn := -1, 0
	err = z.EachNonzero(ctx, func(i, j int, value float64) {
		switch {
		case value != 1:
			earliest[j] = j + 1
		case i == lastRow:
			earliest[j] = max(earliest[j], lastColumn+1)
		}
		ones[j]++
		lastRow, lastColumn = i, j
	})
	start, covered := 0, 0
	for j := range z.Cols {
		for covered += ones[j]; start < earliest[j]; start++ {
			covered -= ones[start]
		}
		if length := j + 1 - start; covered == z.Rows && length > max(levels, 1) {
			first, levels = start, length
		}
	}
	return first, levels, err
}

// newGroups reads each row's level from that run of dummies. It also returns a sparse copy of Z, and a dense one of its
// other columns.
func newGroups(ctx context.Context, z Source, first, levels int, weights Weights) (g *groups, whole *sparse.CSR, others linalg.Matrix, err error) {
	g = &groups{first: first, levels: levels, levelOf: make([]int32, z.Rows), weights: make([]float64, levels)}
	whole, others = &sparse.CSR{Rows: z.Rows, Cols: z.Cols, Starts: make([]int, z.Rows+1)}, linalg.NewMatrix(z.Rows, z.Cols-levels)
	err = z.EachNonzero(ctx, func(i, j int, value float64) {
		whole.Columns, whole.Values = append(whole.Columns, int32(j)), append(whole.Values, value)
		whole.Starts[i+1] = len(whole.Values) // No row is empty.
		switch {
		case j < first:
			others.Row(i)[j] = value
		case j < first+levels:
			g.levelOf[i] = int32(j - first)
		default:
			others.Row(i)[j-levels] = value
		}
	})
	sums := make([]kahanSum, levels)
	for i := range weights.Count {
		sums[g.of(weights, i)].add(weights.Root(i) * weights.Root(i))
	}
	for level, total := range sums {
		if g.weights[level] = total.sum; total.sum > 0 {
			g.present++
		}
	}
	return g, whole, others, err
}

// of returns the level of the i-th row of positive weight.
func (g *groups) of(weights Weights, i int) int { return int(g.levelOf[weights.At(i)]) }

// columnOfOther returns the place in Z of the k-th column that is not one of the dummies.
func (g *groups) columnOfOther(k int) int {
	if g == nil || k < g.first {
		return k
	}
	return k + g.levels
}

// groupSums adds up rows by level. The sums are compensated, so that a column which is
// constant in each group is cleared to a few roundings, however large the groups are.
type groupSums struct{ sums, carries linalg.Matrix }

func (g *groups) newSums(cols int) groupSums {
	return groupSums{linalg.NewMatrix(g.levels, cols), linalg.NewMatrix(g.levels, cols)}
}

func (s groupSums) add(level, j int, term float64) {
	at := level*s.sums.Stride + j
	k := kahanSum{s.sums.Data[at], s.carries.Data[at]}
	k.add(term)
	s.sums.Data[at], s.carries.Data[at] = k.sum, k.carry
}

// addBlock adds each row, times its weight, to its level's sums. The block's rows are already multiplied by the roots of
// their weights.
func (g *groups) addBlock(s groupSums, weights Weights, b Block) {
	for i := range b.Rows {
		level, root := g.of(weights, b.FirstRow+i), weights.Root(b.FirstRow+i)
		for j, entry := range b.Row(i) {
			s.add(level, b.FirstCol+j, root*entry)
		}
	}
}

// toMeans divides the sums, in place, by their groups' weights.
func (g *groups) toMeans(s groupSums) linalg.Matrix {
	for level, weight := range g.weights {
		row := s.sums.Row(level)
		for j := 0; j < len(row) && weight > 0; j++ {
			row[j] /= weight
		}
	}
	return s.sums
}

// meansOf returns the weighted mean of some columns in each group, on the matrix's scale, in one pass.
func (g *groups) meansOf(ctx context.Context, o *Operator, kept Selection) (linalg.Matrix, error) {
	m, sums := new(*o.matrix), g.newSums(kept.Count)
	m.Live = kept
	if !o.IsSparse() {
		pass := InOrder(o.backend)
		err := pass.Each(ctx, m, m.RowTiles(pass.Band(m.Source, m.Cols, 1)), func(_ Worker, b Block) { g.addBlock(sums, m.Weights, b) })
		return g.toMeans(sums), err
	}
	for i := range o.Rows {
		level, weight := g.of(m.Weights, i), m.Weights.Root(i)*m.Weights.Root(i)
		columns, values := o.parts.a.Row(i)
		for k, j := range columns {
			if place, isKept := kept.place(int(j)); isKept {
				sums.add(level, place, weight*(values[k]*m.scale[j]))
			}
		}
	}
	means, centres := g.toMeans(sums), kept.of(o.parts.centres)
	floats.Mul(centres, kept.of(m.scale))
	for level, weight := range g.weights {
		if weight > 0 {
			floats.Sub(means.Row(level), centres)
		}
	}
	return means, ctx.Err()
}

// clear subtracts their groups' means from weighted rows, in place, and returns the means.
func (g *groups) clear(rows linalg.Matrix, weights Weights) linalg.Matrix {
	sums := g.newSums(rows.Cols)
	g.addBlock(sums, weights, Block{Matrix: rows})
	means := g.toMeans(sums)
	g.subtract(rows, weights, means)
	return means
}

// subtract takes its level's row of means from each of the weighted rows.
func (g *groups) subtract(rows linalg.Matrix, weights Weights, means linalg.Matrix) {
	for i := 0; i < rows.Rows && rows.Cols > 0; i++ {
		dense.Axpy(-weights.Root(i), means.Row(g.of(weights, i)), rows.Row(i))
	}
}

// squares returns the squared norm of the weighted matrix in which each row is its level's row of means.
func (g *groups) squares(means linalg.Matrix) (total float64) {
	for level, weight := range g.weights {
		total += weight * dense.Dot(means.Row(level), means.Row(level))
	}
	return total
}

// shares returns each level's share of the weight, which is the mean of its dummy.
func (g *groups) shares() []float64 {
	return floats.ScaleTo(make([]float64, g.levels), 1/floats.SumCompensated(g.weights), g.weights)
}

// recentre makes the weighted mean of the levels' rows 0, in place, and returns what it was.
func (g *groups) recentre(byLevel linalg.Matrix) []float64 {
	mean := make([]float64, byLevel.Cols)
	dense.MulVec(mean, byLevel, linalg.Trans, g.shares())
	for level := range g.levels {
		floats.Sub(byLevel.Row(level), mean)
	}
	return mean
}

// norms returns the norm of each weighted dummy, about its mean if centred.
func (g *groups) norms(centred bool) []float64 {
	norms, total := make([]float64, g.levels), floats.SumCompensated(g.weights)
	for level, weight := range g.weights {
		rest := total - weight
		switch {
		case !centred:
			rest = total
		case rest < weight: // The difference has cancelled.
			rest = floats.Sum(g.weights[:level]) + floats.Sum(g.weights[level+1:])
		}
		norms[level] = math.Sqrt(weight * (rest / total))
	}
	return norms
}

// orthonormalRows returns the weighted dummies of the levels that are present, as rows of norm 1.
func (g *groups) orthonormalRows(weights Weights) linalg.Matrix {
	rows, rowOf, count := linalg.NewMatrix(g.present, weights.Count), make([]int, g.levels), 0
	for level, weight := range g.weights {
		if rowOf[level] = count; weight > 0 {
			count++
		}
	}
	for i := range weights.Count {
		level := g.of(weights, i)
		rows.Row(rowOf[level])[i] = weights.Root(i) / math.Sqrt(g.weights[level])
	}
	return rows
}
