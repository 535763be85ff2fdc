package dataset

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file lets a file say which of its columns are the responses. See "LIBSVM" and "ARFF" in docs/file-kinds.md.

// ErrNoResponses matches the error for one file that was to hold X and Y, and does not say which is which.
var ErrNoResponses = errors.New("does not say which of its columns are the responses")

// withUses tells the readers what X's file and Y's are for.
func (r Request) withUses() Request {
	r.X.Use = table.Use{Amounts: r.Family == engine.FamilyGaussian, Binary: r.Family == engine.FamilyBinomial, Classes: r.hasClasses()}
	r.Y.Use = r.X.Use
	r.Y.Use.Part = table.OnlyY
	switch {
	case len(r.Responses) > 0:
		r.X.Use.Part = table.ChosenXAndY
	case r.DeclaresResponses:
		r.X.Use.Part = table.DeclaredXAndY
	}
	return r
}

// expectModel tells the readers of the model's variables, which a file that lists only its nonzeros may not all mention.
func (r *NewRows) expectModel() {
	request := &r.set.request
	_, q := r.Model.Dims()
	request.X.Use.Predictors = table.Fitted{Count: r.predictors.count, Names: r.predictors.names()}
	request.X.Use.Responses = table.Fitted{Count: q, Names: r.Model.YNames}
	request.Y.Use.Responses = request.X.Use.Responses
}

// takeDeclaredResponses stands in for a list of responses.
func (s *Set) takeDeclaredResponses() error {
	x := s.parts[0]
	if s.request.X.Use.Part != table.DeclaredXAndY {
		return nil
	}
	if s.responses = x.DeclaredResponses(); s.responses == nil {
		return fmt.Errorf("%s %w; give the data with --x and --y, or with --data and --responses", x.Name, ErrNoResponses)
	}
	// A label that is put to another use is no response.
	others := slices.Concat(s.predictors, s.covariates, s.labels)
	slices.Sort(others)
	s.responses = slices.DeleteFunc(s.responses, func(j int) bool { _, found := slices.BinarySearch(others, j); return found })
	if len(s.responses) == 0 {
		return fmt.Errorf("%s: each of its labels has been given another use, so no response is left", x.Name)
	}
	return nil
}
