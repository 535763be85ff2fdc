package testkit

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// CheckCommandRecord holds a command to the file that lists its released flags
// and JSON keys. With NMLR_RECORD set, it adds the new ones to the file; it never removes any.
func CheckCommandRecord(t *testing.T, path string, root *cobra.Command, results map[string]reflect.Type) {
	t.Helper()
	var now []string
	for _, cmd := range append(root.Commands(), root) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) { now = append(now, cmd.Name()+" --"+flag.Name) })
	}
	for name, result := range results {
		now = append(now, jsonKeys(name+" ", result)...)
	}
	recorded := strings.FieldsFunc(string(Must(os.ReadFile(path))(t)), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range recorded {
		if !slices.Contains(now, line) {
			t.Errorf("%q was released, and is gone", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(append(now, recorded...))))
	if os.Getenv("NMLR_RECORD") != "" {
		Check(t, os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o600))
	} else if len(all) > len(recorded) {
		t.Errorf("%s lacks some flags or keys; run make api", path)
	}
}

func jsonKeys(prefix string, t reflect.Type) (keys []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "" {
			keys = append(append(keys, prefix+"."+name), jsonKeys(prefix+"."+name, field.Type)...)
		} else if field.Anonymous {
			keys = append(keys, jsonKeys(prefix, field.Type)...)
		}
	}
	return keys
}
