package scipy

// This file reads SciPy's two sparse forms whose values come in dense pieces: blocks (BSR) and diagonals (DIA).

// readBlocks reads compressed rows of blocks, which all have one shape.
func (f *scipyFile) readBlocks() error {
	count, height, width := int64(f.values.Shape[0]), int64(f.values.Shape[1]), int64(f.values.Shape[2])
	if height == 0 || width == 0 || f.rows%height != 0 || f.columns%width != 0 {
		return f.values.errorf("blocks of %d × %d do not tile a matrix of %d × %d", height, width, f.rows, f.columns)
	}
	var corners [][2]int32
	err := f.eachCompressed(f.rows/height, f.columns/width, count, func(row, column int32) error {
		corners = append(corners, [2]int32{row * int32(height), column * int32(width)})
		return nil
	})
	if err != nil {
		return err
	}
	return f.eachValue(func(index []int, value float64) {
		corner := corners[index[0]]
		f.buffer.Add(corner[0]+int32(index[1]), corner[1]+int32(index[2]), value)
	})
}

// readDiagonals reads a row of values for each diagonal. Value j is in column j, and those outside the matrix are padding.
func (f *scipyFile) readDiagonals() error {
	m, err := f.openIndices("offsets", int64(f.values.Shape[0]))
	if err != nil {
		return err
	}
	var offsets []float64
	for m.done < m.count && m.err == nil {
		offsets = append(offsets, m.next())
	}
	if m.err != nil {
		return m.err
	}
	return f.eachValue(func(index []int, value float64) {
		column := index[1]
		if row := float64(column) - offsets[index[0]]; row >= 0 && row < float64(f.rows) && int64(column) < f.columns {
			f.buffer.Add(int32(row), int32(column), value)
		}
	})
}

// eachValue gives each value with its index in its array, in whichever order that is stored.
func (f *scipyFile) eachValue(use func(index []int, value float64)) error {
	m := f.values
	index := make([]int, len(m.Shape))
	for m.done < m.count && m.err == nil {
		use(index, m.next())
		for k := range index {
			axis := len(index) - 1 - k
			if m.Fortran {
				axis = k
			}
			if index[axis]++; index[axis] < m.Shape[axis] {
				break
			}
			index[axis] = 0
		}
	}
	return m.err
}
