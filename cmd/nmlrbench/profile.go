package main

import (
	"errors"
	"io"
	"runtime"
	"runtime/pprof"

	"github.com/nmlr-go/nmlr/internal/cli"
)

// profiled runs an experiment under whichever profiles were asked for.
func (s *settings) profiled(inputs []string, experiment func() (cli.Result, error)) (cli.Result, error) {
	return withOutputs(inputs, []string{s.cpuProfile, s.memProfile}, func(outputs *cli.Outputs) (cli.Result, error) {
		if err := outputs.Write(s.cpuProfile, pprof.StartCPUProfile); err != nil {
			return nil, err
		}
		result, err := experiment()
		if s.cpuProfile != "" {
			pprof.StopCPUProfile()
		}
		return result, errors.Join(err, outputs.Write(s.memProfile, func(w io.Writer) error {
			runtime.GC() // The profile is as of the last collection.
			return pprof.Lookup("allocs").WriteTo(w, 0)
		}))
	})
}
