package refused_test

import (
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	libsvm = "error: LIBSVM"
)

func TestLIBSVM(t *testing.T) {
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"LIBSVM":             {Text: "+1 1:0.5 3:-2e-3\n-1 2:1 # note\n-1\n", Want: libsvm},
		"LIBSVM, ranked":     {Text: "# made up\n3 qid:1 1:1 2:0.5\n", Want: libsvm},
		"LIBSVM with a size": {Text: "2 9 4\n0,3 1:1.5\n 8:2\n", Want: "error: delete its first line"},
		"times of day":       {Text: "1.5 12:30\n2.5 9:15\n0.5 9:45\n", Options: table.Options{Ignore: []string{"2"}}, Want: "||[[1.5] [2.5] [0.5]]"},
	})
}
