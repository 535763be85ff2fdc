//go:build !noasm

package sparse

func kernelNamed(name string) kernel {
	if name == "neon" {
		return kernel{gather: gatherNEON, scatter: scatterNEON, mapRows: forWholeLines(mapNEON)}
	}
	return plainKernel
}

//go:noescape
func gatherNEON(s *sweep)

//go:noescape
func scatterNEON(s *sweep)

//go:noescape
func mapNEON(m *mapping)
