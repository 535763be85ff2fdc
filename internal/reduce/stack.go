package reduce

import (
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/data"
	"github.com/nmlr-go/nmlr/linalg"
)

// A summary stands for the data by a stack: a short matrix with the data's
// Gram matrix. Rotating a stack changes none of the inner products
// between its columns, and those are all that the regression depends on. So
// summaries merge by stacking, and are kept short by QR, which squares nothing. See docs/large-data.md.

// grow adds zero rows to a stack, and returns them.
func grow(stack *linalg.Matrix, rows int) linalg.Matrix {
	size := rows * stack.Cols
	stack.Data = slices.Grow(stack.Data, size)[:len(stack.Data)+size]
	stack.Rows += rows
	added := stack.View(stack.Rows-rows, 0, rows, stack.Cols)
	clear(added.Data)
	return added
}

// triangulateStack rotates a stack down to a triangle in its first `order` columns, if it
// has more than `limit` rows. What that leaves of the other columns matters only
// by its size, which goes in one last row.
func triangulateStack(backend linalg.Backend, stack *linalg.Matrix, order, limit int) {
	rest := stack.Cols - order
	if stack.Rows <= max(limit, order+min(rest, 1)) {
		return
	}
	backend = backend.ForWork(float64(stack.Rows) * float64(order) * float64(stack.Cols))
	buffers := data.BorrowBuffers()
	defer buffers.Release()
	buffers.Product.Resize(stack.Cols, stack.Rows)
	columns := buffers.Product
	columns.CopyTransposed(*stack)
	others := columns.View(order, 0, rest, columns.Cols)
	factorLQ(backend, columns.Top(order)).apply(backend, others, linalg.Trans)

	stack.Resize(0, stack.Cols)
	grow(stack, order).CopyTransposed(columns.View(0, 0, columns.Rows, order))
	for i := range order {
		clear(stack.Row(i)[:i])
	}
	if rest > 0 {
		last := grow(stack, 1).Row(0)[order:]
		for j := range last {
			tail := others.Row(j)[order:]
			last[j] = math.Sqrt(dense.Dot(tail, tail))
		}
	}
}

// stackLimit is the height at which a stack is triangulated: high enough that this costs little for each new row.
func stackLimit(order int) int { return order + max(2*order, 4*data.TileDepth) }

// joinStacks appends the other stacks to the first, and returns it.
func joinStacks(stacks []linalg.Matrix) linalg.Matrix {
	for _, other := range stacks[1:] {
		grow(&stacks[0], other.Rows).Copy(other)
	}
	return stacks[0]
}
