//go:build !noasm

package blas

// assemblyKernels needs no test of the CPU: Go requires NEON on arm64. Only the
// tile is assembly; the compiler already fuses the other loops' multiply-adds.
func assemblyKernels() []*kernel {
	neon := plainKernel()
	neon.name, neon.mr, neon.nr, neon.tile = "neon", 6, 8, tileNEON
	return []*kernel{neon}
}

// tileNEON leaves narrow tiles to plain Go, since NEON cannot mask a load.
func tileNEON(rows, cols, depth int, alpha float64, a []float64, aRow, aCol int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	if cols < 8 {
		tilePlain(rows, cols, depth, alpha, a, aRow, aCol, b, ldb, beta, c, ldc)
		return
	}
	wideTileNEON(rows, depth, alpha, &a[0], aRow, aCol, &b[0], ldb, beta, &c[0], ldc)
}

//go:noescape
func wideTileNEON(rows, depth int, alpha float64, a *float64, aRow, aCol int, b *float64, ldb int, beta float64, c *float64, ldc int)
