package main

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/linalg"
)

// version is set by the linker in a release archive.
var version string

type versionResult struct {
	Version  string           `json:"version"`
	Go       string           `json:"go"`
	Platform string           `json:"platform"`
	CPU      string           `json:"cpu"`
	Backends []backendVersion `json:"backends"`
}

type backendVersion struct {
	Name    string `json:"name"`
	Kernel  string `json:"kernel"`
	Default bool   `json:"default"`
}

func newVersionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Show the version, the backends built in and the kernels chosen",
		Args:  cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			result := versionResult{Version: version, Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, CPU: cli.CPU()}
			if info, ok := debug.ReadBuildInfo(); ok && version == "" {
				result.Version = info.Main.Version
			}
			for i, backend := range linalg.Backends() {
				result.Backends = append(result.Backends, backendVersion{backend.Name(), backend.Kernel(), i == 0})
			}
			return cli.Print(cmd.OutOrStdout(), asJSON, result)
		}),
	}
	addJSONFlag(cmd, &asJSON)
	return cmd
}

func (r versionResult) Describe(page *cli.Page) {
	page.Line("nmlr %s, %s, %s, %s", r.Version, r.Go, r.Platform, r.CPU)
	for _, backend := range r.Backends {
		suffix := ""
		if backend.Default {
			suffix = " (default)"
		}
		page.Line("backend %s: kernel %s%s", backend.Name, backend.Kernel, suffix)
	}
}
