package dataset

import (
	"context"
	"errors"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file has what a single-cell matrix needs of the other files. See "Single-cell matrices" in docs/file-kinds.md.

// settleCells lets the other files' lengths say whether a matrix's samples are its cells.
func (s *Set) settleCells() {
	other := slices.IndexFunc(s.parts, func(t *table.Table) bool { return !t.IsFolder() })
	if other < 0 || s.request.PairBy == ByName {
		return
	}
	for _, t := range s.parts {
		// Rows that are named as the cells are some of them, however many they are.
		if partner := s.parts[other]; t.IsFolder() && matchNames(t.Rows, partner.Rows).shared == 0 {
			t.SettleCells(rowsOf(partner))
		}
	}
}

// checkFeatureTypes warns of types that are mixed, and refuses a choice of types that chooses nothing.
func (s *Set) checkFeatureTypes(context.Context) error {
	r := s.request
	asked := len(r.X.FeatureTypes)+len(r.Y.FeatureTypes)+len(r.Covariates.FeatureTypes) > 0
	if asked && !slices.ContainsFunc(s.parts, (*table.Table).HasFeatureTypes) {
		return errors.New("no file gives its features' types, as the third column of a 10x features.tsv does; leave out --feature-type")
	}
	for _, t := range s.parts[:2] {
		if warning := t.MixedFeatureTypes(); warning != "" {
			s.note(warning)
		}
	}
	return nil
}
