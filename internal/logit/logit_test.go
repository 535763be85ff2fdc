package logit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/linalg"
)

func runnable() []string {
	names := []string{"avx512", "avx2", "plain"}
	if best := slices.Index(names, dense.Vector.Kernel()); best >= 0 {
		return names[best:]
	}
	return names[2:]
}

type operation struct {
	name  string
	run   func(k kernels, tile linalg.Matrix, sums []float64)
	exact func(row []float64) exact
	draw  func(random *rand.Rand, kind int) float64
}

func operations() []operation {
	return []operation{
		{"binomial", func(k kernels, m linalg.Matrix, s []float64) { k.binomial.overFactors(m, s) }, exactBinomial, drawLink},
		{"multinomial", func(k kernels, m linalg.Matrix, s []float64) { k.multinomial.over(m, s) }, exactMultinomial, drawLink},
		{"binomialEntropy", func(k kernels, m linalg.Matrix, s []float64) { k.binomialEntropy.over(m, s) },
			func(row []float64) exact { return exactEntropy(row, true) }, drawProbability},
		{"multinomialEntropy", func(k kernels, m linalg.Matrix, s []float64) { k.multinomialEntropy.over(m, s) },
			func(row []float64) exact { return exactEntropy(row, false) }, drawProbability},
	}
}

const kindsOfRow = 7

func pick(random *rand.Rand, values ...float64) float64 { return values[random.IntN(len(values))] }

func drawLink(random *rand.Rand, kind int) float64 {
	return [kindsOfRow]float64{
		3 * random.NormFloat64(),
		0, // the largest product, and every class tied
		-40 - 700*random.Float64(),
		300 * random.NormFloat64(),
		pick(random, 0, -50, -300, -690, -1000),
		pick(random, 1000, -1000, 1e300, -1e300, -math.MaxFloat64, 700, -700, -708.5, -745.1),
		pick(random, 5e-324, -5e-324, 1e-310, -1e-40, 1e-17, math.Copysign(0, -1), math.Ln2/2, -math.Ln2/2),
	}[kind]
}

func drawProbability(random *rand.Rand, kind int) float64 {
	return [kindsOfRow]float64{
		random.Float64(),
		math.Exp(-690 * random.Float64()),
		math.Exp(-40 - random.Float64()),
		1 - math.Exp(-37*random.Float64()),
		pick(random, 0, 1, -1e-17, 1+0x1p-52),
		pick(random, 5e-324, 1e-310, 1e-290),
		pick(random, 0.5, math.Sqrt2/2, 1-math.Sqrt2/2, 1-0x1p-53),
	}[kind]
}

// ulps is the error, in the terms of ErrorULPs.
func ulps(got, want, size float64) float64 {
	if math.Abs(got-want) < 1e-300 {
		return 0
	}
	return math.Abs(got-want) / size * 0x1p52
}

func TestKernelsKeepTheirErrorBound(t *testing.T) {
	const margin = 7.5
	shapes := [][2]int{{700, 1}, {150, 2}, {kindsOfRow, 45}, {kindsOfRow, 159}, {2, 2*mostFactors + 1}}
	for cols := 3; cols <= 17; cols++ {
		shapes = append(shapes, [2]int{kindsOfRow + cols, cols})
	}
	for _, op := range operations() {
		random, worst := rand.New(rand.NewPCG(1, 2)), 0.0
		for _, shape := range shapes {
			rows, cols := shape[0], shape[1]
			input, wants := linalg.NewMatrix(rows, cols+rows%2), make([]exact, rows)
			for i := range rows {
				for j := range input.Cols {
					if input.Row(i)[j] = margin; j < cols {
						input.Row(i)[j] = op.draw(random, i%kindsOfRow)
					}
				}
				wants[i] = op.exact(input.Row(i)[:cols])
			}
			for _, name := range runnable() {
				output, sums := input.Clone(), slices.Repeat([]float64{margin}, rows+1)
				op.run(kernelsFor(name), output.View(0, 0, rows, cols), sums)
				for i, want := range wants {
					entries, allowed := 0.0, float64(ErrorULPs+cols)
					for j, m := range want.probabilities {
						entries = max(entries, ulps(output.Row(i)[j], m, m))
					}
					sum := ulps(sums[i], want.sum, want.size)
					if !(sum <= allowed && entries <= allowed) || op.name == "binomial" && entries > ErrorULPs {
						t.Fatalf("%s, %s, row %d of %v: entries are off by %g ulps, and the sum by %g", op.name, name, i, shape, entries, sum)
					}
					if sums[rows] != margin || input.Cols > cols && output.Row(i)[cols] != margin {
						t.Fatalf("%s, %s, %v: wrote past the end", op.name, name, shape)
					}
					alone, sumAlone := input.View(i, 0, 1, cols).Clone(), []float64{0}
					if op.run(kernelsFor(name), alone, sumAlone); sumAlone[0] != sums[i] || !slices.Equal(alone.Row(0), output.Row(i)[:cols]) {
						t.Fatalf("%s, %s: row %d of %v depends on the others", op.name, name, i, shape)
					}
					worst = max(worst, entries, sum)
				}
			}
		}
		t.Logf("%s: at worst %.1f ulps", op.name, worst)
	}
}

func TestLongRowsMatchPackageMath(t *testing.T) {
	const cols = 20000
	random, eta := rand.New(rand.NewPCG(3, 4)), linalg.NewMatrix(1, cols)
	var softplus, partition float64
	for j := range cols {
		eta.Data[j] = 60*random.Float64() - 40
		softplus += math.Log1p(math.Exp(eta.Data[j]))
		partition += math.Exp(eta.Data[j])
	}
	labels, classes, sums := eta.Clone(), eta.Clone(), make([]float64, 2)
	Binomial{}.Probabilities(labels, sums)
	Multinomial{}.Probabilities(classes, sums[1:])
	for i, want := range []float64{softplus, math.Log(partition)} {
		if !(ulps(sums[i], want, want) <= ErrorULPs+cols) {
			t.Errorf("log-partition %v, want %v", sums[i], want)
		}
	}
	for j, x := range eta.Data {
		label, class := 1/(1+math.Exp(-x)), math.Exp(x)/partition
		if !(ulps(labels.Data[j], label, label) <= ErrorULPs && ulps(classes.Data[j], class, class) <= ErrorULPs+cols) {
			t.Fatalf("at %v: %v and %v, want %v and %v", x, labels.Data[j], classes.Data[j], label, class)
		}
	}
}

func TestHolesAddNothingAndNaNShows(t *testing.T) {
	for _, name := range runnable() {
		for i, op := range operations() {
			tile, sums := linalg.Matrix{Rows: 2, Cols: 3, Stride: 3, Data: []float64{-1000, -1e300, math.Inf(-1), 0.5, math.NaN(), 0.5}}, make([]float64, 2)
			if i == 1 {
				tile.Data[1] = 0
			}
			op.run(kernelsFor(name), tile, sums)
			if sums[0] != 0 || i < 2 && (tile.Data[0] != 0 || tile.Data[2] != 0) || !math.IsNaN(sums[1]) {
				t.Errorf("%s, %s: %v, with sums %v", op.name, name, tile.Data, sums)
			}
		}
	}
}

func TestFamiliesAllocateNothing(t *testing.T) {
	for family, want := range map[Family]float64{Binomial{}: 4 * math.Ln2, Multinomial{}: 2 * math.Ln2} {
		tile, logPartition, entropy := linalg.NewMatrix(1, 4), make([]float64, 1), make([]float64, 1)
		allocations := testing.AllocsPerRun(3, func() {
			clear(tile.Data)
			family.Probabilities(tile, logPartition)
			family.Entropy(tile, entropy)
			family.Probabilities(linalg.Matrix{}, nil)
		})
		if allocations != 0 || !(ulps(logPartition[0], want, want) <= ErrorULPs && ulps(entropy[0], want, want) <= ErrorULPs) {
			t.Errorf("%T: %v allocations; %v and %v, want %v", family, allocations, logPartition, entropy, want)
		}
	}
}

// The times include a copy of the tile.
func BenchmarkKernels(b *testing.B) {
	for _, op := range operations() {
		for _, name := range runnable() {
			for _, cols := range []int{2, 4, 45, 159, 20000} {
				b.Run(fmt.Sprint(op.name, "/", name, "/", cols), func(b *testing.B) {
					random, input := rand.New(rand.NewPCG(1, 2)), linalg.NewMatrix(max(4096/cols, 1), cols)
					for i := range input.Data {
						input.Data[i] = op.draw(random, 0)
					}
					tile, sums := input.Clone(), make([]float64, input.Rows)
					for b.Loop() {
						copy(tile.Data, input.Data)
						op.run(kernelsFor(name), tile, sums)
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(tile.Data)), "ns/entry")
				})
			}
		}
	}
}
