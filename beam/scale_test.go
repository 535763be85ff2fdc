package nmlrbeam

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func init() { register.Function2x1(checkElementSize) }

const testElementBytes = 10_000

func checkElementSize(_ context.Context, element []byte) error {
	if len(element) > testElementBytes {
		return errors.New("an element is over the limit")
	}
	return nil
}

// shuffled fits blocks of so many rows, or columns, and returns the runner's counts.
func shuffled(t *testing.T, wide bool, blocks, size int) (total, mostMerged int64) {
	t.Helper()
	rng, n, p := NewRand(7), blocks*size, 12
	if wide {
		n, p = p, n
	}
	x := rng.Normal(n, p)
	pipeline, s := beam.NewPipelineWithRoot()
	fitInBlocks(s, Config{Ratio: new(0.1)}, x, rng.Response(x, 3, 2, 0.3), blocks, wide)
	edges, _, err := pipeline.Build()
	Check(t, err)
	for _, edge := range edges {
		if !slices.Contains([]graph.Opcode{graph.CoGBK, graph.Combine, graph.Reshuffle}, edge.Op) {
			continue
		}
		for _, input := range edge.Input {
			if kind := fmt.Sprint(input.From.Type()); strings.Contains(kind, "Block") {
				t.Errorf("%v shuffles the data", edge)
			}
		}
	}
	metrics := Must(prism.Execute(t.Context(), pipeline))(t).Metrics().AllMetrics()
	for _, counter := range metrics.Counters() {
		if counter.Name() == "shuffled_bytes" {
			total += counter.Result()
		}
	}
	for _, distribution := range metrics.Distributions() {
		if distribution.Name() == "merged_at_once" {
			mostMerged = max(mostMerged, distribution.Result().Max)
		}
	}
	return total, mostMerged
}

func TestShuffleGrowsWithTheNumberOfBlocksAndNotTheirSize(t *testing.T) {
	for _, wide := range []bool{false, true} {
		base, _ := shuffled(t, wide, 8, 20)
		larger, _ := shuffled(t, wide, 8, 2000)
		more, mostMerged := shuffled(t, wide, 80, 20)
		t.Logf("wide: %v: %d bytes; %d for blocks 100 times the size; %d for 10 times as many", wide, base, larger, more)
		// Which summaries meet early depends on their hashes, but each crosses the first level, and none more than four.
		if base == 0 || larger > 2*base || more < 4*base || more > 20*base || mostMerged < 2 || mostMerged > fanIn {
			t.Errorf("wide: %v: %d, %d and %d bytes, and %d merged at once", wide, base, larger, more, mostMerged)
		}
	}
}

func TestAModelLargerThanAnElementComesOutWhole(t *testing.T) {
	rng := NewRand(8)
	x := rng.Normal(15, 2000)
	y := rng.Response(x, 6, 4, 0.3)
	x.Apply(func(_, _ int, v float64) float64 { return v + 1e8 }, x)
	fit := func(limit int) *engine.Model {
		return Must(run(t, func(s beam.Scope) (beam.PCollection, error) {
			model := fitInBlocks(s, Config{Ratio: new(0.05), MaxElementBytes: limit}, x, y, 3, true)
			if limit > 0 {
				beam.ParDo0(s, checkElementSize, model)
			}
			return model, nil
		}))(t)
	}
	got, inOnePiece := fit(testElementBytes), fit(0)
	checkModel(t, "in pieces", got, x, y, engine.Options{})
	NearMatrix(t, "predictions", Must(got.Predict(x))(t), Must(inOnePiece.Predict(x))(t), 1e-12)
	if size := len(Must(modelFile(got))(t)); size < 5*testElementBytes || !slices.Equal(got.XNames, inOnePiece.XNames) {
		t.Errorf("the model has %d bytes, and its names start %v", size, got.XNames[:5])
	}
}

func TestLoadingsAreSplitToFit(t *testing.T) {
	whole := part{Means: make([]float64, 1000), Values: make([]float64, 3000), Names: slices.Repeat([]string{"gene"}, 1000)}
	columns := 0
	(&splitFn{Room: 500}).ProcessElement(whole, func(p part) {
		if size := 8*(len(p.Means)+len(p.Values)) + 5*len(p.Names); size > 500 || p.FirstColumn != columns {
			t.Errorf("%d bytes from column %d", size, p.FirstColumn)
		}
		columns += len(p.Means)
	})
	if columns != 1000 {
		t.Errorf("%d columns", columns)
	}
}

func TestPiecesJoinOnlyIfAllAreThere(t *testing.T) {
	gather := func(pieces ...[]byte) (io.Reader, error) {
		return gatherPieces(func(piece *[]byte) bool {
			if len(pieces) == 0 {
				return false
			}
			*piece, pieces = pieces[0], pieces[1:]
			return true
		})
	}
	file := []byte("twelve bytes")
	var p [][]byte
	emitInPieces(file, 4, func(piece []byte) { p = append(p, piece) })
	if got := Must(io.ReadAll(Must(gather(p[2], p[0], p[1]))(t)))(t); !bytes.Equal(got, file) {
		t.Errorf("got %q", got)
	}
	for _, pieces := range [][][]byte{nil, p[:1], p[:2], {p[0], p[1], p[1]}, {file, file}} {
		if _, err := gather(pieces...); err == nil {
			t.Errorf("%q made a file", pieces)
		}
	}
}

func TestASummaryTooLargeIsRefusedAtOnce(t *testing.T) {
	const k = 16_383
	line := make([]float64, k)
	_, tall := (&summarizeRowsFn{Room: Config{}.room()}).ProcessElement(t.Context(), RowBlock{X: Matrix{Rows: 1, Columns: k, Values: line}, Y: Matrix{Rows: 1, Columns: 1, Values: line[:1]}})
	_, wide := new(summarizeColumnsFn).ProcessElement(t.Context(), ColumnBlock{X: Matrix{Rows: k, Columns: 1, Values: line}})
	for _, err := range []error{tall, wide} {
		if !errors.Is(err, engine.ErrTooLarge) || !strings.Contains(err.Error(), "at best 16382") {
			t.Errorf("got %v", err)
		}
	}
	// Whatever passes the check does fit.
	rng, config := NewRand(9), Config{MaxElementBytes: 2 * testElementBytes}
	for k := 35; k < 50; k++ {
		x := NewMatrix(rng.Normal(k, 3*k), nil)
		columns, wide := (&summarizeColumnsFn{Config: config}).ProcessElement(t.Context(), ColumnBlock{X: x})
		x.Rows, x.Columns = x.Columns, x.Rows
		rows, tall := (&summarizeRowsFn{Room: config.room()}).ProcessElement(t.Context(), RowBlock{X: x, Y: NewMatrix(rng.Normal(3*k, 9), nil)})
		if max(len(rows), len(columns)) > config.MaxElementBytes || (k == 35 && errors.Join(tall, wide) != nil) {
			t.Errorf("k = %d: %d and %d bytes, %v, %v", k, len(rows), len(columns), tall, wide)
		}
	}
}
