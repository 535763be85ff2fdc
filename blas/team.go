package blas

import (
	"math"
	"sync"
)

// flopsPerThread is the least work that repays waking a goroutine.
const flopsPerThread = 4e6

// team runs one product on several goroutines. Each gets a product of its own,
// so they share nothing and meet only at the end. Teams are pooled, so a call
// allocates nothing.
type team struct {
	members []*member
	busy    int
	done    sync.WaitGroup
}

type member struct {
	buffers
	kernel  *kernel
	product product
	// private is the C of a member that has only part of the inner dimension.
	private []float64
	// start is made once; a new closure for each go statement would allocate.
	start func()
}

var teams = sync.Pool{New: func() any { return new(team) }}

// assign gives the next member a product.
func (t *team) assign(k *kernel, p product) *member {
	if t.busy == len(t.members) {
		m := new(member)
		m.start = func() {
			m.kernel.run(m.product, &m.buffers)
			t.done.Done()
		}
		t.members = append(t.members, m)
	}
	m := t.members[t.busy]
	m.kernel, m.product = k, p
	t.busy++
	return m
}

func (t *team) run() {
	t.done.Add(t.busy)
	for _, m := range t.members[1:t.busy] {
		go m.start()
	}
	t.members[0].start()
	t.done.Wait()
}

func (t *team) release() {
	for _, m := range t.members[:t.busy] {
		m.product = product{} // Do not keep the caller's matrices alive.
	}
	t.busy = 0
	teams.Put(t)
}

// multiply computes a product on as many threads as its size repays.
func (impl Implementation) multiply(p product) {
	if p.alpha == 0 || p.k == 0 {
		for i := range p.m {
			from, to := p.columns(i, i, p.n)
			scale(p.c[i*p.ldc:][from:to], p.beta)
		}
		return
	}
	flops := 2 * float64(p.m) * float64(p.n) * float64(p.k)
	if p.region != everywhere {
		flops /= 2
	}
	k, t, threads := impl.loops(), teams.Get().(*team), 1
	defer t.release()
	if flops >= 2*flopsPerThread {
		threads = int(min(float64(impl.threads()), flops/flopsPerThread))
	}
	switch {
	case threads == 1:
		k.run(p, &t.assign(k, p).buffers)
	case p.k >= 2*threads*max(p.m, p.n, 64) && p.m*p.n <= 1<<20:
		t.shareDepth(k, p, threads)
	default:
		t.shareC(k, p, threads)
		t.run()
	}
}

// shareDepth suits the Gram matrix of wide data: with C small, each thread takes
// part of the inner dimension, and so packs nothing that another packs.
func (t *team) shareDepth(k *kernel, p product, threads int) {
	depth := evenBlock(p.k, (p.k+threads-1)/threads, 4)
	for first := 0; first < p.k; first += depth {
		part := p
		part.k, part.a, part.b = min(depth, p.k-first), p.a.from(0, first), p.b.from(first, 0)
		if m := t.assign(k, part); first > 0 {
			m.product.c, m.product.ldc, m.product.beta = aligned(&m.private, p.m*p.n), p.n, 0
		}
	}
	t.run()
	for _, m := range t.members[1:t.busy] {
		for i := range p.m {
			from, to := p.columns(i, i, p.n)
			k.axpy(1, m.product.c[i*p.n:][from:to], p.c[i*p.ldc:][from:to])
		}
	}
}

// shareC cuts C in two, again and again, into blocks of equal work.
func (t *team) shareC(k *kernel, p product, threads int) {
	if p.region != everywhere {
		t.shareTriangle(k, p, threads)
		return
	}
	first := threads / 2
	rows, cols := p.m/k.mr*first/threads*k.mr, (p.n+k.nr/2)/k.nr*first/threads*k.nr
	switch {
	case cols > 0 && (p.n >= p.m || rows == 0):
		t.shareC(k, p.part(0, 0, p.m, cols), first)
		t.shareC(k, p.part(0, cols, p.m, p.n-cols), threads-first)
	case rows > 0:
		t.shareC(k, p.part(0, 0, rows, p.n), first)
		t.shareC(k, p.part(rows, 0, p.m-rows, p.n), threads-first)
	default:
		t.assign(k, p)
	}
}

// shareTriangle cuts a triangle into bands of columns with equal areas.
func (t *team) shareTriangle(k *kernel, p product, threads int) {
	from := 0
	for i := 1; i <= threads; i++ {
		share := math.Sqrt(float64(i) / float64(threads))
		if p.hi != unbounded {
			share = 1 - math.Sqrt(1-float64(i)/float64(threads))
		}
		to := min(int(math.Round(share*float64(p.n)/float64(k.mr)))*k.mr, p.n)
		if i == threads {
			to = p.n
		}
		switch {
		case to == from:
		case p.hi == unbounded:
			t.assign(k, p.part(0, from, to, to-from))
		default:
			t.assign(k, p.part(from, from, p.m-from, to-from))
		}
		from = to
	}
}
