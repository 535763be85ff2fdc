package data

// Split is two sets of rows: those that a model is trained on, and those that it is scored on. A row may be
// in neither. Each set is a test and not a list, so that leaving out one row at a time takes no n² memory.
type Split struct {
	Training, HeldOut func(row int) bool
}

// Splits is some splits of the same weighted rows. A row of weight 0 is in no set.
type Splits struct {
	List []Split
	Rows int
	// Weights is nil where every row has weight 1.
	Weights []float64
}

// Weight returns that of a row.
func (s Splits) Weight(row int) float64 {
	if s.Weights == nil {
		return 1
	}
	return s.Weights[row]
}

// WeightsOf returns the weights that pick out a split's training rows, and those that pick out its held-out ones.
func (s Splits) WeightsOf(split int) (training, held []float64) {
	training, held = make([]float64, s.Rows), make([]float64, s.Rows)
	for row := range s.Rows {
		if s.List[split].Training(row) {
			training[row] = s.Weight(row)
		}
		if s.List[split].HeldOut(row) {
			held[row] = s.Weight(row)
		}
	}
	return training, held
}

// HeldRows lists a split's held-out rows, in order.
func (s Splits) HeldRows(split int) (rows []int) {
	for row := range s.Rows {
		if s.Weight(row) > 0 && s.List[split].HeldOut(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// Holders returns, for each row, the first split that holds it out, or −1. The splits
// are a partition if every row is held out by one of them, and trained on by all the others.
func (s Splits) Holders() (holder []int, isPartition bool) {
	holder, isPartition = make([]int, s.Rows), true
	for row := range holder {
		if holder[row] = -1; s.Weight(row) == 0 {
			continue
		}
		for i, split := range s.List {
			held := split.HeldOut(row)
			if held && holder[row] < 0 {
				holder[row] = i
			}
			isPartition = isPartition && held == (holder[row] == i) && held != split.Training(row)
		}
		isPartition = isPartition && holder[row] >= 0
	}
	return holder, isPartition
}
