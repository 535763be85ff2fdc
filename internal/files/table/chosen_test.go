package table_test

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func TestChosenColumns(t *testing.T) {
	list := strings.Fields
	want := mat.NewDense(3, 2, []float64{1.5, 2, 3, 4.5, 5, 7})
	for name, c := range map[string]struct {
		text string
		opts table.Options
		rows string
	}{
		"id last":           {"a,b,plot\n1.5,2,07\n3,4.5,11\n5,7,9\n", table.Options{ID: list("plot")}, "07,11,9"},
		"two ids":           {"p,a,v,b\n1,1.5,x,2\n1,3,y,4.5\n2,5,x,7\n", table.Options{ID: list("p v")}, "1 x,1 y,2 x"},
		"words and gaps":    {"id,a,note,b\nr,1.5,\"1,5\",2\ns,3,,4.5\nt,5,odd,7\n", table.Options{Ignore: list("3")}, "r,s,t"},
		"names come second": {"chr,at,gene,a,b\n1,50,r,1.5,2\n1,70,s,3,4.5\nX,20,t,5,7\n", table.Options{Ignore: list("chr:at")}, "r,s,t"},
		"short header":      {"a n b\nr 1.5 0 2\ns 3 NA 4.5\nt 5 0 7\n", table.Options{Ignore: list("3")}, "r,s,t"},
		"no header":         {"1.5,r,2,u\n3,s,4.5,u\n5,t,7,v\n", table.Options{ID: list("2"), Ignore: list("4")}, "r,s,t"},
		"kept":              {"id,b\n1.5,2\n3,4.5\n5,7\n", table.Options{Keep: list("id")}, ""},
		"transposed":        {"gene,entrez,r,s,t\na,870,1.5,3,5\nb,,2,4.5,7\n", table.Options{Ignore: list("2"), Transpose: true}, "r,s,t"},
		"PLINK":             {"FID IID a b\n0 r 1.5 2\n0 s 3 4.5\n0 t 5 7\n", table.Options{}, "0 r,0 s,0 t"},
		"PLINK 2":           {"#FID\tIID\ta\tb\n1\t1\t1.5\t2\n1\t2\t3\t4.5\n2\t1\t5\t7\n", table.Options{}, "1 1,1 2,2 1"},
		"PLINK 2, no FID":   {"#IID\ta\tb\n17\t1.5\t2\n12\t3\t4.5\n30\t5\t7\n", table.Options{}, "17,12,30"},
	} {
		for _, memory := range []int64{0, 1} {
			c.opts.Contents, c.opts.Memory = strings.NewReader(c.text), memory
			got, err := formats.Read(t.Context(), name, c.opts)
			Check(t, err)
			if !mat.Equal(got.Matrix(), want) || strings.Join(got.Rows, ",") != c.rows || got.Warnings != nil {
				t.Errorf("%s: %v, rows %q, warnings %q", name, mat.Formatted(got.Matrix()), got.Rows, got.Warnings)
			}
			got.Close()
		}
	}
}

func TestPlacesCountIgnoredColumns(t *testing.T) {
	text := strings.NewReader("id,note,a,more,b\nr,x,1,x,2\ns,y,3,y,oops\nt,z,5,z,6\n")
	got := Must(formats.Read(t.Context(), "f", table.Options{Contents: text, Ignore: []string{"note", "more"}}))(t)
	if _, err := got.Check(t.Context()); err == nil || !strings.Contains(err.Error(), `line 3, column 5 ("b")`) {
		t.Errorf("got %v", err)
	}
	if !slices.Equal(got.Columns, []string{"a", "b"}) {
		t.Errorf("the columns are %q", got.Columns)
	}
}
