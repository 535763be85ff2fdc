package main

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// session is a running command's link to the user: its output files, progress and warnings.
type session struct {
	cmd      *cobra.Command
	outputs  outputs
	progress *cli.Progress
}

func openSession(cmd *cobra.Command, inputs, outputPaths []string) (*session, error) {
	read := slices.Clone(inputs)
	for _, path := range inputs {
		read = append(read, formats.Companions(path)...)
	}
	files, err := cli.OpenOutputs(read, outputPaths...)
	if err != nil {
		return nil, err
	}
	return &session{
		cmd:      cmd,
		outputs:  outputs{files: files, inputs: new(table.Mappings)},
		progress: cli.NewProgress(cmd.ErrOrStderr()),
	}, nil
}

func (s *session) close() {
	s.progress.Close()
	s.outputs.files.Discard()
}

// withMapping runs work, during which input files may be mapped in place of being copied.
func (s *session) withMapping(work func() error) error {
	return s.outputs.inputs.Guard(s.cmd.Context(), func(ctx context.Context) error {
		s.cmd.SetContext(ctx)
		return work()
	})
}

// outputs are a command's output files. They take nothing that was computed from an input which has changed.
type outputs struct {
	files  *cli.Outputs
	inputs *table.Mappings
}

// Write fills the output at path, and does nothing if the path is empty.
func (o outputs) Write(path string, fill func(io.Writer) error) error {
	return o.files.Write(path, func(w io.Writer) error { return fill(o.verified(w)) })
}

// Commit puts every output in place.
func (o outputs) Commit() error {
	if err := o.inputs.Verify(); err != nil {
		return err
	}
	return o.files.Commit()
}

// verified checks the inputs before each write, since a pipe cannot take anything back.
func (o outputs) verified(w io.Writer) io.Writer { return verifiedWriter{w, o.inputs} }

type verifiedWriter struct {
	to     io.Writer
	inputs *table.Mappings
}

func (w verifiedWriter) Write(p []byte) (int, error) {
	if err := w.inputs.Verify(); err != nil {
		return 0, err
	}
	return w.to.Write(p)
}

func (s *session) warn(message string) {
	s.progress.Hide()
	cli.Warn(s.cmd, message)
}

// report puts the output files in place and prints the result.
func (s *session) report(result cli.Result, asJSON bool) error {
	s.progress.Hide()
	if err := s.outputs.Commit(); err != nil {
		return err
	}
	return cli.Print(s.cmd.OutOrStdout(), asJSON, result)
}
