package nmlrbeam

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/npy"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file turns shards into blocks.

var errNoData = fmt.Errorf("%w: there are no blocks of data, since every shard is empty", engine.ErrShape)

// open returns a file's contents, and the function that releases them.
func open(ctx context.Context, path string) (io.Reader, func(), error) {
	system, err := filesystem.New(ctx, path)
	if err != nil {
		return nil, nil, err
	}
	contents, err := system.OpenRead(ctx, path)
	if err != nil {
		return nil, nil, errors.Join(err, system.Close())
	}
	return contents, func() { _, _ = contents.Close(), system.Close() }, nil
}

// load reads a shard's files, and pairs their rows.
func load(ctx context.Context, s shard) (*dataset.Set, error) {
	request := dataset.Request{CovariateColumns: s.CovariateColumns, Warn: func(warning string) { log.Warn(ctx, withoutFlags(warning)) }}
	for file, path := range map[*dataset.File]string{&request.X: s.X, &request.Y: s.Y, &request.Weights: s.Weights, &request.Covariates: s.Covariates} {
		if path == "" {
			continue
		}
		contents, release, err := open(ctx, path)
		if err != nil {
			return nil, err
		}
		defer release()
		file.Path, file.Contents = path, contents
	}
	set, err := dataset.Load(ctx, request)
	if err != nil {
		return nil, readError{err}
	}
	return set, nil
}

// loadWide puts Y first, so that it sets the order of the rows: the set's X is Y, and its Y the shard.
// An empty shard gives dataset.ErrEmpty.
func loadWide(ctx context.Context, s shard) (*dataset.Set, error) {
	set, err := load(ctx, shard{X: s.Y, Y: s.X, Weights: s.Weights})
	if err != nil && isEmpty(ctx, s.X) {
		return nil, dataset.ErrEmpty
	}
	if err == nil && len(set.Categories) > 0 {
		set.Close()
		return nil, fmt.Errorf("%s: the response %.40q is a category; give numbers", s.Y, set.Categories[0].Name)
	}
	return set, err
}

// isEmpty reports whether a file has no rows, or is an array of no columns.
func isEmpty(ctx context.Context, path string) bool {
	holds := func(test func(io.Reader) bool) bool {
		contents, release, err := open(ctx, path)
		if err != nil {
			return false
		}
		defer release()
		return test(contents)
	}
	return holds(func(contents io.Reader) bool {
		header, err := npy.ReadHeader(contents)
		return err == nil && slices.Contains(header.Shape, 0)
	}) || holds(func(contents io.Reader) bool {
		t, err := formats.Read(ctx, path, table.Options{Contents: contents})
		if err == nil {
			t.Close()
		}
		return errors.Is(err, table.ErrNoRows)
	})
}

// firstWithData reads shards until one is not empty.
func firstWithData(ctx context.Context, shards []shard, read func(context.Context, shard) (*dataset.Set, error)) (*dataset.Set, error) {
	for _, s := range shards {
		if set, err := read(ctx, s); !errors.Is(err, dataset.ErrEmpty) {
			return set, err
		}
	}
	return nil, errNoData
}

func warnOfEmpty(ctx context.Context, s shard) { log.Warnf(ctx, "%s is empty, and is left out", s.X) }

func readRows(ctx context.Context, s shard) (RowBlock, error) {
	set, err := load(ctx, s)
	if errors.Is(err, dataset.ErrEmpty) {
		warnOfEmpty(ctx, s)
		return RowBlock{Name: s.X}, nil
	}
	if err != nil {
		return RowBlock{}, err
	}
	defer set.Close()
	x, err := covariatesThenX(s, set)
	return RowBlock{Name: s.X, X: x, Y: NewMatrix(set.Y.Matrix(), set.Y.Columns), Weights: set.Weights}, err
}

func covariatesThenX(s shard, set *dataset.Set) (Matrix, error) {
	switch {
	case len(set.Categories) > 0:
		return Matrix{}, fmt.Errorf("%s: the column %.40q is a category, whose levels could differ between shards; give its dummies as numbers", s.X, set.Categories[0].Name)
	case !slices.Equal(set.CovariateNames, s.CovariateNames):
		return Matrix{}, fmt.Errorf("%w: %s has the covariates %.40q, and the first shard %.40q", engine.ErrShape, s.X, set.CovariateNames, s.CovariateNames)
	case set.Covariates == nil:
		return NewMatrix(set.X.Matrix(), set.X.Columns), nil
	}
	var both mat.Dense
	both.Augment(set.Covariates, set.X.Matrix())
	x := Matrix{Values: both.RawMatrix().Data}
	x.Rows, x.Columns = both.Dims()
	if set.X.Columns != nil {
		x.Names = slices.Concat(set.CovariateNames, set.X.Columns)
	}
	return x, nil
}

// readColumns reads Y too, which checks the shard's rows and sets their order.
func readColumns(ctx context.Context, s shard) (ColumnBlock, rowOrder, error) {
	block := ColumnBlock{Name: s.X, Index: s.Index}
	set, err := loadWide(ctx, s)
	if errors.Is(err, dataset.ErrEmpty) {
		warnOfEmpty(ctx, s)
		return block, rowOrder{Shard: s, Empty: true}, nil
	}
	if err != nil {
		return block, rowOrder{}, err
	}
	defer set.Close()
	block.X = NewMatrix(set.Y.Matrix(), set.Y.Columns)
	return block, rowOrder{Shard: s, Names: set.Y.Rows, Weights: set.Weights}, nil
}

func emitColumns(ctx context.Context, s shard, emitBlock func(ColumnBlock), emitOrder func(rowOrder)) error {
	block, order, err := readColumns(ctx, s)
	if err == nil {
		emitBlock(block)
		emitOrder(order)
	}
	return err
}

// readResponsesFn yields Y only if the shards agree on their rows, so nothing is solved otherwise.
type readResponsesFn struct{ Shards int }

func (f *readResponsesFn) ProcessElement(ctx context.Context, _ int, _ func(*[]byte) bool, orders func(*rowOrder) bool) (Matrix, error) {
	first, err := agreeOnRows(orders, f.Shards)
	if err != nil {
		return Matrix{}, afterCause(ctx, err)
	}
	set, err := loadWide(ctx, first)
	if err != nil {
		return Matrix{}, err
	}
	defer set.Close()
	return NewMatrix(set.X.Matrix(), set.X.Columns), nil
}
