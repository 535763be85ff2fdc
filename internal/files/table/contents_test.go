package table_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

func TestBombIsRefused(t *testing.T) {
	for _, filler := range []string{"\n", "0"} {
		if _, err := tablekit.ReadWhole(t, strings.NewReader(tablekit.Gzipped(strings.Repeat(filler, 2*table.BombAllowance))), table.Options{}); !errors.Is(err, table.ErrBomb) {
			t.Errorf("a run of %q gave %v", filler, err)
		}
	}
}
