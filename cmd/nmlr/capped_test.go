//go:build linux && !race

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

var (
	sweepTrials  = flag.Int("sweep.trials", 30, "how many lopsided problems to try")
	sweepSeed    = flag.Uint64("sweep.seed", 1, "the seed of the first; each further one takes the next")
	sweepWork    = flag.Float64("sweep.work", 5e9, "about the most flops that one may take")
	sweepTimeout = flag.Duration("sweep.timeout", 5*time.Minute, "when to give one up")
)

const cappedLine = "NMLR_TEST_CAPPED_LINE"

// TestCappedProcess is the command, when runCapped starts this binary again.
func TestCappedProcess(t *testing.T) {
	line := os.Getenv(cappedLine)
	if line == "" {
		t.Skip("only runCapped runs this")
	}
	os.Args = append(os.Args[:1], strings.Fields(line)...)
	main()
}

type cappedOutcome struct {
	status int
	stderr string
	peakMB int64
}

// runCapped runs a command line in a process with 4 GB of address space, and discards its standard output.
func runCapped(t *testing.T, line string) cappedOutcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), *sweepTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-c", `ulimit -v 4194304 && exec "$0" -test.run='^TestCappedProcess$'`, Must(os.Executable())(t))
	var stderr strings.Builder
	cmd.Env, cmd.Stderr = append(os.Environ(), cappedLine+"="+line, "GOMAXPROCS=2"), &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	usage := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	return cappedOutcome{cmd.ProcessState.ExitCode(), stderr.String(), int64(usage.Maxrss) / 1000} //nolint:unconvert // It has 32 bits on some systems.
}

var (
	// A refusal for size gives a figure, and advice after a semicolon.
	refusalForSize = regexp.MustCompile(`nmlr: .*too large: .*\d.*; \w`)
	// Some made-up problems are not ones that can be fitted at any size.
	refusalOfProblem = regexp.MustCompile(`nmlr: .*no fitted row has a value`)
)

func (o cappedOutcome) kind() string {
	switch {
	case o.status == cli.StatusDone || o.status == cli.StatusNotConverged:
		return "fitted"
	case o.status == cli.StatusFailed && refusalForSize.MatchString(o.stderr):
		return "too large"
	case o.status == cli.StatusFailed && refusalOfProblem.MatchString(o.stderr):
		return "ill-posed"
	case o.status < 0 && !strings.Contains(o.stderr, "goroutine"):
		return "given up"
	}
	return "failed"
}

// For a longer sweep: go test ./cmd/nmlr -run Lopsided -v -timeout 0 -sweep.trials 500 -sweep.work 1e11
func TestLopsidedProblemsEndInAFitOrAClearRefusal(t *testing.T) {
	counts := map[string]int{}
	for trial := range uint64(*sweepTrials) {
		seed := *sweepSeed + trial
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Chdir(t.TempDir())
			rng := NewRand(seed)
			problem := drawLopsided(rng)
			for problem.work() > *sweepWork {
				problem = drawLopsided(rng)
			}
			for _, line := range problem.write(t, rng) {
				got := runCapped(t, line)
				kind := got.kind()
				counts[kind]++
				report := t.Logf
				if kind == "failed" || kind == "given up" {
					report = t.Errorf
				}
				report("%s, at %d MB: %v × %v → %v, %d levels, %d weighted: %s\n%.1500s",
					kind, got.peakMB, problem.n, problem.p, problem.q, problem.levels, problem.weighted, line, got.stderr)
				if kind != "fitted" {
					break
				}
			}
		})
	}
	t.Log(counts)
}
