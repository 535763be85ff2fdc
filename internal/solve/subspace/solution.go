package subspace

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/reduce"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
	"github.com/nmlr-go/nmlr/rules"
)

// Solution is the outcome at one λ. Its Iterations are rounds, and its FailureProbability counts the proof of λmax too.
type Solution struct {
	solve.Result
	// spent is the flops along the warm starts that led here.
	spent float64
	// An estimate has the pace of its rounds, and any held-out errors that its goal watched.
	pace   pace
	errors []float64

	// The rest is on the route's scale. B = left·diag(theta)·rightᵀ over the first
	// columns of those, and the other columns are the vectors next to enter.
	route       *Route
	left, right linalg.Matrix
	theta, ritz []float64
	// curvature is ‖Xu‖² for each of B's left vectors.
	curvature []float64
	// leftGram is (XU)ᵀXU for those vectors, in its upper triangle.
	leftGram linalg.Matrix
	// excess is ‖T‖₂/λ − 1, without rounding, and shrinkage is the t that makes tR feasible.
	excess, shrinkage float64
	// shape is the dual point's S, and seenGap is the part of Gap that is neither rounding nor caution.
	shape    linalg.Matrix
	seenGap  float64
	evidence rules.Fit
	// In reduced-rank regression, each row of toTerms combines B's singular triplets into one of its terms.
	toTerms linalg.Matrix
	// roundingShare is the part of evidence.Distance that no round could remove.
	roundingShare float64
}

func (s *search) newSolution(objective float64, g gradient) *Solution {
	r := s.route
	sol := &Solution{
		Result: solve.Result{
			Lambda: r.lambdaOut(s.lambda), Objective: math.Ldexp(objective, 2*r.yExponent), Iterations: s.rounds,
			SingularValues: floats.ScaleTo(make([]float64, len(s.block.theta)), math.Ldexp(1, r.yExponent-r.xExponent), s.block.theta),
		},
		route: r, theta: s.block.theta, ritz: s.block.ritz,
	}
	if len(sol.theta) > 0 {
		sol.Explained = 1 - g.squaresR/r.squaresY
		sol.leftGram = g.fitted.View(0, 0, len(sol.theta), len(sol.theta)).Clone()
	}
	for j := range sol.theta {
		sol.curvature = append(sol.curvature, g.fitted.Row(j)[j]+r.ridge)
	}
	return sol
}

// keepVectors completes the solution that the search ends with.
func (s *search) keepVectors(sol *Solution) *Solution {
	sol.left, sol.right = columns(s.basis.p, 0, len(sol.ritz)).Clone(), s.block.right.Clone()
	if !s.spansAll {
		s.basis.leftOf = sol
	}
	if sol.Converged && s.convergedAt > 0 {
		sol.ProofIterations = s.rounds - s.convergedAt
	}
	sol.FailureProbability = s.chance
	if top := s.route.top; top != nil {
		sol.FailureProbability += top.FailureProbability
	}
	return sol
}

// zeroSolution is the exact answer for λ ≥ λmax. It keeps the leading vectors, to warm a later start.
func (r *Route) zeroSolution(lambda float64) *Solution {
	zero := *r.top
	zero.Lambda, zero.Iterations, zero.ProofIterations, zero.Gap = lambda, 0, 0, r.unit
	if r.squaresY > 0 { // Covariates may have taken most of Y.
		zero.Gap = min(r.unit*max(r.normY/math.Sqrt(r.squaresY), 1), 1)
	}
	zero.Converged = zero.Gap <= r.prepared.Settings().Tol
	return &zero
}

// bounds returns those on the exact rank. A share under 1 asks what a solution that much closer would prove.
func (sol *Solution) bounds(shareOfDistance float64) (lower, upper int) {
	evidence, r := sol.evidence, sol.route
	evidence.Distance *= shareOfDistance
	lower, upper = evidence.Bounds()
	if r.top != nil {
		lower = max(lower, rules.Lower(r.lowerBounds(r.top.ritz), sol.Lambda))
	}
	return lower, min(upper, r.prepared.MaxRank())
}

// EntryLambda follows the slope of a singular value of B, and takes the Ritz value of one that is yet to enter.
func (sol *Solution) EntryLambda(i int) float64 {
	switch {
	case i < len(sol.theta):
		return sol.Lambda + sol.route.lambdaOut(sol.theta[i]*sol.curvature[i])
	case i < len(sol.ritz):
		return sol.route.lambdaOut(sol.ritz[i])
	}
	return 0
}

// anchor returns the solution as an anchor for the rules. It has no normal V₁, so PSRi is PSR and PSR+ is PSRfn.
func (sol *Solution) anchor() rules.Anchor {
	r := sol.route
	lambda, values := min(sol.Lambda, r.top.Lambda), sol.evidence.Dual
	ofCross := r.top.evidence.Dual
	return rules.Anchor{
		Lambda: lambda, AtLambdaMax: lambda == r.top.Lambda, Values: values,
		Error: math.Ldexp(sol.evidence.Distance, r.yExponent) / lambda,
		NormX: math.Ldexp(r.stackedNormX(), r.xExponent), NormY: math.Ldexp(math.Sqrt(r.squaresY)*(1+r.unit), r.yExponent),
		// Weyl's inequality bounds the values of XᵀC₀ + aXᵀY. At λmax the two are parallel.
		Shifted: func(alongY, _ float64) ([]float64, error) {
			shifted := slices.Clone(values)
			if lambda == r.top.Lambda {
				floats.AddScaled(shifted, alongY*r.top.Lambda, ofCross)
			} else {
				floats.AddConst(alongY*r.top.Lambda, shifted)
			}
			return shifted, nil
		},
	}
}

// Map takes no pass over the data.
func (sol *Solution) Map(context.Context) (*solve.Map, error) {
	if err := sol.route.prepared.CheckModel(sol.Rank()); err != nil {
		return nil, err
	}
	left, right := sol.factors()
	return solve.NewMap(sol.route.prepared, left, sol.SingularValues, right).WithGram(sol.fittedGram()), nil
}

// factors are in the caller's units, and the largest entry of each right one is positive.
func (sol *Solution) factors() (left, right linalg.Matrix) {
	x, y := sol.route.prepared.Matrices()
	rank := len(sol.theta)
	left, right = linalg.NewMatrix(x.Cols, rank), linalg.NewMatrix(y.Cols, rank)
	if rank == 0 {
		return left, right
	}
	signs := sol.signs()
	// A dead column's row stays exactly 0.
	for k := range x.Live.Count {
		floats.MulTo(left.Row(x.Live.At(k)), sol.left.Row(x.Live.At(k))[:rank], signs)
	}
	for k := range y.Live.Count {
		floats.MulTo(right.Row(y.Live.At(k)), sol.right.Row(y.Live.At(k))[:rank], signs)
	}
	if x.InverseDeviations != nil {
		left.ScaleRows(x.InverseDeviations)
	}
	return left, right
}

// signs has that of the largest entry of each right vector.
func (sol *Solution) signs() []float64 {
	signs := make([]float64, len(sol.theta))
	for j := range signs {
		largest := dense.Vector.Idamax(sol.right.Rows, sol.right.Data[j:], sol.right.Stride)
		signs[j] = math.Copysign(1, sol.right.Row(largest)[j])
	}
	return signs
}

// fittedGram returns (XUΘ)ᵀXUΘ, for vectors that are signed as the factors are.
func (sol *Solution) fittedGram() linalg.Matrix {
	gram, scales := sol.leftGram.Clone(), sol.signs()
	floats.Mul(scales, sol.theta)
	gram.ScaleRows(scales)
	dense.ScaleColumns(gram, scales)
	return gram
}

// fitted returns XUΘ for rows of X that are mapped as the route's are.
func (sol *Solution) fitted(ctx context.Context, x *data.Operator) (linalg.Matrix, error) {
	fitted := linalg.NewMatrix(x.Rows, len(sol.theta))
	err := x.Mul(ctx, fitted, columns(sol.left, 0, fitted.Cols))
	dense.ScaleColumns(fitted, sol.theta)
	return fitted, err
}

// Dual is dense, whatever Y is.
func (sol *Solution) Dual(ctx context.Context) (linalg.Matrix, error) {
	r := sol.route
	fitted, err := sol.fitted(ctx, r.x)
	if err != nil {
		return linalg.Matrix{}, err
	}
	residual, err := r.y.Columns(0, r.y.Cols, new(data.TileBuffer))
	if err != nil {
		return linalg.Matrix{}, err
	}
	t := sol.shrinkage
	r.backend.Mul(residual, -t, fitted, linalg.NoTrans, columns(sol.right, 0, fitted.Cols), linalg.Trans, t)
	if sol.shape.Rows > 0 {
		right, change := columns(sol.right, 0, fitted.Cols), sol.shape.Clone()
		addToDiagonal(change, -1)
		along := dense.Product(r.backend, residual, linalg.NoTrans, right, linalg.NoTrans)
		r.backend.Mul(residual, 1, dense.Product(r.backend, along, linalg.NoTrans, change, linalg.NoTrans), linalg.NoTrans, right, linalg.Trans, 1)
	}
	_, y := r.prepared.Matrices()
	whole := *y
	whole.KeepAllColumns()
	return reduce.CallersDual(&whole, residual, sol.Lambda), nil
}

// Shares takes a pass over the data.
func (sol *Solution) Shares(ctx context.Context) (byResponse, byComponent []float64, err error) {
	r := sol.route
	gram, cross, err := sol.fittedProducts(ctx, r.pair)
	if err != nil {
		return nil, nil, err
	}
	return r.prepared.SplitShares(ctx, gram, cross.Transposed(), columns(sol.right, 0, gram.Rows).Transposed(), data.Selection{Count: r.y.Cols})
}

// fittedProducts returns ZᵀZ and YᵀZ for Z = XUΘ, on rows that are mapped as the route's are.
func (sol *Solution) fittedProducts(ctx context.Context, rows *data.Pair) (gram, cross linalg.Matrix, err error) {
	rank := len(sol.theta)
	left, image := columns(sol.left, 0, rank), linalg.NewMatrix(sol.left.Rows, min(rank, imageWidth/2))
	gram, cross = linalg.NewMatrix(rank, rank), linalg.NewMatrix(sol.right.Rows, rank)
	for from := 0; from < rank && err == nil; from += image.Cols {
		image = columns(image, 0, min(image.Cols, rank-from))
		err = rows.Products(ctx, image, columns(cross, from, image.Cols), data.Mix{Left: columns(left, from, image.Cols), Scales: sol.theta[from:][:image.Cols]})
		columns(gram, from, image.Cols).Copy(sol.route.inner(left, image))
	}
	gram.ScaleRows(sol.theta)
	dense.Symmetrise(gram)
	return gram, cross, err
}
