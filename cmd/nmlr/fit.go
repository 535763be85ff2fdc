package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
)

type fitFlags struct {
	problemFlags
	lambda, ratio float64
	rank          int
	model         modelFlags
}

type fitResult struct {
	problemResult
	modelResult
	Target *targetResult `json:"target,omitempty"`
}

// targetResult is engine.RankTarget with its JSON keys.
type targetResult struct {
	Rank       int     `json:"rank"`
	NextLambda float64 `json:"next_lambda"`
	NextRank   int     `json:"next_rank"`
	Proved     bool    `json:"proved"`
	Solves     int     `json:"solves"`
}

func newFitResult(j *job, fit *engine.Fit) (fitResult, error) {
	model, err := newModelResult(j, fit)
	return fitResult{j.result(), model, (*targetResult)(fit.Target)}, err
}

func newFitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit --x X --y Y (--lambda V | --ratio F | --rank R | --method rrr --select K)",
		Short: "Fit at one λ, or find the λ for a rank",
		Long: `fit solves at one λ and proves the rank of the solution. With --rank it finds
a λ where the rank is at most R, and exceeds R within 0.1% below. The rank is
not always monotone in λ, so there can be other such λ. A proved rank does not
say that so many components are real; for that, use nmlr test.

With --method rrr it fits reduced-rank regression at --rank, with no λ. Add
--select K, --sparsity or --sparsity-ratio to learn which predictors matter; the
rank is then unlimited unless --rank is given.

` + familyHelp,
		Example: "  nmlr fit --x X.csv --y Y.csv --rank 3 --out model.npz\n  nmlr fit --x X.csv --y Y.csv --method rrr --rank 3 --select 20 --standardize",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if err := cmp.Or(checkPenalties("--lambda", f.lambda), checkPenalties("--ratio", f.ratio), checkPenalties("--rank", float64(f.rank))); err != nil {
				return err
			}
			return f.run(cmd, f.model.paths(), f.fit)
		}),
	}
	flags := cmd.Flags()
	flags.Float64Var(&f.lambda, "lambda", 0, "the penalty λ")
	flags.Float64Var(&f.ratio, "ratio", 0, "λ as a share of λmax, the least λ that gives B = 0")
	flags.IntVar(&f.rank, "rank", 0, "the rank wanted")
	f.selection.add(cmd)
	f.model.add(cmd)
	f.addFamily(cmd)
	f.addAllowMissing(cmd)
	f.add(cmd)
	cmd.MarkFlagsOneRequired(append([]string{"lambda", "ratio", "rank"}, selectFlagNames...)...)
	cmd.MarkFlagsMutuallyExclusive("lambda", "ratio", "rank")
	return cmd
}

func (f *fitFlags) solve(j *job) (*engine.Fit, error) {
	switch ctx := j.cmd.Context(); {
	case f.isReducedRank():
		return j.problem.FitReducedRank(ctx, f.rank, f.ridge)
	case j.cmd.Flags().Changed("rank"):
		fit, err := j.problem.FitRank(ctx, f.rank)
		if errors.Is(err, engine.ErrNeedsCore) {
			return nil, j.noHigherRankError(f.rank)
		}
		return fit, err
	case f.ratio == 0 && f.lambda == 0 && j.leastSquaresError() != nil:
		return nil, j.leastSquaresError()
	case j.cmd.Flags().Changed("ratio"):
		return j.problem.Fit(ctx, f.ratio*j.problem.LambdaMax())
	default:
		return j.problem.Fit(ctx, f.lambda)
	}
}

func (f *fitFlags) fit(j *job) error {
	if f.selection.on {
		return f.selectPredictors(j)
	}
	fit, err := f.solve(j)
	if err != nil {
		return err
	}
	if isLogistic(f.family) {
		return f.reportClasses(j, fit)
	}
	result, err := newFitResult(j, fit)
	if err != nil {
		return err
	}
	if err := f.model.write(j, fit.Model); err != nil {
		return err
	}
	return j.finish(result, fit.Converged)
}

func (r fitResult) Describe(page *cli.Page) {
	r.describeData(page)
	if r.Target != nil {
		page.Field("Target", "rank %d: %s", r.Target.Rank, r.targetOutcome())
	}
	r.describe(page, r.problemResult)
	r.describeTime(page)
}

func (r fitResult) targetOutcome() string {
	t := r.Target
	next := fmt.Sprintf("a slightly smaller λ, %.7g, gives rank %d or more", t.NextLambda, t.NextRank)
	switch {
	case r.Lambda == 0 && !t.Proved:
		return "no higher rank was found, so this is the least-squares fit of minimum norm; NOT proved that there is none, since rounding could hide it"
	case r.Lambda == 0:
		return "no λ gives a higher rank, so this is the least-squares fit of minimum norm"
	case r.holes && !t.Proved && t.NextLambda == 0:
		return "no higher rank was found down to this λ, where the search ends if responses are missing"
	case r.holes && !t.Proved && r.Converged && r.RankUpper <= t.Rank:
		return fmt.Sprintf("at a slightly smaller λ, %.7g, a higher rank was found (not proved, since responses are missing)", t.NextLambda)
	case !t.Proved:
		return "NOT proved that the rank is at most that at the λ below, and exceeds it just under"
	case r.Rank < t.Rank:
		return "tied singular values make the rank jump over it; " + next
	}
	return next
}
