//go:build !openblas

package linalg

func nativeBackends() []Backend { return nil }
