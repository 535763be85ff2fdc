package selection

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
)

// planted has ten true predictors, whose rows of B have rank 2 and equal norms, and noise of variance 1.
func planted(seed uint64, n, p int) (problem posed, truth []int) {
	const q, strength = 20, 2
	r := testkit.NewRand(seed)
	x, a := r.Normal(n, p), mat.NewDense(p, 2, nil)
	truth = r.Perm(p)[:10]
	for _, j := range truth {
		sin, cos := math.Sincos(2 * math.Pi * r.Float64())
		a.SetRow(j, []float64{strength * sin, strength * cos})
	}
	y := r.Normal(n, q)
	y.Add(y, testkit.Product(x, a, r.Orthonormal(q, 2).T()))
	slices.Sort(truth)
	return posed{x: x, y: y}, truth
}

func TestFindsTenTruePredictorsAmong2000(t *testing.T) {
	for seed := range uint64(5) {
		p, truth := planted(seed, 200, 2000)
		sol := solved(t, open(t, p.rows(), p.spec, nil), solve.Penalty{Rank: 2, Select: 10}, nil)
		if got := sol.Selection().Selected; !slices.Equal(got, truth) {
			t.Errorf("seed %d: selected %v, want %v", seed, got, truth)
		}
	}
}

func TestShortlistIsCheckedOnEveryPredictor(t *testing.T) {
	p, _ := planted(1, 30, 42000)
	p.groups = [][]int{{41000, 5}}
	for i := range 30 { // The group is too good to miss.
		p.x.Set(i, 5, 20*p.y.At(i, 0))
	}
	s := open(t, p.rows(), p.spec, p.groups)
	for _, rank := range []int{2, 20} {
		penalty := solve.Penalty{Rank: rank, Select: 15}
		sol := solved(t, s, penalty, nil)
		if p.check(t, penalty, sol); len(sol.fit.ids) != 15 || !slices.Contains(sol.Selection().Selected, 41000) {
			t.Errorf("rank %d: selected %v", rank, sol.Selection().Selected)
		}
	}
}

// The gap must bound the distance to the minimum however early the solve stops.
func TestGapIsABound(t *testing.T) {
	p := newPosed(3, 35, 120, 50)
	for _, ridge := range []float64{0, 20} {
		s := open(t, p.rows(), p.spec, nil)
		penalty := solve.Penalty{Rank: 50, Sparsity: 0.02 * s.SparsityMax(), Ridge: ridge}
		least := solved(t, s, penalty, nil).Objective
		for s.settings.MaxIter = 1; s.settings.MaxIter < 6; s.settings.MaxIter++ {
			got := testkit.Must(s.Solve(t.Context(), penalty, nil, solve.Goal{}))(t).Report()
			if got.Gap < 1-least/got.Objective || got.Converged != (got.Gap <= reduce.DefaultTol) || (s.settings.MaxIter == 1 && got.Converged) {
				t.Errorf("ridge %v: %+v, where the minimum is %v", ridge, got, least)
			}
		}
	}
}

func TestAwkwardData(t *testing.T) {
	r := testkit.NewRand(4)
	edit := func(m *mat.Dense, entry func(i, j int, old float64) float64) *mat.Dense {
		m = mat.DenseCopyOf(m)
		m.Apply(entry, m)
		return m
	}
	p := newPosed(4, 30, 40, 5)
	cases := map[string]posed{
		"copies of columns": {x: edit(p.x, func(i, j int, _ float64) float64 { return p.x.At(i, j%10) }), y: p.y},
		"constant columns":  {x: edit(p.x, func(_, j int, old float64) float64 { return old * float64(j%2) }), y: p.y, groups: [][]int{{0, 1}, {2, 4}}},
		"one response":      {x: p.x, y: mat.DenseCopyOf(p.y.ColView(0))},
		"one predictor":     {x: mat.DenseCopyOf(p.x.ColView(0)), y: p.y},
		"three rows":        {x: r.Normal(3, 40), y: r.Normal(3, 5)},
		"Y of rank 1":       {x: p.x, y: testkit.Product(p.y.ColView(0), r.Normal(1, 5))},
		"no noise":          {x: p.x, y: testkit.Product(p.x.Slice(0, 30, 0, 3), r.Normal(3, 5))},
	}
	for name, p := range cases {
		t.Run(name, func(t *testing.T) {
			s := open(t, p.rows(), p.spec, p.groups)
			for _, rank := range []int{1, 2, 5} {
				for _, penalty := range []solve.Penalty{{Sparsity: 0.999}, {Sparsity: 0.1}, {Sparsity: 1e-3}, {Select: 4}, {Select: 1000}, {Sparsity: 0.1, Relax: true}} {
					penalty.Rank, penalty.Sparsity = rank, penalty.Sparsity*s.SparsityMax()
					t.Run(fmt.Sprintf("%#v", penalty), func(t *testing.T) { p.check(t, penalty, solved(t, s, penalty, nil)) })
				}
			}
		})
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	p := newPosed(5, 30, 40, 5)
	want := solved(t, open(t, p.rows(), p.spec, nil), solve.Penalty{Rank: 2, Select: 6}, nil)
	for _, units := range [][2]float64{{1e100, 1e-90}, {1e-120, 1e-100}} {
		s := open(t, reduce.Data{X: testkit.Scaled(units[0], p.x), Y: testkit.Scaled(units[1], p.y)}, p.spec, nil)
		got := solved(t, s, solve.Penalty{Rank: 2, Sparsity: want.Selection().Sparsity * units[0] * units[1]}, nil)
		testkit.NearMatrix(t, "B", testkit.Scaled(units[0]/units[1], coefficients(t, got)), coefficients(t, want), 1e-4)
	}
}

func TestNothingToSelect(t *testing.T) {
	p, constant := newPosed(6, 30, 40, 5), mat.NewDense(30, 3, slices.Repeat([]float64{2}, 90))
	for name, rows := range map[string]reduce.Data{"γmax": p.rows(), "constant X": {X: constant, Y: p.y}, "constant Y": {X: p.x, Y: constant}} {
		s := open(t, rows, p.spec, nil)
		penalties := []solve.Penalty{{Rank: 2, Sparsity: s.SparsityMax(), Relax: true}}
		if name != "γmax" {
			penalties = append(penalties, solve.Penalty{Rank: 2, Select: 3})
		}
		for _, penalty := range penalties {
			sol := solved(t, s, penalty, nil)
			_, byComponent, err := sol.Shares(t.Context())
			if err != nil || len(sol.Selection().Selected)+sol.Rank()+len(byComponent) > 0 || coefficients(t, sol).Norm(2) != 0 {
				t.Errorf("%s: %+v, %v", name, sol.Selection(), err)
			}
		}
	}
}

func TestThreadsDoNotChangeTheBits(t *testing.T) {
	p, _ := planted(2, 100, 6000)
	var fits []*mat.Dense
	whole := testkit.Must(linalg.Open("go"))(t)
	serial, _ := whole.Split(math.MaxInt)
	for _, backend := range []linalg.Backend{whole, serial} {
		prepared := testkit.Must(reduce.Prepare(t.Context(), p.rows(), p.spec, reduce.Settings{Backend: backend}))(t)
		s := testkit.Must(New(t.Context(), prepared, nil, solve.Settings{}))(t)
		fits = append(fits, coefficients(t, solved(t, s, solve.Penalty{Rank: 3, Sparsity: 0.05 * s.SparsityMax()}, nil)))
	}
	if !mat.Equal(fits[0], fits[1]) {
		t.Error("B depends on the number of threads")
	}
}

func TestRefusals(t *testing.T) {
	p := newPosed(7, 30, 400, 5)
	s := open(t, p.rows(), p.spec, nil)
	for _, penalty := range []solve.Penalty{
		{Rank: 1}, {Rank: 1, Sparsity: -1}, {Rank: 1, Sparsity: math.NaN()}, {Rank: 1, Sparsity: math.Inf(1)},
		{Rank: -1, Sparsity: 1}, {Rank: 1, Select: -1}, {Rank: 1, Sparsity: 1, Ridge: -1},
	} {
		if _, err := s.Solve(t.Context(), penalty, nil, solve.Goal{}); !errors.Is(err, data.ErrArgument) {
			t.Errorf("%#v: got %v", penalty, err)
		}
	}
	for _, groups := range [][][]int{{{0, 400}}, {{-1, 2}}, {{0, 1}, {1, 2}}} {
		if _, err := New(t.Context(), s.prepared, groups, solve.Settings{}); !errors.Is(err, data.ErrArgument) {
			t.Errorf("groups %v: got %v", groups, err)
		}
	}
	penalty := solve.Penalty{Rank: 5, Sparsity: 1e-3 * s.SparsityMax(), Ridge: 1000}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Solve(cancelled, penalty, nil, solve.Goal{}); !errors.Is(err, context.Canceled) {
		t.Errorf("once cancelled: got %v", err)
	}
	tight := testkit.Must(New(t.Context(), s.prepared, nil, solve.Settings{Settings: reduce.Settings{Memory: 5e5}}))(t)
	if _, err := tight.Solve(t.Context(), penalty, nil, solve.Goal{}); !errors.Is(err, data.ErrTooLarge) {
		t.Errorf("with little memory: got %v", err)
	}
}

func TestHighest(t *testing.T) {
	r := testkit.NewRand(10)
	for count := range 40 {
		scores := make([]float64, 30)
		var want []int
		for j := range scores {
			if scores[j] = float64(r.IntN(8) - 2); scores[j] > 0 {
				want = append(want, j)
			}
		}
		slices.SortStableFunc(want, func(a, b int) int { return int(scores[b] - scores[a]) })
		if got := highest(scores, count); !slices.Equal(got, want[:min(count, len(want))]) {
			t.Errorf("the %d highest of %v: got %v", count, scores, got)
		}
	}
}
