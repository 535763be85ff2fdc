//go:build !noasm

package sparse

func kernelNamed(name string) kernel {
	switch name {
	case "avx512":
		return kernel{gather: gatherAVX512, scatter: scatterAVX512, mapRows: mapAVX512}
	case "avx2":
		return kernel{gather: gatherAVX2, scatter: scatterAVX2, mapRows: forWholeLines(mapAVX2)}
	}
	return plainKernel
}

//go:noescape
func gatherAVX512(s *sweep)

//go:noescape
func scatterAVX512(s *sweep)

//go:noescape
func mapAVX512(m *mapping)

//go:noescape
func gatherAVX2(s *sweep)

//go:noescape
func scatterAVX2(s *sweep)

//go:noescape
func mapAVX2(m *mapping)
