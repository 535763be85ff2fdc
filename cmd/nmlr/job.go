package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/linalg"
)

// problemFlags are shared by the commands that solve something.
type problemFlags struct {
	inputFlags
	backend   string
	asJSON    bool
	opts      engine.Options
	method    engine.Method
	ridge     float64
	selection selectFlags
	// showsRounds says that the command has no count of solves to show as its progress.
	showsRounds bool
	// onlyReads says that the command takes the data as it is read, so that its job has no problem and no selector.
	onlyReads bool
}

func addJSONFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print the result as one JSON object")
}

func addBackendFlag(cmd *cobra.Command, backend *string) {
	cmd.Flags().StringVar(backend, "backend", linalg.Default().Name(), "linear algebra: go or openblas")
}

func (f *problemFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	f.addFiles(cmd)
	f.addImpute(cmd)
	flags.BoolVar(&f.opts.NoIntercept, "no-intercept", false, "fit no intercept")
	flags.BoolVar(&f.opts.Standardize, "standardize", false, "penalise as if the predictors had unit variance")
	flags.BoolVar(&f.opts.StandardizeResponses, "standardize-responses", false, "fit as if the responses had unit variance")
	flags.Float64Var(&f.ridge, "ridge", 0, "add (`V`/2)‖B‖²_F to the objective")
	flags.StringVar((*string)(&f.method), "method", string(engine.MethodNuclear), "nuclear, or rrr: reduced-rank regression, which can select predictors")
	flags.Float64Var(&f.opts.Tol, "tol", engine.DefaultTol, "stop once the objective is provably within this share of the least possible")
	flags.IntVar(&f.opts.MaxIter, "max-iter", engine.DefaultMaxIter, "most iterations for one λ")
	flags.StringVar((*string)(&f.opts.Route), "route", string(engine.RouteAuto), "the algorithm: auto; core, which factorises X; or subspace, which only multiplies by X, for large sparse data")
	flags.StringVar((*string)(&f.opts.Proof), "proof", string(engine.ProofAuto), "how --route subspace proves the rank: auto, deterministic or randomised")
	f.showsRounds = flags.Lookup("count") == nil
	addBackendFlag(cmd, &f.backend)
	addJSONFlag(cmd, &f.asJSON)
	files := []string{"x", "y", "weights", "covariates"}
	if flags.Lookup("fold-ids") != nil {
		files = append(files, "fold-ids", "groups")
	}
	f.formatFlags.add(cmd, files...)
}

func (f *problemFlags) check() (err error) {
	switch {
	case !(f.opts.Tol > 0 && f.opts.Tol < 1):
		return cli.Usagef("--tol must lie between 0 and 1, not %v", f.opts.Tol)
	case !slices.Contains([]engine.Route{engine.RouteAuto, engine.RouteCore, engine.RouteSubspace}, f.opts.Route):
		return cli.Usagef("--route must be auto, core or subspace, not %q", f.opts.Route)
	case !slices.Contains([]engine.Proof{engine.ProofAuto, engine.ProofDeterministic, engine.ProofRandomised}, f.opts.Proof):
		return cli.Usagef("--proof must be auto, deterministic or randomised, not %q", f.opts.Proof)
	case f.opts.MaxIter < 1:
		return cli.Usagef("--max-iter must be at least 1, not %d", f.opts.MaxIter)
	}
	if f.opts.Backend, err = linalg.Open(f.backend); err != nil {
		return cli.Usagef("--backend: %w", err)
	}
	return f.checkFiles()
}

// job is a command at work on a problem.
type job struct {
	*session
	flags *problemFlags
	data  *dataset.Set
	// A job that selects predictors has a selector, and any other a problem.
	problem  *engine.Problem
	selector *engine.Selector
	seconds  phases
	lastLap  time.Time
}

type phases struct {
	Read   float64 `json:"read"`
	Reduce float64 `json:"reduce"`
	Solve  float64 `json:"solve"`
}

// run opens the outputs, reads and reduces the data, and hands over to work.
func (f *problemFlags) run(cmd *cobra.Command, outputs []string, work func(*job) error) (err error) {
	if err := cmp.Or(f.checkFamily(cmd), f.checkMethod(cmd), f.check()); err != nil {
		return err
	}
	j := &job{flags: f, lastLap: time.Now()}
	if j.session, err = openSession(cmd, f.paths(), outputs); err != nil {
		return err
	}
	defer j.close()
	return j.withMapping(func() error { return j.run(work) })
}

func (j *job) run(work func(*job) error) (err error) {
	f := j.flags
	if j.data, err = f.load(j.session); err != nil {
		return err
	}
	defer j.data.Close()
	f.opts.XNames, f.opts.YNames, f.opts.Weights = j.data.X.Columns, j.data.Y.Columns, j.data.Weights
	f.opts.Family, f.opts.Impute = f.family, f.impute
	if err := j.checkHoles(); err != nil {
		return err
	}
	f.opts.Categories, f.opts.AllowMissing = j.data.Categories, j.data.MissingResponses.Count > 0
	if j.data.Covariates != nil {
		f.opts.Covariates, f.opts.CovariateNames = j.data.Covariates, j.data.CovariateNames
	}
	if !f.isReducedRank() || f.selection.on {
		f.opts.Ridge = f.ridge // Plain reduced-rank regression takes its ridge with each fit.
	}
	if f.onlyReads {
		return work(j)
	}
	if err := j.reduce(j.data.X.Matrix(), j.data.Y.Matrix()); err != nil {
		return err
	}
	if isLogistic(f.family) {
		j.warnOfConstantLabels()
	}
	return work(j)
}

// reduce ends the read phase, and starts the solve phase.
func (j *job) reduce(x, y mat.Matrix) (err error) {
	j.seconds.Read = j.lap()
	j.flags.opts.Memory = cli.SpareMemory()
	if j.flags.showsRounds {
		j.flags.opts.Progress = func(round, rank int, gap float64) {
			j.progress.Show(fmt.Sprintf("round %d: rank %d, gap %.0e", round, rank, gap), 0, 0)
		}
	}
	j.progress.Show("reducing", 0, 0)
	if j.flags.selection.on {
		j.selector, err = engine.NewSelector(j.cmd.Context(), x, y, j.flags.opts)
	} else {
		j.problem, err = engine.New(j.cmd.Context(), x, y, j.flags.opts)
	}
	j.seconds.Reduce = j.lap()
	j.progress.Show("solving", 0, 0)
	return err
}

// posed is what a problem and a selector both tell.
type posed interface {
	Dims() (n, p, q int)
	Imputed() int
	ResponseShares(context.Context) ([]float64, error)
	UnseenLevels(context.Context, engine.CVOptions) ([]engine.UnseenLevel, error)
}

func (j *job) posed() posed {
	if j.selector != nil {
		return j.selector
	}
	return j.problem
}

// lap returns the seconds since the last call.
func (j *job) lap() float64 {
	last := j.lastLap
	j.lastLap = time.Now()
	return j.lastLap.Sub(last).Seconds()
}

// finish reports the result, and then says if it is not converged.
func (j *job) finish(result cli.Result, converged bool) error {
	if err := j.report(result, j.flags.asJSON); err != nil {
		return err
	}
	if !converged && j.flags.opts.Route == engine.RouteSubspace && j.data.Covariates != nil {
		j.warn("where the covariates hold nearly all of X or Y, rounding can stop the subspace route short; --route core rounds less")
	}
	if !converged {
		return fmt.Errorf("%w to a gap of %g; the results are the best found. Raise --max-iter or, if a fit stopped short of that because of rounding, --tol", cli.ErrNotConverged, j.flags.opts.Tol)
	}
	return nil
}

// problemResult starts the result of every command that solves something.
type problemResult struct {
	N           int             `json:"n"`
	P           int             `json:"p"`
	Q           int             `json:"q"`
	LambdaMax   float64         `json:"lambda_max"`
	NoIntercept bool            `json:"no_intercept"`
	Standardize bool            `json:"standardize"`
	Backend     string          `json:"backend"`
	Seconds     phases          `json:"seconds"`
	Inputs      []dataset.Input `json:"inputs"`
	Dropped     int             `json:"dropped_rows"`
	Missing     int             `json:"missing_responses"`
	Imputed     int             `json:"imputed"`
	// CovariateNames and P count each dummy.
	CovariateNames []string         `json:"covariate_names,omitempty"`
	Categories     []categoryResult `json:"categories,omitempty"`
	// StandardizeResponses says that λ, the objective and the errors of cross-validation are on the standardised scale.
	StandardizeResponses bool `json:"standardize_responses"`
	familyResult
	// holes says that a fitted row lacks some responses, so that a rank is proved only from above.
	holes bool
}

// categoryResult is engine.Category with its JSON keys.
type categoryResult struct {
	Name      string   `json:"name"`
	Levels    []string `json:"levels"`
	Covariate bool     `json:"covariate"`
}

// result ends the solve phase.
func (j *job) result() problemResult {
	r := j.settingsResult()
	if j.problem != nil {
		r.LambdaMax = j.problem.LambdaMax()
	}
	r.N, r.P, r.Q = j.posed().Dims()
	r.Imputed = j.posed().Imputed()
	r.familyResult = newFamilyResult(r.Family, j.flags.opts.YNames, r.Q)
	return r
}

// settingsResult is result without the sizes and λmax.
func (j *job) settingsResult() problemResult {
	j.seconds.Solve = j.lap()
	opts := j.flags.opts
	r := problemResult{
		NoIntercept: opts.NoIntercept, Standardize: opts.Standardize,
		Backend: opts.Backend.Name(), Seconds: j.seconds, Inputs: j.data.Inputs, Dropped: j.data.Dropped,
		StandardizeResponses: opts.StandardizeResponses,
	}
	r.CovariateNames, r.Missing, r.Imputed = opts.CovariateNames, j.data.MissingResponses.Count, j.data.MissingPredictors.Count
	for _, category := range opts.Categories {
		r.Categories = append(r.Categories, categoryResult(category))
	}
	r.Family = cmp.Or(opts.Family, engine.FamilyGaussian)
	r.holes = j.data.HasHoles()
	return r
}

func (r problemResult) describeData(page *cli.Page) {
	settings := "with an intercept"
	if r.NoIntercept {
		settings = "no intercept"
	}
	if r.Standardize {
		settings += ", standardised"
	}
	if r.StandardizeResponses {
		settings += ", responses standardised"
	}
	if r.Dropped > 0 {
		settings += ", after dropping " + words.Count(r.Dropped, "incomplete row")
	}
	page.Field("Data", "%s, %s → %s, %s", words.Count(r.N, "sample"), words.Count(r.P, "predictor"), r.responsesInWords(), settings)
	describeInputs(page, r.Inputs)
	if r.Classes != nil {
		page.Field("Classes", "%s", words.Some(r.Classes))
	}
	r.describeMissing(page)
	if r.CovariateNames != nil {
		page.Field("Covariates", "%s, not penalised: %s", words.Count(len(r.CovariateNames), "column"), words.Some(r.CovariateNames))
	}
	var categories []string
	for _, c := range r.Categories {
		categories = append(categories, fmt.Sprintf("%.40q (%s)", c.Name, words.Count(len(c.Levels), "level")))
	}
	if categories != nil {
		page.Field("Categories", "%s", leading(categories, ", "))
	}
}

func (r problemResult) describeTime(page *cli.Page) {
	page.Field("Time", "read %s, reduce %s, solve %s (%s backend)",
		cli.Seconds(r.Seconds.Read), cli.Seconds(r.Seconds.Reduce), cli.Seconds(r.Seconds.Solve), r.Backend)
}

func checkPenalties(flag string, values ...float64) error {
	for _, value := range values {
		if !(value >= 0) || math.IsInf(value, 0) {
			return cli.Usagef("%s must be finite and not negative, not %v", flag, value)
		}
	}
	return nil
}
