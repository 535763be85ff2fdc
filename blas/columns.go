package blas

// These two are not BLAS. They are the passes that centre and scale the columns
// of a matrix, a row at a time, and would cost as much as its Gram matrix in plain Go.

// ShiftScale sets dst[j] = ((x[j] − shift[j]) − mean[j])·scale[j]·alpha, in that order.
func (impl Implementation) ShiftScale(dst, x, shift, mean, scale []float64, alpha float64) {
	mustCover(len(dst), min(len(x), len(shift), len(mean), len(scale)))
	impl.loops().shiftScale(dst, x, shift, mean, scale, alpha)
}

// AddShifted adds (x[j] − shift[j])·alpha to sums[j], and its magnitude to sizes[j].
func (impl Implementation) AddShifted(sums, sizes, x, shift []float64, alpha float64) {
	mustCover(len(x), min(len(sums), len(sizes), len(shift)))
	impl.loops().addShifted(sums, sizes, x, shift, alpha)
}

func mustCover(needed, shortest int) {
	if shortest < needed {
		panic("blas: a vector is too short")
	}
}
