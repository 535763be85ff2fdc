package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
)

// This file has how cv scores classes and labels, and what it reports of them.

func (f *cvFlags) addMeasure(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar((*string)(&f.cv.Measure), "measure", "", "for classes and labels: deviance (the default), accuracy, precision or precision@K")
	flags.IntVar(&f.cv.Top, "top", 0, "the `K` of --measure precision (default 1)")
}

// checkMeasure also fills in the defaults, and takes precision@K apart.
func (f *cvFlags) checkMeasure(cmd *cobra.Command) error {
	given, hasTop := f.cv.Measure, cmd.Flags().Changed("top")
	if !isLogistic(f.family) {
		if hasTop || cmd.Flags().Changed("measure") {
			return cli.Usagef("--measure and --top are for classes and labels, and numbers are scored by squared error; add --family binomial or --family multinomial")
		}
		return nil
	}
	if suffix, found := strings.CutPrefix(string(given), string(engine.MeasurePrecision)+"@"); found {
		top, err := strconv.Atoi(suffix)
		if err != nil || top < 1 || (hasTop && top != f.cv.Top) {
			return cli.Usagef("--measure %s needs a whole number from 1 after the @, and no other --top", given)
		}
		f.cv.Measure, f.cv.Top = engine.MeasurePrecision, top
	}
	switch {
	case hasTop && f.cv.Top < 1:
		return cli.Usagef("--top must be at least 1, not %d", f.cv.Top)
	case f.cv.Measure == engine.MeasurePrecision:
		f.cv.Top = max(f.cv.Top, 1)
	case !slices.Contains([]engine.Measure{"", engine.MeasureDeviance, engine.MeasureAccuracy}, given):
		return cli.Usagef("--measure must be deviance, accuracy, precision or precision@K, not %q", given)
	case hasTop:
		return cli.Usagef("--top needs --measure precision")
	case given == "":
		f.cv.Measure = engine.MeasureDeviance
	}
	return nil
}

type classCVResult struct {
	problemResult
	curveResult
	Measure engine.Measure `json:"measure"`
	Top     int            `json:"top,omitempty"`
	// Errors are the mean deviance, or 1 less the accuracy or the precision, so that lower is always better.
	Errors []float64 `json:"errors"`
	// Fit is the chosen model, refitted on all rows.
	Fit chosenClassModel `json:"fit"`
}

type chosenClassModel struct {
	familyResult
	classModelResult
}

func (f *cvFlags) reportClasses(j *job, cv *engine.CV) error {
	model, err := newClassModelResult(j, cv.Fit)
	if err != nil {
		return err
	}
	var heldOut *engine.HeldOut
	if f.predictions != "" {
		if heldOut, err = cv.HeldOut(j.cmd.Context(), cv.Fit); err != nil {
			return err
		}
	}
	result := classCVResult{problemResult: j.result(), curveResult: f.newCurveResult(j, cv), Measure: f.cv.Measure, Top: f.cv.Top, Errors: cv.MSE}
	result.Fit = chosenClassModel{result.familyResult, model}
	draw := func(w io.Writer) error { return plot.CV(w, f.plot, cv, "held-out error: "+result.errorName()) }
	if err := f.write(j, cv.Fit, heldOut, draw); err != nil {
		return err
	}
	return j.finish(result, cv.Converged)
}

func (r classCVResult) measureName() string {
	switch r.Measure {
	case engine.MeasurePrecision:
		return fmt.Sprintf("precision at %d", r.Top)
	case engine.MeasureAccuracy:
		return "accuracy"
	default:
		return "mean deviance"
	}
}

func (r classCVResult) errorName() string {
	if r.Measure == engine.MeasureDeviance {
		return r.measureName()
	}
	return "1 − " + r.measureName()
}

func (r classCVResult) Describe(page *cli.Page) {
	r.describeCurve(page, r.problemResult, r.errorName(), r.Errors)
	if i := slices.Index(r.Lambdas, r.Fit.Lambda); i >= 0 {
		value := r.Errors[i]
		if r.Measure != engine.MeasureDeviance {
			value = 1 - value
		}
		page.Field("Held out", "%s %.4g (SE %.2g), at the chosen λ", r.measureName(), value, r.SE[i])
	}
	r.Fit.describe(page, r.problemResult)
	r.describeTime(page)
}
