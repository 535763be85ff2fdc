package cli

import "github.com/nmlr-go/nmlr/internal/plot"

// PlotFile is a flag that takes only a name that a plot can be written to.
type PlotFile struct{ Name string }

// Set implements pflag.Value.
func (f *PlotFile) Set(name string) error {
	f.Name = name
	return plot.CheckName(name)
}

func (f *PlotFile) String() string { return f.Name }

// Type implements pflag.Value.
func (*PlotFile) Type() string { return "file" }
