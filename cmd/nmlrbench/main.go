// Command nmlrbench measures nmlr against baselines, and runs the experiments
// of Shang and Kong (2019). Run "nmlrbench help" for its subcommands.
package main

import (
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/linalg"
)

func main() { cli.Main(newRoot()) }

// settings are the flags that every subcommand has.
type settings struct {
	backendName            string
	backend                linalg.Backend
	tol                    float64
	route, proof           string
	seed                   uint64
	asJSON                 bool
	cpuProfile, memProfile string
	// files are given only to the subcommands that take them. No profile may overwrite one.
	files dataFiles
}

func newRoot() *cobra.Command {
	s := new(settings)
	root := newCompareCommand(s)
	flags := root.PersistentFlags()
	flags.StringVar(&s.backendName, "backend", linalg.Default().Name(), "linear algebra: go or openblas")
	flags.Float64Var(&s.tol, "tol", 1e-6, "relative accuracy that every method must reach")
	flags.Uint64Var(&s.seed, "seed", 0, "seed of the simulated data")
	flags.BoolVar(&s.asJSON, "json", false, "print the result as one JSON object")
	flags.StringVar(&s.cpuProfile, "cpuprofile", "", "write a CPU profile, for go tool pprof, to this `file`")
	flags.StringVar(&s.memProfile, "memprofile", "", "write an allocation profile to this `file`")
	s.addRouteFlags(root)
	for _, cmd := range []*cobra.Command{newShapesCommand(s), newCVCommand(s), newSweepCommand(s), newFirstFitCommand(s)} {
		s.addRouteFlags(cmd)
		root.AddCommand(cmd)
	}
	root.AddCommand(newClassesCommand(s), newClipCommand(s), newKernelsCommand(s), newSimulationCommand(s), newPictureCommand(s))
	return root
}

// action runs an experiment under the shared flags and prints its result.
func (s *settings) action(experiment func(*cobra.Command, []string) (cli.Result, error)) func(*cobra.Command, []string) error {
	return cli.Action(func(cmd *cobra.Command, args []string) (err error) {
		if s.backend, err = linalg.Open(s.backendName); err != nil {
			return cli.Usagef("--backend: %w", err)
		}
		if !(s.tol > 0 && s.tol < 1) {
			return cli.Usagef("--tol must lie between 0 and 1, not %v", s.tol)
		}
		if !slices.Contains([]engine.Route{"", engine.RouteAuto, engine.RouteCore, engine.RouteSubspace}, s.options().Route) {
			return cli.Usagef("--route must be auto, core or subspace, not %q", s.route)
		}
		if !slices.Contains([]engine.Proof{"", engine.ProofAuto, engine.ProofDeterministic, engine.ProofRandomised}, s.options().Proof) {
			return cli.Usagef("--proof must be auto, deterministic or randomised, not %q", s.proof)
		}
		result, err := s.profiled(append(s.files.paths(), args...), func() (cli.Result, error) { return experiment(cmd, args) })
		if err != nil {
			return err
		}
		return cli.Print(cmd.OutOrStdout(), s.asJSON, result)
	})
}

// addRouteFlags is for the subcommands that time whole fits.
func (s *settings) addRouteFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.route, "route", string(engine.RouteAuto), "nmlr's way to solve: auto, core or subspace")
	cmd.Flags().StringVar(&s.proof, "proof", string(engine.ProofAuto), "proof on the subspace route: auto, deterministic or randomised")
}

// options are the engine's, as the shared flags set them.
func (s *settings) options() engine.Options {
	return engine.Options{Backend: s.backend, Tol: s.tol, Route: engine.Route(s.route), Proof: engine.Proof(s.proof)}
}

// withOutputs runs an experiment that writes files, and puts them in place if it succeeds.
func withOutputs(inputs, paths []string, experiment func(*cli.Outputs) (cli.Result, error)) (cli.Result, error) {
	outputs, err := cli.OpenOutputs(inputs, paths...)
	if err != nil {
		return nil, err
	}
	defer outputs.Discard()
	result, err := experiment(outputs)
	if err != nil {
		return nil, err
	}
	return result, outputs.Commit()
}

// machine starts every result.
type machine struct {
	CPU     string  `json:"cpu"`
	Threads int     `json:"threads"`
	Backend string  `json:"backend"`
	Kernel  string  `json:"kernel"`
	Tol     float64 `json:"tol"`
}

func (s *settings) machine() machine {
	return machine{cli.CPU(), runtime.GOMAXPROCS(0), s.backend.Name(), s.backend.Kernel(), s.tol}
}

func (m machine) describe(page *cli.Page) {
	page.Line("%s, %s; backend %s, kernel %s; tolerance %g\n", m.CPU, words.Count(m.Threads, "thread"), m.Backend, m.Kernel, m.Tol)
}
