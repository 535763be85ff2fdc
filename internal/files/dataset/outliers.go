package dataset

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// A column of gene numbers or a line of wavelengths, read as a sample, lies so far
// from the others that a fit of that one point has R² near 1. This file looks for them.

const (
	// A sample dominates if its squared distance is so many times that of all the others together: about 90% of the variance.
	dominance = 8
	// Among fewer than enoughOthers that happens by chance, so it takes starkDominance, and at least leastOthers.
	enoughOthers, leastOthers, starkDominance = 8, 3, 1000
	// mostOutliers may hide one another, as two lines of a header do.
	mostOutliers = 3
	// mostAnnotations is more leading columns than the usual formats have.
	mostAnnotations = 12
	// An array of more than largeEntries is searched only if a glance shows an outlier: at glanceColumns
	// of its endRows first and last samples, where headers and totals are. Text and sparse files
	// are always searched, since that costs little beside reading them.
	largeEntries, glanceColumns, endRows = 1 << 22, 8, 2048
)

// warnOfOutliers names the samples that hold nearly all the variance of X or of Y.
func (s *Set) warnOfOutliers(ctx context.Context) error {
	var warned []int
	for i, t := range s.parts[:2] {
		if t = t.Measurements(); t == nil || (i == 1 && !s.request.hasMeasuredY()) {
			continue
		}
		outliers, err := findOutliers(ctx, t)
		if err != nil {
			return err
		}
		outliers = slices.DeleteFunc(outliers, func(row int) bool { return !s.isFitted(row) })
		if len(outliers) == 0 || (s.responses != nil && slices.Equal(outliers, warned)) {
			continue
		}
		warned = outliers
		var names []string
		for _, row := range outliers {
			names = append(names, t.SampleName(row))
		}
		effect := "so the fit and its R² say little of the rest"
		if !s.request.hasMeasuredY() {
			effect = "which may sway the fit"
		}
		message := fmt.Sprintf("%s: nearly all the variance of %s is in %s (%s), %s",
			t.Name, s.roles[i], words.Count(len(names), "sample"), strings.Join(names, ", "), effect)
		if flags := t.HeaderFlags(outliers); flags != "" {
			message += "; if that is a header, use " + flags
		} else if t.SamplesInColumns() {
			message += "; to leave that out, use " + t.ColumnsFlag("ignore", outliers)
		}
		s.warn("%s", message)
	}
	return nil
}

// findOutliers returns the few samples, in order, that each dominate the others.
func findOutliers(ctx context.Context, t *table.Table) ([]int, error) {
	if rows, columns := t.Dims(); t.IsArray() && !t.IsSparse() && int64(rows)*int64(columns) > largeEntries {
		glance := t.SelectColumns(table.Indices(columns/2, min(columns/2+glanceColumns, columns)))
		if rows > 2*endRows {
			glance = glance.SelectRows(append(table.Indices(0, endRows), table.Indices(rows-endRows, rows)...))
		}
		if outliers, err := findOutliers(ctx, glance); outliers == nil {
			return nil, err
		}
	}
	distances, err := t.Distances(ctx, 0)
	if err != nil {
		return nil, err
	}
	var farthest, outliers []int
	for len(farthest) < mostOutliers && len(distances)-len(farthest) > leastOthers {
		row := floats.MaxIdx(distances)
		distance := distances[row]
		farthest, distances[row] = append(farthest, row), 0
		factor, rest := float64(dominance), floats.Sum(distances)
		if len(distances)-len(farthest) < enoughOthers {
			factor = starkDominance
		}
		// A few ones among zeros are a rare class, and no misreading.
		if distance > factor*rest && (rest > 0 || len(farthest) == 1) {
			outliers = slices.Sorted(slices.Values(farthest))
		}
	}
	return outliers, nil
}

// refuseAnnotations stops at the leading columns of a transposed file that seem to
// describe its variables. One message covers X and Y, so that its advice is enough.
func (s *Set) refuseAnnotations(ctx context.Context) error {
	var found, ignore, keep []string
	for _, t := range s.parts {
		annotations, err := findAnnotations(ctx, t)
		if err != nil {
			return err
		}
		if annotations != nil {
			found = append(found, words.Some(t.SelectRows(annotations).Rows)+" in "+t.Name)
			ignore, keep = append(ignore, t.ColumnsFlag("ignore", annotations)), append(keep, t.ColumnsFlag("keep", annotations))
		}
	}
	if found == nil {
		return nil
	}
	return fmt.Errorf("leading columns that are unlike the other samples would be fitted as samples: %s; if they are annotations, use %s; if they are samples, use %s",
		strings.Join(found, " and "), strings.Join(ignore, " "), strings.Join(keep, " "))
}

var (
	// No sample is called what sureAnnotation matches. A sample might be called what usualAnnotation does.
	sureAnnotation  = pattern.New(`(?i)^(entrez.*|(gene|probe|feature|transcript)[ ._-]?(id|length)|(chrom|tx)[ ._]?(start|end))$`)
	usualAnnotation = pattern.New(`(?i)^(chr|chrom|chromosome|start|end|stop|pos|position|bp|strand|length|width|score|m/?z|rt|mass|description)$`)
)

// findAnnotations returns those of the leading, oddly named samples of a transposed table that are no samples.
func findAnnotations(ctx context.Context, t *table.Table) ([]int, error) {
	if !t.SamplesInColumns() || t.Rows == nil || t.IsSingleCell() {
		return nil, nil
	}
	odd := countOddNames(t.Rows)
	if odd == 0 {
		return nil, nil
	}
	distances, err := t.Distances(ctx, odd)
	if err != nil {
		return nil, err
	}
	var annotations []int
	rest, proved := floats.Sum(distances[odd:]), false
	for i, name := range t.Rows[:odd] {
		sure := distances[i] > dominance*rest || sureAnnotation.MatchString(name)
		_, notNumbers := t.SelectRows([]int{i}).Check(ctx)
		if !t.IsKept(i) && (sure || notNumbers != nil || usualAnnotation.MatchString(name)) {
			annotations, proved = append(annotations, i), proved || sure
		}
	}
	if !proved {
		return nil, ctx.Err()
	}
	return annotations, nil
}

// countOddNames returns how many names at the start are unlike the later ones: an
// annotation's, or without the digits or the beginning that the later ones all have.
func countOddNames(names []string) int {
	const leastSamples = 2
	most := min(mostAnnotations, len(names)-leastSamples)
	if most < 1 {
		return 0
	}
	later := names[min(most, len(names)/2):]
	prefix, numbered := later[0], true
	for _, name := range later {
		for !strings.HasPrefix(name, prefix) {
			prefix = prefix[:len(prefix)-1]
		}
		numbered = numbered && hasDigit(name)
	}
	// The later ones may all be in the teens.
	prefix = prefix[:cmp.Or(strings.IndexAny(prefix, digits)+1, len(prefix)+1)-1]
	for i, name := range names[:most] {
		known := sureAnnotation.MatchString(name) || usualAnnotation.MatchString(name)
		if !known && strings.HasPrefix(name, prefix) && (hasDigit(name) || !numbered) {
			return i
		}
	}
	return most
}

const digits = "0123456789"

func hasDigit(name string) bool { return strings.ContainsAny(name, digits) }
