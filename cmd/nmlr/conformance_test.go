package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/base/parquet"
	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// Every subcommand must give the same numbers on every layout of the same data,
// in memory and streamed. The files are written here, with no code of nmlr's.

// cellGrid is a table as a file holds it.
type cellGrid [][]string

// gridOf has a header, and names its rows.
func gridOf(m *mat.Dense, prefix string) cellGrid {
	rows, columns := m.Dims()
	grid := cellGrid{{""}}
	for j := range columns {
		grid[0] = append(grid[0], fmt.Sprint(prefix, j+1))
	}
	for i := range rows {
		row := []string{fmt.Sprint("s", i+1)}
		for _, value := range m.RawRowView(i) {
			row = append(row, strconv.FormatFloat(value, 'g', -1, 64))
		}
		grid = append(grid, row)
	}
	return grid
}

func (g cellGrid) transposed() cellGrid {
	out := make(cellGrid, len(g[0]))
	for _, row := range g {
		for j, cell := range row {
			out[j] = append(out[j], cell)
		}
	}
	return out
}

func (g cellGrid) nameless() cellGrid { return g[1:].transposed()[1:].transposed() }

func (g cellGrid) shuffled() cellGrid {
	out := cellGrid{g[0]}
	for _, i := range NewRand(2).Perm(len(g) - 1) {
		out = append(out, g[1+i])
	}
	return out
}

func (g cellGrid) text(separator string) []byte {
	var out bytes.Buffer
	for _, row := range g {
		out.WriteString(strings.Join(row, separator) + "\n")
	}
	return out.Bytes()
}

func gzipped(t *testing.T, contents []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	Must(w.Write(contents))(t)
	Check(t, w.Close())
	return out.Bytes()
}

// array returns a .npy file whose type is descr: <f8, >f4 and so on.
func (g cellGrid) array(t *testing.T, descr string, fortran bool) []byte {
	g = g.nameless()
	order := map[bool]string{false: "False", true: "True"}[fortran]
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%d, %d), }", descr, order, len(g), len(g[0]))
	out := fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", header)
	if fortran {
		g = g.transposed()
	}
	endian := map[byte]binary.AppendByteOrder{'<': binary.LittleEndian, '>': binary.BigEndian}[descr[0]]
	for _, cell := range slices.Concat(g...) {
		value := Must(strconv.ParseFloat(cell, 64))(t)
		if strings.HasSuffix(descr, "f4") {
			out = endian.AppendUint32(out, math.Float32bits(float32(value)))
		} else {
			out = endian.AppendUint64(out, math.Float64bits(value))
		}
	}
	return out
}

func (g cellGrid) workbook(t *testing.T) []byte {
	book := excelize.NewFile()
	for i, row := range g {
		for j, cell := range row {
			place := Must(excelize.CoordinatesToCellName(j+1, i+1))(t)
			if value, err := strconv.ParseFloat(cell, 64); err != nil {
				Check(t, book.SetCellStr("Sheet1", place, cell))
			} else if !math.IsNaN(value) { // A hole is an empty cell.
				Check(t, book.SetCellFloat("Sheet1", place, value, -1, 64))
			}
		}
	}
	return Must(book.WriteToBuffer())(t).Bytes()
}

// parquet alone uses nmlr's writer, since the reader's own tests hold it to pyarrow's files.
func (g cellGrid) parquet(t *testing.T) []byte {
	columns := g.transposed()
	headings := []parquet.Heading{{Name: "id", IsText: true}}
	for _, name := range g[0][1:] {
		headings = append(headings, parquet.Heading{Name: name})
	}
	var out bytes.Buffer
	w := parquet.NewWriter(&out, headings)
	w.StartGroup(len(g) - 1)
	w.Texts(func(i int) string { return columns[0][1+i] })
	for _, column := range columns[1:] {
		w.Numbers(func(i int) float64 { return Must(strconv.ParseFloat(column[1+i], 64))(t) })
	}
	Check(t, w.Close(""))
	return out.Bytes()
}

// fileLayout is the flags that give a fit its data, and those that give predict its own.
type fileLayout struct {
	name, fit, predict string
	stdin              []byte
}

// writeLayouts saves X and Y in every layout. The first is plain CSV.
func writeLayouts(t *testing.T, x, y cellGrid) (layouts []fileLayout) {
	save := func(name string, contents []byte) string {
		Check(t, os.WriteFile(name, contents, 0o600))
		return name
	}
	add := func(name, flags string, encode func(cellGrid) []byte) {
		predict := flags + " --x " + save("x-"+name, encode(x))
		layouts = append(layouts, fileLayout{name: name, predict: predict, fit: predict + " --y " + save("y-"+name, encode(y))})
	}
	add("named.csv", "", func(g cellGrid) []byte { return g.text(",") })
	add("nameless.csv", "", func(g cellGrid) []byte { return g.nameless().text(",") })
	add("named.tsv", "", func(g cellGrid) []byte { return g.text("\t") })
	add("named.csv.gz", "", func(g cellGrid) []byte { return gzipped(t, g.text(",")) })
	add("c.npy", "", func(g cellGrid) []byte { return g.array(t, "<f8", false) })
	add("fortran.npy", "", func(g cellGrid) []byte { return g.array(t, "<f8", true) })
	add("float32.npy", "", func(g cellGrid) []byte { return g.array(t, "<f4", false) })
	add("big-endian.npy", "", func(g cellGrid) []byte { return g.array(t, ">f8", false) })
	add("big-endian-fortran-float32.npy", "", func(g cellGrid) []byte { return g.array(t, ">f4", true) })
	add("named.parquet", "", func(g cellGrid) []byte { return g.parquet(t) })
	add("transposed.parquet", "--transpose", func(g cellGrid) []byte { return g.transposed().parquet(t) })
	add("book.xlsx", "", func(g cellGrid) []byte { return g.workbook(t) })
	add("transposed.csv", "--transpose", func(g cellGrid) []byte { return g.transposed().text(",") })
	add("transposed.npy", "--transpose", func(g cellGrid) []byte { return g.transposed().array(t, "<f8", false) })
	add("transposed-fortran.npy", "--transpose", func(g cellGrid) []byte { return g.transposed().array(t, "<f8", true) })
	add("coordinate.mtx", "", cellGrid.market)
	add("transposed.mtx.gz", "--transpose", func(g cellGrid) []byte { return gzipped(t, g.transposed().market()) })
	add("array.mtx", "", cellGrid.marketArray)
	for _, format := range []string{"csr", "csc", "coo"} {
		add(format+".npz", "", func(g cellGrid) []byte { return g.scipyArchive(t, format) })
	}
	add("transposed.npz", "--transpose", func(g cellGrid) []byte { return g.transposed().scipyArchive(t, "csr") })

	scattered, responses := x.transposed(), y.transposed()[1:]
	for j, response := range responses {
		scattered = slices.Insert(scattered, 1+3*j, response)
	}
	picks := " --responses " + strings.Join(y[0][1:], ",")
	save("both.csv", scattered.transposed().text(","))
	save("both-transposed.csv", scattered.text(","))
	save("y-shuffled.csv", y.shuffled().text(","))
	save("x-shuffled-columns.csv", x.transposed().shuffled().transposed().text(","))
	x.saveAsTenX(t, "x-10x")
	y.shuffled().saveAsTenX(t, "y-shuffled-10x")
	scattered.transposed().saveAsTenX(t, "both-10x")
	return append(layouts,
		fileLayout{name: "10x", fit: "--x x-10x --y y-shuffled-10x", predict: "--x x-10x"},
		fileLayout{name: "10x, scattered and transposed", fit: "--transpose --data both-10x" + picks, predict: "--transpose --x both-10x"},
		fileLayout{name: "piped Matrix Market", fit: "--x - --y y-named.csv", predict: "--x -", stdin: x.market()},
		fileLayout{name: "sparse Y", fit: "--x x-c.npy --y y-csc.npz", predict: "--x -", stdin: x.scipyArchive(t, "coo")},
		fileLayout{name: "piped text", fit: "--x - --y y-named.csv", predict: "--x -", stdin: x.text(",")},
		fileLayout{name: "piped array", fit: "--x - --y y-c.npy", predict: "--x -", stdin: x.array(t, "<f8", true)},
		fileLayout{name: "scattered", fit: "--data both.csv" + picks, predict: "--x both.csv"},
		fileLayout{name: "scattered and transposed", fit: "--transpose --data both-transposed.csv" + picks, predict: "--transpose --x both-transposed.csv"},
		fileLayout{name: "shuffled", fit: "--x x-named.csv --y y-shuffled.csv", predict: "--x x-shuffled-columns.csv"})
}

// runOnLayout runs a command that must succeed, and returns what it printed.
func runOnLayout(t *testing.T, l fileLayout, line string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	root := newRoot()
	root.SetIn(bytes.NewReader(l.stdin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	if status := cli.Run(t.Context(), root, strings.Fields(line)); status != cli.StatusDone {
		t.Fatalf("%s: status %d: %s", line, status, &stderr)
	}
	return stdout.Bytes()
}

// layoutAnswers holds all that the subcommands say of one layout, by name.
type layoutAnswers map[string]*mat.Dense

func (a layoutAnswers) add(name string, values ...float64) {
	if a[name] != nil {
		values = slices.Concat(a[name].RawRowView(0), values)
	}
	a[name] = mat.NewDense(1, len(values), values)
}

func (a layoutAnswers) addFit(name string, fit pointResult) {
	a.add(name+" lambda", fit.Lambda)
	a.add(name+" objective", fit.Objective)
	a.add(name+" ranks", float64(fit.Rank), float64(fit.RankLower), float64(fit.RankUpper))
}

const conformanceRatio = 0.2

func answersOn(t *testing.T, l fileLayout, streamed bool) layoutAnswers {
	t.Helper()
	if streamed {
		l.fit, l.predict = l.fit+" --memory 64", l.predict+" --memory 64"
	}
	var (
		fit   fitResult
		rules rulesResult
		path  pathResult
		cv    cvResult
	)
	solve := func(line string) []byte { return runOnLayout(t, l, line+" --json --tol 1e-12 "+l.fit) }
	outputs := "--out model.npz --coef coef.npy --x-loadings x-loadings.npy --y-loadings y-loadings.npy --scores scores.npy"
	Check(t, json.Unmarshal(solve(fmt.Sprint("fit --ratio ", conformanceRatio, " ", outputs)), &fit))
	Check(t, json.Unmarshal(solve("rules --anchor-ratio 0.5 --ratios 0.9,0.4,0.1 --solve"), &rules))
	Check(t, json.Unmarshal(solve("path --ratios 0.6,0.1 --standardize"), &path))
	Check(t, json.Unmarshal(solve("cv --ratios 0.6,0.1 --folds 3 --coef cv-coef.npy"), &cv))
	runOnLayout(t, l, "predict --model model.npz --out predicted.npy --scores predicted-scores.npy "+l.predict)
	Check(t, os.WriteFile("printed.csv", runOnLayout(t, l, "predict --model model.npz "+l.predict), 0o600))
	form := fit.Inputs[0].Form
	if strings.Contains(form, "streamed") != (streamed && !strings.Contains(form, "sparse")) && !strings.HasSuffix(l.name, ".xlsx") {
		t.Errorf("X was read as %q", form)
	}

	answers := layoutAnswers{}
	for _, file := range strings.Fields("coef.npy x-loadings.npy y-loadings.npy scores.npy cv-coef.npy predicted.npy predicted-scores.npy printed.csv") {
		answers[file] = mat.DenseCopyOf(readTable(t, file).Matrix())
		Check(t, os.Remove(file)) // The next layout must write its own.
	}
	answers.add("intercept", fit.Intercept...)
	answers.addFit("fit", fit.pointResult)
	for _, b := range rules.Bounds {
		answers.add("rules lambda", b.Lambda)
		for _, rank := range []int{b.PSR, b.PSRi, b.PSRfn, b.PSRPlus, b.Lower, b.Upper, *b.Rank} {
			answers.add("rules ranks", float64(rank))
		}
	}
	for _, point := range path.Fits {
		answers.addFit("path", point)
	}
	answers.add("cv errors", slices.Concat(cv.MSE, cv.SE)...)
	answers.addFit("cv", cv.Fit.pointResult)
	return answers
}

// checkAgainstData holds the answers to X and Y themselves, so that the layouts cannot all be wrong alike.
func (a layoutAnswers) checkAgainstData(t *testing.T, x, y *mat.Dense) {
	t.Helper()
	b, lambda := a["coef.npy"], a["fit lambda"].At(0, 0)
	Near(t, "λ", lambda, conformanceRatio*floats.Max(SingularValues(Product(Centred(x).T(), Centred(y)))), 1e-12)
	Near(t, "objective", a["fit objective"].At(0, 0), Objective(Centred(x), Centred(y), b, lambda), 1e-12)
	fitted := Product(x, b)
	fitted.Apply(func(_, j int, v float64) float64 { return v + a["intercept"].At(0, j) }, fitted)
	NearMatrix(t, "predictions", a["predicted.npy"], fitted, 1e-12)
	NearMatrix(t, "printed predictions", a["printed.csv"], fitted, 1e-12)
	NearMatrix(t, "predict's scores", a["predicted-scores.npy"], a["scores.npy"], 1e-12)
}

func TestEverySubcommandOnEveryLayout(t *testing.T) {
	for name, shape := range map[string][2]int{"tall": {24, 9}, "wide": {12, 31}} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			rng := NewRand(1)
			x := rng.Normal(shape[0], shape[1])
			y := rng.Response(x, 4, 2, 0.3)
			for _, m := range []*mat.Dense{x, y} { // Off centre, and exact in float32.
				m.Apply(func(_, j int, v float64) float64 { return float64(float32(v + float64(j%3))) }, m)
			}
			for i := range shape[0] { // Zeros, for the sparse layouts to leave out.
				x.Set(i, i%shape[1], 0)
				y.Set(i, i%4, 0)
			}
			layouts := writeLayouts(t, gridOf(x, "gene"), gridOf(y, "trait"))
			want := answersOn(t, layouts[0], false)
			want.checkAgainstData(t, x, y)
			for _, l := range layouts {
				for mode, streamed := range map[string]bool{"in memory": false, "streamed": true} {
					t.Run(l.name+" "+mode, func(t *testing.T) {
						got := answersOn(t, l, streamed)
						for what := range want {
							NearMatrix(t, what, got[what], want[what], 1e-9)
						}
					})
				}
			}
		})
	}
}
