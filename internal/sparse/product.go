package sparse

import (
	"context"
	"slices"
	"sync"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	"github.com/nmlr-go/nmlr/internal/base/lazy"
	"github.com/nmlr-go/nmlr/linalg"
)

// Operator multiplies a matrix, and its transpose, by dense blocks. It is safe for concurrent use.
// Blocks may have any stride and width, and cost as much as the next multiple of 8 columns.
//
// Its products keep one more copy of the matrix, which takes 4 bytes for an entry if all are ones or small counts.
type Operator struct {
	matrix    *CSR
	transpose lazy.Value[CSR]
	layout    lazy.Value[layout]
	// idle keeps work space between products. A sync.Pool would hold one for each thread.
	mutex sync.Mutex
	idle  []*workspace
}

// NewOperator readies a matrix for many products. The first that needs another layout builds it.
func NewOperator(m *CSR) *Operator { return &Operator{matrix: m} }

func (o *Operator) transposed(ctx context.Context, threads int) (*CSR, error) {
	return o.transpose.Get(ctx, func() (*CSR, error) { return o.matrix.transposed(ctx, threads) })
}

func (o *Operator) laidOut(ctx context.Context, threads int) (*layout, error) {
	return o.layout.Get(ctx, func() (*layout, error) { return o.matrix.layOut(ctx, threads) })
}

// HasNegatives reports whether any entry is under 0. It readies the matrix for products, which often tells.
func (o *Operator) HasNegatives(ctx context.Context, threads int) (bool, error) {
	l, err := o.laidOut(ctx, threads)
	return err == nil && l.coding == anyValues && slices.ContainsFunc(o.matrix.Values, func(x float64) bool { return x < 0 }), err
}

// Term is a matrix M = (A − 1·Centresᵀ)·diag(Scales) in a Chain. Nil Centres are zeros, and nil Scales are ones.
type Term struct {
	A               *Operator
	Centres, Scales []float64
	// In may be narrower than the chain: its other columns count as zeros. Out is as wide, or has no columns and is skipped.
	In, Out linalg.Matrix
	// Factors, if not nil, has one for each column of In, and multiplies the sum of the terms up to this one.
	Factors []float64
}

// Chain is a product with some matrices on the same rows, and then with their transposes:
//
//	Z = diag(Roots)·Σ M·In + Given,   each Out = Mᵀ·diag(Roots)·Z.
//
// It takes eight columns at a time, and stores Z only if asked. Nil Roots are ones.
type Chain struct {
	Terms []Term
	Roots []float64
	Width int
	// Given may be narrower than the chain. Z is as wide, or has no columns and is skipped. It may be Given itself.
	Given, Z linalg.Matrix
}

// Mul sets out = op(A)·in, on at most so many threads.
func (o *Operator) Mul(ctx context.Context, threads int, out linalg.Matrix, op linalg.Op, in linalg.Matrix) error {
	return Term{A: o}.Product(out, op, in).Run(ctx, threads)
}

// Product returns the chain that sets out = op(M)·in.
func (t Term) Product(out linalg.Matrix, op linalg.Op, in linalg.Matrix) Chain {
	if op == linalg.Trans {
		t.Out = out
		return Chain{Terms: []Term{t}, Width: in.Cols, Given: in}
	}
	t.In = in
	return Chain{Terms: []Term{t}, Width: in.Cols, Z: out}
}

// Run computes the chain on at most so many threads. The bits do not depend on the threads.
func (c Chain) Run(ctx context.Context, threads int) error {
	c.mustFit()
	p, err := c.newPlan(ctx, threads)
	if err != nil {
		return err
	}
	// Threads that take a strip each need not wait for one another. They share the strips that are left over.
	threads = int(max(1, min(int64(threads), p.work*int64(c.Width)/dense.EntriesPerThread)))
	for first := 0; first < p.strips && err == nil; {
		count := p.strips - first
		if count > threads {
			count -= count % threads
		}
		err = share(ctx, threads, count, p.work*int64(c.Width), func(k int) {
			w := c.Terms[0].A.borrow()
			defer c.Terms[0].A.giveBack(w)
			p.runStrip(ctx, max(threads/count, 1), first+k, w)
		})
		first += count
	}
	return err
}

// mustFit guards the kernels, which cannot check their own bounds.
func (c Chain) mustFit() {
	rows := c.Terms[0].A.matrix.Rows
	reads := func(block linalg.Matrix, rows int) bool {
		return block.Cols == 0 || block.Cols <= c.Width && block.Rows == rows &&
			(rows == 0 || block.Stride >= block.Cols && len(block.Data) >= (rows-1)*block.Stride+block.Cols)
	}
	writes := func(block linalg.Matrix, rows int) bool {
		return reads(block, rows) && (block.Cols == 0 || block.Cols == c.Width)
	}
	fits := reads(c.Given, rows) && writes(c.Z, rows)
	for _, t := range c.Terms {
		fits = fits && t.A.matrix.Rows == rows && reads(t.In, t.A.matrix.Cols) && writes(t.Out, t.A.matrix.Cols)
	}
	if !fits {
		panic("sparse: shapes of a product do not fit")
	}
}

// plan is a chain whose terms are laid out. It leaves out those that take no part.
type plan struct {
	Chain
	terms               []laidTerm
	rows, bands, strips int
	// work counts the entries and rows that one strip sweeps.
	work int64
	// inPanels says that some term has several.
	inPanels bool
	// sumsSize is the length of a packed strip for each Out.
	sumsSize int
}

type laidTerm struct {
	Term
	*layout
}

func (c Chain) newPlan(ctx context.Context, threads int) (*plan, error) {
	first := c.Terms[0].A.matrix
	p := &plan{Chain: c, rows: first.Rows, bands: first.bands(), strips: (c.Width + lanes - 1) / lanes}
	for _, t := range c.Terms {
		if t.In.Cols == 0 && t.Out.Cols == 0 {
			continue
		}
		l, err := t.A.laidOut(ctx, threads)
		if err != nil {
			return nil, err
		}
		p.terms = append(p.terms, laidTerm{t, l})
		p.work += int64(t.A.matrix.work())
		p.inPanels = p.inPanels || l.panels() > 1
		if t.Out.Cols > 0 {
			p.sumsSize += l.stripSize()
		}
	}
	return p, ctx.Err()
}

// parts says into how many ranges of rows a strip is cut, each with sums of its own. That changes
// the rounding, so it depends only on the data and the width.
func (p *plan) parts(strip int) int {
	const workPerSlot, mostParts = 32, 16 // Clearing a part's sums and adding them up must cost little.
	parts := 1
	if strip == p.strips-1 && p.strips%2 == 1 {
		parts = 2
	}
	for 2*parts <= mostParts && int64(2*parts*workPerSlot)*int64(p.sumsSize/lanes) <= p.work {
		parts *= 2
	}
	return max(min(parts, p.bands), 1)
}
