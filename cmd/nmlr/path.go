package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
)

// gridFlags choose the λ of a path or of cross-validation.
type gridFlags struct {
	ratios   []float64
	given    []float64 // λ themselves, which a division by λmax would round
	count    int
	minRatio float64
}

func (f *gridFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	addNumbers(flags, &f.ratios, "ratios", "the grid, as `shares` of λmax")
	addNumbers(flags, &f.given, "lambdas", "the grid, as `values` of λ")
	flags.IntVar(&f.count, "count", engine.DefaultGridCount, "points in a logarithmic grid from λmax down")
	flags.Float64Var(&f.minRatio, "min-ratio", engine.DefaultGridMinRatio, "where that grid ends, as a share of λmax")
	cmd.MarkFlagsMutuallyExclusive("ratios", "lambdas", "count")
	cmd.MarkFlagsMutuallyExclusive("ratios", "lambdas", "min-ratio")
}

func (f *gridFlags) check() error {
	switch {
	case f.count < 1:
		return cli.Usagef("--count must be at least 1, not %d", f.count)
	case !(f.minRatio > 0 && f.minRatio <= 1):
		return cli.Usagef("--min-ratio must be above 0 and at most 1, not %v", f.minRatio)
	}
	return cmp.Or(checkPenalties("--ratios", f.ratios...), checkPenalties("--lambdas", f.given...))
}

// isGiven reports whether the command line says anything of the grid.
func (f *gridFlags) isGiven(cmd *cobra.Command) bool {
	return slices.ContainsFunc(gridFlagNames, cmd.Flags().Changed)
}

// howToExtend advises the flag that set the grid's end, since the others cannot go with it.
func (f *gridFlags) howToExtend(cmd *cobra.Command) string {
	for _, list := range []string{"ratios", "lambdas"} {
		if cmd.Flags().Changed(list) {
			return "extend --" + list
		}
	}
	return "lower --min-ratio"
}

var gridFlagNames = []string{"ratios", "lambdas", "count", "min-ratio"}

func (f *gridFlags) lambdas(j *job) ([]float64, error) {
	if err := j.leastSquaresError(); err != nil && slices.Contains(slices.Concat(f.ratios, f.given), 0) {
		return nil, err
	}
	if f.given != nil {
		return f.given, nil
	}
	prob := j.problem
	if f.ratios == nil {
		return prob.Grid(f.count, f.minRatio)
	}
	return floats.ScaleTo(make([]float64, len(f.ratios)), prob.LambdaMax(), f.ratios), nil
}

type pathFlags struct {
	problemFlags
	grid    gridFlags
	maxRank int
	plot    string
}

type pathResult struct {
	problemResult
	Converged bool          `json:"converged"`
	CutShort  bool          `json:"cut_short"`
	Fits      []pointResult `json:"fits"`
	fits      []engine.Result
}

func newPathCommand() *cobra.Command {
	var f pathFlags
	cmd := &cobra.Command{
		Use:   "path --x X --y Y",
		Short: "Fit along a grid of λ, each with its proved rank",
		Long: `path fits along a grid of λ, each with its proved rank.

With --method rrr it follows the sparsity γ, and shows the predictors as they
enter. The rank is unlimited unless --rank is given. Where X has no more rows than
columns, that grid ends at 0.01 unless --min-ratio is given.

` + familyHelp,
		Example: "  nmlr path --x X.csv --y Y.csv --max-rank 10 --plot path.svg",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("max-rank") && f.maxRank < 1 {
				return cli.Usagef("--max-rank must be at least 1, not %d", f.maxRank)
			}
			if err := f.grid.check(); err != nil {
				return err
			}
			return f.run(cmd, []string{f.plot}, f.follow)
		}),
	}
	f.grid.add(cmd)
	cmd.Flags().IntVar(&f.maxRank, "max-rank", 0, "stop at the first λ where the rank exceeds this")
	cmd.Flags().Var(cli.PlotFile(&f.plot), "plot", "draw the singular values, or the predictors' norms, in this .svg or .png file")
	f.selection.add(cmd)
	f.addFamily(cmd)
	f.addAllowMissing(cmd)
	f.add(cmd)
	return cmd
}

// solvePath keeps only the results, so its memory does not grow with the cores.
// If the rank outgrows both routes it ends early, and cutShort says why.
func solvePath(ctx context.Context, prob *engine.Problem, opts engine.PathOptions, progress func(done int)) (fits []engine.Result, cutShort, err error) {
	progress(0)
	for point, err := range prob.Path(ctx, opts) {
		if errors.Is(err, engine.ErrTooLarge) && len(fits) > 0 {
			return fits, err, nil
		}
		if err != nil {
			return nil, nil, err
		}
		fits = append(fits, point.Result)
		progress(len(fits))
	}
	return fits, nil, nil
}

func allConverged(fits []engine.Result) bool {
	return !slices.ContainsFunc(fits, func(fit engine.Result) bool { return !fit.Converged })
}

func (f *pathFlags) follow(j *job) error {
	if f.selection.on {
		return f.followSparsity(j)
	}
	lambdas, err := f.grid.lambdas(j)
	if err != nil {
		return err
	}
	fits, cutShort, err := solvePath(j.cmd.Context(), j.problem, engine.PathOptions{Lambdas: lambdas, MaxRank: f.maxRank}, func(done int) {
		j.progress.Show("solving the path", int64(done), int64(len(lambdas)))
	})
	if err != nil {
		return err
	}
	if cutShort != nil {
		j.warn(fmt.Sprintf("the path ends at ratio %.4g: %v", ratioOf(fits[len(fits)-1].Lambda, j.problem.LambdaMax()), cutShort))
	}
	if err := j.warnOfDominantResponseIfCheap(); err != nil {
		return err
	}
	converged := allConverged(fits)
	result := pathResult{j.result(), converged, cutShort != nil, []pointResult{}, fits}
	for _, fit := range fits {
		j.warnOfDropped(fit)
		result.Fits = append(result.Fits, newPointResult(fit, f.ridge))
	}
	if err := j.outputs.Write(f.plot, func(w io.Writer) error { return plot.Path(w, f.plot, fits) }); err != nil {
		return err
	}
	if isLogistic(f.family) {
		return j.finish(newClassPathResult(result, f.ridge), converged)
	}
	return j.finish(result, converged)
}

func (r pathResult) Describe(page *cli.Page) {
	r.describeData(page)
	if ridge := r.Fits[0].Ridge; ridge > 0 {
		page.Field("Ridge", "%.7g", ridge)
	}
	r.describeTime(page)
	proof, chance := engine.ProofDeterministic, 0.0
	for _, fit := range r.Fits {
		if fit.Proof == engine.ProofRandomised {
			proof, chance = fit.Proof, max(chance, fit.FailureProbability)
		}
	}
	if r.holes {
		page.Line("\nResponses are missing, so each rank is the one found, and only its upper bound is proved.")
	} else {
		page.Line("\nEach rank is proved%s; a range is what could be proved, with the cause beside it.", cli.Chance(proof, chance))
	}
	if r.CovariateNames != nil {
		page.Line("R² is %s.", ofWhatCovariatesLeave)
	}
	var rows []string
	for i, fit := range r.Fits {
		rank := cli.Rank(r.fits[i])
		if r.holes {
			rank = fmt.Sprintf("%d (at most %d)", fit.Rank, fit.RankUpper)
		}
		row := fmt.Sprintf("%.4g\t%.6g\t%s\t%.4f\t%.8g\t%.1e\t%d", fit.Ratio, fit.Lambda, rank, fit.Explained, fit.Objective, fit.Gap, fit.Iterations)
		if !fit.Converged {
			row += " (not converged)"
		} else if fit.Unproved != "" && fit.Unproved != engine.MissingResponses {
			row += " (" + strings.ReplaceAll(string(fit.Unproved), "_", " ") + ")"
		}
		rows = append(rows, row)
	}
	page.Table("ratio\tλ\trank\tR²\tobjective\tgap\titerations", rows)
}

// addNumbers adds a list with no default, which pflag would show as "[]".
func addNumbers(flags *pflag.FlagSet, numbers *[]float64, name, usage string) {
	flags.Float64SliceVar(numbers, name, nil, usage)
	flags.Lookup(name).DefValue = ""
}
