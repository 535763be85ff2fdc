// Package pattern has regular expressions that are compiled when they are first used.
// The readers have dozens, and a command that reads only arrays should not wait for them.
package pattern

import (
	"regexp"
	"sync"
)

// Pattern returns its expression, compiled. It is safe for concurrent use.
type Pattern func() *regexp.Regexp

// New returns a pattern that panics on first use if the expression is not valid.
func New(expression string) Pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// Match reports whether the text holds a match.
func (p Pattern) Match(text []byte) bool { return p().Match(text) }

// MatchString reports whether the text holds a match.
func (p Pattern) MatchString(text string) bool { return p().MatchString(text) }
