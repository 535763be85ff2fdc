package data

import (
	"fmt"
	"math"
)

// Memory is the most bytes that some work may plan to use; 0 means no limit.
type Memory float64

// Holds reports whether there is room for that many bytes.
func (m Memory) Holds(bytes float64) bool {
	return (m <= 0 || bytes <= float64(m)) && bytes <= math.MaxInt
}

// Less returns what is left once that many bytes are taken.
func (m Memory) Less(bytes float64) Memory {
	if m <= 0 {
		return m
	}
	return max(m-Memory(bytes), 1)
}

// Check returns ErrTooLarge unless there is room for that many bytes. It says what needs them, and what to do instead.
func (m Memory) Check(bytes float64, what, advice string) error {
	switch {
	case m.Holds(bytes):
		return nil
	case m <= 0:
		return fmt.Errorf("%w: %s needs about %.3g GB, which is more than can be addressed; %s", ErrTooLarge, what, bytes/1e9, advice)
	}
	return fmt.Errorf("%w: %s needs about %.3g GB, and there is %.3g GB; %s", ErrTooLarge, what, bytes/1e9, m/1e9, advice)
}
