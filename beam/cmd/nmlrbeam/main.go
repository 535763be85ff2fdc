// Command nmlrbeam is a Beam pipeline from sharded files to a saved nmlr model.
//
//	nmlrbeam --shape tall --x 'X-*.npy' --y 'Y-*.npy' --rank 5 --out model.npz
//
// It takes Beam's own flags too, such as --runner and --parallelism.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	nmlrbeam "github.com/nmlr-go/nmlr/beam"
	"github.com/nmlr-go/nmlr/engine"
)

// The exit statuses are those of nmlr.
const statusFailed, statusUsage, statusNotConverged = 1, 2, 3

func main() {
	var config nmlrbeam.Config
	var files nmlrbeam.Files
	shape := flag.String("shape", "", "tall if each shard holds some rows, wide if each holds some columns of X")
	out := flag.String("out", "", "the model's `file`")
	flag.StringVar(&files.X, "x", "", "`pattern` of the shards of X, such as CSV, .npy or Parquet files")
	flag.IntVar(&files.Shards, "shards", 0, "fail unless --x matches this `number` of files")
	flag.StringVar(&files.Y, "y", "", "`pattern` of the shards of Y; for wide data, one file")
	flag.StringVar(&files.Weights, "weights", "", "`pattern` of the shards of the weights; for wide data, one file")
	flag.StringVar(&files.Covariates, "covariates", "", "`pattern` of the shards of the covariates, which are not penalised; tall data only")
	flag.StringVar(&files.CovariateColumns, "covariate-columns", "", "the `columns` of X that are covariates; tall data only")
	method := flag.String("method", "nuclear", "nuclear, or rrr for reduced-rank regression at --rank")
	flag.Float64Var(&config.Ridge, "ridge", 0, "add (`V`/2)‖B‖²_F to the objective")
	flag.Func("lambda", "the penalty `λ`", parseInto(&config.Lambda, parseFloat))
	flag.Func("ratio", "λ as a `share` of λmax", parseInto(&config.Ratio, parseFloat))
	flag.Func("rank", "the `rank` wanted", parseInto(&config.Rank, strconv.Atoi))
	flag.BoolVar(&config.NoIntercept, "no-intercept", false, "fit no intercept")
	flag.BoolVar(&config.Standardize, "standardize", false, "penalise as if the predictors had unit variance")
	flag.BoolVar(&config.StandardizeResponses, "standardize-responses", false, "fit as if the responses had unit variance")
	flag.Float64Var(&config.Tol, "tol", engine.DefaultTol, "relative duality gap to stop at")
	flag.IntVar(&config.MaxIter, "max-iter", engine.DefaultMaxIter, "most iterations for one λ")
	flag.Parse()
	beam.Init() // On a worker this does not return.

	config.ReducedRank = *method == "rrr"
	switch {
	case (*shape != "tall" && *shape != "wide") || files.X == "" || files.Y == "" || *out == "" || flag.NArg() > 0:
		exit(statusUsage, errors.New("give --shape tall or wide, --x, --y and --out, and quote the patterns"))
	case files.Shards < 0:
		exit(statusUsage, errors.New("--shards must not be negative"))
	case *method != "nuclear" && !config.ReducedRank:
		exit(statusUsage, fmt.Errorf("--method must be nuclear or rrr, not %q", *method))
	case *shape == "wide" && files.Covariates+files.CovariateColumns != "":
		exit(statusUsage, errors.New("--covariates and --covariate-columns need --shape tall"))
	}
	if err := config.Check(); err != nil {
		exit(statusUsage, err)
	}
	if err := run(context.Background(), *shape, config, files, *out); errors.Is(err, errNotConverged) {
		exit(statusNotConverged, err)
	} else if err != nil {
		exit(statusFailed, err)
	}
}

func run(ctx context.Context, shape string, config nmlrbeam.Config, files nmlrbeam.Files, out string) error {
	if err := files.CheckOutput(ctx, out); err != nil {
		return err
	}
	fit := nmlrbeam.FitRowFiles
	if shape == "wide" {
		fit = nmlrbeam.FitColumnFiles
	}
	pipeline, scope := beam.NewPipelineWithRoot()
	model, err := fit(ctx, scope, config, files)
	if err != nil {
		return err
	}
	nmlrbeam.WriteModel(scope, out, model)
	result, err := beamx.RunWithMetrics(ctx, pipeline)
	if err != nil {
		return err
	}
	return checkConverged(result)
}

func parseFloat(text string) (float64, error) { return strconv.ParseFloat(text, 64) }

func parseInto[T int | float64](target **T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		value, err := parse(text)
		*target = &value
		return err
	}
}

func exit(status int, err error) {
	fmt.Fprintln(os.Stderr, "nmlrbeam:", err)
	os.Exit(status)
}
