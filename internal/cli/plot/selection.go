package plot

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
)

const sparsityLabel = "γ / γmax"

// countPanel draws how many predictors are selected, in rising order of γ, under a main panel, and gives both their γ axis.
func countPanel(above *panel, counts plotter.XYs) *panel {
	p := newPanel("", sparsityLabel, "selected")
	p.line("", counts, color.Gray{150})
	p.dots("", counts, color.Black, 1.5)
	wholeNumbers(&p.Y, p.Y.Max)
	logarithmic(&p.X, counts[0].X, counts[len(counts)-1].X)
	logarithmic(&above.X, counts[0].X, counts[len(counts)-1].X)
	return p
}

// orderOfEntry lists the predictors as they are first selected. Of those that enter together, the largest is first.
func orderOfEntry(fits []*engine.Selection, rising []int) (predictors []int) {
	seen := map[int]bool{}
	for _, i := range slices.Backward(rising) {
		start, fit := len(predictors), fits[i]
		for _, j := range fit.Selected {
			if !seen[j] {
				predictors, seen[j] = append(predictors, j), true
			}
		}
		slices.SortStableFunc(predictors[start:], func(a, b int) int { return cmp.Compare(normOf(fit, b), normOf(fit, a)) })
	}
	return predictors
}

func normOf(fit *engine.Selection, predictor int) float64 {
	if k, found := slices.BinarySearch(fit.Selected, predictor); found {
		return fit.Norms[k]
	}
	return 0
}

// SelectionPath draws each predictor's norm against the sparsity, and names the first to enter. names may be nil.
func SelectionPath(w io.Writer, name string, fits []*engine.Selection, names []string) error {
	const mostPredictors = 500
	mostNamed := 2 * len(palette) // Solid, and then dashed.
	var sparsities []float64
	for _, fit := range fits {
		sparsities = append(sparsities, fit.Sparsity)
	}
	order, err := drawable(sparsities)
	if err != nil || fits[0].SparsityMax == 0 {
		return errNoSparsity
	}
	curve := func(height func(*engine.Selection) float64) (points plotter.XYs) {
		for _, i := range order {
			points = append(points, plotter.XY{X: fits[i].Sparsity / fits[i].SparsityMax, Y: height(fits[i])})
		}
		return points
	}
	norms := func(j int) plotter.XYs { return curve(func(fit *engine.Selection) float64 { return normOf(fit, j) }) }
	p := newPanel("Predictors along the path, named in order of entry", "", "norm of the predictor's row of B")
	predictors := orderOfEntry(fits, order)
	if len(predictors) > mostPredictors {
		p.Title.Text, predictors = fmt.Sprintf("The first %d predictors along the path, named in order of entry", mostPredictors), predictors[:mostPredictors]
	}
	named := min(len(predictors), mostNamed)
	for _, j := range predictors[named:] {
		p.line("", norms(j), color.Gray{200})
	}
	for k, j := range predictors[:named] {
		label := fmt.Sprintf("column %d", j+1)
		if names != nil {
			label = fmt.Sprintf("%.24s", words.Printable(names[j]))
		}
		if p.line(label, norms(j), palette[k%len(palette)], slices.Repeat([]vg.Length{4, 2}, k/len(palette))...); len(order) == 1 {
			p.dots("", norms(j), palette[k%len(palette)], 2)
		}
	}
	p.Y.Min, p.Y.Max = 0, cmp.Or(max(p.Y.Max, 0), 1)
	counts := countPanel(p, curve(func(fit *engine.Selection) float64 { return float64(len(fit.Selected)) }))
	leaveRoomForLegend(p, counts)
	return render(w, name, p, counts)
}

var errNoSparsity = errors.New("there is no positive sparsity to plot, since X explains nothing of Y")

// leaveRoomForLegend lengthens the panels' γ axes to the right, with no ticks there.
func leaveRoomForLegend(panels ...*panel) {
	const share = 0.42
	for _, p := range panels {
		lo, hi := p.X.Min, p.X.Max
		p.X.Max *= math.Pow(hi/lo, share)
		p.X.Tick.Marker = plot.ConstantTicks(slices.DeleteFunc(logTicks(lo, hi), func(tick plot.Tick) bool { return tick.Value > hi }))
	}
}

// SelectionCV draws the error against the sparsity, with a curve for each rank, and under it how many predictors
// the folds select at the best rank. With one sparsity it draws the error against the rank.
func SelectionCV(w io.Writer, name string, cv *engine.SelectionCV) error {
	p := newPanel(fmt.Sprintf("%d-fold cross-validation, selecting inside each fold", cv.Folds), "", "held-out mean squared error")
	best, simplest, sparsityMax := slices.Index(cv.Ranks, cv.RankMin), slices.Index(cv.Ranks, cv.Rank1SE), cv.Fit.Selection.SparsityMax
	if len(cv.Sparsities) < 2 || sparsityMax == 0 {
		drawErrorByRank(p, cv, best, simplest)
		return render(w, name, p)
	}
	curve := func(values []float64) (points plotter.XYs) {
		for i, sparsity := range slices.Backward(cv.Sparsities) {
			points = append(points, plotter.XY{X: sparsity / sparsityMax, Y: values[i]})
		}
		return points
	}
	shown := max(best, 1)
	shifted := func(errors float64) plotter.XYs {
		return curve(floats.AddScaledTo(make([]float64, len(cv.Sparsities)), cv.MSE[shown], errors, cv.SE[shown]))
	}
	p.band("± 1 standard error", shifted(-1), shifted(1))
	p.line("no predictors", curve(cv.MSE[0]), color.Black, 2, 3)
	label := "other ranks"
	for row := 1; row < len(cv.Ranks); row++ {
		if row != shown {
			p.line(label, curve(cv.MSE[row]), color.Gray{170})
			label = ""
		}
	}
	p.line(fmt.Sprintf("rank %d", cv.Ranks[shown]), shifted(0), palette[0])
	at := func(row int, sparsity float64) plotter.XYs {
		return plotter.XYs{{X: sparsity / sparsityMax, Y: cv.MSE[row][slices.Index(cv.Sparsities, sparsity)]}}
	}
	markChoices(p, cv, at(best, cv.SparsityMin), at(simplest, cv.Sparsity1SE))
	counts := countPanel(p, curve(cv.MeanSelected[shown]))
	leaveRoomForLegend(p, counts)
	return render(w, name, p, counts)
}

func drawErrorByRank(p *panel, cv *engine.SelectionCV, best, simplest int) {
	curve := func(errors float64) (points plotter.XYs) {
		for row, rank := range cv.Ranks {
			points = append(points, plotter.XY{X: float64(rank), Y: cv.MSE[row][0] + errors*cv.SE[row][0]})
		}
		return points
	}
	p.X.Label.Text = "rank"
	p.band("± 1 standard error", curve(-1), curve(1))
	p.line("mean", curve(0), palette[0])
	p.dots("", curve(0), palette[0], 1.8)
	markChoices(p, cv, curve(0)[best:][:1], curve(0)[simplest:][:1])
	wholeNumbers(&p.X, p.X.Max)
	p.Y.Max += (p.Y.Max - p.Y.Min) * 0.35 // Room for the legend.
}

func markChoices(p *panel, cv *engine.SelectionCV, best, simplest plotter.XYs) {
	p.dots(fmt.Sprintf("least error: rank %d", cv.RankMin), best, palette[1], 5)
	p.dots(fmt.Sprintf("within 1 SE: rank %d", cv.Rank1SE), simplest, palette[2], 3)
}
