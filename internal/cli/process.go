package cli

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/linalg"
)

// gracePeriod is how long an interrupted command has to unwind by itself. One
// that is inside a long factorisation or a blocked read cannot.
const gracePeriod = 300 * time.Millisecond

// Main runs a command tree as the process, and exits.
func Main(root *cobra.Command) {
	// Caught, SIGPIPE becomes an error from the write, and the command unwinds as for any other.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), interruptions()...)
	readMessagesFlag(root, os.Args[1:])
	asJSON := wantsJSON(root)
	if _, err := linalg.Open("openblas"); errors.Is(err, errors.ErrUnsupported) {
		Warn(root, err.Error())
	}
	done := make(chan int, 1)
	go func() { done <- Run(ctx, root, os.Args[1:]) }()
	status := StatusInterrupted
	select {
	case status = <-done:
	case <-ctx.Done():
		select {
		case status = <-done:
		case <-time.After(gracePeriod):
			discardUnfinished()
			printInterrupted(root, asJSON, "\n")
		}
	}
	stop()
	os.Exit(status)
}

// interruptions returns the signals that end a command. Listening for one that the
// process was started to ignore would undo nohup, or a script's &.
func interruptions() []os.Signal {
	signals := []os.Signal{syscall.SIGTERM}
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGHUP} {
		if !signal.Ignored(s) {
			signals = append(signals, s)
		}
	}
	return signals
}
