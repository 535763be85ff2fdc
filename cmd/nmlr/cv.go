package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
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
	curveResult
	MSE []float64 `json:"mse"`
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
fold by fold, and lies between. With no grid given, it stops once the error has
clearly turned up, and goes below the default grid for as long as the error falls.

` + splitHelp + `

With --method rrr it chooses the rank and the ridge of reduced-rank regression.
Add --sparsity auto to choose the rank and the predictors, or --select K to score
a choice of K. Each fold selects from its own training rows.

` + familyHelp + `
Random folds then keep each class's share, and --measure chooses the error.`,
		Example: "  nmlr cv --x X.csv --y Y.csv --out model.npz --plot cv.svg",
		Args:    cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			switch {
			case !slices.Contains([]engine.Choice{engine.ChooseMin, engine.Choose1SE, engine.ChoosePaired}, f.cv.Choose):
				return cli.Usagef("--choose must be min, 1se or paired, not %q", f.cv.Choose)
			case cmd.Flags().Changed("max-rank") && f.cv.MaxRank < 1:
				return cli.Usagef("--max-rank must be at least 1, not %d", f.cv.MaxRank)
			}
			if err := cmp.Or(f.checkFamily(cmd), f.checkMeasure(cmd), f.checkSplits(cmd), f.grid.check(), checkPenalties("--ridges", f.ridges...)); err != nil {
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
	f.addFamily(cmd)
	f.addMeasure(cmd)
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
	if err := j.warnOfLabelsUnseenInFolds(f.cv); err != nil {
		return err
	}
	cv, err := j.problem.CrossValidate(j.cmd.Context(), f.cv)
	if err != nil {
		return err
	}
	if cv.CutShort {
		j.warn(fmt.Sprintf("the grid ends at ratio %.4g, since beyond it the rank is too high for either route", ratioOf(cv.Lambdas[len(cv.Lambdas)-1], j.problem.LambdaMax())))
	}
	if isLogistic(f.family) {
		return f.reportClasses(j, cv)
	}
	j.progress.Show("scoring each response", 0, 0)
	fit := cv.Fit
	result := cvResult{MSE: cv.MSE}
	if result.Fit, err = newModelResult(j, fit); err != nil {
		return err
	}
	heldOut, err := cv.HeldOut(j.cmd.Context(), fit)
	if err != nil {
		return err
	}
	result.problemResult, result.curveResult, result.heldOutResult = j.result(), f.newCurveResult(j, cv), newHeldOutResult(heldOut)
	if err := f.write(j, fit, heldOut, func(w io.Writer) error { return plot.CV(w, f.plot, cv, "held-out mean squared error") }); err != nil {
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

func (r cvResult) Describe(page *cli.Page) {
	r.describeCurve(page, r.problemResult, "held-out MSE", r.MSE)
	r.Fit.describe(page, r.problemResult)
	r.describeHeldOut(page, r.problemResult, r.Fit.ResponseNames)
	r.describeTime(page)
}
