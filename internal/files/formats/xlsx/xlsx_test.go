package xlsx_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats/xlsx"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

// bookCase is a workbook by its XML. Each sheet is rows split by "\n", of cells split by "|".
type bookCase struct {
	sheets       []string
	strings      string
	recalculates bool
	opts         table.Options
	want         string
}

// cellXML takes a number, 'text, or the XML that follows "<c".
func cellXML(short string) string {
	if text, ok := strings.CutPrefix(short, "'"); ok {
		return `<c t="inlineStr"><is><t>` + text + `</t></is></c>`
	}
	if strings.Contains(short, ">") {
		return "<c " + short + "</c>"
	}
	return "<c><v>" + short + "</v></c>"
}

func (c bookCase) file(t *testing.T) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	add := func(name, text string) { Must(io.WriteString(Must(archive.Create(name))(t), text))(t) }
	var list, links string
	for i, rows := range c.sheets {
		list += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/%[1]d.xml"/>`, i)
		text := "<worksheet><sheetData>"
		for row := range strings.SplitSeq(rows, "\n") {
			text += "<row>"
			for short := range strings.SplitSeq(row, "|") {
				text += cellXML(short)
			}
			text += "</row>"
		}
		add(fmt.Sprintf("xl/worksheets/%d.xml", i), text+"</sheetData></worksheet>")
	}
	add("xl/workbook.xml", fmt.Sprintf(`<workbook xmlns:r="r"><sheets>%s</sheets><calcPr fullCalcOnLoad="%t"/></workbook>`, list, c.recalculates))
	add("xl/_rels/workbook.xml.rels", "<Relationships>"+links+"</Relationships>")
	if c.strings != "" {
		add("xl/sharedStrings.xml", c.strings)
	}
	Check(t, archive.Close())
	return out.String()
}

func TestWorkbookCells(t *testing.T) {
	const (
		good   = "'a|'b\n1.5|-2\n3E-3|40"
		shared = "t=\"s\"><v>0</v>|t=\"s\"><v>1</v>\n1.5|-2\n0.003|40"
		zero   = "><f>A1</f><v>0</v>"
		seven  = "><f>A1</f><v>7</v>"
	)
	one := func(rows string) []string { return []string{rows} }
	for name, c := range map[string]bookCase{
		"typed beside commas":  {sheets: one("'a|'b\n1.125|'2,5\n2.375|'1,5"), want: "a,b||[[1.125 2.5] [2.375 1.5]]"},
		"typed under a flag":   {sheets: one("'a\n1.125\n2.5"), opts: table.Options{Decimal: ","}, want: "a||[[1.125] [2.5]]"},
		"booleans":             {sheets: one("'a\nt=\"b\"><v>1</v>\nt=\"b\"><v>0</v>"), want: "a||[[1] [0]]"},
		"not available":        {sheets: one(good + "\n1|t=\"e\"><v>#N/A</v>"), want: "error: 1 missing"},
		"typed NaN":            {sheets: one(good + "\n1|NaN"), want: "error: 1 missing"},
		"a column of errors":   {sheets: one("'a|'b\n1|t=\"e\"><v>#DIV/0!</v>\n2|t=\"e\"><v>#REF!</v>"), want: `error: "#DIV/0!" is not a number`},
		"no result":            {sheets: one(good + "\n1|><f>A1</f>"), want: "error: cell B4 has not been computed"},
		"empty result":         {sheets: one(good + "\n1|><f>A1</f><v/>"), want: "error: cell B4 has not been computed"},
		"empty text as result": {sheets: one(good + "\n1|t=\"str\"><f>A1</f><v/>"), want: "error: 1 missing"},
		"skipped formula":      {sheets: one("><f>NOW()</f>\n" + good), opts: table.Options{Skip: 1}, want: tablekit.Headed},
		"placeholder":          {sheets: one(good + "\n1|" + zero), recalculates: true, want: "error: cell B4 has not been computed"},
		"placeholder column":   {sheets: one("'a|'b\n" + seven + "|" + zero + "\n1|" + zero), recalculates: true, want: "error: cell B2"},
		"computed zero":        {sheets: one("'a\n1\n" + zero), want: "a||[[1] [0]]"},
		"zero among results":   {sheets: one("'a\n" + seven + "\n" + zero), recalculates: true, want: "a||[[7] [0]]"},
		"runs and phonetics":   {sheets: one(shared), strings: "<sst><si><r><t>a</t></r><rPh><t>x</t></rPh></si><si><t>_x0062_</t></si></sst>", want: tablekit.Headed},
		"no strings":           {sheets: one(shared), want: "error: cell A1 is not in its table of strings"},
		"too few strings":      {sheets: one(shared), strings: "<sst><si><t>a</t></si></sst>", want: "error: cell B1 is not in its table of strings"},
		"broken strings":       {sheets: one(shared), strings: "<sst><si><t>a</t></si><si>", want: "error: table of strings cannot be read"},
		"blank strings":        {sheets: one(shared), strings: " ", want: "error: table of strings cannot be read"},
		"broken sheet":         {sheets: one(good + "\n1|><v>2"), want: "error: damaged"},
		"cell out of range":    {sheets: one(good + "\nr=\"ZZZZZZZZZZZZZZZ4\"><v>2</v>"), want: "error: outside a sheet"},
		"notes first":          {sheets: []string{"'Read me\n'Trial 7|'by the lab", good}, want: tablekit.Headed},
		"notes asked for":      {sheets: []string{"'Read me", good}, opts: table.Options{Sheet: "s0"}, want: "error: no row of numbers"},
		"formulas first":       {sheets: []string{"'a\n><f>A1</f>", good}, want: "error: has not been computed"},
	} {
		t.Run(name, tablekit.Case{Text: c.file(t), Options: c.opts, Want: c.want}.Check)
	}
	t.Run("two sheets", tablekit.Case{Text: bookCase{sheets: []string{"'notes", good, "1"}}.file(t), Want: tablekit.Headed, Warns: `["S1" "S2"]`}.Check)
}

func TestWorkbooksOfAnotherWriterKeepEveryDigit(t *testing.T) {
	rng := NewRand(1)
	for range 10 {
		m := rng.Normal(2+rng.IntN(5), 1+rng.IntN(60))
		m.Apply(func(_, _ int, v float64) float64 { return v * math.Pow(10, float64(rng.IntN(40)-20)) }, m)
		book, top, left := excelize.NewFile(), 1+rng.IntN(4), 1+rng.IntN(700)
		rows, columns := m.Dims()
		for j := range columns {
			Check(t, book.SetCellStr("Sheet1", Must(excelize.CoordinatesToCellName(left+j, top))(t), fmt.Sprint("v", j)))
			for i := range rows {
				place := Must(excelize.CoordinatesToCellName(left+j, top+1+i))(t)
				Check(t, book.SetCellDefault("Sheet1", place, fmt.Sprint(m.At(i, j))))
				if got := xlsx.CellName(top+1+i, left+j-1); got != place {
					t.Fatalf("cell %s is called %s", place, got)
				}
			}
		}
		if tbl := Must(tablekit.ReadWhole(t, Must(book.WriteToBuffer())(t), table.Options{}))(t); !mat.Equal(tbl.Matrix(), m) {
			t.Fatalf("%v was read as %s", mat.Formatted(m), tablekit.Show(t, tbl))
		}
	}
}

func TestWorkbook(t *testing.T) {
	book := excelize.NewFile()
	Must(book.NewSheet("data"))(t)
	for place, value := range map[string]string{"B1": "Trial 7", "C3": "a", "D3": "b", "B4": "r", "B6": "s"} {
		Check(t, book.SetCellStr("data", place, value))
	}
	for place, value := range map[string]float64{"C4": 1.5, "D4": -2, "C6": 0.003, "D6": 40} {
		Check(t, book.SetCellFloat("data", place, value, -1, 64))
	}
	// A format that shows no decimals must not round the values.
	Check(t, book.SetCellStyle("data", "C4", "D6", Must(book.NewStyle(&excelize.Style{NumFmt: 1}))(t)))
	file := Must(book.WriteToBuffer())(t).Bytes()
	if got := tablekit.Show(t, Must(tablekit.ReadWhole(t, bytes.NewReader(file), table.Options{}))(t)); got != tablekit.Named {
		t.Errorf("got %s", got)
	}
	Check(t, book.SetCellStr("data", "B7", "t"))
	for says, broken := range map[string][]byte{"damaged": file[:len(file)/2], "line 7, column 3": Must(book.WriteToBuffer())(t).Bytes()} {
		if _, err := tablekit.ReadWhole(t, bytes.NewReader(broken), table.Options{}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
