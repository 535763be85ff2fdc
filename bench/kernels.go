package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nmlr-go/nmlr/linalg"
)

// kernel is one operation at one size. Prepare makes its inputs and returns the call to time.
type kernel struct {
	name    string
	flops   float64
	prepare func() func(linalg.Backend) error
}

func kernels() []kernel {
	rng := newGenerator(1)
	var all []kernel
	for _, n := range []int{20, 100, 200, 500, 1000, 2000} {
		all = append(all, kernel{fmt.Sprint("dgemm ", n), 2 * cube(n), func() func(linalg.Backend) error {
			a, b, c := rng.normal(n, n), rng.normal(n, n), linalg.NewMatrix(n, n)
			return func(backend linalg.Backend) error {
				backend.Mul(c, 1, a, linalg.NoTrans, b, linalg.NoTrans, 0)
				return nil
			}
		}})
	}
	for _, shape := range [][2]int{{100, 100}, {500, 500}, {1000, 1000}, {2000, 2000}, {500, 100_000}} {
		n, k := shape[0], shape[1]
		all = append(all, kernel{fmt.Sprintf("dsyrk %d×%d", n, k), float64(n) * float64(n) * float64(k), func() func(linalg.Backend) error {
			a, c := rng.normal(n, k), linalg.NewMatrix(n, n)
			return func(backend linalg.Backend) error {
				backend.Gram(c, 1, a, linalg.NoTrans, 0)
				return nil
			}
		}})
	}
	for _, n := range []int{20, 100, 200, 500, 2000} {
		all = append(all, kernel{name: fmt.Sprint("eigen ", n), prepare: func() func(linalg.Backend) error {
			gram, work, values := linalg.NewMatrix(n, n), linalg.NewMatrix(n, n), make([]float64, n)
			goBackend.Gram(gram, 1, rng.normal(n, 2*n), linalg.NoTrans, 0)
			return func(backend linalg.Backend) error {
				work.Copy(gram)
				_, err := backend.Eigen(work, values, linalg.Wanted{Extra: n})
				return err
			}
		}})
	}
	for _, n := range []int{100, 500} {
		all = append(all, kernel{name: fmt.Sprintf("lq %d×%d", n, 4*n), prepare: func() func(linalg.Backend) error {
			a, work, tau := rng.normal(n, 4*n), linalg.NewMatrix(n, 4*n), make([]float64, n)
			return func(backend linalg.Backend) error {
				work.Copy(a)
				backend.LQ(work, tau)
				return nil
			}
		}}, kernel{name: fmt.Sprint("svd ", n), prepare: func() func(linalg.Backend) error {
			a, work, u, vt, values := rng.normal(n, n), linalg.NewMatrix(n, n), linalg.NewMatrix(n, n), linalg.NewMatrix(n, n), make([]float64, n)
			return func(backend linalg.Backend) error {
				work.Copy(a)
				return backend.SVD(work, values, u, vt)
			}
		}})
	}
	return all
}

func cube(n int) float64 { return float64(n) * float64(n) * float64(n) }

// KernelTiming is the time of one operation on each backend.
type KernelTiming struct {
	Name string `json:"name"`
	// Flops is the operation count, or 0 where it depends on the data.
	Flops float64 `json:"flops"`
	// Seconds is keyed by backend.
	Seconds map[string]float64 `json:"seconds"`
}

// TimeKernels times products and factorisations on every backend in the binary.
// The backends take turns, so that a busy machine slows them alike.
func TimeKernels(ctx context.Context) ([]KernelTiming, error) {
	var timings []KernelTiming
	for _, k := range kernels() {
		call, times := k.prepare(), map[string][]float64{}
		for range 3 {
			for _, backend := range linalg.Backends() {
				time.Sleep(settle)
				seconds, err := medianSeconds(200*time.Millisecond, timed(func() error { return cmp.Or(call(backend), ctx.Err()) }))
				if err != nil {
					return nil, err
				}
				times[backend.Name()] = append(times[backend.Name()], seconds)
			}
		}
		timing := KernelTiming{Name: k.name, Flops: k.flops, Seconds: map[string]float64{}}
		for name, all := range times {
			timing.Seconds[name] = slices.Min(all)
		}
		timings = append(timings, timing)
	}
	return timings, nil
}
