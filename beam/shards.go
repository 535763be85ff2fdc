package nmlrbeam

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"

	"github.com/nmlr-go/nmlr/engine"
)

// This file lists the shards, and pairs them by their names.

// shard is one file of X with the files that go with it.
type shard struct {
	Index                     int
	X, Y, Weights, Covariates string
	// CovariateNames are those of the first shard, which every other must have too.
	CovariateColumns, CovariateNames []string
}

func (f Files) shards(ctx context.Context, wide bool) ([]shard, error) {
	xs, err := list(ctx, f.X)
	if err != nil {
		return nil, err
	}
	if f.Shards != 0 && f.Shards != len(xs) {
		return nil, fmt.Errorf("%w: %s matches %d files, and should match %d", engine.ErrShape, f.X, len(xs), f.Shards)
	}
	partners := func(pattern string) ([]string, error) {
		if pattern == "" {
			return make([]string, len(xs)), nil
		}
		names, err := list(ctx, pattern)
		switch {
		case err != nil:
			return nil, err
		case !wide:
			return names, checkPairs(f.X, xs, pattern, names)
		case len(names) > 1:
			return nil, fmt.Errorf("%w: wide data has one file of responses, and at most one of weights, but %s matches %d", engine.ErrArgument, pattern, len(names))
		}
		return slices.Repeat(names, len(xs)), nil
	}
	if f.Y == "" {
		return nil, fmt.Errorf("%w: there is no pattern for Y", engine.ErrArgument)
	}
	ys, yErr := partners(f.Y)
	weights, weightsErr := partners(f.Weights)
	covariates, covariatesErr := partners(f.Covariates)
	if err := errors.Join(yErr, weightsErr, covariatesErr); err != nil {
		return nil, err
	}
	shards := make([]shard, len(xs))
	for i := range xs {
		shards[i] = shard{Index: i, X: xs[i], Y: ys[i], Weights: weights[i], Covariates: covariates[i]}
		if f.CovariateColumns != "" {
			shards[i].CovariateColumns = strings.Split(f.CovariateColumns, ",")
		}
	}
	return shards, nil
}

var (
	digits = regexp.MustCompile(`\d+`)
	// A piece of a name is a whole number, or any other character.
	piece  = regexp.MustCompile(`(?s)\d+|.`)
	ending = regexp.MustCompile(`(?i)(\.(csv|tsv|txt|npy|npz|parquet|mtx|xlsx|arff|gct))?(\.gz)?$`)
)

func list(ctx context.Context, pattern string) ([]string, error) {
	system, err := filesystem.New(ctx, pattern)
	if err != nil {
		return nil, err
	}
	defer system.Close()
	names, err := system.List(ctx, pattern)
	if err == nil && len(names) == 0 {
		err = fmt.Errorf("no file matches %q", pattern)
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(sortKey(a), sortKey(b)), cmp.Compare(a, b)) })
	return names, err
}

// sortKey pads the numbers, which puts shard 2 before shard 10, and makes 02 the same as 2.
func sortKey(name string) string {
	return digits.ReplaceAllStringFunc(ending.ReplaceAllString(name, ""), func(number string) string { return fmt.Sprintf("%020s", number) })
}

// checkPairs refuses two sorted lists unless the same labels tell the shards of each apart.
func checkPairs(xPattern string, xs []string, pattern string, names []string) error {
	want, got := shardLabels(xs), shardLabels(names)
	if len(xs) == 1 && len(names) == 1 {
		// A lone name has no others to differ from, but a wildcard may stand for its number.
		if a, b := wildNumber(xPattern, xs[0]), wildNumber(pattern, names[0]); a != "" && b != "" {
			want, got = []string{a}, []string{b}
		}
	}
	i := 0
	for i < min(len(want), len(got)) && want[i] == got[i] {
		i++
	}
	switch {
	case len(xs) != len(names):
		return fmt.Errorf("%w: %s matches %d files, and %s matches %d", engine.ErrShape, xPattern, len(xs), pattern, len(names))
	case i < len(xs):
		return fmt.Errorf("%w: %s would be paired with %s; a shard is missing, or the two sets are not numbered alike", engine.ErrShape, xs[i], names[i])
	}
	return nil
}

// shardLabels returns what is left of each name without the start and the end that all share.
func shardLabels(names []string) []string {
	pieces := make([][]string, len(names))
	for i, name := range names {
		pieces[i] = piece.FindAllString(sortKey(name), -1)
	}
	for range 2 {
		for len(pieces[0]) > 0 && !slices.ContainsFunc(pieces, func(p []string) bool { return len(p) == 0 || p[0] != pieces[0][0] }) {
			for i := range pieces {
				pieces[i] = pieces[i][1:]
			}
		}
		for _, p := range pieces {
			slices.Reverse(p)
		}
	}
	found := make([]string, len(names))
	for i, p := range pieces {
		found[i] = strings.Join(p, "")
	}
	return found
}

// wildNumber returns the first number of a name from its pattern's first wildcard on, or "".
func wildNumber(pattern, name string) string {
	start := strings.IndexAny(pattern, "*?[")
	if start < 0 {
		return ""
	}
	// Listing may drop a leading "./".
	rest, found := strings.CutPrefix(strings.TrimPrefix(name, "./"), strings.TrimPrefix(pattern[:start], "./"))
	if !found {
		return ""
	}
	return digits.FindString(sortKey(rest))
}
