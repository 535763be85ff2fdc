package plot

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/nmlr-go/nmlr/engine"
)

// drawable returns the indices of the λ that a logarithmic axis can show, in rising order.
func drawable(lambdas []float64) ([]int, error) {
	var order []int
	for i, lambda := range lambdas {
		if lambda > 0 {
			order = append(order, i)
		}
	}
	if order == nil {
		return nil, errors.New("there is no positive λ to plot")
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(lambdas[a], lambdas[b]) })
	return order, nil
}

// rankAt is the rank at one ratio λ/λmax.
type rankAt struct {
	ratio     float64
	rank      int
	estimated bool
}

// rankPanel draws ranks, in rising order of λ, under a main panel, and gives both their λ axis.
func rankPanel(above *panel, ranks []rankAt) *panel {
	p := newPanel("", ratioLabel, "rank")
	var points, proved, estimated plotter.XYs
	most := 0.0
	for _, at := range ranks {
		point := plotter.XY{X: at.ratio, Y: float64(at.rank)}
		if points, most = append(points, point), max(most, point.Y); at.estimated {
			estimated = append(estimated, point)
		} else {
			proved = append(proved, point)
		}
	}
	p.line("", points, color.Gray{150})
	if estimated == nil {
		p.dots("", proved, color.Black, 1.5)
	} else {
		p.dots("estimated", estimated, palette[1], 1.5)
		p.dots("proved", proved, color.Black, 2)
	}
	wholeNumbers(&p.Y, most)
	logarithmic(&p.X, points[0].X, points[len(points)-1].X)
	logarithmic(&above.X, points[0].X, points[len(points)-1].X)
	return p
}

// mostCurves is how many singular values a path shows.
const mostCurves = 40

// Path draws the singular values of B, and its rank, against λ.
func Path(w io.Writer, name string, fits []engine.Result) error {
	var lambdas []float64
	for _, fit := range fits {
		lambdas = append(lambdas, fit.Lambda)
	}
	order, err := drawable(lambdas)
	if err != nil {
		return err
	}
	p := newPanel("Singular values of B along the path", "", "singular value")
	curves := 0
	for _, fit := range fits {
		curves = max(curves, fit.Rank)
	}
	if curves > mostCurves {
		p.Title.Text, curves = fmt.Sprintf("The %d largest singular values of B along the path", mostCurves), mostCurves
	}
	for j := curves - 1; j >= 0; j-- {
		points := make(plotter.XYs, len(order))
		for k, i := range order {
			if points[k].X = fits[i].Lambda / fits[i].LambdaMax; j < fits[i].Rank {
				points[k].Y = fits[i].SingularValues[j]
			}
		}
		colour := color.Color(color.Gray{170})
		if j < len(palette) {
			colour = palette[j]
		}
		if p.line("", points, colour); len(points) == 1 {
			p.dots("", points, colour, 2)
		}
	}
	p.Y.Min, p.Y.Max = 0, cmp.Or(max(p.Y.Max, 0), 1)
	var ranks []rankAt
	for _, i := range order {
		fit := fits[i]
		isLogistic := fit.Family == engine.FamilyBinomial || fit.Family == engine.FamilyMultinomial
		ranks = append(ranks, rankAt{fit.Lambda / fit.LambdaMax, fit.Rank, isLogistic && (fit.RankLower != fit.Rank || fit.RankUpper != fit.Rank)})
	}
	return render(w, name, p, rankPanel(p, ranks))
}

// CV draws the error curve with its standard-error band, and the rank of the fits to all rows.
func CV(w io.Writer, name string, cv *engine.CV, errorName string) error {
	order, err := drawable(cv.Lambdas)
	if err != nil {
		return err
	}
	p := newPanel(fmt.Sprintf("%d-fold cross-validation", cv.Folds), "", errorName)
	curve := func(errors float64) plotter.XYs {
		var points plotter.XYs
		for _, i := range order {
			points = append(points, plotter.XY{X: cv.Lambdas[i] / cv.Fit.LambdaMax, Y: cv.MSE[i] + errors*cv.SE[i]})
		}
		return points
	}
	p.band("± 1 standard error", curve(-1), curve(1))
	p.line("mean", curve(0), palette[0])
	p.dots("", curve(0), palette[0], 1.8)
	bottom, top := p.Y.Min, p.Y.Max
	for i, lambda := range []float64{cv.LambdaMin, cv.Lambda1SE} {
		if x := lambda / cv.Fit.LambdaMax; x > 0 {
			p.line([]string{"lambda_min", "lambda_1se"}[i], plotter.XYs{{X: x, Y: bottom}, {X: x, Y: top}}, palette[1+i], vg.Length(6-3*i), 3)
		}
	}
	p.Y.Max += (top - bottom) * 0.3 // Room for the legend.
	var ranks []rankAt
	for _, i := range order {
		ranks = append(ranks, rankAt{cv.Lambdas[i] / cv.Fit.LambdaMax, cv.Ranks[i], !cv.RanksProved[i]})
	}
	return render(w, name, p, rankPanel(p, ranks))
}
