package nmlrbeam_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	nmlrbeam "github.com/nmlr-go/nmlr/beam"
	"github.com/nmlr-go/nmlr/engine"
)

// A program calls beam.Init first, and usually runs the pipeline with beamx.Run.
func ExampleFitRows() {
	column := func(values ...float64) nmlrbeam.Matrix {
		return nmlrbeam.Matrix{Rows: len(values), Columns: 1, Values: values}
	}
	path := filepath.Join(os.TempDir(), fmt.Sprintf("nmlr-example-%d.npz", os.Getpid()))
	pipeline, s := beam.NewPipelineWithRoot()
	blocks := beam.Create(s,
		nmlrbeam.RowBlock{Name: "first", X: column(1, 2), Y: column(3, 5)},
		nmlrbeam.RowBlock{Name: "second", X: column(3), Y: column(7)})
	nmlrbeam.WriteModel(s, path, nmlrbeam.FitRows(s, nmlrbeam.Config{Ratio: new(0.25)}, blocks))
	if _, err := prism.Execute(context.Background(), pipeline); err != nil {
		log.Fatal(err)
	}
	model, err := engine.LoadModel(path)
	if err := errors.Join(err, os.Remove(path)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("slope %.3g\n", model.Coef().At(0, 0))
	// Output: slope 1.5
}
