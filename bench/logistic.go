package bench

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/logit"
)

// CompareLogistic measures a whole fit of a Y of 0 and 1 by nmlr. Then comes "fista" on the same loss, which stops unconverged
// when it has spent the limit, and last "nmlr-gaussian": nmlr with the squared loss, at a λ that gives the same rank.
func (c *Case) CompareLogistic(ctx context.Context, family engine.Family, limit time.Duration) ([]Measurement, error) {
	loss, known := map[engine.Family]logit.Family{engine.FamilyBinomial: logit.Binomial{}, engine.FamilyMultinomial: logit.Multinomial{}}[family]
	if !known {
		return nil, fmt.Errorf("%w: the family must be binomial or multinomial, not %q", engine.ErrArgument, family)
	}
	logistic := *c
	logistic.opts.Family = family
	ours, err := logistic.Compare(ctx)
	if err != nil {
		return nil, err
	}
	rival, err := logistic.measureLogisticFISTA(ctx, loss, limit)
	if err != nil {
		return nil, err
	}
	squared, err := c.measureAtRank(ctx, ours[0].Rank.Found)
	if err != nil {
		return nil, err
	}
	rival.Ratio, squared.Ratio = rival.Seconds/ours[0].Seconds, squared.Seconds/ours[0].Seconds
	return append(ours, rival, squared), nil
}

func (c *Case) measureLogisticFISTA(ctx context.Context, family logit.Family, limit time.Duration) (Measurement, error) {
	tol, tight := cmp.Or(c.opts.Tol, engine.DefaultTol), c.opts
	tight.Tol = tol / 100
	best, err := c.fit(ctx, tight)
	if err != nil {
		return Measurement{}, err
	}
	m, y := Measurement{Method: "fista"}, view(mat.DenseCopyOf(c.y))
	m.Seconds, m.PeakBytes, err = c.repeat(timed(func() (err error) {
		start := time.Now()
		fista := newLogisticFISTA(ctx, newCentredMatrix(c.opts.Backend, c.x, !c.spec.NoIntercept), y, family, best.Lambda)
		for m.Iterations = 1; ; m.Iterations++ {
			m.Objective, err = fista.step(ctx)
			m.Converged, m.Gap = m.Objective <= best.Objective*(1+tol), 1-best.Objective/m.Objective
			if err != nil || m.Converged || time.Since(start) > limit {
				return err
			}
		}
	}))
	return m, err
}

// measureAtRank searches for the λ off the clock.
func (c *Case) measureAtRank(ctx context.Context, rank int) (Measurement, error) {
	atRank := *c
	if atRank.spec.Ratio = 1; rank > 0 {
		prob, err := engine.New(ctx, c.x, c.y, c.opts)
		if err != nil {
			return Measurement{}, err
		}
		fit, err := prob.FitRank(ctx, rank)
		if err != nil {
			return Measurement{}, err
		}
		atRank.spec.Ratio = fit.Lambda / prob.LambdaMax()
	}
	measured, err := atRank.Compare(ctx)
	if err != nil {
		return Measurement{}, err
	}
	measured[0].Method = "nmlr-gaussian"
	return measured[0], nil
}
