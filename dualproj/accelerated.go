package dualproj

// accelerated is the default method: the over-relaxed step under Anderson acceleration.
type accelerated struct {
	anderson *anderson
}

func (a *accelerated) advance(s *Solver) {
	a.anderson.advance(s.m.Data, s.step.Data)
}
