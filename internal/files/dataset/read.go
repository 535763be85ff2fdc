package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file reads each file of a request, within one budget of memory. See docs/large-data.md.

func (s *Set) read(ctx context.Context) error {
	r := s.request
	r.X.Needed = slices.Concat(r.Responses, r.Predictors, r.CovariateColumns, r.Categorical)
	r.X.Variables = slices.Concat(r.CovariateColumns, r.Categorical)
	r.Covariates.Variables, r.Covariates.WordsAreLevels = slices.Concat(r.Categorical, r.CategoricalCovariates), true
	r.Covariates.Needed = r.Covariates.Variables
	r.FoldIDs.HoldsGroups = true
	r.X.Categories, r.Covariates.Categories = r.Categorical, r.Covariates.Variables
	r.Y.NumbersOnly, r.Weights.NumbersOnly = true, true
	var empty error
	for i, file := range []File{r.X, r.Y, r.Weights, r.FoldIDs, r.Covariates} {
		if file.Path == "" {
			continue
		}
		file.Memory = r.Memory
		t, err := formats.Read(ctx, file.Path, file.Options)
		if errors.Is(err, table.ErrNoRows) {
			empty = cmp.Or(empty, err)
			continue
		}
		if err != nil {
			return err
		}
		s.files = append(s.files, t)
		if r.Memory > 0 {
			r.Memory = max(r.Memory-t.Bytes(), 1)
		}
		if err := applyOptions(t); err != nil {
			return err
		}
		role := []string{roleX, roleY, roleWeights, roleFolds, roleCovariates}[i]
		isVector := role == roleWeights || role == roleFolds
		if rows, columns := t.Dims(); isVector && columns > 1 && rows == 1 {
			if err := t.Transpose(); err != nil {
				return err
			}
		}
		s.parts, s.roles = append(s.parts, t), append(s.roles, role)
	}
	if len(s.parts) == 0 {
		return fmt.Errorf("%w (%w)", empty, ErrEmpty)
	}
	return empty
}

// applyOptions applies those that the reading of the file left.
func applyOptions(t *table.Table) error {
	if err := t.ChooseArrayColumns(); err != nil {
		return err
	}
	return t.ApplyMissingCodes()
}
