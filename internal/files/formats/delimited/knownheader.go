package delimited

import (
	"bytes"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// Some kinds of table are known by their header, which may start with '#' as a comment does.
// This file decides which, and what their ids and annotations are. See docs/file-kinds.md.

var (
	// qiimeCorner heads a column of ids, even where they look like measurements.
	qiimeCorner = pattern.New(`(?i)^(otu|asv|sample|feature)[ _-]?id$`)
	// otherCorner matches the rest of the first names that programs write after '#'.
	otherCorner = pattern.New(`(?i)^([fi]id|chr(om(osome)?)?|names?|taxon(omy)?|clade_name)$`)
	// lineageName heads the column of words that ends a BIOM table.
	lineageName = pattern.New(`(?i)^(taxonomy|consensus ?lineage)$`)
	bedStart    = pattern.New(`(?i)^chr(om(osome)?)?\t(chrom)?start\t(chrom)?end\t`)
	// bedName heads the fourth column of a BED file, and bedAnnotation those that may follow it.
	bedName       = pattern.New(`(?i)^(.*id|name|gene|feature|phenotype)$`)
	bedAnnotation = pattern.New(`(?i)^(gid|group(_id)?|strand|strd|length|info)$`)

	plinkRawNames = []string{"FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"}
)

// recogniseHeader applies what is known of the header, if it is of a known kind. preview has the lines that text will read next.
func recogniseHeader(in *table.Input, text *Reader, preview [][]byte) {
	first := slices.IndexFunc(preview, func(line []byte) bool { return len(text.contentLines([][]byte{line})) > 0 })
	if first < 0 || in.Options.Header == table.No {
		return
	}
	header, _ := text.sep.Split(nil, preview[first])
	if at := findHashHeader(in, text, preview[:first], header); at >= 0 {
		line := withoutHash(preview[at])
		text.Lines.Replace(at, line)
		header, _ = text.sep.Split(nil, line)
		in.Options.Header = table.Yes
	} else if !isPlinkRaw(header) && !bytes.HasPrefix(preview[first], []byte("#")) {
		return
	}
	applyHeader(in, header)
}

func withoutHash(line []byte) []byte {
	line = bytes.TrimPrefix(bytes.TrimLeft(line, " "), []byte("#"))
	// Its space must not split the name, where spaces separate.
	if rest, ok := bytes.CutPrefix(line, []byte("OTU ID ")); ok {
		return append([]byte(`"OTU ID" `), rest...)
	}
	return line
}

// findHashHeader returns which of the lines above the first row is the header, or -1.
// It has to be as wide as that row, and not be followed by a header of words.
func findHashHeader(in *table.Input, text *Reader, above [][]byte, firstRow []scan.Cell) int {
	hasMissing := len(firstRow) > 1 && scan.CountKinds(firstRow[1:])[scan.MissingCell] > 0
	if !scan.HasNumber(firstRow) && !hasMissing {
		return -1
	}
	possible := -1
	for i, line := range above {
		names, _ := text.sep.Split(nil, withoutHash(line))
		width := scan.Record{Cells: names}.Width()
		asWide := width <= len(firstRow) && width >= scan.Record{Cells: firstRow}.Width()
		_, seeming := text.isComment(line)
		if !seeming || width < 2 || !asWide {
			continue
		}
		corner := names[0]
		if qiimeCorner.Match(corner.Text) || otherCorner.Match(corner.Text) {
			return i
		}
		mixed := corner.Kind() == scan.TextCell && scan.HasNumber(names)
		isProse := bytes.HasPrefix(line, []byte("# "))
		if i == len(above)-1 && mixed && !isProse {
			if table.IndexNames.Match(corner.Text) {
				return i
			}
			possible = i
		}
	}
	if possible >= 0 && in.Options.Header == table.Auto {
		in.Table.Warn("line %d is taken as a comment; if it is the header, use %s none %s yes",
			text.Lines.Number+possible+1, in.Options.Flag("comment"), in.Options.Flag("header"))
	}
	return -1
}

func isPlinkRaw(header []scan.Cell) bool {
	return len(header) > len(plinkRawNames) && slices.Equal(scan.CellTexts(header[:len(plinkRawNames)]), plinkRawNames)
}

// applyHeader says which columns are ids and which are annotations, in the kinds of table that it knows.
func applyHeader(in *table.Input, header []scan.Cell) {
	header = header[:scan.Record{Cells: header}.Width()]
	if len(header) < 2 {
		return
	}
	header[0].Text = bytes.TrimPrefix(header[0].Text, []byte("#"))
	switch {
	case isPlinkRaw(header):
		in.Table.Describe("PLINK .raw")
		in.DefaultColumns(header, []int{0, 1}, table.Indices(2, len(plinkRawNames)))
	case bedStart.MatchString(strings.Join(scan.CellTexts(header[:min(len(header), 4)]), "\t")):
		in.Table.Describe("BED")
		ids, annotations := bedColumns(header)
		in.DefaultColumns(header, ids, annotations)
	case qiimeCorner.Match(header[0].Text):
		var annotations []int
		if last := len(header) - 1; lineageName.Match(header[last].Text) {
			annotations = []int{last}
		}
		in.DefaultColumns(header, []int{0}, annotations)
	default:
		return
	}
	in.Options.Header = table.Yes
}

// bedColumns names a row by its fourth column or, without one, by its place in the genome.
func bedColumns(header []scan.Cell) (ids, annotations []int) {
	const name = 3
	if !bedName.Match(header[name].Text) {
		return table.Indices(0, name), nil
	}
	annotations = table.Indices(0, name)
	for j := name + 1; j < len(header) && bedAnnotation.Match(header[j].Text); j++ {
		annotations = append(annotations, j)
	}
	return []int{name}, annotations
}
