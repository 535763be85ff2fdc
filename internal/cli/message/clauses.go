package message

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// This file takes a message's text apart. It relies on how messages are written: the cause comes first, each
// piece of advice follows a semicolon or a full stop, its alternatives follow ", or", and the user's own words are quoted.

// Clause is the cause, or something that can be left out and leave the rest whole.
type Clause struct {
	// Joint is the punctuation before the clause. Alternative says that it is another way to do what the last one advised.
	Joint       string `json:"joint"`
	Alternative bool   `json:"alternative,omitempty"`
	Parts       []Part `json:"parts"`
}

// Part is a run of text. At most one of Flag, File and Position says what it stands for.
type Part struct {
	Text string `json:"text"`
	// Flag has no dashes. Value is the choice that follows it, such as "core" after "route".
	Flag  string `json:"flag,omitempty"`
	Value string `json:"value,omitempty"`
	// File is the flag that gave the file.
	File string `json:"file,omitempty"`
	// Position is the number of a row or a column, from 1.
	Position int `json:"position,omitempty"`
}

func (p Part) isPlain() bool { return p == Part{Text: p.Text} }

const (
	choices   = `nuclear|rrr|auto|core|subspace|deterministic|randomised|name|position|yes|no|gaussian|binomial|multinomial|deviance|accuracy|precision|rolling|blocks|paired|mean`
	fromZero  = " (counting from 0)"
	adviceCue = "use "
)

// tokens returns a pattern with a named group for each thing that is not plain text. The earlier group wins.
func tokens(files Files) *regexp.Regexp {
	paths := slices.SortedFunc(maps.Values(files), func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	paths = slices.DeleteFunc(paths, func(path string) bool { return !utf8.ValidString(path) })
	for i, path := range paths {
		paths[i] = wholeWord(path)
	}
	return regexp.MustCompile(strings.Join([]string{
		`(?P<quoted>"(?:[^"\\]|\\.)*")`,
		`(?P<flag>\B--[a-z]+(?:-[a-z]+)*(?: (?:` + choices + `)\b)?)`,
		`(?P<file>` + strings.Join(append(paths, `\bThe file\b`), "|") + `)`,
		`(?P<position>\b(?:row|column|sample) \d+\b)`,
		// The kind and the positions say as much.
		`(?P<implied>\b(?:bad argument|not finite): | \(counting from [01]\))`,
		`(?P<alternative>[,;] or )`,
		`(?P<joint>; |\. \b|: ` + adviceCue + `)`,
	}, "|"))
}

// wholeWord returns a pattern for text that does not match inside a longer word.
func wholeWord(text string) string {
	edge := func(char string) string {
		if regexp.MustCompile(`\w`).MatchString(char) {
			return `\b`
		}
		return ""
	}
	return edge(text[:1]) + regexp.QuoteMeta(text) + edge(text[len(text)-1:])
}

// splitter gathers clauses.
type splitter struct {
	files    Files
	clauses  []Clause
	lastFile string
}

func split(text string, files Files) []Clause {
	s := splitter{files: files}
	s.begin(Clause{})
	pattern, done := tokens(files), 0
	for _, match := range pattern.FindAllStringSubmatchIndex(text, -1) {
		s.add(Part{Text: text[done:match[0]]})
		done = match[1]
		for group, name := range pattern.SubexpNames() {
			if name != "" && match[2*group] >= 0 {
				s.take(name, text[match[0]:done], text[done:])
			}
		}
	}
	s.add(Part{Text: text[done:]})
	return s.clauses
}

// take adds a token of the named group. The rest of the message follows it.
func (s *splitter) take(group, token, rest string) {
	switch group {
	case "quoted":
		s.add(Part{Text: token})
	case "flag":
		flag, value, _ := strings.Cut(strings.TrimPrefix(token, "--"), " ")
		s.add(Part{Text: token, Flag: flag, Value: value})
	case "file":
		s.lastFile = cmp.Or(s.files.flagOf(token), s.lastFile)
		s.add(Part{Text: token, File: s.lastFile})
	case "position":
		s.takePosition(token, rest)
	case "alternative":
		s.begin(Clause{Joint: token, Alternative: true})
	case "joint":
		joint := strings.TrimSuffix(token, adviceCue)
		s.begin(Clause{Joint: joint})
		s.add(Part{Text: token[len(joint):]})
	}
}

// restOfPlace is what may stand between a position and the note on how it is counted.
var restOfPlace = regexp.MustCompile(`^(, column \d+)?( of \w+)?`)

func (s *splitter) takePosition(token, rest string) {
	noun, digits, _ := strings.Cut(token, " ")
	position, err := strconv.Atoi(digits)
	if err != nil {
		s.add(Part{Text: token})
		return
	}
	if strings.HasPrefix(rest[len(restOfPlace.FindString(rest)):], fromZero) {
		position++
	}
	s.add(Part{Text: noun + " "})
	s.add(Part{Text: strconv.Itoa(position), Position: position})
}

func (s *splitter) begin(clause Clause) {
	clause.Parts = []Part{}
	s.clauses = append(s.clauses, clause)
}

func (s *splitter) add(part Part) {
	clause := &s.clauses[len(s.clauses)-1]
	switch last := len(clause.Parts) - 1; {
	case part.Text == "":
	case last >= 0 && part.isPlain() && clause.Parts[last].isPlain():
		clause.Parts[last].Text += part.Text
	default:
		clause.Parts = append(clause.Parts, part)
	}
}
