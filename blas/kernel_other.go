//go:build noasm || !(amd64 || arm64)

package blas

func assemblyKernels() []*kernel { return nil }
