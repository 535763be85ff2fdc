package market_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

const (
	triplets = "3 4 4\n1 1 5\n2 4 6\n3 2 7\n3 3 8\n"
	noBanner = "error: does not start with a Matrix Market banner, but seems to list "
)

func TestLostBannersAndOddEndings(t *testing.T) {
	long := "1000 2 1000\n"
	for i := range 1000 {
		long += fmt.Sprintln(i+1, 1+i%2, 0.5)
	}
	tablekit.CheckAlsoPacked(t, map[string]tablekit.Case{
		"no banner":             {Text: triplets, Want: noBanner + "4 entries of a 3 × 4 matrix"},
		"no banner, long":       {Text: long, Want: noBanner + "1000"},
		"no banner, comments":   {Text: "% made up\n" + triplets, Want: noBanner},
		"no banner, pattern":    {Text: "3 4 4\n1 1\n2 4\n3 2\n3 3\n", Want: "error: matrix coordinate pattern general"},
		"no banner, array":      {Text: "2 2\n1.5\n2\n3\n4\n", Want: "error: matrix array real general"},
		"a table after all":     {Text: triplets, Options: table.Options{Header: table.No}, Want: "||[[3 4 4] [1 1 5] [2 4 6] [3 2 7] [3 3 8]]"},
		"a table of more lines": {Text: triplets + "1 2 3\n", Want: "||[[3 4 4] [1 1 5] [2 4 6] [3 2 7] [3 3 8] [1 2 3]]"},
		"late banner":           {Text: strings.Repeat("% note\n", 1000) + tablekit.GeneralMarketFile("1 1 1\n1 1 2\n"), Want: "||[[2]]"},
		"R's NA":                {Text: tablekit.MarketFile("array real general", "2 1\n1\n1e+308\n"), Want: "error: row 2, column 1 (counting from 1): 1 missing"},
		"R's -Inf":              {Text: tablekit.GeneralMarketFile("1 1 1\n1 1 -1e308\n"), Want: "error: the value is -Inf"},
		"cut array":             {Text: tablekit.MarketFile("array real general", "2 1\n1\n12"), Want: "||[[1] [12]]", Warns: "ends without a newline"},
		"cut pattern":           {Text: tablekit.MarketFile("coordinate pattern general", "1 2 1\n1 1"), Want: "||[[1 0]]", Warns: "ends without a newline"},
		"a last note":           {Text: tablekit.GeneralMarketFile("1 1 1\n1 1 2\n% end"), Want: "||[[2]]"},
	})
}
