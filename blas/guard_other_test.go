//go:build !unix

package blas

import "testing"

func guarded(_ *testing.T, n int) []float64 { return make([]float64, n) }
