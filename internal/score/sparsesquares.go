package score

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// This file tallies a sparse Y in time that follows its stored entries.
//
// Response j is predicted by t·cⱼ, for a row's few terms t. Where Y is 0 the error is the prediction itself, and the
// squares of all the predictions add up to cⱼᵀ(Σ w·ttᵀ)cⱼ. Those at the stored entries are taken off that. The difference
// would cancel in a column that is mostly stored, so such a column is predicted in every row, at under twice the cost.

// storedPart is what a column's stored entries, missing ones included, add up to.
type storedPart struct {
	count                    int
	weight, predictedSquares float64
}

func tallySparse(ctx context.Context, m *solve.Map, rows Rows, sums []Squares) error {
	y, coefficients, backend := rows.Y.Sparse(), m.TermCoefficients().Transposed(), solve.SerialBackend()
	stored := make([]storedPart, y.Cols)
	for k := range rows.Weights.Count {
		columns, _ := y.Row(rows.Weights.At(k))
		for _, j := range columns {
			stored[j].count++
			stored[j].weight += rows.weight(k)
		}
	}
	isFilled := func(j int) bool { return stored[j].weight > rows.Weights.Total/2 }
	var filled []int
	for j := range stored {
		if isFilled(j) {
			filled = append(filled, j)
		}
	}

	gram, inFilled := linalg.NewMatrix(m.Terms(), m.Terms()), make([]float64, y.Cols)
	err := rows.eachBand(ctx, m, m.Terms(), func(b band) error {
		terms, err := b.terms(m, rows.Z)
		if err != nil {
			return err
		}
		for i, weight := range b.weights {
			columns, values := y.Row(b.rows[i])
			for k, j := range columns {
				if math.IsInf(values[k], 0) {
					return data.EntryError{Matrix: rows.Y.Name, Value: values[k], Row: b.rows[i], Column: int(j)}
				}
				if isFilled(int(j)) {
					inFilled[j] = values[k]
					continue
				}
				predicted := dense.Dot(terms.Row(i), coefficients.Row(int(j)))
				sums[j].add(values[k], predicted, weight)
				stored[j].predictedSquares += weight * predicted * predicted
			}
			for _, j := range filled {
				sums[j].add(inFilled[j], dense.Dot(terms.Row(i), coefficients.Row(j)), weight)
				inFilled[j] = 0
			}
			floats.Scale(math.Sqrt(weight), terms.Row(i))
		}
		backend.Mul(gram, 1, terms, linalg.Trans, terms, linalg.NoTrans, 1)
		return nil
	})
	if err != nil {
		return err
	}

	timesGram := dense.Product(backend, coefficients, linalg.NoTrans, gram, linalg.NoTrans)
	for j, part := range stored {
		if !isFilled(j) {
			sums[j].observe(0, rows.Weights.Total-part.weight, rows.Weights.Count-part.count)
			sums[j].Errors += max(dense.Dot(timesGram.Row(j), coefficients.Row(j))-part.predictedSquares, 0)
		}
	}
	return nil
}

// terms returns those of each row, in the order of Map.TermCoefficients.
func (b band) terms(m *solve.Map, covariates data.Source) (linalg.Matrix, error) {
	terms, rank := linalg.NewMatrix(len(b.rows), m.Terms()), len(m.Values)
	var z linalg.Matrix
	if b.z != nil {
		var err error
		if z, err = covariates.ReadRows(b.rows, new(data.ReadBuffer)); err != nil {
			return terms, err
		}
	}
	for i := range terms.Rows {
		row := terms.Row(i)
		if rank > 0 {
			floats.MulTo(row[:rank], b.scores.Row(i), m.Values)
		}
		if b.z != nil {
			floats.SubTo(row[rank:len(row)-1], z.Row(i), m.ZCentre)
		}
		row[len(row)-1] = 1
	}
	if slices.ContainsFunc(terms.Data, notFinite) {
		return terms, data.ErrNotFinite
	}
	return terms, nil
}
