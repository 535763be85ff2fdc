package message

import (
	"fmt"
	"strings"
	"testing"
)

// outline marks the pieces of a text: | before a clause, / before an alternative, and <…> around what is not plain.
func outline(clauses []Clause) string {
	var out strings.Builder
	for i, clause := range clauses {
		switch {
		case clause.Alternative:
			out.WriteString("/")
		case i > 0:
			out.WriteString("|")
		}
		for _, p := range clause.Parts {
			switch {
			case p.Flag != "":
				fmt.Fprintf(&out, "<%s=%s>", p.Flag, p.Value)
			case p.File != "":
				fmt.Fprintf(&out, "<file %s>", p.File)
			case p.Position != 0:
				fmt.Fprintf(&out, "<%d>", p.Position)
			default:
				out.WriteString(p.Text)
			}
		}
	}
	return out.String()
}

func TestTextsAreTakenApart(t *testing.T) {
	files := Files{"x": "X.npy", "y": "old; --X.npy", "weights": "w", "out": "\xff"}
	for text, want := range map[string]string{
		"":                                   "",
		"--route must be core, not \"--x\"":  `<route=> must be core, not "--x"`,
		"no; use --route core, or --tol 0.1": "no|use <route=core>/<tol=> 0.1",
		"X.npy is like old; --X.npy":         "<file x> is like <file y>",
		"w: the weight is low":               "<file weights>: the weight is low",
		"a--b is in columns: use --x-id 1":   "a--b is in columns|use <x-id=> 1",
		`X.npy has "a\"; row 1, or X.npy"`:   `<file x> has "a\"; row 1, or X.npy"`,

		"X.npy: row 3, column 2 (counting from 1): gone. The file has 1": "<file x>: row <3>, column <2>: gone|<file x> has 1",
		"not finite: Y has NaN at row 0, column 4 (counting from 0)":     "Y has NaN at row <1>, column <5>",
		"fold 2: bad argument: column 0 of X (counting from 0) is small": "fold 2: column <1> of X is small",
	} {
		if got := outline(split(text, files)); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
