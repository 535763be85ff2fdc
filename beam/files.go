package nmlrbeam

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local" // Other schemes are for the program to import.
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/safefile"
)

func init() {
	register.Function4x1(emitColumns)
	register.Emitter1[ColumnBlock]()
	register.Emitter1[rowOrder]()
	register.DoFn4x2[context.Context, int, func(*[]byte) bool, func(*rowOrder) bool, Matrix, error](&readResponsesFn{})
	register.Iter1[rowOrder]()
	register.Function3x2(readAndProject)
}

// Files names sharded data. Each shard is a file that the nmlr command could
// read, and that fits in a worker's memory. Patterns are Beam's globs, and their
// matches are taken in the order of their names, with numbers by their values.
type Files struct {
	// For tall data the shards of each pattern must be numbered or labelled as those of X are.
	// For wide data Y and Weights are single files.
	X, Y string
	// Weights may be empty.
	Weights string
	// Tall data may have covariates, which must be numbers: in shards of their own, or in the
	// columns of X that CovariateColumns lists by name or position, with commas between.
	Covariates, CovariateColumns string
	// Shards, unless it is 0, is the number of files that X must match. A pattern alone cannot tell that one is absent.
	Shards int
}

func (f Files) hasCovariates() bool { return f.Covariates != "" || f.CovariateColumns != "" }

// FitRowFiles is FitRows on files that each hold some rows.
func FitRowFiles(ctx context.Context, s beam.Scope, config Config, files Files) (beam.PCollection, error) {
	shards, err := files.shards(ctx, false)
	if err := errors.Join(config.Check(), err); err != nil {
		return beam.PCollection{}, err
	}
	if files.hasCovariates() {
		if config.CovariateColumns != 0 {
			return beam.PCollection{}, fmt.Errorf("%w: give the covariates in Files or in Config, not in both", engine.ErrArgument)
		}
		set, err := firstWithData(ctx, shards, load)
		if err != nil {
			return beam.PCollection{}, err
		}
		defer set.Close()
		config.CovariateColumns = len(set.CovariateNames)
		for i := range shards {
			shards[i].CovariateNames = set.CovariateNames
		}
	}
	s = s.Scope("nmlr.FitRowFiles")
	return fitRowShards(s, config, spread(s, shards), len(shards)), nil
}

func fitRowShards(s beam.Scope, config Config, shards beam.PCollection, count int) beam.PCollection {
	return solveRows(s, config, beam.ParDo(s, &summarizeShardFn{Room: config.room()}, shards), count)
}

// FitColumnFiles is FitColumns on files that each hold some columns of X.
func FitColumnFiles(ctx context.Context, s beam.Scope, config Config, files Files) (beam.PCollection, error) {
	if files.hasCovariates() {
		return beam.PCollection{}, fmt.Errorf("%w: only tall data can have covariates", engine.ErrArgument)
	}
	shards, err := files.shards(ctx, true)
	if err := errors.Join(config.Check(), err); err != nil {
		return beam.PCollection{}, err
	}
	if files.Weights != "" {
		// The weights are part of the Config, so they are read before the pipeline starts.
		set, err := firstWithData(ctx, shards, loadWide)
		if err != nil {
			return beam.PCollection{}, err
		}
		defer set.Close()
		config.Weights = set.Weights
	}
	s = s.Scope("nmlr.FitColumnFiles")
	names := spread(s, shards)
	return fitColumnShards(s, config, names, names, len(shards)), nil
}

// fitColumnShards takes the shards for each of its two passes.
func fitColumnShards(s beam.Scope, config Config, first, second beam.PCollection, count int) beam.PCollection {
	blocks, orders := beam.ParDo2(s, emitColumns, first)
	projector := solveColumns(s, config, blocks, beam.ParDo(s, &readResponsesFn{Shards: count}, gather(s, orders)), count)
	// Every worker needs the projector, which is only (n + q)×r.
	return join(s, config, projector, beam.ParDo(s, readAndProject, second, beam.SideInput{Input: projector}), count)
}

func readAndProject(ctx context.Context, s shard, projector []byte) (part, error) {
	block, _, err := readColumns(ctx, s)
	if err != nil {
		return part{}, err
	}
	return project(ctx, block, projector)
}

// CheckOutput refuses, before any work, a path that is one of the files, or that cannot be written.
func (f Files) CheckOutput(ctx context.Context, path string) error {
	for _, pattern := range []string{f.X, f.Y, f.Weights, f.Covariates} {
		names, _ := list(ctx, pattern) // The fit reports a bad pattern.
		if i := slices.IndexFunc(names, func(name string) bool { return name == path || safefile.Same(name, path) }); i >= 0 {
			return fmt.Errorf("cannot write %s: it is the input %s", path, names[i])
		}
	}
	if strings.Contains(path, "://") {
		if err := tryWriting(ctx, path); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
		return nil
	}
	file, err := safefile.Create(path)
	if err == nil {
		file.Discard()
	}
	return err
}

// tryWriting makes an object beside path and removes it, since nothing else shows that a store will take one.
func tryWriting(ctx context.Context, path string) error {
	system, err := filesystem.New(ctx, path)
	if err != nil {
		return err
	}
	defer system.Close()
	remover, ok := system.(filesystem.Remover)
	if !ok {
		return nil
	}
	trial := path + "." + rand.Text() + ".tmp"
	if err := filesystem.Write(ctx, system, trial, nil); err != nil {
		return err
	}
	if err := remover.Remove(ctx, trial); err != nil {
		log.Warnf(ctx, "the empty file %s is left behind: %v", trial, err) // Leave to write is all that the model needs.
	}
	return nil
}
