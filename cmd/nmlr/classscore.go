package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/cli/plot"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file has what score reports for classes and labels.

type classScoreResult struct {
	N    int `json:"n"`
	P    int `json:"p"`
	Q    int `json:"q"`
	Rank int `json:"rank"`
	// Imputed counts the cells of X that the model filled.
	Imputed int `json:"imputed,omitempty"`
	familyResult
	ResponseNames []string `json:"response_names,omitempty"`
	Deviance      float64  `json:"deviance"`
	MeanDeviance  float64  `json:"mean_deviance"`
	Accuracy      float64  `json:"accuracy"`
	// PrecisionAt has the keys 1, 2, ….
	PrecisionAt map[int]float64 `json:"precision_at"`
	// Confusion has a row for each observed class, and a column for each predicted one. For labels, those are 0 and 1.
	Confusion [][]float64 `json:"confusion"`
}

func (f *scoreFlags) scoreClasses(s *session, rows *dataset.NewRows, given engine.EvaluationRows) error {
	model := rows.Model
	found, err := model.EvaluateClasses(s.cmd.Context(), given)
	if err != nil {
		return err
	}
	r := classScoreResult{
		Rank: model.Rank, Imputed: rows.Imputed(), ResponseNames: model.YNames, PrecisionAt: map[int]float64{},
		Deviance: found.Deviance, MeanDeviance: found.MeanDeviance, Accuracy: found.Accuracy,
	}
	r.N, _ = given.X.Dims()
	r.P, r.Q = model.Dims()
	r.familyResult = newFamilyResult(model.Family, model.YNames, r.Q)
	for k, precision := range found.PrecisionAt {
		r.PrecisionAt[k+1] = precision
	}
	for i := 0; found.Confusion != nil && i < found.Confusion.RawMatrix().Rows; i++ {
		r.Confusion = append(r.Confusion, mat.Row(nil, i, found.Confusion))
	}
	if err := s.outputs.Write(f.plot, func(w io.Writer) error { return r.draw(w, f.plot) }); err != nil {
		return err
	}
	return s.report(r, f.asJSON)
}

// outcomes name the rows and the columns of the confusion table.
func (r classScoreResult) outcomes(longest int) (names []string) {
	if r.Classes == nil {
		return []string{"0", "1"}
	}
	for _, class := range r.Classes {
		names = append(names, shortened(class, longest))
	}
	return names
}

func (r classScoreResult) draw(w io.Writer, name string) error {
	if r.Confusion == nil {
		return fmt.Errorf("%d classes are too many to draw; leave out --plot", r.Q)
	}
	title := fmt.Sprintf("Accuracy %.3f, mean deviance %.3g", r.Accuracy, r.MeanDeviance)
	if r.Classes == nil && r.Q > 1 {
		title += fmt.Sprintf(", over %d labels", r.Q)
	}
	return plot.Confusion(w, name, title, r.outcomes(longestName), r.Confusion)
}

func (r classScoreResult) Describe(page *cli.Page) {
	page.Line("A %s model of rank %d, on %s and %s", r.Family, r.Rank, words.Count(r.N, "sample"), countLabels(r.Q, r.Family))
	each, rule := "sample", "by the likeliest class"
	if r.Classes == nil {
		each, rule = "entry", "by whether each label's probability is over ½"
	}
	page.Field("Deviance", "%.6g, or %.4g for each %s, which is twice the log-loss", r.Deviance, r.MeanDeviance, each)
	page.Field("Accuracy", "%.4f, %s", r.Accuracy, rule)
	if baseline := r.commonestShare(); baseline > 0 {
		page.Field("", "always to predict the commonest would give %.4f", baseline)
	}
	var cells []string
	for k := 1; k <= min(len(r.PrecisionAt), r.Q-1); k++ { // At q it does not depend on the model.
		value := r.PrecisionAt[k]
		if r.Classes != nil {
			value *= float64(k)
		}
		cells = append(cells, fmt.Sprintf("%.4f (k = %d)", value, k))
	}
	switch {
	case r.Classes != nil && len(cells) > 1:
		page.Field("Among the top k", "%s", strings.Join(cells[1:], "  "))
	case r.Classes == nil && cells != nil:
		page.Field("Precision at k", "%s", strings.Join(cells, "  "))
	}
	r.describeConfusion(page)
}

func (r classScoreResult) commonestShare() float64 {
	most, all := 0.0, 0.0
	for _, row := range r.Confusion {
		most, all = max(most, floats.Sum(row)), all+floats.Sum(row)
	}
	return most / cmp.Or(all, 1)
}

// formatCount keeps whole counts whole. Weights can make them fractions.
func formatCount(count float64) string { return strconv.FormatFloat(count, 'g', 8, 64) }

func (r classScoreResult) describeConfusion(page *cli.Page) {
	const mostShown, longestHeading = 12, 10
	if r.Confusion == nil {
		return
	}
	page.Line("")
	names := r.outcomes(longestName)
	if len(names) > mostShown {
		r.describeMistakes(page, names)
		return
	}
	var rows []string
	for i, row := range r.Confusion {
		line := names[i]
		for _, count := range row {
			line += "\t" + formatCount(count)
		}
		rows = append(rows, line)
	}
	page.Table("observed \\ predicted\t"+strings.Join(r.outcomes(longestHeading), "\t"), rows)
}

// describeMistakes stands in for a confusion table that is too wide.
func (r classScoreResult) describeMistakes(page *cli.Page, names []string) {
	const mostShown = 10
	count := func(cell int) float64 { return r.Confusion[cell/r.Q][cell%r.Q] }
	cells := slices.DeleteFunc(table.Indices(0, r.Q*r.Q), func(cell int) bool { return cell/r.Q == cell%r.Q || count(cell) == 0 })
	if len(cells) == 0 {
		return
	}
	slices.SortStableFunc(cells, func(a, b int) int { return cmp.Compare(count(b), count(a)) })
	var rows []string
	for _, cell := range cells[:min(len(cells), mostShown)] {
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%s", names[cell/r.Q], names[cell%r.Q], formatCount(count(cell)), formatCount(floats.Sum(r.Confusion[cell/r.Q]))))
	}
	page.Table("observed\tpredicted\tsamples\tout of", rows)
	page.Line("These are the commonest mistakes; --json and --plot have the whole confusion table.")
}
