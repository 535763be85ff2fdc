package table

import "github.com/nmlr-go/nmlr/internal/files/table/pattern"

// People head a column of ids "No.", "ID_No" or "Animal Number", but "Grain Number" is a count.
// This file says what a column's name suggests. See "Row names" in docs/input.md.

// Numbering says how strongly a column's name suggests that it numbers the samples.
type Numbering int

// The values of Numbering.
const (
	NotNumbering Numbering = iota
	// MaybeNumbering is the number of something unknown, which may be a count.
	MaybeNumbering
	LikelyNumbering
	SureNumbering
)

const (
	numberWord = `(no|nr|nbr|num|numero|número|nummer|number|#|№|n°|nº)\.?`
	wordGap    = `[ ._-]*`
	// sampleWord is what a row usually stands for.
	sampleWord = `(s|sr|sl|ser|serial|seq|row|rec|record|obs|observation|entry|case|roll|reg|ref|lab|subj|subject|patient|participant|respondent|person|` +
		`individual|student|customer|donor|animal|mouse|rat|cow|tag|specimen|accession|plot|tube|vial|item|run)`
)

var (
	sureNumbering = pattern.New(`(?i)^((.+[ ._-])?id|ident|identification|sample)` + wordGap + `(` + numberWord + `|code)$|^identifier$`)
	// "NO" is nitric oxide as often as not.
	likelyNumbering = pattern.New(`^[Nn]o\.?$|^NO\.$|\p{Ll}I[Dd]$|(?i)^(nr\.?|#|№|n°|nº|obs|serial|.+-id|` + sampleWord + wordGap + `(` + numberWord + `|id))$`)
	maybeNumbering  = pattern.New(`(?i)(^|[ ._-])` + numberWord + `$|#$|(?-i)\p{Ll}(No|Nr|Num|Number)$`)
	// measuredNumber counts time or steps, or is a quantity of physics, so that even a table sorted by it holds data.
	measuredNumber = pattern.New(`(?i)^(day|week|month|year|cycle|visit|dose|step|atomic|mass|wave|copy|carbon|octane|cetane|mach|reynolds)`)
)

// NumberingOf judges the name of column j. The names that the reader itself takes for ids are NotNumbering here.
func (t *Table) NumberingOf(j int) Numbering {
	if t.Columns == nil {
		return NotNumbering
	}
	switch name := t.Columns[j]; {
	case IndexNames.MatchString(name):
	case sureNumbering.MatchString(name):
		return SureNumbering
	case likelyNumbering.MatchString(name):
		return LikelyNumbering
	case maybeNumbering.MatchString(name) && !measuredNumber.MatchString(name):
		return MaybeNumbering
	}
	return NotNumbering
}
