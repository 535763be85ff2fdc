package nmlrbeam

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// fitInBlocks cuts X into so many equal blocks, of columns or of rows, and names its columns.
func fitInBlocks(s beam.Scope, config Config, x, y *mat.Dense, count int, wide bool) beam.PCollection {
	n, p := x.Dims()
	_, q := y.Dims()
	names := make([]string, p)
	for j := range names {
		names[j] = fmt.Sprint("x", j)
	}
	var rows []RowBlock
	var columns []ColumnBlock
	for i := range count {
		if wide {
			from, to := i*p/count, (i+1)*p/count
			columns = append(columns, ColumnBlock{Index: i, X: NewMatrix(x.Slice(0, n, from, to), names[from:to])})
		} else {
			from, to := i*n/count, (i+1)*n/count
			rows = append(rows, RowBlock{X: NewMatrix(x.Slice(from, to, 0, p), names), Y: NewMatrix(y.Slice(from, to, 0, q), nil)})
		}
	}
	if wide {
		return FitColumns(s, config, beam.CreateList(s, columns), beam.Create(s, NewMatrix(y, nil)))
	}
	return FitRows(s, config, beam.CreateList(s, rows))
}

func TestRidgeReducedRankAndCovariates(t *testing.T) {
	rng := NewRand(5)
	for _, c := range []struct {
		n, p, covariates int
		responses        bool
	}{{40, 9, 0, false}, {40, 9, 2, false}, {12, 30, 0, false}, {40, 9, 2, true}, {12, 30, 0, true}} {
		x := rng.Normal(c.n, c.p)
		y := rng.Response(x, 5, 3, 0.3)
		opts := engine.Options{Ridge: 3, Standardize: true, StandardizeResponses: c.responses, Tol: 1e-12}
		if c.covariates > 0 {
			opts.Covariates = x.Slice(0, c.n, 0, c.covariates)
		}
		prob := Must(engine.New(t.Context(), x.Slice(0, c.n, c.covariates, c.p), y, opts))(t)
		for _, reduced := range []bool{false, true} {
			config := Config{Lambda: new(2.0), Ridge: 3, Standardize: true, StandardizeResponses: c.responses, Tol: 1e-12, CovariateColumns: c.covariates}
			want := Must(prob.Fit(t.Context(), 2))(t)
			if reduced {
				config.Lambda, config.Rank, config.ReducedRank = nil, new(2), true
				want = Must(prob.FitReducedRank(t.Context(), 2, 3))(t)
			}
			got := Must(run(t, func(s beam.Scope) (beam.PCollection, error) { return fitInBlocks(s, config, x, y, 3, c.p > c.n), nil }))(t)
			what := fmt.Sprint(c, reduced)
			Near(t, what, got.Objective, want.Objective, 1e-9)
			NearMatrix(t, what, got.Coef(), want.Coef(), 1e-5)
			if c.covariates > 0 {
				NearMatrix(t, what, got.CovariateCoef(), want.CovariateCoef(), 1e-5)
			}
			if got.Method != want.Method || got.Settings.Ridge != 3 || !slices.Equal(got.CovariateNames, []string{"x0", "x1"}[:c.covariates]) {
				t.Errorf("%s: %v, %+v, covariates %v", what, got.Method, got.Settings, got.CovariateNames)
			}
		}
	}
}

func TestImpossibleConfigs(t *testing.T) {
	for _, config := range []Config{
		{Rank: new(1), Ridge: -1}, {Rank: new(1), Ridge: math.NaN()}, {Ratio: new(0.1), ReducedRank: true}, {Rank: new(1), CovariateColumns: -1},
	} {
		if err := config.Check(); !errors.Is(err, engine.ErrArgument) {
			t.Errorf("%+v gave %v", config, err)
		}
	}
	x := NewRand(6).Normal(6, 6)
	for wide, says := range map[bool]string{true: "only tall data", false: "covariate"} {
		if _, err := run(t, func(s beam.Scope) (beam.PCollection, error) {
			return fitInBlocks(s, Config{Rank: new(1), CovariateColumns: 6}, x, x, 2, wide), nil
		}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
