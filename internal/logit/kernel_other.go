//go:build noasm || !amd64

package logit

func kernelsFor(string) kernels { return plainKernels() }
