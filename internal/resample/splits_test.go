package resample

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/data"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// drawn has a word for each split, and in it a letter for each row: t to train on, H held out, and . for neither.
func drawn(splits data.Splits) string {
	var pictures []string
	for _, split := range splits.List {
		picture := []byte(strings.Repeat(".", splits.Rows))
		for row := range picture {
			if split.Training(row) {
				picture[row] = 't'
			}
			if split.HeldOut(row) {
				picture[row] = 'H'
			}
		}
		pictures = append(pictures, string(picture))
	}
	return strings.Join(pictures, " ")
}

func TestSplitsInOrder(t *testing.T) {
	rows, days := InOrder(data.Splits{Rows: 11}, nil), InOrder(data.Splits{Rows: 8}, []int{9, 9, 3, 7, 3, 1, 1, 5})
	for want, got := range map[string]data.Splits{
		"HHHHttttttt ttttHHHHttt ttttttttHHH": Must(rows.Blocks(3, 0))(t),
		"HHHH..ttttt tt..HHHH..t tttttt..HHH": Must(rows.Blocks(3, 2))(t),
		"tttttHH.... tttttttHH.. tttttttttHH": Must(rows.Rolling(3, 0))(t),
		"t....HH.... ttt....HH.. ttttt....HH": Must(rows.Rolling(3, 4))(t),
		"HHHHHttt tttttHHH":                   Must(days.Blocks(2, 0))(t),
		"ttt.tHH. ttttt..H":                   Must(days.Rolling(2, 1))(t),
	} {
		if drawn(got) != want {
			t.Errorf("got %s, want %s", drawn(got), want)
		}
	}
	for _, counts := range [][2]int{{1, 0}, {12, 0}, {2, 6}, {2, math.MaxInt}} {
		_, ofBlocks := rows.Blocks(counts[0], counts[1])
		_, ofRolling := rows.Rolling(counts[0], counts[1])
		if !errors.Is(ofBlocks, data.ErrArgument) || !errors.Is(ofRolling, data.ErrArgument) {
			t.Errorf("folds and gap %v: %v and %v", counts, ofBlocks, ofRolling)
		}
	}
	// Three blocks of 4, 4 and 3: only the middle one is within 4 of both ends.
	if _, err := rows.Blocks(3, 4); err == nil || !strings.Contains(err.Error(), "fold 2") {
		t.Errorf("got %v", err)
	}
}

func TestGroupsStayWhole(t *testing.T) {
	groups := []int{4, 4, 4, 4, 1, 1, 1, 2, 2, 3, 3, 0}
	rows := data.Splits{Rows: len(groups)}
	if got, want := Must(DealGroups(rows, groups, 3, nil))(t), []int{0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for seed := range uint64(20) {
		ids := Must(DealGroups(rows, groups, 3, rand.NewPCG(seed, 0)))(t)
		for row, group := range groups {
			if ids[row] != ids[slices.Index(groups, group)] || len(ByID(rows, ids).List) != 3 {
				t.Fatalf("seed %d gives %v", seed, ids)
			}
		}
	}
}

func TestRepeatingFoldsDoesNotShrinkTheStandardError(t *testing.T) {
	ids, errorOf := []int{0, 0, 1, 1, 2, 2}, func(fold int) float64 { return []float64{1, 2, 6}[fold%3] }
	once := ByID(data.Splits{Rows: 6}, ids)
	for _, splits := range []data.Splits{once, ByID(once, ids)} {
		mean, se := Must(SharesOf(splits, nil))(t).Pool(errorOf)
		Near(t, "mean", mean, 3, 1e-15)
		Near(t, "standard error", se, math.Sqrt(7.0/3), 1e-15)
	}
}

func TestEachFoldKeepsEachLabelsShare(t *testing.T) {
	const rows, folds = 103, 5
	rng := NewRand(1)
	classes, labels := make([][]int, 4), make([][]int, 6)
	for row := range rows {
		class := []int{0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3}[rng.IntN(12)]
		classes[class] = append(classes[class], row)
		for j := range labels {
			if rng.Float64() < 0.05*float64(j+1) {
				labels[j] = append(labels[j], row)
			}
		}
	}
	spread := func(ids, among []int) int {
		counts := make([]int, folds)
		for _, row := range among {
			counts[ids[row]]++
		}
		return slices.Max(counts) - slices.Min(counts)
	}
	for seed := range uint64(20) {
		ids := Must(DealByLabel(data.Splits{Rows: rows}, classes, folds, rand.NewPCG(seed, 0)))(t)
		for _, among := range append(slices.Clone(classes), slices.Concat(classes...)) {
			if spread(ids, among) > 1 {
				t.Fatalf("seed %d: the folds' counts of %d rows differ by %d", seed, len(among), spread(ids, among))
			}
		}
		ids = Must(DealByLabel(data.Splits{Rows: rows}, labels, folds, rand.NewPCG(seed, 0)))(t)
		for j, among := range labels {
			if spread(ids, among) > max(1, len(among)/folds/2+1) {
				t.Errorf("seed %d: the folds' counts of label %d, in %d rows, differ by %d", seed, j, len(among), spread(ids, among))
			}
		}
	}
}
