package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

type cvFlags struct {
	problemFlags
	grid        gridFlags
	model       modelFlags
	cv          engine.CVOptions
	plot        string
	predictions string
	ridges      []float64
}

type cvResult struct {
	problemResult
	foldsResult
	Lambdas []float64 `json:"lambdas"`
	MSE     []float64 `json:"mse"`
	SE      []float64 `json:"se"`
	// FoldErrors has a row for each fold, and in it an entry for each λ.
	FoldErrors   [][]float64 `json:"fold_errors"`
	Ranks        []int       `json:"ranks"`
	RanksProved  []bool      `json:"ranks_proved"`
	LambdaMin    float64     `json:"lambda_min"`
	Lambda1SE    float64     `json:"lambda_1se"`
	LambdaPaired float64     `json:"lambda_paired"`
	AtGridEnd    bool        `json:"at_grid_end"`
	CutShort     bool        `json:"cut_short"`
	StoppedEarly bool        `json:"stopped_early"`
	RankLimited  bool        `json:"rank_limited"`
	Converged    bool        `json:"converged"`
	// Fit is the chosen model, refitted on all rows.
	Fit modelResult `json:"fit"`
	heldOutResult
}

func newCVCommand() *cobra.Command {
	var f cvFlags
	cmd := &cobra.Command{
		Use:   "cv --x X --y Y",
		Short: "Choose λ, or a rank and a ridge or predictors, by cross-validation",
		Long: `cv estimates the prediction error along a grid of λ, and refits on all rows at the
best. lambda_min has the least error; lambda_1se is the largest λ, which usually
has a lower rank, within one standard error of that; lambda_paired compares the two
fold by fold, which is stricter. With no grid given, it stops once the error has
clearly turned up, and goes below the default grid for as long as the error falls.

` + splitHelp + `

With --method rrr it chooses the rank and the ridge of reduced-rank regression.
Add --sparsity auto to choose the rank and the predictors, or --select K to score
a choice of K. Each fold selects from its own training rows.`,
		Example: "  nmlr cv --x X.csv --y Y.csv --out model.npz --plot cv.svg",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			switch {
			case !slices.Contains([]engine.Choice{engine.ChooseMin, engine.Choose1SE, engine.ChoosePaired}, f.cv.Choose):
				return cli.Usagef("--choose must be min, 1se or paired, not %q", f.cv.Choose)
			case cmd.Flags().Changed("max-rank") && f.cv.MaxRank < 1:
				return cli.Usagef("--max-rank must be at least 1, not %d", f.cv.MaxRank)
			}
			if err := cmp.Or(f.checkSplits(cmd), f.grid.check(), checkPenalties("--ridges", f.ridges...)); err != nil {
				return err
			}
			return f.run(cmd, append(f.model.paths(), f.plot, f.predictions), f.validate)
		}),
	}
	f.grid.add(cmd)
	flags := cmd.Flags()
	f.addSplits(cmd)
	flags.StringVar((*string)(&f.cv.Choose), "choose", string(engine.ChooseMin), "refit at the least error (min), or at the simplest model within one standard error of it (1se), or of its excess fold by fold (paired)")
	flags.IntVar(&f.cv.MaxRank, "max-rank", 0, "end the grid where the rank passes this; with --method rrr, the highest rank to try")
	addNumbers(flags, &f.ridges, "ridges", "with --method rrr, the `ridges` to try; --ridge fixes one")
	flags.Var(cli.TableFile(&f.predictions), "predictions", "write each sample's out-of-fold predictions, at the chosen model, to this `file`")
	flags.Var(cli.PlotFile(&f.plot), "plot", "draw the error curve in this .svg or .png file")
	f.selection.add(cmd)
	f.model.add(cmd)
	f.addAllowMissing(cmd)
	f.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("ridge", "ridges")
	return cmd
}

func (f *cvFlags) validate(j *job) error {
	if err := f.readSplits(j); err != nil {
		return err
	}
	f.cv.Progress = f.showProgress(j)
	if err := j.warnOfUnseenLevels(f.cv); err != nil {
		return err
	}
	if f.selection.on {
		return f.choosePredictors(j)
	}
	if f.isReducedRank() {
		return f.chooseRankAndRidge(j)
	}
	return f.chooseLambda(j)
}

// showProgress says only what is known: the time to the grid's end at the recent pace, and whether the work may end before that.
func (f *cvFlags) showProgress(j *job) func(done, total int) {
	var pace cli.Pace
	mayEndSooner := !f.isReducedRank() && (!f.grid.isGiven(j.cmd) || f.cv.MaxRank > 0)
	return func(done, total int) {
		if done == total {
			j.progress.Show("fitting the chosen model", 0, 0)
			return
		}
		label := "cross-validating"
		if left, known := pace.Step(time.Now(), total-done); known {
			if label = "cv: " + cli.Roughly(left) + " left at this pace"; mayEndSooner {
				label += ", or stops early"
			}
		}
		j.progress.Show(label, int64(done), int64(total))
	}
}

func (f *cvFlags) chooseLambda(j *job) (err error) {
	if f.grid.isGiven(j.cmd) { // Otherwise the engine decides where the grid ends.
		if f.cv.Lambdas, err = f.grid.lambdas(j); err != nil {
			return err
		}
	}
	cv, err := j.problem.CrossValidate(j.cmd.Context(), f.cv)
	if err != nil {
		return err
	}
	if cv.CutShort {
		j.warn(fmt.Sprintf("the grid ends at ratio %.4g, since beyond it the rank is too high for either route", ratioOf(cv.Lambdas[len(cv.Lambdas)-1], j.problem.LambdaMax())))
	}
	j.progress.Show("scoring each response", 0, 0)
	fit := cv.Fit
	result := cvResult{
		foldsResult: f.newFoldsResult(cv.Folds, cv.Flat), FoldErrors: cv.FoldErrors, LambdaPaired: cv.LambdaPaired,
		Lambdas: cv.Lambdas, MSE: cv.MSE, SE: cv.SE, Ranks: cv.Ranks, RanksProved: cv.RanksProved, LambdaMin: cv.LambdaMin, Lambda1SE: cv.Lambda1SE,
		AtGridEnd: cv.AtGridEnd, CutShort: cv.CutShort, StoppedEarly: cv.StoppedEarly, RankLimited: cv.RankLimited, Converged: cv.Converged,
	}
	if result.Fit, err = newModelResult(j, fit); err != nil {
		return err
	}
	heldOut, err := cv.HeldOut(j.cmd.Context(), fit)
	if err != nil {
		return err
	}
	result.problemResult, result.heldOutResult = j.result(), newHeldOutResult(heldOut)
	if cv.AtGridEnd {
		j.warn(result.gridEndAdvice(f.grid.howToExtend(j.cmd)))
	}
	if err := f.write(j, fit, heldOut, func(w io.Writer) error { return plot.CV(w, f.plot, cv) }); err != nil {
		return err
	}
	return j.finish(result, result.Converged)
}

// write fills the output files of any method.
func (f *cvFlags) write(j *job, fit *engine.Fit, heldOut *engine.HeldOut, draw func(io.Writer) error) error {
	layout := table.Layout{Rows: j.data.X.Rows, Columns: fit.YNames}
	if layout.Rows == nil {
		layout.Rows = j.data.Y.Rows
	}
	layout.NumRows, _, layout.NumColumns = j.posed().Dims()
	predict := func(from, to int) (*mat.Dense, error) { return heldOut.Predictions(j.cmd.Context(), from, to) }
	return errors.Join(
		f.model.write(j, fit.Model),
		j.outputs.Write(f.plot, draw),
		j.outputs.Write(f.predictions, func(w io.Writer) error { return table.Write(w, f.predictions, layout, predict) }))
}

func (r cvResult) gridEndAdvice(howToExtend string) string {
	switch {
	case r.RankLimited && r.LambdaMin == slices.Min(r.Lambdas):
		return "the best λ is the last before the rank passes its limit, so a smaller one may be better; raise --max-rank"
	case r.LambdaMin >= r.LambdaMax:
		return "the best λ is at the top end of the grid, where B = 0: X does not seem to predict Y"
	case r.LambdaMin == 0:
		return "the best λ is at the bottom end of the grid: least squares, with no penalty"
	case r.LambdaMin == slices.Min(r.Lambdas):
		return "the best λ is at the bottom end of the grid, so a smaller one may be better; " + howToExtend
	}
	return "the best λ is at the top end of the grid, so a larger one may be better; " + howToExtend
}

func (r cvResult) Describe(page *cli.Page) {
	var rows []string
	for i, lambda := range r.Lambdas {
		var marks []string
		if lambda == r.LambdaMin {
			marks = append(marks, "lambda_min")
		}
		if lambda == r.Lambda1SE {
			marks = append(marks, "lambda_1se")
		}
		if lambda == r.LambdaPaired {
			marks = append(marks, "lambda_paired")
		}
		rank := strconv.Itoa(r.Ranks[i])
		if !r.RanksProved[i] {
			rank = "~" + rank
		}
		rows = append(rows, fmt.Sprintf("%.4g\t%.6g\t%s\t%.6g\t%.3g\t%s", ratioOf(lambda, r.LambdaMax), lambda, rank, r.MSE[i], r.SE[i], strings.Join(marks, ", ")))
	}
	page.Table("ratio\tλ\trank\theld-out MSE\tSE\t", rows)
	if slices.Contains(r.RanksProved, false) {
		page.Line("A rank marked ~ is an estimate, and not proved.")
	}
	switch {
	case r.StoppedEarly:
		page.Line("The grid ends here, since the error has turned up. A grid that is given, as by --count %d, is scored whole.", engine.DefaultGridCount)
	case r.RankLimited:
		page.Line("The grid ends where the rank passes --max-rank.")
	}
	page.Line("")
	r.describeData(page)
	r.describeFolds(page, fmt.Sprintf("lambda_min = %.7g, lambda_1se = %.7g", r.LambdaMin, r.Lambda1SE))
	r.Fit.describe(page, r.problemResult)
	r.describeHeldOut(page, r.problemResult, r.Fit.ResponseNames)
	r.describeTime(page)
}
