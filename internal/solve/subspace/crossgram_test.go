package subspace

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestEveryCrossGramHasTheSquaresOfTheSingularValues(t *testing.T) {
	const long = triangleBand + 30
	for name, c := range map[string]struct {
		n, p, q  int
		byFactor bool
	}{
		"responses by panels": {90, 40, 30, false}, "responses by the factor": {long, 3 * long, long - 10, true},
		"predictors": {60, 30, 40, false}, "samples": {long, long + 5, long + 9, false},
	} {
		rng := NewRand(1)
		x := rng.Normal(c.n, c.p)
		y := rng.Response(x, c.q, 3, 1)
		for _, given := range []mat.Matrix{y, Sparse(y)} {
			prepared := Must(reduce.Prepare(t.Context(), reduce.Data{X: x, Y: given}, reduce.Spec{}, reduce.Settings{}))(t)
			route := Must(New(t.Context(), prepared, Options{}))(t)
			cross := Must(route.newCrossGram(t.Context()))(t)
			if x, y := prepared.Matrices(); cross.side == onResponses && (factorFlops(x, y) < panelFlops(x, y)) != c.byFactor {
				t.Errorf("%s: it went the other way", name)
			}
			want, got := SingularValues(Product(Centred(x).T(), Centred(y))), SingularValues(mat.NewDense(cross.gram.Rows, cross.gram.Cols, cross.gram.Data))
			for i, square := range got[:len(got)/2] {
				value := route.lambdaIn(want[i])
				Near(t, name, square, value*value, 1e-7)
			}
		}
	}
}
