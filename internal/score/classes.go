package score

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/internal/logit"
	"github.com/nmlr-go/nmlr/internal/solve"
	"github.com/nmlr-go/nmlr/linalg"
)

// Classes are the weighted sums behind a logistic model's measures. A case is an observed entry
// of a binomial Y, or an observed row of a multinomial one. The weights are those of data.Weights, with its scale.
type Classes struct {
	Cases, Deviance, Correct float64
	// Of the observed labels that were a row's k + 1 likeliest, Proposed[k] has all, and Hits[k] those that were on.
	Proposed, Hits []float64
	// Confusion has the cases by what was observed, and then by what was predicted. It is empty for over MostConfused classes.
	Confusion linalg.Matrix
}

// MostConfused is the most classes for which a confusion table is kept.
const MostConfused = 1000

// ClassErrors returns the sums, with precision at up to `top` labels, in one pass over the rows.
func ClassErrors(ctx context.Context, m *solve.Map, family logit.Family, rows Rows, top int) (Classes, error) {
	q := rows.Y.Cols
	c := &Classes{Proposed: make([]float64, min(top, q)), Hits: make([]float64, min(top, q))}
	tally, classes := c.tallyLabels, 2
	if family == (logit.Multinomial{}) {
		tally, classes = c.tallyClass, q
	}
	if classes <= MostConfused {
		c.Confusion = linalg.NewMatrix(classes, classes)
	}
	var buffer data.ReadBuffer
	likeliest := make([]int, len(c.Hits))
	err := rows.eachBand(ctx, m, q, func(b band) error {
		link, err := m.Predict(b.scores, b.z)
		if err != nil {
			return err
		}
		observed, err := rows.Y.ReadRows(b.rows, &buffer)
		if err != nil {
			return err
		}
		for i, weight := range b.weights {
			y := observed.Row(i)
			if j := slices.IndexFunc(y, func(v float64) bool { return v != 0 && v != 1 && !math.IsNaN(v) }); j >= 0 {
				return fmt.Errorf("%w: Y has %v at row %d, column %d (counting from 0), and must be 0 or 1", data.ErrArgument, y[j], b.rows[i], j)
			}
			if isCase := tally(y, link.Row(i), weight, likeliest); !isCase {
				b.weights[i] = 0
				if !floats.HasNaN(y) {
					return fmt.Errorf("%w: row %d of Y (counting from 0) has %v classes, and must have one", data.ErrArgument, b.rows[i], floats.Sum(y))
				}
			}
		}
		losses := make([]float64, link.Rows)
		family.Probabilities(link, losses)
		c.Deviance += 2 * floats.Dot(losses, b.weights)
		return nil
	})
	if err == nil && notFinite(c.Deviance) {
		err = fmt.Errorf("%w: the deviance overflows", data.ErrNotFinite)
	}
	return *c, err
}

// neverOn is a link that adds nothing to a log-partition, and comes after every other.
var neverOn = math.Inf(-1)

// tallyLabels takes one row. It leaves the link so that its log-partition is the row's loss, with no cancellation.
func (c *Classes) tallyLabels(y, link []float64, weight float64, likeliest []int) bool {
	for j, on := range y {
		if math.IsNaN(on) {
			link[j] = neverOn
		}
	}
	c.countProposals(y, Likeliest(likeliest, link), weight)
	for j, on := range y {
		if math.IsNaN(on) {
			link[j] = -math.MaxFloat64
			continue
		}
		predicted := 0
		if link[j] > 0 {
			predicted = 1
		}
		if c.count(int(on), predicted, weight); on == 1 {
			link[j] = -link[j]
		}
	}
	return true
}

// tallyClass is the same for a row of one class, and reports false for any other row.
func (c *Classes) tallyClass(y, link []float64, weight float64, likeliest []int) bool {
	if floats.Sum(y) != 1 {
		return false
	}
	class := slices.Index(y, 1)
	c.countProposals(y, Likeliest(likeliest, link), weight)
	c.count(class, likeliest[0], weight)
	floats.AddConst(-link[class], link)
	return true
}

func (c *Classes) count(observed, predicted int, weight float64) {
	if c.Cases += weight; observed == predicted {
		c.Correct += weight
	}
	if c.Confusion.Rows > 0 {
		c.Confusion.Row(observed)[predicted] += weight
	}
}

func (c *Classes) countProposals(y []float64, likeliest []int, weight float64) {
	var proposed, hits float64
	for k, j := range likeliest {
		if !math.IsNaN(y[j]) {
			proposed, hits = proposed+weight, hits+weight*y[j]
		}
		c.Proposed[k] += proposed
		c.Hits[k] += hits
	}
}

// Likeliest fills places, of which there are 1 to len(link), with those of the greatest entries, descending. Of equal ones the first leads.
func Likeliest(places []int, link []float64) []int {
	for j, value := range link {
		k := min(j, len(places)-1)
		if j > k && value <= link[places[k]] {
			continue
		}
		for ; k > 0 && value > link[places[k-1]]; k-- {
			places[k] = places[k-1]
		}
		places[k] = j
	}
	return places
}
