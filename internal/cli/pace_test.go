package cli

import (
	"testing"
	"time"
)

func TestPaceFollowsTheLatestSteps(t *testing.T) {
	var pace Pace
	var now time.Time
	var left time.Duration
	for step := range 40 {
		var known bool
		now = now.Add([]time.Duration{time.Second, 10 * time.Second}[step/25])
		if left, known = pace.Step(now, 60); known != (step >= 5) {
			t.Errorf("after %d steps, known is %v", step+1, known)
		}
	}
	if got := Roughly(left); got != "10 min" {
		t.Errorf("60 steps of 10 s take %s", got)
	}
}
