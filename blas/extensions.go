package blas

// These are not BLAS, but loops of nmlr's that the profile asks vector code for.

// ShiftScale sets dst[j] = ((x[j] − shift[j]) − mean[j])·scale[j]·alpha, in that order:
// one row of a matrix with its columns centred and scaled. The memory `ahead`
// entries past x, where a later row is, gets prefetched.
func (impl Implementation) ShiftScale(dst, x, shift, mean, scale []float64, alpha float64, ahead int) {
	mustCover(len(dst), min(len(x), len(shift), len(mean), len(scale)))
	impl.loops().shiftScale(dst, x, shift, mean, scale, alpha, ahead)
}

// AddShifted adds (x[j] − shift[j])·alpha to sums[j], and its magnitude to
// sizes[j]. The sums are Kahan's: carries holds what rounding has taken from
// them so far. It prefetches as ShiftScale does.
func (impl Implementation) AddShifted(sums, carries, sizes, x, shift []float64, alpha float64, ahead int) {
	mustCover(len(x), min(len(sums), len(carries), len(sizes), len(shift)))
	impl.loops().addShifted(sums, carries, sizes, x, shift, alpha, ahead)
}

// SumPoles returns Σ weights[i]/((poles[i] − origin) − offset), and its slope in
// offset: the inner loop of a secular equation.
func (impl Implementation) SumPoles(poles, weights []float64, origin, offset float64) (sum, slope float64) {
	mustCover(len(poles), len(weights))
	return impl.loops().sumPoles(poles, weights, origin, offset)
}

func mustCover(needed, shortest int) {
	if shortest < needed {
		panic("blas: a vector is too short")
	}
}
