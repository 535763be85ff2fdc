package subspace

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/reduce"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/linalg"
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

func TestALimitIsProvedJustWhenItIsOverTheLargestEigenvalue(t *testing.T) {
	asMatrix := func(m *mat.Dense) linalg.Matrix { return linalg.Matrix(m.RawMatrix()) }
	// At rank 1 the Frobenius norm is that eigenvalue, and decides. At higher rank the factorisation must.
	for _, c := range []struct{ order, rank, removed int }{{5, 1, 1}, {70, 1, 3}, {97, 40, 2}, {400, 30, 5}} {
		rng := NewRand(uint64(c.order))
		kept, removed := rng.Normal(c.order, c.rank), rng.Normal(c.order, c.removed)
		gram := Product(kept, kept.T())
		gram.Add(gram, Product(removed, removed.T()))
		norm := SingularValues(kept)[0]
		for _, share := range []float64{-2, 0, 0.5, 1 - 1e-9, 1 + 1e-9, 1.01, 100} {
			if got := isUnder(linalg.Default(), asMatrix(gram), asMatrix(removed), asMatrix(removed), share*norm*norm); got != (share > 1) {
				t.Errorf("%+v: a limit of %v times the eigenvalue gave %v", c, share, got)
			}
		}
	}
}
