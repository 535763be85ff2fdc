package dataset

import (
	"context"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
)

// This file reads the rows that a model is to be scored on. See "Scoring" in docs/command.md.

// LoadToScore is LoadFor where Y is needed, and may be the request's Responses among the columns of X's file.
func LoadToScore(ctx context.Context, model *engine.Model, request Request) (*NewRows, error) {
	r := newRowsFor(model, request)
	s := r.set
	defer s.giveWarnings()
	if err := runSteps(ctx, r.checkRequest, r.read, r.readCompanions, s.checkOptional, s.findColumns, r.pair, r.splitOffResponses,
		r.setCompanionsAside, r.alignAlleles, r.match, r.dropIncomplete, s.warnOfMissingCodes, r.makeDummies, r.takeCompanions, r.encodeClasses); err != nil {
		s.Close()
		return nil, err
	}
	if r.missingResponses > 0 && !request.AllowMissing {
		s.warn("%s has %s among the responses, so the errors are of the observed entries", r.Y.Name, words.Count(r.missingResponses, "missing value"))
	}
	return r, nil
}

// splitOffResponses makes Y a part of its own, and leaves in X only its covariates and what may be predictors.
func (r *NewRows) splitOffResponses(context.Context) error {
	s := r.set
	x := s.parts[0]
	predictors, err := s.choosePredictors()
	if err != nil || (s.responses == nil && s.predictors == nil) {
		return err
	}
	if s.responses != nil {
		s.parts, s.roles = append(s.parts, x.SelectColumns(s.responses).AsResponses()), append(s.roles, roleY)
	}
	s.parts[0] = x.SelectColumns(slices.Concat(predictors, s.covariates))
	for k := range s.covariates {
		s.covariates[k] = len(predictors) + k
	}
	return nil
}

// dropIncomplete is handleMissing, where DropMissing also drops a row that lacks its weight or a response, as it does for a fit.
func (r *NewRows) dropIncomplete(ctx context.Context) error {
	s := r.set
	count := len(s.parts)
	if s.request.hasClasses() || (s.request.DropMissing && !s.request.AllowMissing) {
		s.parts = append(s.parts, r.companions.y)
	}
	if s.request.DropMissing && r.companions.weights != nil {
		s.parts = append(s.parts, r.companions.weights)
	}
	err := s.handleMissing(ctx)
	s.parts = s.parts[:count]
	return err
}

// dropUnclassed is handleMissing, where a row also needs its class if the classes are given.
func (r *NewRows) dropUnclassed(ctx context.Context) error {
	if r.set.request.hasClasses() && r.companions.y != nil {
		return r.dropIncomplete(ctx)
	}
	return r.set.handleMissing(ctx)
}

// SelectRows returns the model, X, Y and the covariates for some of the rows, which must ascend. It needs no Close.
func (r *NewRows) SelectRows(rows []int) *NewRows {
	chosen := &NewRows{Model: r.Model, X: r.X.SelectRows(rows), Y: r.Y.SelectRows(rows)}
	if r.Covariates != nil {
		source, _ := data.NewSource("the covariates", r.Covariates) // It is not empty.
		chosen.Covariates = data.PickRows(source, rows)
	}
	return chosen
}
