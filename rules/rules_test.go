package rules

import (
	"errors"
	"math"
	"slices"
	"testing"
)

// diagonalAnchor is the anchor at λmax for X = diag(s) and Y = diag(y), with s·y descending.
func diagonalAnchor(s, y []float64) Anchor {
	a := Anchor{Lambda: s[0] * y[0], AtLambdaMax: true, NormV1: s[0], V1DotY: s[0] * y[0]}
	for i := range s {
		a.NormX, a.NormY = max(a.NormX, s[i]), math.Hypot(a.NormY, y[i])
		a.Values = append(a.Values, s[i]*y[i]/a.Lambda)
	}
	a.Shifted = func(alongY, alongV1 float64) ([]float64, error) {
		values := make([]float64, len(s))
		for i := range s {
			values[i] = a.Values[i] + alongY*s[i]*y[i]
		}
		values[0] += alongV1 * s[0] * s[0]
		slices.Sort(values)
		slices.Reverse(values)
		return values, nil
	}
	return a
}

func TestThresholdsAreThePapersClosedForms(t *testing.T) {
	s, y := []float64{3, 2, 2.5, 1}, []float64{5, 4, 2, 1}
	a := diagonalAnchor(s, y)
	top, size, across := a.Lambda, a.NormX*a.NormY, a.NormX*math.Sqrt(a.NormY*a.NormY-y[0]*y[0])
	for rank := range s {
		value := s[rank] * y[rank]
		for rule, want := range map[Rule]float64{
			PSR:   top * size / (top - value + size),             // Theorem 3.2
			PSRi:  top * across / (top - value + across),         // Theorem 3.4, solved
			PSRfn: top * (size + value) / (2*top - value + size), // Theorem 3.6
		} {
			got, ok, err := a.Threshold(rule, rank)
			if err != nil || !ok || got < want*(1-1e-15) || got > want*(1+1e-10) {
				t.Errorf("%v, rank %d: got %.15g, %v, %v; want just above %.15g", rule, rank, got, ok, err, want)
			}
		}
	}
}

func TestIntervalsAgreeWithBalls(t *testing.T) {
	a := diagonalAnchor([]float64{3, 2, 2, 1}, []float64{5, 4, 4, 1})
	for _, rule := range All() {
		intervals, err := a.Intervals(rule)
		if err != nil || intervals[0].To != a.Lambda || intervals[len(intervals)-1].From != 0 {
			t.Fatalf("%v: %v, %v", rule, intervals, err)
		}
		for _, in := range intervals {
			for _, lambda := range []float64{in.From + 1e-7, in.To - 1e-7} {
				ball, err := a.Ball(rule, lambda)
				if err != nil || ball.Bound() != in.Rank || ball.BudgetBound() > in.Rank {
					t.Errorf("%v at λ = %g in %+v: bounds %d and %d, %v", rule, lambda, in, ball.Bound(), ball.BudgetBound(), err)
				}
			}
		}
	}
}

func TestPSRAndPSRiNeedNoMatrixWork(t *testing.T) {
	a := diagonalAnchor([]float64{3, 2}, []float64{5, 1})
	a.Shifted = nil
	for _, rule := range All() {
		ball, err := a.Ball(rule, 0.9*a.Lambda)
		if rule.firm() != errors.Is(err, ErrArgument) || (!rule.firm() && ball.Bound() != 1) {
			t.Errorf("%v: %+v, %v", rule, ball, err)
		}
	}
}

func TestBudgetIsShared(t *testing.T) {
	ball := Ball{Values: []float64{1.2, 0.7, 0.7, 0.7, 0.4}, Reach: 0.5}
	if ball.Bound() != 4 || ball.BudgetBound() != 3 {
		t.Errorf("got %d and %d, want 4 and 3", ball.Bound(), ball.BudgetBound())
	}
}

func TestNaNProvesNothing(t *testing.T) {
	nan := math.NaN()
	for _, ball := range []Ball{{Values: []float64{nan, nan}}, {Values: []float64{0.1, 0}, Reach: nan}} {
		if ball.Bound() != 2 || ball.BudgetBound() != 2 {
			t.Errorf("%+v gave %d and %d", ball, ball.Bound(), ball.BudgetBound())
		}
	}
	if values := []float64{2, 1}; Lower(values, nan) != 0 || Upper(values, nan, 1, 1) != 2 || Upper(values, 5, nan, 1) != 2 {
		t.Error("a free bound proved something from NaN")
	}
}
