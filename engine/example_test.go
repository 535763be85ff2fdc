package engine_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/bench"
	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/rules"
)

// must keeps the examples short. A real program would return the error.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// simulate returns 60 samples of 200 predictors and 20 responses, with a true B of rank 3.
func simulate() (x, y *mat.Dense) {
	x, y, err := bench.Spec{N: 60, P: 200, Q: 20, Rank: 3, Noise: 0.5, Correlation: 0.9}.Generate()
	check(err)
	return x, y
}

func Example() {
	ctx := context.Background()
	x, y := simulate()
	prob := must(engine.New(ctx, x, y, engine.Options{}))
	fit := must(prob.FitRank(ctx, 3))
	fmt.Printf("λ = %.2f λmax gives rank %d; proved: %v\n", fit.Lambda/fit.LambdaMax, fit.Rank, fit.Certified())
	fmt.Println(must(fit.Predict(x)).Dims())
	// Output:
	// λ = 0.11 λmax gives rank 3; proved: true
	// 60 20
}

func ExampleProblem_Path() {
	ctx := context.Background()
	x, y := simulate()
	prob := must(engine.New(ctx, x, y, engine.Options{}))
	for point, err := range prob.Path(ctx, engine.PathOptions{Lambdas: must(prob.Grid(7, 0.01)), MaxRank: 3}) {
		check(err)
		fmt.Printf("%.2f λmax: rank %d\n", point.Lambda/point.LambdaMax, point.Rank)
	}
	// Output:
	// 1.00 λmax: rank 0
	// 0.46 λmax: rank 1
	// 0.22 λmax: rank 3
}

func ExampleProblem_CrossValidate() {
	ctx := context.Background()
	x, y := simulate()
	cv := must(must(engine.New(ctx, x, y, engine.Options{})).CrossValidate(ctx, engine.CVOptions{}))
	fmt.Printf("the least error is at %.2f λmax\n", cv.LambdaMin/cv.Fit.LambdaMax)
	// Output:
	// the least error is at 0.04 λmax
}

func ExampleProblem_Anchor() {
	ctx := context.Background()
	x, y := simulate()
	prob := must(engine.New(ctx, x, y, engine.Options{}))
	anchor := must(prob.Anchor(ctx, 0.2*prob.LambdaMax()))
	lambda, ok, err := anchor.Threshold(rules.PSRPlus, 3)
	check(err)
	fmt.Printf("PSR+ proves rank ≤ 3 down to %.2f λmax: %v\n", lambda/prob.LambdaMax(), ok)
	// Output:
	// PSR+ proves rank ≤ 3 down to 0.17 λmax: true
}

func ExampleRowSummary() {
	ctx := context.Background()
	x, y := simulate()
	var summary engine.RowSummary
	for row := 0; row < 60; row += 20 {
		check(summary.Add(ctx, x.Slice(row, row+20, 0, 200), y.Slice(row, row+20, 0, 20), nil))
	}
	fit := must(must(summary.Problem(ctx, engine.Options{})).FitRank(ctx, 3))
	fmt.Printf("%.2f λmax\n", fit.Lambda/fit.LambdaMax)
	// Output:
	// 0.11 λmax
}

func ExampleColumnSummary() {
	ctx := context.Background()
	x, y := simulate()
	blocks := []mat.Matrix{x.Slice(0, 60, 0, 120), x.Slice(0, 60, 120, 200)}
	summary := engine.NewColumnSummary(60, engine.Options{})
	for _, block := range blocks {
		check(summary.Add(ctx, block))
	}
	point := must(must(summary.Problem(ctx, y, engine.Options{})).SolveRank(ctx, 3))

	// The second pass forms the loadings.
	projector := must(point.Projector())
	var parts []engine.Loadings
	for _, block := range blocks {
		parts = append(parts, must(projector.Project(ctx, block)))
	}
	fmt.Println(must(projector.Model(parts)).Dims())
	// Output: 200 20
}
