package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestHelpShowsEachFlagOnceUnderATopic(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		var want, shown []string
		cmd.InheritedFlags() // This adds the root's flags to the command's own.
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden {
				want = append(want, flag.Name)
			}
		})
		help := run(t, "help "+cmd.Name()).stdout
		for _, line := range regexp.MustCompile(`(?m)^ {6}--([\w-]+)`).FindAllStringSubmatch(help, -1) {
			shown = append(shown, line[1])
		}
		slices.Sort(want)
		slices.Sort(shown)
		if len(want) == 0 || !slices.Equal(shown, want) {
			t.Errorf("help %s shows %v, and its flags are %v", cmd.Name(), shown, want)
		}
		if _, others, found := strings.Cut(help, otherTopic); found {
			t.Errorf("these flags of %s need a topic in help.go%s", cmd.Name(), others)
		}
	}
}
