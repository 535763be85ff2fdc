// Package cli holds what the commands share: exit statuses, interruption,
// output files and the formats of results.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli/message"
)

// Exit statuses.
const (
	StatusDone         = 0
	StatusFailed       = 1
	StatusUsage        = 2
	StatusNotConverged = 3
	StatusInterrupted  = 130
	StatusBrokenPipe   = 141 // What a shell reports for SIGPIPE.
)

// ErrNotConverged ends a command that has written its results all the same.
var ErrNotConverged = errors.New("not converged")

type usageError struct{ error }

// Usagef returns an error in how the command was called.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// failure marks an error from a command that started. Any other is cobra's, and about usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// Action makes a cobra RunE from a command's work.
func Action(work func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := work(cmd, args); err != nil {
			return failure{err}
		}
		return nil
	}
}

// Run runs a command tree, reports its error, and returns the exit status.
func Run(ctx context.Context, root *cobra.Command, args []string) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	root.CompletionOptions.HiddenDefaultCmd = true
	root.SetArgs(args)
	readMessagesFlag(root, args)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return StatusDone
	case ctx.Err() != nil:
		printInterrupted(root, wantsJSON(root), "")
		return StatusInterrupted
	case isClosedStdout(err):
		return StatusBrokenPipe
	case errors.Is(err, ErrNotConverged):
		printError(cmd, message.NotConverged, err)
		return StatusNotConverged
	case errors.As(err, new(failure)) && !errors.As(err, new(usageError)):
		printError(cmd, message.KindOf(err), err)
		return StatusFailed
	}
	printError(cmd, message.Usage, err)
	return StatusUsage
}

// isClosedStdout reports whether err says that the reader of standard output has left, as head does.
func isClosedStdout(err error) bool {
	pathError, ok := errors.AsType[*fs.PathError](err)
	return ok && pathError.Path == os.Stdout.Name() && errors.Is(pathError, syscall.EPIPE)
}

func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = words.Printable(line)
	}
	return strings.Join(lines, "\n")
}
