// Package geo reads the series matrices of the Gene Expression Omnibus. See docs/file-kinds.md.
package geo

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/nmlr-go/nmlr/internal/files/formats/delimited"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// A GEO series matrix has lines of metadata that start with '!', and then its table between these two.
const geoBegin, geoEnd = "!series_matrix_table_begin", "!series_matrix_table_end"

type reader struct {
	text         *delimited.Reader
	begun, ended bool
	// seen counts the records that are not blank, the header among them.
	seen int
}

var geoSignature = pattern.New(`(?i)^"?!(series|sample)_`)

// Sniff recognises a first line of metadata.
func Sniff(in *table.Input) bool { return geoSignature.Match(in.FirstLine()) }

// Open passes over the metadata and reads the table, with its columns as the samples.
func Open(in *table.Input) error {
	text, _ := delimited.NewReader(in) // Sniff has read some lines.
	g := &reader{text: text}
	for {
		line, err := text.Lines.NextFilled("the table of its GEO series matrix")
		if err != nil {
			return err
		}
		bare := bytes.TrimLeft(line, `" `)
		g.begun = g.begun || bytes.HasPrefix(bare, []byte(geoBegin))
		// The metadata can have a line break inside a value.
		if !bytes.HasPrefix(bare, []byte("!")) && (g.begun || bytes.HasPrefix(bare, []byte("ID_REF"))) {
			return text.ReadExpression(in, "GEO series matrix", line, 0, g.next)
		}
	}
}

func (g *reader) next() (scan.Record, error) {
	for {
		r, err := g.text.Next()
		switch {
		case errors.Is(err, io.EOF) && g.begun && !g.ended:
			return r, fmt.Errorf("this GEO series matrix is cut short: it has no line %s", geoEnd)
		case errors.Is(err, io.EOF) && g.seen == 1:
			return r, errors.New("this GEO series matrix has no values; those of a sequencing series are in its supplementary files")
		case err != nil:
			return r, err
		case r.Width() == 0:
		case g.ended:
			return r, fmt.Errorf("line %d comes after %s; keep one series in a file", r.Line, geoEnd)
		case string(r.Cells[0].Text) == geoEnd:
			g.ended = true
		default:
			g.seen++
			return r, nil
		}
	}
}
