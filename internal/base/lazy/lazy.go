// Package lazy makes a value when it is first needed.
package lazy

import (
	"context"
	"sync"
	"sync/atomic"
)

// Value is like sync.OnceValues for work that a context can end: a failure is
// not kept, and a caller that waits for another's work can give up. The zero value is ready.
type Value[T any] struct {
	start sync.Once
	// turn holds the value, or nil before there is one, while no caller is at work.
	turn chan *T
	made atomic.Pointer[T]
}

// Get returns the value, after calling build if there is none yet.
func (v *Value[T]) Get(ctx context.Context, build func() (*T, error)) (value *T, err error) {
	v.start.Do(func() {
		v.turn = make(chan *T, 1)
		v.turn <- nil
	})
	select {
	case value = <-v.turn:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	defer func() { v.turn <- value }()
	if value != nil {
		return value, nil
	}
	built, err := build()
	if err != nil {
		return nil, err
	}
	v.made.Store(built)
	return built, nil
}

// Peek returns the value, or nil if there is none yet. It never waits.
func (v *Value[T]) Peek() *T { return v.made.Load() }
