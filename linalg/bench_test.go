package linalg

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// benchmarkShapes times a factorisation, and the copy that feeds it, on each backend and shape.
func benchmarkShapes(b *testing.B, shapes [][2]int, prepare func(backend Backend, a Matrix) func(work Matrix) error) {
	b.Helper()
	for _, shape := range shapes {
		for _, backend := range Backends() {
			b.Run(fmt.Sprintf("%dx%d/%s", shape[0], shape[1], backend.Name()), func(b *testing.B) {
				a := randomMatrix(rand.New(rand.NewPCG(1, 2)), shape[0], shape[1])
				work, factor := a.Clone(), prepare(backend, a)
				for b.Loop() {
					work.Copy(a)
					if err := factor(work); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

func BenchmarkEigen(b *testing.B) {
	shapes := [][2]int{{32, 32}, {100, 100}, {200, 200}, {500, 500}, {1836, 1836}}
	benchmarkShapes(b, shapes, func(backend Backend, a Matrix) func(Matrix) error {
		values := make([]float64, a.Rows)
		return func(work Matrix) error {
			_, err := backend.Eigen(work, values, Wanted{Extra: a.Rows})
			return err
		}
	})
}

func BenchmarkSVD(b *testing.B) {
	shapes := [][2]int{{100, 100}, {200, 200}, {500, 500}, {1000, 1000}, {1836, 1836}, {100, 500}, {2000, 200}, {700, 500}}
	benchmarkShapes(b, shapes, func(backend Backend, a Matrix) func(Matrix) error {
		k := min(a.Rows, a.Cols)
		values, u, vt := make([]float64, k), NewMatrix(a.Rows, k), NewMatrix(k, a.Cols)
		return func(work Matrix) error { return backend.SVD(work, values, u, vt) }
	})
}

func BenchmarkLQ(b *testing.B) {
	benchmarkShapes(b, [][2]int{{100, 500}, {200, 1200}, {1836, 5508}}, func(backend Backend, a Matrix) func(Matrix) error {
		tau := make([]float64, a.Rows)
		return func(work Matrix) error {
			backend.LQ(work, tau)
			return nil
		}
	})
}

func BenchmarkMulQ(b *testing.B) {
	benchmarkShapes(b, [][2]int{{100, 500}}, func(backend Backend, a Matrix) func(Matrix) error {
		factored, tau := a.Clone(), make([]float64, a.Rows)
		backend.LQ(factored, tau)
		return func(work Matrix) error {
			backend.MulQ(work, factored, tau, NoTrans)
			return nil
		}
	})
}

func BenchmarkCholesky(b *testing.B) {
	benchmarkShapes(b, [][2]int{{50, 50}, {160, 160}, {2000, 2000}}, func(backend Backend, a Matrix) func(Matrix) error {
		for i := range a.Rows {
			a.Row(i)[i] += float64(a.Rows)
		}
		return func(work Matrix) error {
			if !backend.Cholesky(work) {
				return ErrNumerical
			}
			return nil
		}
	})
}
