// Command nmlrbeam is a Beam pipeline from sharded files to a saved nmlr model.
//
//	nmlrbeam --shape tall --x 'X-*.npy' --y 'Y-*.npy' --rank 5 --out model.npz
//
// It takes Beam's own flags too, such as --runner.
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

func main() {
	var config nmlrbeam.Config
	var files nmlrbeam.Files
	shape := flag.String("shape", "", "tall if each shard holds some rows, wide if each holds some columns of X")
	out := flag.String("out", "", "the model's `file`")
	flag.StringVar(&files.X, "x", "", "`pattern` of the shards of X")
	flag.StringVar(&files.Y, "y", "", "`pattern` of the shards of Y; for wide data, one file")
	flag.StringVar(&files.Weights, "weights", "", "`pattern` of the shards of the weights; for wide data, one file")
	flag.Func("lambda", "the penalty `λ`", parseInto(&config.Lambda, parseFloat))
	flag.Func("ratio", "λ as a `share` of λmax", parseInto(&config.Ratio, parseFloat))
	flag.Func("rank", "the `rank` wanted", parseInto(&config.Rank, strconv.Atoi))
	flag.BoolVar(&config.NoIntercept, "no-intercept", false, "fit no intercept")
	flag.BoolVar(&config.Standardize, "standardize", false, "penalise as if the predictors had unit variance")
	flag.Float64Var(&config.Tol, "tol", engine.DefaultTol, "relative duality gap to stop at")
	flag.IntVar(&config.MaxIter, "max-iter", engine.DefaultMaxIter, "most iterations for one λ")
	flag.Parse()
	beam.Init() // On a worker this does not return.

	if err := config.Check(); err != nil {
		exit(2, err)
	}
	if (*shape != "tall" && *shape != "wide") || files.X == "" || files.Y == "" || *out == "" || flag.NArg() > 0 {
		exit(2, errors.New("give --shape tall or wide, --x, --y and --out, and quote the patterns"))
	}
	if err := run(context.Background(), *shape, config, files, *out); err != nil {
		exit(1, err)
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
	return beamx.Run(ctx, pipeline)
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
