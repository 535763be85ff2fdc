package nmlrbeam

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// rowOrder has a wide shard's row names and weights, once it is paired with Y.
// Where Y's own names cannot settle the order, the shards must agree on it.
type rowOrder struct {
	Shard   shard
	Empty   bool
	Names   []string
	Weights []float64
}

// agreeOnRows returns the first shard that has data, unless two shards have one sample in different rows.
func agreeOnRows(next func(*rowOrder) bool, shards int) (shard, error) {
	var distinct []rowOrder
	var came tally
	for order := (rowOrder{}); next(&order); order = (rowOrder{}) {
		if came = came.plus(tallyOf(order.Shard.Index)); order.Empty {
			continue
		}
		i := slices.IndexFunc(distinct, func(o rowOrder) bool {
			return slices.Equal(o.Names, order.Names) && slices.Equal(o.Weights, order.Weights)
		})
		if i < 0 {
			distinct = append(distinct, order)
		} else if order.Shard.Index < distinct[i].Shard.Index {
			distinct[i] = order
		}
	}
	if err := came.check(shards); err != nil {
		return shard{}, err
	}
	if len(distinct) == 0 {
		return shard{}, errNoData
	}
	slices.SortFunc(distinct, func(a, b rowOrder) int { return cmp.Compare(a.Shard.Index, b.Shard.Index) })
	for i, a := range distinct {
		for _, b := range distinct[i+1:] {
			if err := a.agree(b); err != nil {
				return shard{}, fmt.Errorf("%w: %w; put the rows in one order, or give %s the same row names", engine.ErrShape, err, a.Shard.Y)
			}
		}
	}
	return distinct[0].Shard, nil
}

func (a rowOrder) agree(b rowOrder) error {
	// A count from 0 and a count from 1 say the same.
	if len(a.Names) == len(b.Names) && (!table.IsIndex(a.Names) || !table.IsIndex(b.Names)) {
		places := make(map[string]int, len(a.Names))
		for i, name := range a.Names {
			places[name] = i
		}
		for i, name := range b.Names {
			if place, found := places[name]; found && a.Names[i] != name {
				return fmt.Errorf("%.40q is row %d of %s, but row %d of %s", name, place+1, a.Shard.X, i+1, b.Shard.X)
			}
		}
	}
	if !slices.Equal(a.Weights, b.Weights) {
		return fmt.Errorf("the rows of %s pair with those of %s in one order, and with those of %s in another", a.Shard.Weights, a.Shard.X, b.Shard.X)
	}
	return nil
}
