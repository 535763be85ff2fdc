// Package dataset reads the files of one problem and pairs their rows.
package dataset

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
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
	// Responses and Predictors choose columns; see table.FindColumns. No Predictors means all the others.
	Responses, Predictors []string
	// CovariateColumns are columns of X's file that are covariates.
	CovariateColumns []string
	// Categorical are columns of X's file or, by name, of the covariates' file. CategoricalCovariates are of the latter only.
	Categorical, CategoricalCovariates []string
	PairBy                             Pairing
	DropMissing                        bool
	// AllowMissing leaves Y's missing values as NaN. OffersAllowMissing says that the command has a flag for it.
	AllowMissing, OffersAllowMissing bool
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

	request Request
	files   []*table.Table
	// parts are X and Y, then those of the weights, fold ids and covariates that were given.
	parts []*table.Table
	roles []string
	// listedX and listedCovariates have the columns that the lists of categories count.
	listedX, listedCovariates *table.Table
	// These are places in the first file, or nil if they were not given.
	responses, predictors, covariates, categorical []int
	// modelNames are the variables of a model that is to predict from the files.
	modelNames []string
	warnings   []string
}

// ErrEmpty matches the error for files that all have no rows, as some shards of a data set do.
var ErrEmpty = errors.New("there are no samples")

// step is one stage of Load.
type step func(context.Context) error

// Load reads and checks the files.
func Load(ctx context.Context, request Request) (*Set, error) {
	s := &Set{request: request}
	defer s.giveWarnings()
	// Annotations are best named before they upset the pairing, but pairing by name may be rid of them.
	pairing := []step{s.refuseAnnotations, s.pairRows}
	if request.PairBy == ByName {
		slices.Reverse(pairing)
	}
	for _, step := range slices.Concat(
		[]step{s.read, s.checkOptional, s.settleLengths, s.findColumns, s.findCategories, s.findLeadingIDs, s.takeNumberings, s.findIDs, s.warnOfNumberings, s.shapeVectors},
		pairing,
		[]step{s.chooseColumns, s.checkFeatureTypes, s.handleMissing, s.readVectors, s.warnOfMissingCodes, s.warnOfLeaks, s.warnOfOutliers, s.warnOfNumberedGroups, s.makeDummies},
	) {
		if err := step(ctx); err != nil {
			s.Close()
			return nil, err
		}
	}
	s.X, s.Y = s.parts[0], s.parts[1]
	return s, nil
}

func (s *Set) warn(format string, args ...any) { s.note(fmt.Sprintf(format, args...)) }

func (s *Set) note(warning string) { s.warnings = append(s.warnings, warning) }

// giveWarnings comes last, since what one file shows can withdraw a warning about another.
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
const roleX, roleY, roleWeights, roleFolds, roleCovariates = "X", "Y", "weights", "fold ids", "covariates"
