package main

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/table"
	"github.com/nmlr-go/nmlr/linalg"
)

// problemFlags are shared by the commands that solve something.
type problemFlags struct {
	x, y, weights, foldIDs string
	backend                string
	asJSON                 bool
	opts                   engine.Options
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
	flags.StringVar(&f.x, "x", "", "`file` of predictors, a row for each sample")
	flags.StringVar(&f.y, "y", "", "`file` of responses, a row for each sample")
	flags.StringVar(&f.weights, "weights", "", "`file` with a weight for each row, which multiplies its squared error")
	flags.BoolVar(&f.opts.NoIntercept, "no-intercept", false, "fit no intercept")
	flags.BoolVar(&f.opts.Standardize, "standardize", false, "penalise as if the predictors had unit variance")
	flags.Float64Var(&f.opts.Tol, "tol", engine.DefaultTol, "relative duality gap to stop at")
	flags.IntVar(&f.opts.MaxIter, "max-iter", engine.DefaultMaxIter, "most iterations for one λ")
	addBackendFlag(cmd, &f.backend)
	addJSONFlag(cmd, &f.asJSON)
}

func (f *problemFlags) check() (err error) {
	switch {
	case f.x == "" || f.y == "":
		return cli.Usagef("give the data with --x and --y")
	case !(f.opts.Tol > 0 && f.opts.Tol < 1):
		return cli.Usagef("--tol must lie between 0 and 1, not %v", f.opts.Tol)
	case f.opts.MaxIter < 1:
		return cli.Usagef("--max-iter must be at least 1, not %d", f.opts.MaxIter)
	}
	if f.opts.Backend, err = linalg.Open(f.backend); err != nil {
		return cli.Usagef("--backend: %w", err)
	}
	return nil
}

// job is a command at work on a problem.
type job struct {
	*session
	flags   *problemFlags
	x       *table.Table
	foldIDs []int
	problem *engine.Problem
	seconds phases
	lastLap time.Time
}

type phases struct {
	Read   float64 `json:"read"`
	Reduce float64 `json:"reduce"`
	Solve  float64 `json:"solve"`
}

// run opens the outputs, reads and reduces the data, and hands over to work.
func (f *problemFlags) run(cmd *cobra.Command, outputs []string, work func(*job) error) (err error) {
	if err := f.check(); err != nil {
		return err
	}
	j := &job{flags: f, lastLap: time.Now()}
	if j.session, err = openSession(cmd, []string{f.x, f.y, f.weights, f.foldIDs}, outputs); err != nil {
		return err
	}
	defer j.close()
	j.progress.Show("reading", 0, 0)
	if j.x, err = table.Read(f.x); err != nil {
		return err
	}
	y, err := table.Read(f.y)
	if err != nil {
		return err
	}
	if f.opts.Weights, err = readColumn(f.weights); err != nil {
		return err
	}
	ids, err := readColumn(f.foldIDs)
	if err != nil {
		return err
	}
	for i, id := range ids {
		if j.foldIDs = append(j.foldIDs, int(id)); float64(int(id)) != id {
			return fmt.Errorf("%s: the fold of row %d is %v, not a whole number", f.foldIDs, i+1, id)
		}
	}
	f.opts.XNames, f.opts.YNames = j.x.Columns, y.Columns
	if err := j.reduce(j.x.Data, y.Data); err != nil {
		return err
	}
	return work(j)
}

func readColumn(path string) ([]float64, error) {
	if path == "" {
		return nil, nil
	}
	t, err := table.Read(path)
	if err != nil {
		return nil, err
	}
	if _, columns := t.Dims(); columns != 1 {
		return nil, fmt.Errorf("%s has %d columns, not 1", path, columns)
	}
	return mat.Col(nil, 0, t.Data), nil
}

// reduce ends the read phase, and starts the solve phase.
func (j *job) reduce(x, y mat.Matrix) (err error) {
	j.seconds.Read = j.lap()
	j.progress.Show("reducing", 0, 0)
	j.problem, err = engine.New(j.cmd.Context(), x, y, j.flags.opts)
	j.seconds.Reduce = j.lap()
	j.progress.Show("solving", 0, 0)
	return err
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
	if !converged {
		return fmt.Errorf("%w to a gap of %g; the results are the best found. Raise --max-iter or --tol", cli.ErrNotConverged, j.flags.opts.Tol)
	}
	return nil
}

// problemResult starts the result of every command that solves something.
type problemResult struct {
	N           int     `json:"n"`
	P           int     `json:"p"`
	Q           int     `json:"q"`
	LambdaMax   float64 `json:"lambda_max"`
	NoIntercept bool    `json:"no_intercept"`
	Standardize bool    `json:"standardize"`
	Backend     string  `json:"backend"`
	Seconds     phases  `json:"seconds"`
}

// result ends the solve phase.
func (j *job) result() problemResult {
	j.seconds.Solve = j.lap()
	opts := j.flags.opts
	r := problemResult{
		LambdaMax: j.problem.LambdaMax(), NoIntercept: opts.NoIntercept, Standardize: opts.Standardize,
		Backend: opts.Backend.Name(), Seconds: j.seconds,
	}
	r.N, r.P, r.Q = j.problem.Dims()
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
	page.Field("Data", "%s, %s → %s, %s", cli.Count(r.N, "sample"), cli.Count(r.P, "predictor"), cli.Count(r.Q, "response"), settings)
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
