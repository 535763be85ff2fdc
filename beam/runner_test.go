package nmlrbeam

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestNothingTroublesAJavaRunner(t *testing.T) {
	x, y, _, _ := inFolderWithShards(t)
	config := Config{Rank: new(1)}
	pipeline, s := beam.NewPipelineWithRoot()
	WriteModel(s, "m.npz", Must(FitRowFiles(t.Context(), s, config, Files{X: "rows-x-*", Y: "rows-y-*"}))(t))
	WriteModel(s, "m.npz", Must(FitColumnFiles(t.Context(), s, config, Files{X: "columns-*", Y: "y.npy"}))(t))
	fitInBlocks(s, config, x, y, 2, false)
	fitInBlocks(s, config, x, y, 2, true)
	edges, _, err := pipeline.Build()
	Check(t, err)
	for _, edge := range edges {
		if edge.DoFn != nil && len(edge.Input) > 1 && !strings.Contains(strings.ToLower(edge.DoFn.Name()), "project") {
			t.Errorf("%v has a side input other than the projector", edge)
		}
	}
	kinds := map[string]int{}
	for _, coder := range Must(graphx.Marshal(edges, &graphx.Options{Environment: &pipepb.Environment{}}))(t).GetComponents().GetCoders() {
		kinds[coder.GetSpec().GetUrn()]++
	}
	if kinds["beam:coder:row:v1"] > 0 || kinds["beam:coder:bytes:v1"] == 0 {
		t.Errorf("the coders are %v", kinds)
	}
}

// These stand for a runner that loses or repeats an element. Each waits in afterCause, so they run together.
func TestOnlyEveryShardOnceMakesAModel(t *testing.T) {
	x, _, _, _ := inFolderWithShards(t)
	writeShard(t, "x.npy", x, nil)
	dir := Must(os.Getwd())(t)
	shards := func(s beam.Scope, indices []int) beam.PCollection {
		var list []shard
		for _, i := range indices {
			name := "/x.npy"
			if i < 0 {
				name = "/gone.npy"
			}
			list = append(list, shard{Index: i, X: dir + name, Y: dir + "/y.npy"})
		}
		return spread(s, list)
	}
	config, all := Config{Ratio: new(0.5)}, []int{0, 1, 2}
	var jobs sync.WaitGroup
	for says, came := range map[string][]int{"2 shards came": {0, 2}, "4 shards came": {0, 1, 1, 2}, "another repeated": {0, 0, 2}, "gone.npy": {0, -1, 2}} {
		for pass, build := range map[string]func(beam.Scope) beam.PCollection{
			"tall": func(s beam.Scope) beam.PCollection { return fitRowShards(s, config, shards(s, came), 3) },
			"first pass": func(s beam.Scope) beam.PCollection {
				return fitColumnShards(s, config, shards(s, came), shards(s, all), 3)
			},
			"second pass": func(s beam.Scope) beam.PCollection {
				return fitColumnShards(s, config, shards(s, all), shards(s, came), 3)
			},
		} {
			jobs.Go(func() {
				_, err := run(t, func(s beam.Scope) (beam.PCollection, error) { return build(s), nil })
				if err == nil || !strings.Contains(err.Error(), says) {
					t.Errorf("%s: got %v, want %q", pass, err, says)
				}
			})
		}
	}
	jobs.Wait()
}

func TestParquetShardsGiveTheLocalFit(t *testing.T) {
	x, y, _, names := inFolderWithShards(t)
	for i := range 3 {
		writeShard(t, fmt.Sprintf("x-%d.parquet", i), x.Slice(12*i, 12*i+12, 0, 24), names)
		writeShard(t, fmt.Sprintf("y-%d.parquet", i), y.Slice(12*i, 12*i+12, 0, 5), names[:5])
		writeShard(t, fmt.Sprintf("wide-%d.parquet", i), x.Slice(0, 36, 8*i, 8*i+8), names[8*i:8*i+8])
	}
	writeShard(t, "y.parquet", y, names[:5])
	config := Config{Lambda: new(1.0), Tol: 1e-12}
	for _, files := range []Files{{X: "x-*.parquet", Y: "y-*.parquet", Shards: 3}, {X: "wide-*.parquet", Y: "y.parquet", Shards: 3}} {
		fit := FitRowFiles
		if files.Y == "y.parquet" {
			fit = FitColumnFiles
		}
		build := func(s beam.Scope) (beam.PCollection, error) { return fit(t.Context(), s, config, files) }
		checkModel(t, files.X, Must(run(t, build))(t), x, y, engine.Options{Tol: 1e-12})
		files.Shards = 4
		if _, err := run(t, build); err == nil || !strings.Contains(err.Error(), "matches 3 files, and should match 4") {
			t.Errorf("got %v", err)
		}
	}
}
