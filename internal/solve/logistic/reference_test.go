package logistic

import (
	"encoding/json"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/solve"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

var denseSets = []string{"yeast", "mice", "cookie", "liver", "tcga"}

// realProblem makes labels or classes of a data set, as its classes.json has them.
func realProblem(t testing.TB, name, family string) problem {
	p := problem{multinomial: family == "multinomial"}
	if !slices.Contains(denseSets, name) {
		read := func(file string) mat.Matrix {
			return Must(formats.Read(t.Context(), DataPath(t, name, file), table.Options{}))(t).Matrix()
		}
		p.x, p.y = read("X.mtx.gz"), read("Y.mtx.gz")
		return p
	}
	ref := LoadReference(t, name)
	n, q := ref.Y.Dims()
	if p.multinomial {
		q = 4
	}
	y := mat.NewDense(n, q, nil)
	for j := range q {
		column := mat.Col(nil, j, ref.Y)
		sorted := slices.Sorted(slices.Values(column))
		mean, deviation := stat.MeanStdDev(column, nil)
		for i, value := range column {
			if p.multinomial {
				y.Set(i, j, (value-mean)/deviation)
			} else if value > (sorted[(n-1)/2]+sorted[n/2])/2 {
				y.Set(i, j, 1)
			}
		}
	}
	for i := 0; i < n && p.multinomial; i++ {
		class := floats.MaxIdx(y.RawRowView(i))
		clear(y.RawRowView(i))
		y.Set(i, class, 1)
	}
	p.x, p.y = ref.X, y
	return p
}

func TestReferenceFits(t *testing.T) {
	for _, name := range append(slices.Clone(denseSets), "bibtex") {
		var families map[string]struct {
			LambdaMax float64 `json:"lambda_max"`
			Fits      []ReferenceFit
		}
		Check(t, json.Unmarshal(Must(os.ReadFile(DataPath(t, name, "classes.json")))(t), &families))
		for family, want := range families {
			t.Run(name+"/"+family, func(t *testing.T) {
				p := realProblem(t, name, family)
				s := p.solver(t, 1e-8, 2000)
				Near(t, "λmax", s.LambdaMax(), want.LambdaMax, 1e-9)
				for _, fit := range want.Fits {
					sol := solveAt(t, s, fit.Ratio, nil)
					got := sol.Report()
					t.Logf("ratio %g: %d + %d steps, gap %.1e, rank %d ≤ %d", fit.Ratio, got.Iterations, got.ProofIterations, got.Gap, got.Rank(), got.RankUpper)
					Near(t, "objective", got.Objective, fit.Objective, 1e-7)
					if p.checkModel(t, sol); !got.Converged || got.Rank() != fit.Rank || got.RankUpper < fit.Rank || got.RankLower != 1 {
						t.Errorf("ratio %g: want rank %d, got %+v", fit.Ratio, fit.Rank, got)
					}
				}
			})
		}
	}
}

var _ solve.Nuclear = (*Solver)(nil)
