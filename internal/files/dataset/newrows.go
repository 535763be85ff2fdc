package dataset

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file reads the rows that a model is to predict from. See "Predicting" in docs/command.md.

// NewRows are the samples to predict for, with the model's columns in its order.
type NewRows struct {
	// Model is the one to apply to X: the caller's, or that narrowed to its selected predictors if X names them.
	Model *engine.Model
	X     *table.Table
	// Covariates is nil if the model has none.
	Covariates mat.Matrix
	// These are empty unless the request has them. Y may have missing values.
	Y         *table.Table
	Weights   []float64
	Colouring Colouring

	companions             companions
	missingResponses       int
	set                    *Set
	predictors, covariates schema
}

// LoadFor reads a request's X and covariates as a model needs them, and any Y, weights and colour.
func LoadFor(ctx context.Context, model *engine.Model, request Request) (*NewRows, error) {
	r := newRowsFor(model, request)
	s := r.set
	defer s.giveWarnings()
	if err := runSteps(ctx, r.checkRequest, r.read, r.readCompanions, s.findColumns, r.pair, r.setCompanionsAside,
		r.alignAlleles, r.match, r.dropUnclassed, s.warnOfMissingCodes, r.makeDummies, r.takeCompanions, r.encodeClasses); err != nil {
		s.Close()
		return nil, err
	}
	if r.missingResponses > 0 && s.request.hasMeasuredY() {
		s.warn("%s has %s, so the shares are of the observed entries", r.Y.Name, words.Count(r.missingResponses, "missing value"))
	}
	return r, nil
}

func newRowsFor(model *engine.Model, request Request) *NewRows {
	request.Family, request.Impute = model.Family, model.Settings.Impute != ""
	r := &NewRows{Model: model, set: &Set{request: request.expectingClasses().withUses()}}
	r.predictors, r.covariates = schemasOf(model)
	r.set.modelNames = slices.Concat(r.predictors.names(), r.covariates.names())
	r.expectModel()
	return r
}

// Imputed counts the cells of X that the model fills.
func (r *NewRows) Imputed() int { return r.set.MissingPredictors.Count }

// Close releases the files that are streamed.
func (r *NewRows) Close() { r.set.Close() }

func (r *NewRows) checkRequest(context.Context) error {
	request := r.set.request
	if r.covariates.count == 0 && (request.Covariates.Path != "" || request.CovariateColumns != nil) {
		return errors.New("covariates were given, but the model has none")
	}
	for _, v := range slices.Concat(r.predictors.variables, r.covariates.variables) {
		if v.Levels == nil && slices.Contains(request.Categorical, v.Name) {
			return fmt.Errorf("--categorical has %.40q, but the model was fitted to it as a number", v.Name)
		}
	}
	return nil
}

func (r *NewRows) read(ctx context.Context) error {
	x, z := r.set.request.X, r.set.request.Covariates
	x.Variables = slices.Concat(x.Variables, r.predictors.categoryNames(), r.covariates.names())
	z.Variables, z.WordsAreLevels = r.covariates.names(), true
	z.Categories = r.covariates.categoryItems()
	x.Categories = slices.Concat(x.Categories, r.predictors.categoryItems(), r.covariates.categoryNames(), r.set.request.CovariateColumns)
	x.Joined = r.set.request.CovariateColumns
	x.Needed, z.Needed = slices.Concat(x.Variables, r.set.request.Responses, r.set.request.Predictors), z.Variables
	if err := r.readFile(ctx, r.keepColour(x), roleX, r.predictors); err != nil || z.Path == "" {
		return err
	}
	return r.readFile(ctx, r.keepColour(z), roleCovariates, r.covariates)
}

func (r *NewRows) readFile(ctx context.Context, file File, role string, wanted schema) error {
	s := r.set
	file.Joined = slices.Concat(file.Joined, file.Needed, wanted.names())
	t, err := formats.ReadExpecting(ctx, file.Path, file.Options, wanted.names())
	if err != nil {
		return err
	}
	s.files, s.parts, s.roles = append(s.files, t), append(s.parts, t), append(s.roles, role)
	if err := applyOptions(t); err != nil {
		return err
	}
	// A first row of numbers is a header if it holds the model's names.
	if _, err := wanted.find(t.CandidateHeader()); err == nil {
		t.SettleHeader(true)
	}
	return nil
}

func (r *NewRows) pair(ctx context.Context) error {
	s := r.set
	if len(s.parts) > 1 {
		table.SpellCounts(s.parts)
		return runSteps(ctx, s.settleLengths, s.findLeadingIDs, s.takeNumberings, s.findIDs, s.shapeVectors, s.markClasses, s.pairRows)
	}
	x := s.parts[0]
	if err := x.AmbiguousHeader(); err != nil {
		return fmt.Errorf("%s: %w", x.Name, err)
	}
	if blanks, _ := x.BlankRows(); len(blanks) > 0 {
		s.warn("%s: skipped %s between rows of data", x.Name, words.Count(len(blanks), "blank row"))
	}
	return runSteps(ctx, s.takeNumberings, s.markClasses)
}

// match leaves the predictors as the first part, and the covariates as the others.
func (r *NewRows) match(context.Context) error {
	s := r.set
	x := s.parts[0]
	_, columns := x.Dims()
	given := slices.Clone(s.parts[1:])
	if s.covariates != nil {
		given = slices.Insert(given, 0, x.SelectColumns(s.covariates))
	}
	covariates, alsoInX, err := r.matchCovariates(given, x)
	if err != nil {
		return err
	}
	taken := s.covariates
	// A column can be both, if it came in two files.
	for _, j := range alsoInX {
		if !slices.Contains(r.predictors.names(), x.Columns[j]) {
			taken = append(taken, j)
		}
	}
	if taken != nil {
		rest := table.Complement(taken, columns)
		if len(rest) == 0 {
			return fmt.Errorf("%s: it has only covariates, and no predictors", x.Name)
		}
		x = x.SelectColumns(rest)
	}
	matched, err := r.matchPredictors(x)
	if err != nil {
		return fmt.Errorf("%s: %w", x.Name, err)
	}
	s.parts = append([]*table.Table{matched}, covariates...)
	return nil
}

// matchPredictors takes only the selected ones, if it matches by name. What the others hold then does not matter.
func (r *NewRows) matchPredictors(x *table.Table) (*table.Table, error) {
	narrow := r.Model.Narrowed()
	if narrow == r.Model || !r.predictors.matchesByName(x) {
		return r.predictors.match(x, r.set.note)
	}
	// Names are respelt against all the predictors, so that one which was left out cannot pass for another spelling of a selected one.
	spelt := table.RespellAs(x.Columns, r.predictors.names())
	r.Model = narrow
	r.predictors, _ = schemasOf(narrow)
	places, err := (&engine.Model{XNames: r.predictors.names()}).MatchColumns(spelt)
	if err != nil {
		return nil, r.predictors.explainMismatch(x, fmt.Errorf("%w; it needs only those that it selected", err))
	}
	x = x.SelectColumns(places)
	r.predictors.markCategories(x)
	return x, nil
}

// matchCovariates returns a table of one column for each covariate. It looks among those that were
// given as such, and then by name in x, and says which of x's it took.
func (r *NewRows) matchCovariates(given []*table.Table, x *table.Table) (found []*table.Table, inX []int, err error) {
	wanted := r.covariates
	names := wanted.names()
	if len(given) > 0 && (wanted.isNumbered(covariateStem) || slices.ContainsFunc(given, func(t *table.Table) bool { return t.Columns == nil })) {
		found, err = wanted.matchByPosition(given, r.set.note)
		return found, nil, err
	}
	found = make([]*table.Table, wanted.count)
	for _, t := range append(given, x) {
		spelt := table.RespellAs(t.Columns, names)
		for k, name := range names {
			j := slices.Index(spelt, name)
			if j < 0 || found[k] != nil {
				continue
			}
			if slices.Contains(spelt[j+1:], name) {
				return nil, nil, fmt.Errorf("%s: two columns are named as the covariate %.40q", t.Name, name)
			}
			if found[k] = wanted.column(k, t, j); t == x {
				inX = append(inX, j)
			}
		}
	}
	if slices.Contains(found, nil) {
		return nil, nil, wanted.askFor(found)
	}
	return found, inX, nil
}

func (r *NewRows) makeDummies(ctx context.Context) (err error) {
	parts := r.set.parts
	if r.X = parts[0]; len(r.X.CategoryColumns()) > 0 {
		if r.X, err = r.expand(ctx, r.X, r.predictors.variables); err != nil {
			return err
		}
		r.X = r.X.SelectColumns(r.predictors.order)
	}
	if r.covariates.count == 0 {
		return nil
	}
	inModel := make([]int, len(r.covariates.order))
	for place, expanded := range r.covariates.order {
		inModel[expanded] = place
	}
	var expanded []*table.Table
	for k, t := range parts[1:] {
		if t, err = r.expand(ctx, t, r.covariates.variables[k:k+1]); err != nil {
			return err
		}
		expanded = append(expanded, t)
	}
	r.Covariates, err = sideBySide(ctx, expanded, inModel)
	return err
}

func (r *NewRows) expand(ctx context.Context, t *table.Table, variables []table.Variable) (*table.Table, error) {
	expanded, err := t.WithDummies(ctx, variables)
	if err == nil {
		r.set.warnings = append(r.set.warnings, expanded.Warnings...)
	}
	return expanded, err
}

// CovariateRows returns rows from ≤ i < to of the covariates.
func (r *NewRows) CovariateRows(from, to int) mat.Matrix {
	source, _ := data.NewSource("the covariates", r.Covariates) // It is not empty.
	return data.PickRows(source, table.Indices(from, to))
}
