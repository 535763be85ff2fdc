package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

// testFlags are those of nmlr test. See docs/testing.md.
type testFlags struct {
	problemFlags
	test engine.TestOptions
}

func newTestCommand() *cobra.Command {
	var f testFlags
	cmd := &cobra.Command{
		Use:   "test --x X --y Y",
		Short: "Test by permutation whether there is a signal, and how many components are real",
		Long: `test shuffles the rows of Y, less what the covariates explain, and counts how often
chance does as well as the data. It tests the whole model, and then one axis after
another until one fails. The samples must be independent, at least within --blocks.

The default statistic works at any number of predictors. --method rrr needs more
rows than predictors, and gives what vegan gives for rda: F, adjusted R², the
partition of variance and, with --terms, a test of each predictor given the others.`,
		Example: "  nmlr test --x X.csv --y Y.csv --standardize\n  nmlr test --x env.csv --y species.csv --method rrr --terms --blocks site.csv",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if err := f.checkTest(); err != nil {
				return err
			}
			return f.run(cmd, nil, f.permute)
		}),
	}
	// These have no flags here, since nothing is solved.
	f.opts = engine.Options{Tol: engine.DefaultTol, MaxIter: engine.DefaultMaxIter, Route: engine.RouteAuto, Proof: engine.ProofAuto}
	f.onlyReads = true
	flags := cmd.Flags()
	flags.SortFlags = false
	f.addFiles(cmd)
	f.addImpute(cmd)
	flags.Lookup("weights").Usage = "`file` with a weight for each row: its precision, or 0 to leave it out"
	flags.StringVar((*string)(&f.method), "method", string(engine.MethodNuclear), "nuclear, or rrr: the F test of redundancy analysis")
	flags.IntVar(&f.test.Permutations, "permutations", engine.DefaultPermutations, "how many for each test")
	flags.Uint64Var(&f.test.Seed, "seed", 1, "fixes the permutations")
	flags.StringVar(&f.blocks, "blocks", "", "`file` with a block for each row, as a number or a word; rows are permuted only within blocks")
	flags.Float64Var(&f.test.Level, "level", engine.DefaultLevel, "the largest p-value that passes")
	flags.BoolVar(&f.test.AllAxes, "all-axes", false, "go on past the first axis that fails")
	flags.IntVar(&f.test.MaxRank, "max-rank", 0, "the most axes to test (default: no limit)")
	flags.BoolVar(&f.test.Terms, "terms", false, "with --method rrr, test each predictor or category given the others")
	flags.BoolVar(&f.opts.NoIntercept, "no-intercept", false, "centre nothing")
	flags.BoolVar(&f.opts.Standardize, "standardize", false, "test as if the predictors had unit variance")
	flags.BoolVar(&f.opts.StandardizeResponses, "standardize-responses", false, "test as if the responses had unit variance")
	addBackendFlag(cmd, &f.backend)
	addJSONFlag(cmd, &f.asJSON)
	f.formatFlags.add(cmd, "x", "y", "weights", "covariates", "blocks")
	cmd.SetFlagErrorFunc(explainFlagsOfFits)
	return cmd
}

// explainFlagsOfFits says why test lacks some flags that the other commands have.
func explainFlagsOfFits(_ *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		switch name := unknown.GetSpecifiedName(); name {
		case allowMissingFlag:
			return cli.Usagef("test cannot take missing responses; leave the incomplete rows out, with --drop-missing in place of --allow-missing")
		case familyFlag:
			return refuseFamily("the permutation tests are", "use cv, to see whether X predicts the classes")
		case "ridge", "lambda", "ratio", "rank", "model":
			return cli.Usagef("test is of the data, and not of one fit, so it takes no --%s", name)
		}
	}
	return err
}

func (f *testFlags) checkTest() error {
	switch t := f.test; {
	case t.Permutations < 1:
		return cli.Usagef("--permutations must be at least 1, not %d", t.Permutations)
	case !(t.Level > 0 && t.Level < 1):
		return cli.Usagef("--level must lie between 0 and 1, not %v", t.Level)
	case t.MaxRank < 0:
		return cli.Usagef("--max-rank cannot be negative, and is %d", t.MaxRank)
	case t.Terms && f.method == engine.MethodNuclear:
		return cli.Usagef("--terms needs --method rrr")
	}
	return nil
}

func (f *testFlags) permute(j *job) error {
	j.seconds.Read = j.lap()
	f.opts.Memory, f.test.Method, f.test.Blocks = cli.SpareMemory(), f.method, j.data.FoldIDs
	f.test.Progress = func(test string, done, total int) { j.progress.Show("testing "+test, int64(done), int64(total)) }
	j.progress.Show("factorising", 0, 0)
	x, y := j.data.X.Matrix(), j.data.Y.Matrix()
	found, err := engine.PermutationTest(j.cmd.Context(), x, y, f.opts, f.test)
	if err != nil {
		return methodAsFlag{err}
	}
	f.warnOfDoubts(j, found)
	base := j.settingsResult()
	base.N, base.P = x.Dims()
	_, base.Q = y.Dims()
	base.LambdaMax = found.LambdaMax
	return j.report(newTestResult(base, f.test, found), f.asJSON)
}

// methodAsFlag words the engine's advice on the method as the flag that follows it.
type methodAsFlag struct{ error }

func (e methodAsFlag) Error() string {
	return strings.Replace(e.error.Error(), "use the method ", "use --method ", 1)
}

func (e methodAsFlag) Unwrap() error { return e.error }

func (f *testFlags) warnOfDoubts(j *job, found *engine.Significance) {
	if least := 1 / (1 + float64(f.test.Permutations)); least > f.test.Level {
		j.warn(fmt.Sprintf("no p-value can be under %.3g, so nothing can pass the level %g; raise --permutations", least, f.test.Level))
	}
	var first float64
	for _, weight := range f.opts.Weights {
		if first = cmp.Or(first, weight); weight != 0 && weight != first {
			j.warn("the weights are taken as precisions, so the p-values do not hold for sampling weights or for counts of repeated rows")
			break
		}
	}
	if !f.opts.StandardizeResponses && !f.opts.NoIntercept {
		j.warnOfDominantShare(found.ResponseShares)
	}
}
