package delimited_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

func encoded(e encoding.Encoding, text string) string {
	out, _ := e.NewEncoder().String(text)
	return out
}

var textCases = map[string]tablekit.Case{
	"bare":                       {Text: "1.5,-2\n3e-3,40", Want: tablekit.Bare},
	"write.csv":                  {Text: "\"\",\"a\",\"b\"\n\"r\",1.5,-2\n\"s\",0.003,40\n", Want: tablekit.Named},
	"write.csv of numbers":       {Text: "\"\",\"1\",\"2\"\n\"1\",1.5,-2\n\"2\",0.003,40\n", Want: "1,2|1,2|" + tablekit.Numbers},
	"write.csv2":                 {Text: "\"\";\"a\";\"b\"\n\"r\";1,5;-2\n\"s\";0,003;40\n", Want: tablekit.Named},
	"write.table":                {Text: "\"a\" \"b\"\n\"r\" 1.5 -2\n\"s\" 0.003 40\n", Want: tablekit.Named},
	"write.table, no quotes":     {Text: "a b\n1 1.5 -2\n2 0.003 40\n", Want: "a,b|1,2|" + tablekit.Numbers},
	"write.table, one column":    {Text: "\"x\"\n\"1\" 1,5\n\"2\" 2,25\n", Want: "x|1,2|[[1.5] [2.25]]"},
	"write.table, escapes":       {Text: "\"a \\\"q\\\"\" \"b\"\n\"r\" 1.5 -2\n\"s\" 0.003 40\n", Want: `a "q",b|r,s|` + tablekit.Numbers},
	"pandas":                     {Text: ",0,1\n0,1.5,-2\n1,0.003,40\n", Want: "0,1|0,1|" + tablekit.Numbers},
	"pandas, no index":           {Text: "0,1,2\n.5,1.5,2\n3,4.5,1\n", Want: "0,1,2||[[0.5 1.5 2] [3 4.5 1]]"},
	"pandas, index name":         {Text: ",a,b\nid,,\nr,1.5,-2\ns,0.003,40\n", Want: tablekit.Named},
	"id column of numbers":       {Text: "ID,a,b\n17,1.5,-2\n4,0.003,40\n", Want: "a,b|17,4|" + tablekit.Numbers},
	"savetxt":                    {Text: "# a,b\n1.5e+00,-2.0e+00\n3.0e-03,4.0e+01\n", Want: tablekit.Headed},
	"aligned":                    {Text: "   1.5D+00  -2.0d0\n   3.0D-03\t 40.\n", Want: tablekit.Bare},
	"tabs and spaced names":      {Text: "\ta\tb\nr 1\t1.5\t-2\ns 2\t0.003\t40\n", Want: "a,b|r 1,s 2|" + tablekit.Numbers},
	"spaces after commas":        {Text: "a, b\n1.5, -2 \n0.003, +40\n", Want: tablekit.Headed},
	"all quoted":                 {Text: "\"a\",\"b\"\n\"1,5\",\"-2\"\n\"0,003\",\"40\"\n", Want: tablekit.Headed},
	"CR":                         {Text: strings.ReplaceAll(tablekit.Plain, "\n", "\r"), Want: tablekit.Headed},
	"CRLF and DOS end":           {Text: strings.ReplaceAll(tablekit.Plain, "\n", "\r\n") + "\x1a", Want: tablekit.Headed},
	"CR CR LF":                   {Text: strings.ReplaceAll(tablekit.Plain, "\n", "\r\r\n"), Want: tablekit.Headed},
	"BOM":                        {Text: "\ufeff" + tablekit.Plain, Want: tablekit.Headed},
	"UTF-16":                     {Text: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tablekit.Plain), Want: tablekit.Headed},
	"UTF-16, no mark":            {Text: encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), tablekit.Plain), Want: tablekit.Headed},
	"Windows-1252":               {Text: "gr\xf6\xdfe\n1.5\n", Want: "größe||[[1.5]]", Warns: "Windows-1252"},
	"Windows-1251":               {Text: encoded(charmap.Windows1251, "вес\n1.5\n"), Options: table.Options{Encoding: "cp1251"}, Want: "вес||[[1.5]]"},
	"gzip":                       {Text: tablekit.Gzipped(tablekit.Plain), Want: tablekit.Headed},
	"title and comments":         {Text: "Trial 7\nRun on, 2024\n\n# by the lab\n" + tablekit.Plain + "\n# end\n", Want: tablekit.Headed},
	"padded title":               {Text: "Results,,\n,,\n,a,b\nr,1.5,-2\n,,\ns,0.003,40\n,,\n", Want: tablekit.Named},
	"title of one column":        {Text: "Results\n\nfat\n1.5\n2\n", Want: "fat||[[1.5] [2]]"},
	"sep line":                   {Text: "sep=;\na;b\n1.5;-2\n0.003;40\n", Want: tablekit.Headed},
	"trailing separator":         {Text: "a,b\n1.5,-2,\n0.003,40,\n", Want: tablekit.Headed},
	"leading separator":          {Text: ",a,b\n,1.5,-2\n,0.003,40\n", Want: tablekit.Headed},
	"name over two lines":        {Text: "\"a\nz\",\"b,\"\"\"\n1.5,-2\n0.003,40\n", Want: `a z,b,"||` + tablekit.Numbers},
	"escape in a name":           {Text: "a\x1b[31m\n1\n", Want: "a [31m||[[1]]"},
	"other digits and signs":     {Text: "１．５,−2\n0.003,40\n", Want: tablekit.Bare},
	"booleans":                   {Text: "a,b\nTRUE,1.5\nFalse,2\n", Want: "a,b||[[1 1.5] [0 2]]"},
	"thousands":                  {Text: "a;b\n1.234,5;2\n0,5;1.000\n", Want: "a,b||[[1234.5 2] [0.5 1000]]", Warns: "thousands"},
	"one column with commas":     {Text: "fat\n12,5\n3,25\n", Want: "fat||[[12.5] [3.25]]"},
	"one bare column of commas":  {Text: "12,5\n3,05\n", Want: "||[[12.5] [3.05]]", Warns: "decimal comma"},
	"two whole numbers":          {Text: "12,5\n3,25\n", Want: "||[[12 5] [3 25]]", Warns: "--decimal"},
	"wavelengths":                {Text: "400,402,404,406,408\n.1,.3,.2,.5,.4\n.3,.1,.2,.5,.4\n", Want: "400,402,404,406,408||[[0.1 0.3 0.2 0.5 0.4] [0.3 0.1 0.2 0.5 0.4]]"},
	"wavelengths after a name":   {Text: "fat,400,402,404,406\n3.1,.3,.2,.5,.4\n", Want: "fat,400,402,404,406||[[3.1 0.3 0.2 0.5 0.4]]"},
	"pandas above whole numbers": {Text: "0,1,2,3,4\n0,1,2,0,1\n2,0,1,1,0\n", Want: "0,1,2,3,4||[[0 1 2 0 1] [2 0 1 1 0]]"},
	"gene numbers":               {Text: "gene,r,s\n7157,1.5,0.003\n672,-2,40\n", Options: table.Options{Transpose: true}, Want: "7157,672|r,s|" + tablekit.Numbers},
	"id after row numbers":       {Text: ",id,a,b\n1,r,1.5,-2\n2,s,0.003,40\n", Want: tablekit.Named},
	"id of numbers after names":  {Text: ",mouse_id\nr,7\ns,9\nt,8\n", Want: "mouse_id|r,s,t|[[7] [9] [8]]", Warns: "looks like labels"},
	"title above wavelengths":    {Text: "NIR,,,,,\nname,400,402,404,406,408\nr,.1,.3,.2,.5,.4\n", Want: "400,402,404,406,408|r|[[0.1 0.3 0.2 0.5 0.4]]", Warns: "title"},
	"savetxt with spaces":        {Text: "# a b\n1.5 -2\n0.003 40\n", Want: tablekit.Headed},
	"doses":                      {Text: "dose,a\n5 mg,1.5\n7 mg,2\n", Want: "a|5 mg,7 mg|[[1.5] [2]]", Warns: "units"},
	"remarks":                    {Text: "a,note,b\n1.5,ok,-2\n0.003,,40\n", Want: tablekit.Headed, Warns: `"note"`},
	"names in the last column":   {Text: "a,b,sample\n1.5,-2,r\n0.003,40,s\n", Want: tablekit.Named},
	"names like 1_2":             {Text: "1_1,1.5,-2\n1_2,0.003,40\n", Want: "|1_1,1_2|" + tablekit.Numbers},
	"total":                      {Text: ",a\nr,1.5\nTotal,1.5\n", Want: "a|r,Total|[[1.5] [1.5]]", Warns: "Total"},
	"samples in columns":         {Text: ",r,s\na,1.5,0.003\nb,-2,40\n", Options: table.Options{Transpose: true}, Want: tablekit.Named},
	"every guess overridden":     {Text: "9:9\n7:8:9\n1:1,5:-2\n2:0,003:40\n", Options: table.Options{Separator: ":", Decimal: ",", Skip: 1, Header: table.Yes, RowNames: table.Yes}, Want: "8,9|1,2|" + tablekit.Numbers},
	"no header after all":        {Text: "0,1,2\n.5,1.5,2\n", Options: table.Options{Header: table.No}, Want: "||[[0 1 2] [0.5 1.5 2]]"},

	"empty":                  {Text: "\n \n", Want: "error: holds no data"},
	"header only":            {Text: "a,b\n", Want: "error: no row of numbers"},
	"binary":                 {Text: "\x00\x00\x01\x02\x00\x00", Want: "error: binary"},
	"missing values":         {Text: "a,b\n1.5,NA\n,#N/A\n#N/A,3\n4,nan\n", Want: `error: line 2, column 2 ("b"): 5 missing`},
	"missing first value":    {Text: ",2.5,3.5\n1.5,-2,7\n0.003,40,8\n", Want: "error: line 1, column 1: 1 missing"},
	"missing under a header": {Text: ",fat\nr,\ns,2.5\nt,1\n", Want: "error: line 2, column 2"},
	"missing last column":    {Text: "a,b,c\n1.5,-2,\n0.003,40,\n", Want: `error: line 2, column 3 ("c"): 2 missing`},
	"short row":              {Text: "a,b,c\n1,2\n1,2,3\n4,5,6\n", Want: "error: line 2 has 2 columns"},
	"short first row":        {Text: "1.5,2\n1,2,3\n4,5,6\n", Want: "error: line 1 has 2 columns"},
	"stray first row":        {Text: "1.5 2.5\n1,2.5\n3,4.5\n", Want: "error: line 1 has 1 column"},
	"word in the second row": {Text: "r,1.5\ns,n.d.\nt,2.5\nu,3\n", Want: `error: "n.d." is not a number`},
	"long row":               {Text: tablekit.Plain + "1,2,3\n5,6\n7,8\n", Want: "error: line 4 has 3 columns"},
	"slip in the first row":  {Text: "1.5x,-2\n0.003,40\n1,2\n", Want: `error: line 1, column 1: "1.5x" is not a number`},
	"word in the first row":  {Text: "n.d.,-2.5\n0.003,40\n1,2\n", Want: "error: mixes words and numbers"},
	"word under a header":    {Text: ",fat\nr,n.d.\ns,2.5\nt,1\n", Want: `error: "n.d." is not a number`},
	"spoilt lone number":     {Text: "(1.5)\n2.5\n3\n", Want: `error: "(1.5)" is not a number`},
	"units":                  {Text: "a,b\nmg,kg\n1.5,-2\n0.003,40\n", Want: "error: --skip"},
	"percentages":            {Text: "a,b\n5%,-2\n7%,40\n", Want: `error: "5%" is not a number`},
	"infinity":               {Text: tablekit.Plain + "1e999,2\n", Want: "error: line 4, column 1"},
	"mixed marks":            {Text: "a;b\n1,5;2,5\n3.5;4,5\n", Want: "error: different decimal mark"},
	"comma of doubt":         {Text: "a\tb\n1,234\t2\n5,678\t3\n", Want: "error: --decimal"},
	"doubtful header":        {Text: "0\n1.5\n2.5\n", Want: "error: --header yes"},
	"row named like comment": {Text: ",a\nr,1.5\n#2,2.5\ns,3\n", Want: "error: --comment"},
	"open quote":             {Text: "a,b\n1,2\n\"3,4\n5,6\n", Want: "error: line 3, column 1: a quote opens"},
	"cut gzip":               {Text: tablekit.Gzipped(tablekit.Plain)[:len(tablekit.Gzipped(tablekit.Plain))-6], Want: "error: cut short"},
}

func TestText(t *testing.T) {
	for name, c := range textCases {
		t.Run(name, c.Check)
	}
}

func TestAMillionColumns(t *testing.T) {
	const columns = 1_000_000
	text := strings.Repeat(strings.Repeat("1.5,", columns-1)+"7\n", 3)
	tbl := Must(tablekit.ReadWhole(t, strings.NewReader(text), table.Options{}))(t)
	if rows, got := tbl.Dims(); rows != 3 || got != columns || tbl.At(2, columns-1) != 7 {
		t.Errorf("got %d × %d", rows, got)
	}
}

func FuzzText(f *testing.F) {
	for _, c := range textCases {
		f.Add([]byte(c.Text), uint8(0))
	}
	f.Fuzz(func(t *testing.T, contents []byte, flags uint8) {
		tablekit.CheckReadsOrRefuses(t, contents, table.Options{Header: table.Choice(flags % 3), RowNames: table.Choice(flags / 3 % 3), Transpose: flags/9%2 == 1})
	})
}
