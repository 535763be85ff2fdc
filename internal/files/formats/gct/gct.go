// Package gct reads the GCT format of gene expression. See docs/file-kinds.md.
package gct

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/formats/delimited"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// reader reads a GCT file, and holds it to the size on its second line.
//
// Each row has a gene's id, its annotations and a number for each sample. Version 1.2 has one
// annotation, the description. Version 1.3 has any number, and rows under the header that annotate the samples.
type reader struct {
	text                               *delimited.Reader
	genes, samples                     int
	geneAnnotations, sampleAnnotations int
	// seen counts the records that are not blank, the header among them.
	seen int
}

var signature = pattern.New(`^"?#1\.([23])"?[\s,;]*$`)

// Sniff recognises the line that gives the version.
func Sniff(in *table.Input) bool { return signature.Match(in.FirstLine()) }

// Open reads the table, with its columns as the samples.
func Open(in *table.Input) error {
	text, _ := delimited.NewReader(in) // Sniff has read some lines.
	version, err := text.Lines.NextFilled("its version")
	if err != nil {
		return err
	}
	g := &reader{text: text}
	counts := []*int{&g.genes, &g.samples, &g.geneAnnotations, &g.sampleAnnotations}
	if bytes.Contains(version, []byte("1.2")) {
		g.geneAnnotations, counts = 1, counts[:2]
	}
	line, err := text.Lines.NextFilled("the size that a GCT file declares")
	if err != nil {
		return err
	}
	if !parseCounts(line, counts) {
		return fmt.Errorf("it starts as a GCT file does, but line %d is not its size, %d whole numbers: %.40q", text.Lines.Number, len(counts), line)
	}
	header, err := text.Lines.NextFilled("the header of its GCT table")
	if err != nil {
		return err
	}
	text.Width = 1 + g.geneAnnotations + g.samples
	return text.ReadExpression(in, "GCT", header, g.geneAnnotations, g.next)
}

func parseCounts(line []byte, counts []*int) bool {
	fields := bytes.FieldsFunc(line, func(r rune) bool { return bytes.ContainsRune([]byte(" \t,;\""), r) })
	if len(fields) != len(counts) {
		return false
	}
	for i, field := range fields {
		count, err := strconv.ParseUint(string(field), 10, 29) // Sums of them must fit 32 bits.
		if err != nil {
			return false
		}
		*counts[i] = int(count)
	}
	return true
}

func (g *reader) next() (scan.Record, error) {
	for {
		r, err := g.text.Next()
		if genes := max(g.seen-1-g.sampleAnnotations, 0); errors.Is(err, io.EOF) && genes != g.genes {
			return r, fmt.Errorf("this GCT file declares %s, but has %d; if it was edited, correct its second line", words.Count(g.genes, "row"), genes)
		}
		if err != nil {
			return r, err
		}
		if r.Width() == 0 {
			continue
		}
		g.seen++
		if samples := r.Width() - 1 - g.geneAnnotations; g.seen == 1 && samples != g.samples {
			return r, fmt.Errorf("this GCT file declares %s, but line %d names %d; if it was edited, correct its second line",
				words.Count(g.samples, "sample"), r.Line, max(samples, 0))
		}
		if g.seen == 1 || g.seen > 1+g.sampleAnnotations {
			return r, nil
		}
	}
}
