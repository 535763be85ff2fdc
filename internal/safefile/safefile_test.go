package safefile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func writing(text string, err error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, writeErr := io.WriteString(w, text)
		return errors.Join(writeErr, err)
	}
}

func TestFailureLeavesTheOldFileAndNothingElse(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	Check(t, Write(path, writing("old", nil)))
	if err := Write(path, writing("half", io.ErrShortWrite)); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v", err)
	}
	if text, entries := Must(os.ReadFile(path))(t), Must(os.ReadDir(dir))(t); string(text) != "old" || len(entries) != 1 {
		t.Errorf("the file holds %q, and the folder %v", text, entries)
	}
}

func TestReplacingKeepsLinksAndModes(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "out"), filepath.Join(dir, "link")
	Check(t, os.WriteFile(path, nil, 0o600))
	if err := os.Symlink(path, link); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	Check(t, Write(link, writing("new", nil)))
	if text, info := Must(os.ReadFile(path))(t), Must(os.Stat(path))(t); string(text) != "new" || info.Mode().Perm() != 0o600 {
		t.Errorf("the target holds %q with mode %v", text, info.Mode())
	}
}
