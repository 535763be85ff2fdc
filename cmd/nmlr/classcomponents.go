package main

import (
	"context"
	"errors"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
)

// This file has what --y means to components, for classes and labels. A component has no share of the deviance, so Y only colours the biplot.

func (f *componentsFlags) checkUseOfLabels(family engine.Family) error {
	const cause = "components of classes or labels have no shares, so --y can only colour the biplot"
	switch {
	case f.y == "" || !isLogistic(family):
	case f.plots.biplot == "":
		return errors.New(cause + "; add --plot, or leave out --y; for the deviance, use score")
	case family == engine.FamilyBinomial && f.plots.colour == "":
		return errors.New(cause + "; name a label with --colour, or leave out --y")
	}
	return nil
}

// colourByClass is the default where the classes are given.
func (f *componentPlotFlags) colourByClass(ctx context.Context, model *engine.Model, rows *dataset.NewRows) error {
	if rows.Y == nil || model.Family != engine.FamilyMultinomial || f.colour != "" {
		return nil
	}
	names, classes := labelNames(model.YNames, rows.Y.NumColumns()), make([]string, rows.Y.NumRows())
	f.colour, rows.Colouring.Words = "class", classes
	return rows.Y.EachNonzero(ctx, func(i, j int, _ float64) { classes[i] = names[j] })
}
