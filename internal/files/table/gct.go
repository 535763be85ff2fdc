package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/words"
)

// This file reads the GCT format of gene expression. See docs/file-kinds.md.

// gctRecords reads a GCT file, and holds it to the size on its second line.
//
// Each row has a gene's id, its annotations and a number for each sample. Version 1.2 has one
// annotation, the description. Version 1.3 has any number, and rows under the header that annotate the samples.
type gctRecords struct {
	text                               *textRecords
	genes, samples                     int
	geneAnnotations, sampleAnnotations int
	// seen counts the records that are not blank, the header among them.
	seen int
}

func (in *input) readGCTPreamble(text *textRecords) (records, error) {
	version, err := text.lines.nextFilled("its version")
	if err != nil {
		return nil, err
	}
	g := &gctRecords{text: text}
	counts := []*int{&g.genes, &g.samples, &g.geneAnnotations, &g.sampleAnnotations}
	if bytes.Contains(version, []byte("1.2")) {
		g.geneAnnotations, counts = 1, counts[:2]
	}
	line, err := text.lines.nextFilled("the size that a GCT file declares")
	if err != nil {
		return nil, err
	}
	if !parseCounts(line, counts) {
		return nil, fmt.Errorf("it starts as a GCT file does, but line %d is not its size, %d whole numbers: %.40q", text.lines.number, len(counts), line)
	}
	header, err := text.lines.nextFilled("the header of its GCT table")
	if err != nil {
		return nil, err
	}
	text.lines.unread(header)
	text.width = 1 + g.geneAnnotations + g.samples
	return g.next, in.declareExpression("GCT", text, header, g.geneAnnotations)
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

func (g *gctRecords) next() (record, error) {
	for {
		r, err := g.text.next()
		if genes := max(g.seen-1-g.sampleAnnotations, 0); errors.Is(err, io.EOF) && genes != g.genes {
			return r, fmt.Errorf("this GCT file declares %s, but has %d; if it was edited, correct its second line", words.Count(g.genes, "row"), genes)
		}
		if err != nil {
			return r, err
		}
		if r.width() == 0 {
			continue
		}
		g.seen++
		if samples := r.width() - 1 - g.geneAnnotations; g.seen == 1 && samples != g.samples {
			return r, fmt.Errorf("this GCT file declares %s, but line %d names %d; if it was edited, correct its second line",
				words.Count(g.samples, "sample"), r.line, max(samples, 0))
		}
		if g.seen == 1 || g.seen > 1+g.sampleAnnotations {
			return r, nil
		}
	}
}
