package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestNoticesCoverJustWhatIsLinked(t *testing.T) {
	root := t.TempDir()
	tree := fstest.MapFS{}
	wanted := []string{"go/LICENSE", "lib/COPYING", "lib/licenses/a.txt", "lib/used/LICENSE.md"}
	for _, name := range append([]string{"lib/unused/LICENSE", "lib/license.go", "bare/README", "sys/LICENSE"}, wanted...) {
		tree[name] = &fstest.MapFile{Data: []byte("text of " + name)}
	}
	if err := os.CopyFS(root, tree); err != nil {
		t.Fatal(err)
	}
	in := func(name, folder string) linkedPackage {
		dir := filepath.Join(root, name)
		return linkedPackage{ImportPath: name, Dir: filepath.Join(dir, folder), Module: &module{Path: "golang.org/x/" + name, Dir: dir}}
	}
	standard, stripped := linkedPackage{Root: filepath.Join(root, "go")}, linkedPackage{Root: filepath.Join(root, "bare")}

	text := string(Must(notices([]linkedPackage{standard, in("lib", "used"), in("lib", "")}))(t))
	for name := range tree {
		if got := strings.Count(text, "text of "+name); (got == 1) != slices.Contains(wanted, name) || got > 1 {
			t.Errorf("%s is there %d times", name, got)
		}
	}
	text = string(Must(notices([]linkedPackage{stripped, in("sys", "")}))(t))
	if !strings.Contains(text, "standard library: LICENSE ========\n\ntext of sys/LICENSE") {
		t.Errorf("Go's licence is not in %s", text)
	}
	for lacking, packages := range map[string][]linkedPackage{"bare": {standard, in("bare", "")}, "Go": {stripped}} {
		if _, err := notices(packages); err == nil || !strings.Contains(err.Error(), "no licence for "+lacking) {
			t.Errorf("with none for %s, got %v", lacking, err)
		}
	}
}
