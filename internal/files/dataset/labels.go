package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file checks a Y of 0 and 1: the labels of a binomial model, or a multinomial one's indicators. See "Reading" in docs/classes.md.

func (s *Set) checkLabels(ctx context.Context) error {
	if y := s.parts[1]; !s.request.hasMeasuredY() && !y.IsCategory(0) {
		return checkZeroOrOne(ctx, y, s.request.Family, true)
	}
	return nil
}

// checkZeroOrOne lets missing values pass. Advice to change the family is only for a Y that is to be fitted.
func checkZeroOrOne(ctx context.Context, y *table.Table, family engine.Family, isFitted bool) error {
	ones := make([]int32, y.NumRows())
	badRow, badColumn := absent, absent
	err := y.EachNonzero(ctx, func(i, j int, value float64) {
		switch {
		case value == 1:
			ones[i]++
		case !math.IsNaN(value) && (badRow == absent || i < badRow):
			badRow, badColumn = i, j
		}
	})
	if err != nil {
		return err
	}
	if badRow != absent {
		return y.ErrorAt(badRow, badColumn, refuseLabel(y, badRow, badColumn, family, isFitted))
	}
	i := slices.IndexFunc(ones, func(count int32) bool { return count != 1 })
	if family != engine.FamilyMultinomial || i < 0 {
		return nil
	}
	advice := ""
	if isFitted {
		advice = "; if a sample can have any number of labels, use --family binomial"
	}
	return y.ErrorAt(i, 0, fmt.Errorf("%s: the sample %s has a 1 in %d columns, but indicators of classes have exactly one%s", y.Name, y.SampleName(i), ones[i], advice))
}

func refuseLabel(y *table.Table, i, j int, family engine.Family, isFitted bool) error {
	value := y.At(i, j)
	cause := fmt.Sprintf("%s: a label must be 0 or 1, not %v", y.Place(i, j), value)
	if family == engine.FamilyMultinomial {
		return fmt.Errorf("%s: the classes must be one column, or indicator columns of 0 and 1, but there are %d columns and this is %v; name any ids with %s, and leave other columns out with %s",
			y.Place(i, j), y.NumColumns(), value, y.Flag("id"), y.Flag("ignore"))
	}
	advice := "; recode it as 0 for no and 1 for yes"
	switch {
	case isCustomaryCode(value):
		return fmt.Errorf("%s; if it stands for a missing value, use %s %v", cause, y.Flag("missing-code"), value)
	case value != math.Trunc(value) && isFitted:
		return fmt.Errorf("%s; to fit proportions or measurements by squared error, leave out --family", cause)
	case value == -1:
		advice = "; if the labels are -1 and 1, recode -1 as 0"
	case value == 2:
		advice = "; if the labels are 1 and 2, subtract 1; if they are counts, recode those above 0 as 1"
	}
	if y.NumColumns() == 1 && isFitted {
		advice += "; to take each value as a class, use --family multinomial"
	}
	return fmt.Errorf("%s%s", cause, advice)
}
