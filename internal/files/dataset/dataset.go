// Package dataset reads the files of one problem and pairs their rows.
package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// File is a path and how to read it. An empty path means no file.
type File struct {
	Path string
	table.Options
}

// Request names the files of a problem.
type Request struct {
	// With Responses set, X holds Y too, and Y is unused.
	X, Y, Weights, FoldIDs, Covariates File
	// Family says what Y holds. It is empty for a command that has no flag for it.
	Family engine.Family
	// Labels says what the FoldIDs stand for. LabelColumn, if set, is the column of X's file that has them.
	Labels      Labels
	LabelColumn string
	// Colour names a column for LoadFor to find: in Colours or, if there is no such file, in the others.
	Colour  string
	Colours File
	// Responses and Predictors choose columns; see table.FindColumns. No Predictors means all the others.
	Responses, Predictors []string
	// DeclaresResponses says that X's file holds Y too and, if there are no Responses, must say which columns that is.
	DeclaresResponses bool
	// CovariateColumns are columns of X's file that are covariates.
	CovariateColumns []string
	// Categorical are columns of X's file or, by name, of the covariates' file. CategoricalCovariates are of the latter only.
	Categorical, CategoricalCovariates []string
	PairBy                             Pairing
	DropMissing                        bool
	// AllowMissing leaves Y's missing values as NaN. OffersAllowMissing says that the command has a flag for it.
	AllowMissing, OffersAllowMissing bool
	// Impute leaves X's missing values as NaN, but for its categories'. OffersImpute says that the command has a flag for it.
	Impute, OffersImpute bool
	// Memory is the most bytes of numbers that the files may hold between them. 0 means no limit.
	Memory int64
	// Warn is told of each guess.
	Warn func(string)
}

// Input says how one file was read.
type Input struct {
	Role    string `json:"role"`
	File    string `json:"file"`
	Rows    int    `json:"rows"`
	Columns int    `json:"columns"`
	Form    string `json:"form"`
}

// Set is a problem's data, with the same samples in the same order in each part.
type Set struct {
	X, Y    *table.Table
	Weights []float64
	FoldIDs []int
	Inputs  []Input
	// Covariates is nil if there are none. In it and in X, each of the Categories has become dummies.
	Covariates     mat.Matrix
	CovariateNames []string
	Categories     []engine.Category
	// FoldWords has the word for each of the FoldIDs, from 1, if they were given as words.
	FoldWords []string
	// Dropped counts the rows left out for missing values.
	Dropped int
	// MissingResponses has the values that Y lacks, in the rows that are kept.
	MissingResponses table.Missing
	// MissingPredictors has those of X that are to be filled. Its columns do not count the categories.
	MissingPredictors table.Missing

	request Request
	files   []*table.Table
	// parts are X and Y, then those of the weights, fold ids and covariates that were given.
	parts []*table.Table
	roles []string
	// listedX and listedCovariates have the columns that the lists of categories count.
	listedX, listedCovariates *table.Table
	// These are places in the first file, or nil if they were not given.
	responses, predictors, covariates, categorical, labels []int
	// modelNames are the variables of a model that is to predict from the files.
	modelNames []string
	warnings   []string
	// kept has the rows that are left, if any were dropped.
	kept []int
}

// ErrEmpty matches the error for files that all have no rows, as some shards of a data set do.
var ErrEmpty = errors.New("there are no samples")

// step is one stage of Load.
type step func(context.Context) error

func runSteps(ctx context.Context, steps ...step) (err error) {
	for i := 0; err == nil && i < len(steps); i++ {
		err = steps[i](ctx)
	}
	return err
}

// Load reads and checks the files.
func Load(ctx context.Context, request Request) (*Set, error) {
	s := &Set{request: request.expectingClasses().withUses()}
	defer s.giveWarnings()
	// Annotations are best named before they upset the pairing, but pairing by name may be rid of them.
	pairing := []step{s.refuseAnnotations, s.pairRows}
	if request.PairBy == ByName {
		slices.Reverse(pairing)
	}
	if err := runSteps(ctx, slices.Concat(
		[]step{s.read, s.checkOptional, s.settleLengths, s.findColumns, s.findCategories, s.findLeadingIDs, s.takeNumberings, s.findIDs, s.warnOfNumberings, s.shapeVectors, s.markClasses},
		pairing,
		[]step{s.chooseColumns, s.checkFeatureTypes, s.handleMissing, s.checkLabels, s.readVectors, s.warnOfMissingCodes, s.warnOfLeaksAndOutliers},
		[]step{s.encodeClasses, s.warnOfNumberedGroups, s.makeDummies},
	)...); err != nil {
		defer s.Close()
		return nil, s.adviseClasses(ctx, err)
	}
	s.X, s.Y = s.parts[0], s.parts[1]
	return s, nil
}

// warnOfLeaksAndOutliers searches for the two side by side, if the tables are sparse and so need no file.
func (s *Set) warnOfLeaksAndOutliers(ctx context.Context) error {
	if !s.parts[0].IsSparse() || !s.parts[1].IsSparse() {
		return runSteps(ctx, s.warnOfLeaks, s.warnOfOutliers)
	}
	beside := *s
	beside.warnings = nil
	var group errgroup.Group
	group.Go(func() error { return beside.warnOfOutliers(ctx) })
	err := cmp.Or(s.warnOfLeaks(ctx), group.Wait())
	s.warnings = append(s.warnings, beside.warnings...)
	return err
}

func (s *Set) warn(format string, args ...any) { s.note(fmt.Sprintf(format, args...)) }

// note records a warning, unless it is "".
func (s *Set) note(warning string) {
	if warning != "" {
		s.warnings = append(s.warnings, warning)
	}
}

// giveWarnings passes the warnings on. It comes last, since what one file shows can withdraw a warning about another.
func (s *Set) giveWarnings() {
	for _, t := range s.files {
		for _, warning := range t.Warnings {
			s.request.Warn(warning)
		}
	}
	for _, warning := range s.warnings {
		s.request.Warn(warning)
	}
}

// Close releases the files that are streamed.
func (s *Set) Close() {
	for _, t := range s.files {
		t.Close()
	}
}

// The roles of the parts.
const roleX, roleY, roleWeights, roleCovariates = "X", "Y", "weights", "covariates"

// isVector reports whether a part in that role has one value for each sample.
func isVector(role string) bool { return role == roleWeights || slices.Contains(labelRoles, role) }

// read reads each file of the request, within one budget of memory. See docs/large-data.md.
func (s *Set) read(ctx context.Context) error {
	r := s.request
	r.X.Needed = slices.Concat(r.Responses, r.Predictors, r.CovariateColumns, r.Categorical, r.labelColumns())
	r.X.Joined = slices.Concat(r.Responses, r.Predictors, r.CovariateColumns, r.labelColumns())
	if r.Covariates.Path == "" { // Otherwise a category may be meant for that file alone.
		r.X.Joined = r.X.Needed
	}
	// Beside another file, any column may turn out to hold the ids.
	r.X.NeedsNoOthers = r.Predictors != nil && r.Y.Path+r.Weights.Path+r.FoldIDs.Path+r.Covariates.Path == ""
	r.X.Variables = slices.Concat(r.X.Variables, r.CovariateColumns, r.Categorical, r.labelColumns())
	r.Covariates.Variables, r.Covariates.WordsAreLevels = slices.Concat(r.Categorical, r.CategoricalCovariates), true
	r.Covariates.Needed = r.Covariates.Variables
	r.FoldIDs.HoldsGroups = true
	r.X.Categories, r.Covariates.Categories = slices.Concat(r.X.Categories, r.Categorical, r.labelColumns()), r.Covariates.Variables
	r.Y.NumbersOnly, r.Weights.NumbersOnly = true, true
	foldRole, _ := s.foldRole()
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
		role := []string{roleX, roleY, roleWeights, foldRole, roleCovariates}[i]
		if rows, columns := t.Dims(); (isVector(role) || (role == roleY && r.hasClasses())) && columns > 1 && rows == 1 {
			if err := t.Transpose(); err != nil {
				return err
			}
		}
		s.parts, s.roles = append(s.parts, t), append(s.roles, role)
	}
	table.SpellCounts(s.parts)
	if len(s.parts) == 0 {
		return fmt.Errorf("%w (%w)", empty, ErrEmpty)
	}
	return empty
}

// applyOptions applies the options that reading leaves to the caller: an array's choice of columns, and the missing codes.
func applyOptions(t *table.Table) error {
	if err := t.ChooseArrayColumns(); err != nil {
		return err
	}
	return t.ApplyMissingCodes()
}
