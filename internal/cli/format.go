package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/nmlr-go/nmlr/engine"
)

// Page is a text result in the making.
type Page struct{ strings.Builder }

// Line adds a line of prose.
func (p *Page) Line(format string, args ...any) { fmt.Fprintf(&p.Builder, format+"\n", args...) }

// Field adds a labelled line.
func (p *Page) Field(label, format string, args ...any) {
	p.Line("%-17s%s", label, fmt.Sprintf(format, args...))
}

// Table adds right-aligned columns. Tabs separate the cells of each row.
func (p *Page) Table(header string, rows []string) {
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range append([]string{header}, rows...) {
		_, _ = io.WriteString(w, row+"\t\n") // A strings.Builder does not fail.
	}
	_ = w.Flush()
	for line := range strings.Lines(table.String()) {
		p.Line("%s", strings.TrimRight(line, " \n"))
	}
}

// Result is what a command prints: its own JSON encoding, or the page that it describes.
type Result interface{ Describe(*Page) }

// ResultStream returns where a result goes: w, or standard error where it would spoil an output file that is standard output.
func ResultStream(w io.Writer) io.Writer {
	if w == os.Stdout && stdoutTaken.Load() {
		return os.Stderr
	}
	return w
}

// Print writes a result to its stream, as text or as one JSON object.
func Print(w io.Writer, asJSON bool, result Result) error {
	w = ResultStream(w)
	if asJSON {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	var page Page
	result.Describe(&page)
	_, err := io.WriteString(w, page.String())
	return err
}

// Seconds formats a time to three figures.
func Seconds(seconds float64) string {
	switch {
	case seconds < 0.9995e-3:
		return fmt.Sprintf("%.3g µs", 1e6*seconds)
	case seconds < 0.9995:
		return fmt.Sprintf("%.3g ms", 1000*seconds)
	case seconds < 999.5:
		return fmt.Sprintf("%.3g s", seconds)
	}
	return fmt.Sprintf("%.0f s", seconds)
}

// Rank formats a fit's rank where that is proved, and otherwise the range that is.
func Rank(r engine.Result) string {
	if r.RankLower == r.RankUpper {
		return strconv.Itoa(r.RankLower)
	}
	return fmt.Sprintf("%d to %d", r.RankLower, r.RankUpper)
}

// Chance returns what must follow the word "proved": nothing, unless the proof is randomised.
func Chance(proof engine.Proof, failureProbability float64) string {
	if proof != engine.ProofRandomised {
		return ""
	}
	return fmt.Sprintf(" by a randomised test (wrong with probability at most %.0e)", failureProbability)
}
