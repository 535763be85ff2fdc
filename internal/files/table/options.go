package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// Options override what Read would work out for itself. The zero value overrides nothing.
type Options struct {
	// Separator is one character, or "tab" or "space". Decimal is "." or ",".
	Separator, Decimal string
	// Encoding is a name such as "windows-1251" or "utf-16le".
	Encoding string
	// Comment starts the lines to ignore; "none" for no comments.
	Comment string
	// Skip is the number of lines to ignore at the top.
	Skip             int
	Header, RowNames Choice
	// ID lists the file's columns that name its rows, and Ignore those to leave out. Each item is
	// a name, a position from 1 in the file as saved, or a range of either.
	ID, Ignore []string
	// Keep lists, in the same way, columns that are data although they look like ids or annotations.
	Keep []string
	// Optional lists the items of those three that the file may lack, since they may be meant for another.
	Optional []string
	// Needed names columns that the caller will ask for, so that no kind of file leaves them out by default.
	Needed []string
	// NeedsNoOthers says that only those will be used, so a format need not read the rest.
	NeedsNoOthers bool
	// Joined names columns to add to the matrix, if the file keeps them beside it, as AnnData does in obs.
	Joined []string
	// Variables names columns that may hold words, and are data even where ids would stand.
	Variables []string
	// Categories lists columns that may be marked as such, so that the spelling of their numbers is kept.
	Categories []string
	// NumbersOnly says that no column can be a category, so that no message advises making one.
	NumbersOnly bool
	// WordsAreLevels says that the file's columns of words are categories, so one that repeats holds no ids.
	WordsAreLevels bool
	// MissingCodes are numbers or words that stand for a missing value, once ApplyMissingCodes is called.
	MissingCodes []string
	// HoldsGroups says that the file's one variable labels groups or classes of samples, with numbers or words.
	HoldsGroups bool
	// Use matters to the formats that tell features from labels.
	Use Use
	// Sheet names a workbook's sheet.
	Sheet string
	// Part is the end of the path, from a slash on, if that goes on inside the file.
	Part string
	// FeatureTypes lists the types of feature to take from a single-cell matrix, such as "Gene Expression". Nil takes them all.
	FeatureTypes []string
	// Transpose says that the samples are in columns.
	Transpose bool

	// FlagPrefix starts the names of the flags for this file, such as "--x-", in messages.
	FlagPrefix string
	// Contents, if set, is read in place of the file.
	Contents io.Reader
	// Memory is the most bytes of numbers to hold; a larger table is streamed from disk. 0 means no limit.
	Memory int64
	// Progress, if set, is told how many of the file's bytes have been read, from any goroutine; the total is 0 if unknown.
	Progress func(done, total int64)
	// PassProgress, if set, is told of each later pass over a streamed table, from any goroutine.
	PassProgress func(pass int, done, total int64)
}

// Check returns an error for an option that no file could satisfy.
func (o Options) Check() error {
	if _, err := scan.SeparatorNamed(o.Separator); err != nil {
		return fmt.Errorf("%s: %w", o.Flag("sep"), err)
	}
	if _, err := scan.EncodingNamed(o.Encoding); err != nil {
		return fmt.Errorf("%s: %w", o.Flag("encoding"), err)
	}
	switch {
	case o.Decimal != "" && o.Decimal != "." && o.Decimal != ",":
		return fmt.Errorf("%s must be . or , and not %q", o.Flag("decimal"), o.Decimal)
	case o.Skip < 0:
		return fmt.Errorf("%s must not be negative", o.Flag("skip"))
	}
	return nil
}

// DescribesLayout reports whether the user has said where the table is in a text file, and so that it holds one.
func (o Options) DescribesLayout() bool { return o.Header != Auto || o.Skip > 0 || o.Comment != "" }

func (o Options) choosesColumns() bool { return len(o.ID)+len(o.Ignore)+len(o.Keep) > 0 }

// isVariable reports whether Variables has the name, or a range that starts with it.
func (o Options) isVariable(name []byte) bool {
	return len(name) > 0 && slices.ContainsFunc(o.Variables, func(item string) bool {
		return item == string(name) || strings.HasPrefix(item, string(name)+":")
	})
}

// isCategory reports whether cells that could be ids are levels, because they repeat in a file that expects some.
func (o Options) isCategory(cells []scan.Cell) bool {
	return o.WordsAreLevels && scan.CountDistinct(scan.CellTexts(cells)) < len(cells)
}

// Flag returns the name of one of this file's flags, such as --x-header for "header".
func (o Options) Flag(name string) string { return cmp.Or(o.FlagPrefix, "--") + name }

// Choice is yes, no, or left to the evidence. It is a pflag.Value.
type Choice int

// The values of Choice.
const (
	Auto Choice = iota
	Yes
	No
)

func (c Choice) String() string { return [...]string{"auto", "yes", "no"}[c] }

// Set implements pflag.Value.
func (c *Choice) Set(word string) error {
	truth, err := strconv.ParseBool(word)
	switch {
	case word == "auto":
		*c = Auto
	case word == "yes" || (err == nil && truth):
		*c = Yes
	case word == "no" || err == nil:
		*c = No
	default:
		return errors.New("it must be yes, no or auto")
	}
	return nil
}

// Type implements pflag.Value.
func (*Choice) Type() string { return "yes|no" }
