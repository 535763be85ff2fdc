//go:build linux && !race

package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// This file makes up lopsided problems, whose files are small and whose dense matrices would be huge.

// extent is a dimension of the data, of which only some lines have entries.
type extent struct{ size, filled int }

func (e extent) String() string { return fmt.Sprintf("%d (%d filled)", e.size, e.filled) }

// at spreads the filled lines over them all, and counts from 1.
func (e extent) at(i int) int { return 1 + i%e.filled*(e.size/e.filled) }

type lopsided struct {
	n, p, q extent
	// Any of these may be 0. With weighted rows, the others have weight 0.
	levels, folds, weighted int
	holes, unevenFolds      bool
	// highRank says that the flags may ask for one.
	highRank bool
	command  string
}

func oneOf[T any](rng Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func drawExtent(rng Rand) extent {
	const mostFilled = 100_000
	between := oneOf(rng, [2]float64{4, 9}, [2]float64{20, 300}, [2]float64{1e3, 2e4}, [2]float64{5e4, 3e5}, [2]float64{1e6, 5e6})
	size := int(rng.LogUniform(between[0], between[1]))
	return extent{size, min(size, oneOf(rng, 4, 60, 400, mostFilled, mostFilled))}
}

func drawLopsided(rng Rand) lopsided {
	const mostRowsInText = 400_000
	c := lopsided{n: drawExtent(rng), p: drawExtent(rng), q: drawExtent(rng), highRank: rng.IntN(3) == 0}
	c.command = oneOf(rng, "fit", "predict", "path", "cv", "cv", "rules", "fit --method rrr", "cv --method rrr")
	c.holes = rng.IntN(4) == 0 && c.command != "rules" && !strings.Contains(c.command, "rrr")
	if c.n.size <= mostRowsInText {
		c.levels = min(oneOf(rng, 0, 0, 0, 0, 3, 200, 9000), c.n.size/3)
		c.weighted = min(oneOf(rng, 0, 0, 0, 12, 150), c.n.size)
	}
	if strings.HasPrefix(c.command, "cv") {
		c.folds = min(oneOf(rng, 2, 5, 40, 1000), c.rows())
		c.unevenFolds = c.folds == 2 && c.weighted == 0 && c.n.size > 100 && c.n.size <= mostRowsInText
	}
	return c
}

func (c lopsided) rows() int {
	if c.weighted > 0 {
		return c.weighted
	}
	return c.n.size
}

// work guesses the flops of a run. One that is far too large for the cap takes few, since it is refused.
func (c lopsided) work() float64 {
	const coreBytes, perEntry, perLine = 2e9, 30, 1e4
	n, p, q := float64(c.rows()), float64(c.p.filled), float64(c.q.filled)
	k, lines := min(n, p), float64(c.n.size+c.p.size+c.q.size)
	m, all := min(k, q), float64(c.n.size)*float64(c.q.size)
	work := 30*k*k*k + 6*k*m*q + 300*k*m*m + (perEntry+4*k)*n*(k+q) + 4*k*k*p
	switch {
	case c.holes && 100*all > coreBytes:
		return perEntry*all + perLine*lines
	case c.holes:
		work = 10*work + 3e4*all
	case 8*k*(5*k+3*q) > coreBytes && strings.Contains(c.command, "rrr"):
		return 30 * perLine * lines
	case 8*k*(5*k+3*q) > coreBytes:
		work = 100 * perLine * lines
		if c.highRank {
			work *= 30
		}
	}
	if c.levels > 0 || c.folds > 0 {
		work += perEntry * all
	}
	return (work + perLine*lines/10) * float64(1+2*c.folds)
}

// write makes the files in the current folder, and returns the command lines to run one after another.
func (c lopsided) write(t *testing.T, rng Rand) []string {
	signal := rng.Normal(min(c.n.filled, 500), 2).RawMatrix().Data
	writeMarket(t, "x.mtx", rng, c.n, c.p, signal, false)
	writeMarket(t, "y.mtx", rng, c.n, c.q, signal, c.holes)
	line, covariates := c.command, ""
	column := func(flag string, entry func(row int) string) string {
		var text strings.Builder
		text.WriteString("value\n")
		for row := range c.n.size {
			text.WriteString(entry(row) + "\n")
		}
		Check(t, os.WriteFile(flag+".csv", []byte(text.String()), 0o600))
		return " --" + flag + " " + flag + ".csv"
	}
	if c.levels > 1 {
		covariates = column("covariates", func(row int) string { return fmt.Sprint("level", row%c.levels) })
	}
	if c.weighted > 0 {
		line += column("weights", func(row int) string {
			step := c.n.size / max(c.n.filled, c.weighted)
			return fmt.Sprint(oneIf(row%step == 0 && row/step < c.weighted))
		})
	}
	if c.unevenFolds {
		line += column("fold-ids", func(row int) string { return fmt.Sprint(oneIf(row < 40)) })
	} else if c.folds > 0 {
		line += fmt.Sprint(" --folds ", c.folds)
	}
	if c.holes {
		line += " --allow-missing --max-iter 20"
	}
	line += " --x x.mtx --y y.mtx" + covariates + c.flags(rng)
	if rest, predicts := strings.CutPrefix(line, "predict"); predicts {
		output := " --json"
		if !isWritable(c.n.size, 10*c.q.size) {
			output = " --out sink.npy"
		}
		if !isWritable(c.n.size, c.q.size/10) {
			return []string{"fit" + rest}
		}
		return []string{"fit" + rest, "predict --model m.npz --x x.mtx --scores scores.npy" + covariates + output}
	}
	return []string{line}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// isWritable says that a matrix would not take long to write.
func isWritable(rows, cols int) bool { return float64(rows)*float64(cols) < 1e7 }

// flags returns those that choose the models, and the outputs.
func (c lopsided) flags(rng Rand) string {
	ratio, rank := 0.5, 2
	if c.highRank {
		ratio, rank = 1e-4, 300
	}
	flags := oneOf(rng, "", "", "", " --standardize", " --no-intercept", " --ridge 1") + oneOf(rng, "", " --json")
	grid := fmt.Sprint(" --count 3 --min-ratio ", ratio)
	switch c.command {
	case "path":
		return flags + grid
	case "rules":
		return flags + oneOf(rng, "", fmt.Sprint(" --solve --anchor-ratio 0.6 --ratios ", ratio))
	case "cv":
		flags += grid
	case "fit --method rrr":
		flags += fmt.Sprint(" --rank ", rank)
	case "fit", "predict":
		flags += oneOf(rng, fmt.Sprint(" --ratio ", ratio), fmt.Sprint(" --ratio ", ratio, " --route core"), fmt.Sprint(" --rank ", rank))
	}
	if c.folds > 0 && isWritable(c.n.size, c.q.size/10) {
		flags += " --predictions predictions.npy"
	}
	if isWritable(c.p.size, c.q.size/10) {
		flags += " --coef coef.npy"
	}
	if !c.highRank || c.command == "predict" {
		flags += " --out m.npz"
	}
	return flags + " --x-loadings loadings.npy"
}

// writeMarket writes noise on every filled line. The first two filled columns have the signal, so that a low rank fits.
func writeMarket(t *testing.T, path string, rng Rand, rows, cols extent, signal []float64, holes bool) {
	entries := map[[2]int]float64{}
	for i := range 2 * max(rows.filled, cols.filled) {
		entries[[2]int{rows.at(i), cols.at(rng.IntN(cols.filled))}] = rng.NormFloat64()
		entries[[2]int{rows.at(rng.IntN(rows.filled)), cols.at(i)}] = rng.NormFloat64()
	}
	for i, value := range signal {
		entries[[2]int{rows.at(i / 2), cols.at(i % 2)}] += 30 * value
	}
	if holes {
		entries[[2]int{rows.at(1), cols.at(2)}] = math.NaN()
	}
	lines := make([]string, 0, len(entries))
	for place, value := range entries {
		lines = append(lines, fmt.Sprintf("%d %d %.4g\n", place[0], place[1], value))
	}
	slices.Sort(lines)
	head := fmt.Sprintf("%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", rows.size, cols.size, len(lines))
	Check(t, os.WriteFile(path, []byte(head+strings.Join(lines, "")), 0o600))
}
