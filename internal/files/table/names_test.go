package table_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
)

func TestRespellAs(t *testing.T) {
	for _, c := range []struct{ names, wanted, want string }{
		{"1100.0 1.102e3 1104,5 fat", "1102 1100 1104.5", "1100 1102 1104.5 fat"},
		{"X1100 a.b X.5 X_c", "1100.0 a-b -5 _c", "1100.0 a-b -5 _c"},
		{"1100 a-b", "X1100 a.b", "X1100 a.b"},
		{"1 1.0", "1", "1 1.0"},
		{"01 1.0", "1", "01 1.0"},
		{"a.b", "a-b a+b", "a.b"},
		{"a+b", "a-b", "a+b"},
		{"12345678901234567", "12345678901234568", "12345678901234567"},
	} {
		if got := table.RespellAs(strings.Fields(c.names), strings.Fields(c.wanted)); !slices.Equal(got, strings.Fields(c.want)) {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
