package engine

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/base/safefile"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
)

// modelFormat is at version 3, which adds a family; version 2 added covariates and categories. A model is written in the lowest that holds it.
var modelFormat = format[Model, modelInfo]{name: "nmlr model", version: 3}

// modelInfo fixes the file's keys, whatever the exported types come to hold.
type modelInfo struct {
	P           int              `json:"p"`
	Q           int              `json:"q"`
	HasXNames   bool             `json:"has_x_names"`
	HasYNames   bool             `json:"has_y_names"`
	Settings    savedSettings    `json:"settings"`
	Certificate savedResult      `json:"certificate"`
	Target      *savedRankTarget `json:"target"`
	// Selection needs no new version: the other rows of left are 0, so a reader that ignores it predicts the same.
	Selection *savedSelection `json:"selection,omitempty"`
	// The rest is not in version 1.
	Covariates        int        `json:"covariates,omitempty"`
	HasCovariateNames bool       `json:"has_covariate_names,omitempty"`
	Categories        []Category `json:"categories,omitempty"`
}

func (info modelInfo) needsVersion2() bool { return info.Covariates != 0 || len(info.Categories) > 0 }

type savedSettings struct {
	Samples int `json:"n"`
	reduce.Spec
	Weighted bool       `json:"weighted"`
	Tol      float64    `json:"tol"`
	MaxIter  int        `json:"max_iter"`
	Backend  string     `json:"backend"`
	Impute   Imputation `json:"impute,omitempty"`
}

func (s savedSettings) exported() Settings {
	return Settings{
		Samples: s.Samples, NoIntercept: s.NoIntercept, Standardize: s.Standardize, Ridge: s.Ridge,
		Weighted: s.Weighted, Tol: s.Tol, MaxIter: s.MaxIter, Backend: s.Backend, Impute: s.Impute, StandardizeResponses: s.StandardizeResponses,
	}
}

func (s Settings) saved() savedSettings {
	spec := reduce.Spec{NoIntercept: s.NoIntercept, Standardize: s.Standardize, StandardizeResponses: s.StandardizeResponses, Ridge: s.Ridge}
	return savedSettings{Samples: s.Samples, Spec: spec, Weighted: s.Weighted, Tol: s.Tol, MaxIter: s.MaxIter, Backend: s.Backend, Impute: s.Impute}
}

type savedResult struct {
	Method             Method    `json:"method"`
	Family             Family    `json:"family,omitempty"`
	Lambda             float64   `json:"lambda"`
	LambdaMax          float64   `json:"lambda_max"`
	Objective          float64   `json:"objective"`
	Deviance           float64   `json:"deviance,omitempty"`
	Gap                float64   `json:"gap"`
	Converged          bool      `json:"converged"`
	Iterations         int       `json:"iterations"`
	ProofIterations    int       `json:"proof_iterations"`
	Explained          float64   `json:"r_squared"`
	Rank               int       `json:"rank"`
	RankLower          int       `json:"rank_lower"`
	RankUpper          int       `json:"rank_upper"`
	Unproved           Cause     `json:"unproved_because,omitempty"`
	DroppedDirections  int       `json:"dropped_directions,omitempty"`
	Route              Route     `json:"route"`
	Proof              Proof     `json:"proof"`
	FailureProbability float64   `json:"failure_probability"`
	SingularValues     []float64 `json:"-"`
}

type savedRankTarget struct {
	Rank       int     `json:"rank"`
	NextLambda float64 `json:"next_lambda"`
	NextRank   int     `json:"next_rank"`
	Proved     bool    `json:"proved"`
	Solves     int     `json:"solves"`
}

type savedSelection struct {
	Sparsity    float64   `json:"sparsity"`
	SparsityMax float64   `json:"sparsity_max"`
	Selected    []int     `json:"selected"`
	Norms       []float64 `json:"norms"`
	Relaxed     bool      `json:"relaxed"`
	Convex      bool      `json:"convex"`
}

// Save writes the model to a temporary file and renames it to path, so that a
// failure leaves any old file whole. See Write for the format.
func (m *Model) Save(path string) error { return safefile.Write(path, m.Write) }

// Write writes the model as a versioned .npz archive, which numpy.load opens
// without pickle. Every later release will read it.
func (m *Model) Write(w io.Writer) error {
	p, q := m.Dims()
	rank := len(m.fitted.Values)
	if err := checkNames(m.XNames, m.YNames, p, q); err != nil {
		return err
	}
	info := modelInfo{
		P: p, Q: q, HasXNames: m.XNames != nil, HasYNames: m.YNames != nil,
		Settings: m.Settings.saved(), Certificate: savedResult(m.Result), Target: (*savedRankTarget)(m.Target), Selection: (*savedSelection)(m.Selection),
	}
	info.Certificate.Rank = rank
	info.Covariates, info.HasCovariateNames, info.Categories = m.fitted.Gamma.Rows, m.CovariateNames != nil, m.Categories
	if info.HasCovariateNames && len(m.CovariateNames) != info.Covariates {
		return fmt.Errorf("%w: %d names for %d covariates", ErrShape, len(m.CovariateNames), info.Covariates)
	}
	if err := cmp.Or(m.checkCategories(), m.checkSelection(), m.Family.check()); err != nil {
		return fmt.Errorf("%w: the model could not be read back: %w", ErrShape, err)
	}
	rotation, err := m.fitted.Rotation()
	if err != nil {
		return err
	}
	least := modelFormat
	if m.Family.isGaussian() {
		least.version, info.Certificate.Family = 2, ""
		if !info.needsVersion2() {
			least.version = 1
		}
	}
	return least.write(w, info, func(a *npy.ArchiveWriter) {
		a.Floats("left", m.fitted.Left.Data, p, rank)
		a.Floats("singular_values", m.fitted.Values, rank)
		a.Floats("right", m.fitted.Right.Data, q, rank)
		a.Floats("intercept", m.Intercept(), q)
		a.Floats("x_mean", m.fitted.XCentre, p)
		a.Floats("y_mean", m.fitted.YCentre, q)
		a.Strings("x_names", m.XNames, len(m.XNames))
		a.Strings("y_names", m.YNames, len(m.YNames))
		if info.needsVersion2() {
			a.Floats("covariate_coefficients", m.fitted.Gamma.Data, info.Covariates, q)
			a.Floats("covariate_mean", m.fitted.ZCentre, info.Covariates)
			a.Strings("covariate_names", m.CovariateNames, len(m.CovariateNames))
		}
		// A reader that ignores these refuses a missing value, and never predicts wrongly, so they need no new version.
		if m.fitted.Fills != nil {
			a.Floats("x_imputed", m.fitted.Fills, p)
		}
		// The axes need no new version, since predicting does not use them.
		if rotation.Rows > 0 {
			a.Floats("component_rotation", rotation.Data, rank, rank)
			if info.Covariates > 0 {
				a.Floats("component_covariates", m.fitted.Axes.OnCovariates.Data, info.Covariates, rank)
			}
		}
	})
}

// LoadModel reads a file that Save wrote.
func LoadModel(path string) (*Model, error) { return load(path, ReadModel) }

// ReadModel reads what Write wrote. A damaged archive gives ErrFile, and one
// from a later release ErrNewerFile.
func ReadModel(r io.ReaderAt, size int64) (*Model, error) {
	return modelFormat.read(r, size, func(info modelInfo, a *npy.ArchiveReader) (*Model, error) {
		p, q, rank := info.P, info.Q, info.Certificate.Rank
		if rank < 0 || rank > min(p, q) || min(p, q) < 1 {
			return nil, fmt.Errorf("it claims rank %d for a %d×%d matrix", rank, p, q)
		}
		names := func(name string, present bool, count int) []string {
			if !present {
				count = 0
			}
			return a.Strings(name, count)
		}
		m := &Model{
			Result: Result(info.Certificate), Settings: info.Settings.exported(), Target: (*RankTarget)(info.Target), Selection: (*Selection)(info.Selection),
			XNames: names("x_names", info.HasXNames, p), YNames: names("y_names", info.HasYNames, q),
			fitted: solve.Map{
				Left: readMatrix(a, "left", p, rank), Values: a.Floats("singular_values", rank), Right: readMatrix(a, "right", q, rank),
				XCentre: a.Floats("x_mean", p), YCentre: a.Floats("y_mean", q),
			},
		}
		if info.needsVersion2() {
			m.fitted.Gamma, m.fitted.ZCentre = readMatrix(a, "covariate_coefficients", info.Covariates, q), a.Floats("covariate_mean", info.Covariates)
			m.CovariateNames, m.Categories = names("covariate_names", info.HasCovariateNames, info.Covariates), info.Categories
		} else if a.Has("covariate_coefficients") {
			a.Floats("covariate_coefficients", 0, q) // It must not predict without covariates that it was fitted with.
		}
		if a.Has("x_imputed") {
			m.fitted.Fills = a.Floats("x_imputed", p)
		}
		if a.Has("component_rotation") {
			m.fitted.Axes.Rotation = readMatrix(a, "component_rotation", rank, rank)
			if info.Covariates > 0 {
				m.fitted.Axes.OnCovariates = readMatrix(a, "component_covariates", info.Covariates, rank)
			}
		}
		// A file that names none of these has the only ones that its writer knew.
		m.Method, m.Family = cmp.Or(m.Method, MethodNuclear), cmp.Or(m.Family, FamilyGaussian)
		m.Route, m.Proof = cmp.Or(m.Route, RouteCore), cmp.Or(m.Proof, ProofDeterministic)
		m.SingularValues = slices.Clone(m.fitted.Values)
		a.Floats("intercept", q) // It follows from the rest, but damage to it is still damage.
		if slices.ContainsFunc(m.fitted.Values, func(value float64) bool { return value < 0 }) {
			return nil, errors.New("it has a negative singular value")
		}
		if a.Err() != nil {
			return nil, a.Err()
		}
		return m, cmp.Or(m.checkCategories(), m.checkSelection(), m.Family.check())
	})
}
