package cli

import (
	"fmt"
	"time"
)

// Pace estimates the time left in work whose steps grow dearer as it goes. Its zero value has seen no step.
type Pace struct{ ends []time.Time }

// Step notes that one ended, and returns how long so many more would take at the pace
// of the latest quarter of the steps. It is false until there are enough to say.
func (p *Pace) Step(end time.Time, more int) (left time.Duration, known bool) {
	const leastSteps = 5
	p.ends = append(p.ends, end)
	recent := max(len(p.ends)/4, leastSteps)
	if len(p.ends) <= recent {
		return 0, false
	}
	return end.Sub(p.ends[len(p.ends)-1-recent]) / time.Duration(recent) * time.Duration(more), true
}

// Roughly words a time that is only a guess.
func Roughly(d time.Duration) string {
	switch {
	case d < 90*time.Second:
		return fmt.Sprintf("%.0f s", max(d.Seconds(), 1))
	case d < 90*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.0f h", d.Hours())
}
