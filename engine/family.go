package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/logit"
	"github.com/nmlr-go/nmlr/internal/sparse"
)

// Family is the kind of response, which decides the loss. See docs/classes.md.
type Family string

// The families. The empty one is FamilyGaussian.
const (
	// FamilyGaussian is numbers, with half the squared error.
	FamilyGaussian Family = "gaussian"
	// FamilyBinomial is labels: columns of 0 and 1, each with a logistic loss.
	FamilyBinomial Family = "binomial"
	// FamilyMultinomial is one class for each row. Y has a column for each class, and one 1 in each row; see Indicators.
	FamilyMultinomial Family = "multinomial"
)

// logit returns nil for squared error.
func (f Family) logit() logit.Family {
	switch f {
	case FamilyBinomial:
		return logit.Binomial{}
	case FamilyMultinomial:
		return logit.Multinomial{}
	default:
		return nil
	}
}

func (f Family) isGaussian() bool { return f == "" || f == FamilyGaussian }

func (f Family) check() error {
	if f.isGaussian() || f.logit() != nil {
		return nil
	}
	return fmt.Errorf("%w: the family is %q, and not gaussian, binomial or multinomial", ErrArgument, f)
}

// checkGaussian refuses any other family, for something that exists only for squared error.
func (f Family) checkGaussian(what string) error {
	if f.isGaussian() {
		return nil
	}
	return cmp.Or(f.check(), fmt.Errorf("%w: %s is only for the gaussian family, and not the %s", ErrArgument, what, f))
}

// Indicators returns the sparse Y of FamilyMultinomial for each row's class, and the classes, for Options.YNames. They are in sorted
// order, by value if all are numbers. A class of "" is missing: that row is NaN, and needs AllowMissing or a weight of 0.
func Indicators(labels []string) (y mat.Matrix, classes []string) {
	classes = slices.Compact(slices.Sorted(slices.Values(labels)))
	classes = slices.DeleteFunc(classes, func(class string) bool { return class == "" })
	values := map[string]float64{}
	for _, class := range classes {
		if value, err := strconv.ParseFloat(class, 64); err == nil && !math.IsNaN(value) {
			values[class] = value
		}
	}
	if len(values) == len(classes) {
		slices.SortStableFunc(classes, func(a, b string) int { return cmp.Compare(values[a], values[b]) })
	}
	columnOf := map[string]int32{}
	for j, class := range classes {
		columnOf[class] = int32(j)
	}
	stored := sparse.CSR{Rows: len(labels), Cols: len(classes), Starts: []int{0}}
	for _, label := range labels {
		if label != "" {
			stored.Columns, stored.Values = append(stored.Columns, columnOf[label]), append(stored.Values, 1)
		} else {
			for j := range classes {
				stored.Columns, stored.Values = append(stored.Columns, int32(j)), append(stored.Values, math.NaN())
			}
		}
		stored.Starts = append(stored.Starts, len(stored.Values))
	}
	return &CSR{stored}, classes
}
