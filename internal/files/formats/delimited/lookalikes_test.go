package delimited_test

import (
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

func TestLooseQuotesAndCutEndings(t *testing.T) {
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"declared comments": {Text: strings.Repeat("% note\n", 1000) + "a;b\n1.5;-2\n0.003;40\n", Options: table.Options{Comment: "%"}, Want: tablekit.Headed},
		"tabs, two quotes":  {Text: "id\tnote\ta\nr\t\"big\t1.5\ns\t12\"\t2\nt\tx\t3\n", Want: "a|r,s,t|[[1.5] [2] [3]]", Warns: `"note"`},
		"a quoted break":    {Text: "id\ta\n\"r\ns\"\t1.5\nt\t2\n", Want: "a|r s,t|[[1.5] [2]]"},
		"cut exponent":      {Text: "a\n1.0e-02\n2.0e-02\n3.0e-02\n4.5", Want: "a||[[0.01] [0.02] [0.03] [4.5]]", Warns: "ends without a newline"},
		"cut digits":        {Text: "a\n0.12345\n0.234567\n0.34567\n0.4", Want: "a||[[0.12345] [0.234567] [0.34567] [0.4]]", Warns: "ends without a newline"},
		"typed":             {Text: "a\n1.5\n2.25\n3.5\n4", Want: "a||[[1.5] [2.25] [3.5] [4]]"},
		"typed, halves":     {Text: "a\n1.5\n2.5\n3.5\n4", Want: "a||[[1.5] [2.5] [3.5] [4]]"},
		"whole":             {Text: "a\n1.25\n2.50\n3.75\n4.25", Want: "a||[[1.25] [2.5] [3.75] [4.25]]"},
		"short, ended":      {Text: "a\n1.25\n2.50\n3.75\n4\n", Want: "a||[[1.25] [2.5] [3.75] [4]]"},
	})
}
