//go:build !noasm

package logit

// kernelsFor follows the choice of package blas, which is named.
func kernelsFor(name string) kernels {
	switch name {
	case "avx512":
		return kernels{binomialAVX512, multinomialAVX512, binomialEntropyAVX512, multinomialEntropyAVX512}
	case "avx2":
		return kernels{binomialAVX2, multinomialAVX2, binomialEntropyAVX2, multinomialEntropyAVX2}
	}
	return plainKernels()
}
