package market

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file catches a Matrix Market file that has lost its banner, whose entries would pass for a table of
// three columns. It is not read, since only the banner says whether one triangle stands for both.

// bannerless is the evidence that some text is such a file.
type bannerless struct {
	// kind is what the banner would say.
	kind string
	// isRagged says that it is no table either, since the lines differ in width or some start with %.
	isRagged bool
	// rows, columns and entries are what the first line claims, and lines counts the lines of data read so far.
	rows, columns, entries, lines int64
}

// fewestEntries is how many lines must keep within the size, for that to be more than chance.
const fewestEntries = 4

// suspectBannerless returns nil unless the first line could be a size, and the others entries within it.
func suspectBannerless(preview [][]byte) *bannerless {
	var b *bannerless
	seen, width, commented := 0, 0, false
	for _, line := range preview {
		const mostFields, longestLine = 3, 2 * scan.LongestNumber
		if line = scan.SkipBlanks(line); len(line) == 0 || line[0] == '%' || line[0] == '#' {
			commented = commented || bytes.HasPrefix(line, []byte("%"))
			continue
		}
		fields := len(bytes.Fields(line[:min(len(line), longestLine)]))
		i, rest := scan.CutWhole(line)
		j, rest := scan.CutWhole(rest)
		switch {
		case fields > mostFields:
			return nil
		case b == nil:
			b = &bannerless{rows: i, columns: j}
			if b.entries, _ = scan.CutWhole(rest); fields == 2 {
				b.kind, b.entries = "array real", i*j
			}
			if min(i, j, b.entries) < 1 {
				return nil
			}
			continue
		case seen > 0 && fields != width, b.kind != "" && fields != 1:
			return nil
		case b.kind == "" && (i < 1 || i > b.rows || j < 1 || j > b.columns):
			return nil
		}
		seen, width = seen+1, fields
	}
	if seen < fewestEntries || int64(seen) > b.entries {
		return nil
	}
	b.isRagged = width < 3 || commented
	if b.kind == "" {
		b.kind = map[int]string{2: "coordinate pattern", 3: "coordinate real"}[width]
	}
	return b
}

// RefuseBannerless returns the records of a text file, or an error if it is Matrix Market without a banner.
// Where only the number of its lines can show that, the error comes in place of the records' end.
func RefuseBannerless(in *table.Input, next scan.Records) (scan.Records, error) {
	suspect := suspectBannerless(in.Preview())
	switch {
	case suspect == nil || in.Options.DescribesLayout():
		return next, nil
	case suspect.isRagged:
		return nil, suspect.refusal(in.Options)
	}
	return suspect.counting(next, in.Options), nil
}

// counting passes the records on, and ends in the refusal if there are as many as the first line claims.
func (b *bannerless) counting(next scan.Records, opts table.Options) scan.Records {
	return func() (scan.Record, error) {
		r, err := next()
		if errors.Is(err, io.EOF) && b.lines == b.entries+1 {
			return r, b.refusal(opts)
		}
		if err == nil && !r.Comment && r.Width() > 0 {
			b.lines++
		}
		return r, err
	}
}

func (b *bannerless) refusal(opts table.Options) error {
	var otherwise string
	if !b.isRagged {
		otherwise = ". If it is a plain table, use " + opts.Flag("header") + " no"
	}
	return fmt.Errorf(`%w, but seems to list %d entries of a %d × %d matrix; add the first line "%%%%MatrixMarket matrix %s general", `+
		"with symmetric for general if it lists one triangle%s", ErrNoBanner, b.entries, b.rows, b.columns, b.kind, otherwise)
}
