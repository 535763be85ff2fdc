package table

import (
	"fmt"
	"strings"
	"testing"
)

func TestTextThatIsNotWhatItSeems(t *testing.T) {
	const (
		triplets = "3 4 4\n1 1 5\n2 4 6\n3 2 7\n3 3 8\n"
		truths   = "@relation r\n@attribute a {'y','n'}\n@attribute b {Absent, Present}\n@data\ny,Absent\n'n',Present\n"
		noBanner = "error: does not start with a Matrix Market banner, but seems to list "
		libsvm   = "error: LIBSVM"
		cut      = "ends without a newline"
	)
	long := "1000 2 1000\n"
	for i := range 1000 {
		long += fmt.Sprintln(i+1, 1+i%2, 0.5)
	}
	for name, c := range map[string]textCase{
		"no banner":             {text: triplets, want: noBanner + "4 entries of a 3 × 4 matrix"},
		"no banner, long":       {text: long, want: noBanner + "1000"},
		"no banner, comments":   {text: "% made up\n" + triplets, want: noBanner},
		"no banner, pattern":    {text: "3 4 4\n1 1\n2 4\n3 2\n3 3\n", want: "error: matrix coordinate pattern general"},
		"no banner, array":      {text: "2 2\n1.5\n2\n3\n4\n", want: "error: matrix array real general"},
		"a table after all":     {text: triplets, opts: Options{Header: No}, want: "||[[3 4 4] [1 1 5] [2 4 6] [3 2 7] [3 3 8]]"},
		"a table of more lines": {text: triplets + "1 2 3\n", want: "||[[3 4 4] [1 1 5] [2 4 6] [3 2 7] [3 3 8] [1 2 3]]"},

		"LIBSVM":             {text: "+1 1:0.5 3:-2e-3\n-1 2:1 # note\n-1\n", want: libsvm},
		"LIBSVM, ranked":     {text: "# made up\n3 qid:1 1:1 2:0.5\n", want: libsvm},
		"LIBSVM with a size": {text: "2 9 4\n0,3 1:1.5\n 8:2\n", want: "error: delete its first line"},
		"times of day":       {text: "1.5 12:30\n2.5 9:15\n0.5 9:45\n", opts: Options{Ignore: []string{"2"}}, want: "||[[1.5] [2.5] [0.5]]"},

		"ARFF truths":         {text: truths, want: "a,b||[[1 0] [0 1]]"},
		"ARFF, a stray level": {text: truths + "maybe,Absent\ny,Absent\n", want: `error: "maybe"`},
		"ARFF, long comments": {text: strings.Repeat("  % note\n \n", 1000) + arff, want: headed},
		"late banner":         {text: strings.Repeat("% note\n", 1000) + general("1 1 1\n1 1 2\n"), want: "||[[2]]"},
		"declared comments":   {text: strings.Repeat("% note\n", 1000) + "a;b\n1.5;-2\n0.003;40\n", opts: Options{Comment: "%"}, want: headed},

		"GCT 1.3, a quote": {text: strings.Replace(gct13, "TP53", `"TP53`, 1), want: named},
		"GCT, two quotes":  {text: strings.NewReplacer("7157", `"5 end`, "gene, B", `3"`).Replace(gct12), want: named},
		"tabs, two quotes": {text: "id\tnote\ta\nr\t\"big\t1.5\ns\t12\"\t2\nt\tx\t3\n", want: "a|r,s,t|[[1.5] [2] [3]]", warns: `"note"`},
		"a quoted break":   {text: "id\ta\n\"r\ns\"\t1.5\nt\t2\n", want: "a|r s,t|[[1.5] [2]]"},

		"R's NA":        {text: market("array real general", "2 1\n1\n1e+308\n"), want: "error: row 2, column 1 (counting from 1): 1 missing"},
		"R's -Inf":      {text: general("1 1 1\n1 1 -1e308\n"), want: "error: the value is -Inf"},
		"cut array":     {text: market("array real general", "2 1\n1\n12"), want: "||[[1] [12]]", warns: cut},
		"cut pattern":   {text: market("coordinate pattern general", "1 2 1\n1 1"), want: "||[[1 0]]", warns: cut},
		"a last note":   {text: general("1 1 1\n1 1 2\n% end"), want: "||[[2]]"},
		"cut exponent":  {text: "a\n1.0e-02\n2.0e-02\n3.0e-02\n4.5", want: "a||[[0.01] [0.02] [0.03] [4.5]]", warns: cut},
		"cut digits":    {text: "a\n0.12345\n0.234567\n0.34567\n0.4", want: "a||[[0.12345] [0.234567] [0.34567] [0.4]]", warns: cut},
		"cut ARFF":      {text: "@relation r\n@attribute a real\n@data\n1.25\n2.50\n3.75\n4.2", want: "a||[[1.25] [2.5] [3.75] [4.2]]", warns: cut},
		"typed":         {text: "a\n1.5\n2.25\n3.5\n4", want: "a||[[1.5] [2.25] [3.5] [4]]"},
		"typed, halves": {text: "a\n1.5\n2.5\n3.5\n4", want: "a||[[1.5] [2.5] [3.5] [4]]"},
		"whole":         {text: "a\n1.25\n2.50\n3.75\n4.25", want: "a||[[1.25] [2.5] [3.75] [4.25]]"},
		"short, ended":  {text: "a\n1.25\n2.50\n3.75\n4\n", want: "a||[[1.25] [2.5] [3.75] [4]]"},
	} {
		t.Run(name, c.check)
		c.text = gzipped("\ufeff" + strings.ReplaceAll(c.text, "\n", "\r\n"))
		t.Run(name+", gzipped on Windows", c.check)
	}
}
