// Command nmlr fits low-rank multivariate linear regressions with a
// nuclear-norm penalty. Run "nmlr help" for its subcommands.
package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/internal/cli"
)

func main() {
	if os.Getenv("GOGC") == "" {
		tuneCollector()
	}
	cli.Main(newRoot())
}

// ballast is never touched, so it takes no memory. It only makes the heap count as larger.
var ballast []byte

// tuneCollector keeps a large job close to its live memory, and spares a small one constant collections.
func tuneCollector() {
	// The heap is a few large arrays with no pointers, so collecting is nearly
	// free, and the default would let garbage double the memory that --memory promises.
	const percent = 20
	// Each collection empties the pools of work space, so there must be room for this much garbage.
	const leastGarbage = 16 << 20
	debug.SetGCPercent(-1)
	ballast = make([]byte, leastGarbage*100/percent)
	runtime.KeepAlive(ballast)
	debug.SetGCPercent(percent)
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "nmlr",
		Short: "Low-rank multivariate regression",
		Long: `nmlr predicts many responses Y from many predictors X, through a few components.
It finds the B that minimises ½‖Y − XB‖² + λ‖B‖_*, where ‖B‖_* is the sum of B's
singular values. A larger λ tends to give a lower rank; from λmax on, B = 0.

A usual order is cv to choose a model, test to count the real components, fit at
that rank, components to read them, and score or predict on new rows.

Exit status: 0 done, 1 bad input or I/O, 2 bad usage, 3 not converged (the
results are still written).`,
	}
	cli.AddMessagesFlag(root)
	cobra.EnableCommandSorting = false // They are listed in the order that one needs them.
	root.AddCommand(newDemoCommand(), newFitCommand(), newRulesCommand(), newPathCommand(), newCVCommand(), newTestCommand(), newComponentsCommand(), newPredictCommand(), newScoreCommand(), newVersionCommand())
	for _, cmd := range root.Commands() {
		cmd.SetUsageFunc(usageByTopic)
	}
	return root
}
