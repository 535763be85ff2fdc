// Package parquet reads a Parquet file, or a folder of parts, as a table. See "Parquet" in docs/file-kinds.md.
// The bytes are decoded by the package of the same name in internal/base.
package parquet

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	pq "github.com/nmlr-go/nmlr/internal/base/parquet"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// Sniff recognises the magic string and the byte after it, since a header of text may start with a gene called PAR1.
func Sniff(in *table.Input) bool {
	start, _ := in.Contents.Peek(len(pq.Magic) + 2) // A read error comes back on the next read.
	isBinary := func(b byte) bool { return b < '\t' || (b > '\r' && b < ' ') }
	return (in.StartsWith(pq.Magic) || in.StartsWith(pq.EncryptedMagic)) && slices.ContainsFunc(start, isBinary)
}

// part is one file of the table. Its name is "" if it was not given as a folder.
type part struct {
	name string
	*pq.Footer
	frame
}

// source is the files of a table.
type source struct {
	in *table.Input
	// file is nil for a folder, whose parts are opened one at a time.
	file       *io.SectionReader
	parts      []*part
	rows, size int64
}

// Open reads a file.
func Open(in *table.Input) (err error) {
	s := &source{in: in}
	if s.file, err = in.RandomAccess("a Parquet file"); err != nil {
		return err
	}
	if err := s.addPart(""); err != nil {
		return err
	}
	in.Table.Describe("Parquet")
	return s.read()
}

// OpenFolder reads the parts one under another.
func OpenFolder(in *table.Input) error {
	names, err := partNames(in.Path())
	s := &source{in: in}
	for i := 0; err == nil && i < len(names); i++ {
		err = s.addPart(names[i])
	}
	if err != nil {
		return err
	}
	in.Table.Describe("Parquet in " + words.Count(len(names), "part"))
	return s.read()
}

func (s *source) open(name string, use func(*io.SectionReader) error) error {
	if s.file != nil {
		return use(s.file)
	}
	return s.in.ReadPart(s.in.Path(), name, func(in *table.Input) error {
		in.Options.Progress = nil // It would start again with each part.
		file, err := in.RandomAccess("a Parquet file")
		if err != nil {
			return err
		}
		return use(file)
	})
}

// addPart reads a footer. It passes over a part with no rows, whose types may be anything.
func (s *source) addPart(name string) error {
	return s.open(name, func(file *io.SectionReader) (err error) {
		p := &part{name: name}
		if p.Footer, err = pq.ReadFooter(file); err != nil || p.Rows == 0 {
			return err
		}
		if p.Rows > math.MaxInt32-s.rows {
			return fmt.Errorf("it claims more rows than the limit of %d", math.MaxInt32)
		}
		s.parts, s.rows, s.size = append(s.parts, p), s.rows+p.Rows, s.size+file.Size()
		p.frame, err = readFrame(p.Footer)
		return err
	})
}

// errEnough ends eachGroup early.
var errEnough = errors.New("enough")

func (s *source) eachGroup(visit func(file io.ReaderAt, p *part, group pq.RowGroup) error) error {
	for _, p := range s.parts {
		err := s.open(p.name, func(file *io.SectionReader) (err error) {
			for i := 0; err == nil && i < len(p.Groups); i++ {
				if p.Groups[i].Rows > 0 {
					err = visit(file, p, p.Groups[i])
				}
			}
			return err
		})
		if errors.Is(err, errEnough) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *source) read() error {
	if s.rows == 0 {
		return table.NoRowsError("it is a Parquet table of no rows")
	}
	if err := s.checkExpansion(1); err != nil {
		return err
	}
	fields, index, err := s.describeFields()
	if err != nil {
		return err
	}
	t, spans := s.in.Table, s.spans()
	ids, data, err := s.in.ChooseFields(fields, index, len(spans) > 0 && merelyCount(spans) && spans[len(spans)-1].Stop == s.rows, s.repeats)
	if err != nil {
		return err
	}
	for _, j := range slices.Concat(ids, data) {
		if err := s.checkField(j, &fields[j], slices.Contains(ids, j)); err != nil {
			return err
		}
	}
	var width int64
	for _, j := range data {
		width += int64(max(fields[j].Length, 1))
	}
	if err := s.checkExpansion(width); err != nil {
		return err
	}
	t.NameFields(fields, data)
	if err := s.readRows(fields, ids, data); err != nil {
		return err
	}
	if len(ids) == 0 && s.in.Options.RowNames != table.No && !merelyCount(spans) {
		t.Rows = spell(spans)
	}
	t.EndRowNames()
	return nil
}

// checkExpansion refuses a table of that width if it is out of all proportion to its files.
func (s *source) checkExpansion(width int64) error {
	const widest = 1 << 24
	if width > widest || pq.IsBomb(float64(s.rows)*float64(width), s.size) {
		return fmt.Errorf("it claims %d rows of %d values in %d bytes, as a decompression bomb does; if it is real data, save it without compression or dictionaries",
			s.rows, width, s.size)
	}
	return nil
}

// describeFields returns the columns that all the parts have, and those that hold pandas' index.
func (s *source) describeFields() (fields []table.Field, index []int, err error) {
	first := s.parts[0]
	fields = make([]table.Field, len(first.Fields))
	for _, p := range s.parts {
		if err := p.align(first); err != nil {
			return nil, nil, err
		}
		if !slices.Equal(p.index, first.index) {
			return nil, nil, fmt.Errorf("%s and %s have different columns as their index", first.name, p.name)
		}
		for j, f := range p.Fields {
			fields[j] = table.Field{Name: f.Name, HoldsWords: fields[j].HoldsWords || (f.HoldsWords() && f.Refusal == ""), IsCategory: fields[j].IsCategory || p.categorical[f.Name]}
		}
	}
	for _, name := range first.index {
		// A tool that drops a column may leave pandas' note as it was.
		if j := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == name }); j >= 0 {
			index = append(index, j)
		}
	}
	return fields, index, nil
}

// checkField refuses a column that cannot be read, or whose kind differs between parts, and finds the length of a list.
func (s *source) checkField(j int, field *table.Field, isID bool) error {
	var typed *part
	for _, p := range s.parts {
		switch f := &p.Fields[j]; {
		case f.Refusal != "":
			return fmt.Errorf("the column %.40q holds %s, which cannot be read; %s", f.Name, f.Refusal, s.adviseIgnoring(field.Name))
		case f.IsList && isID:
			return fmt.Errorf("the column %.40q holds lists, which cannot name the rows", f.Name)
		case f.HoldsNulls() && !f.IsList:
		case typed == nil:
			typed = p
		case f.IsList != typed.Fields[j].IsList || f.HoldsWords() != typed.Fields[j].HoldsWords():
			return fmt.Errorf("the column %.40q has one type in %s and another in %s; %s", f.Name, typed.name, p.name, s.adviseIgnoring(field.Name))
		}
	}
	if typed == nil || !typed.Fields[j].IsList {
		return nil
	}
	err := s.eachGroup(func(file io.ReaderAt, p *part, group pq.RowGroup) error {
		var column pq.Column
		err := column.Start(file, &p.Fields[j], group)
		for i := int64(0); err == nil && i < group.Rows && p.Fields[j].IsList; i++ {
			if field.Length, err = column.List(nil); err == nil && field.Length >= 0 {
				return errEnough
			}
		}
		return inColumn(field.Name, err)
	})
	if err == nil && field.Length <= 0 {
		return fmt.Errorf("the column %.40q starts with an empty list, or has only nulls; %s", field.Name, s.adviseIgnoring(field.Name))
	}
	return err
}

func (s *source) adviseIgnoring(name string) string {
	return fmt.Sprintf("leave it out with %s '%.40s'", s.in.Options.Flag("ignore"), name)
}

func inColumn(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("in the column %.40q, %w", name, err)
}

// repeats reports whether any of a column's first values are the same. An error will come again when the column is read.
func (s *source) repeats(j int) bool {
	const enough = 1000
	var first []string
	_ = s.eachGroup(func(file io.ReaderAt, p *part, group pq.RowGroup) error {
		var column pq.Column
		texts, f := make([]string, min(group.Rows, int64(enough-len(first)))), &p.Fields[j]
		if len(texts) == 0 || f.Refusal != "" || f.IsList || column.Start(file, f, group) != nil || column.Texts(texts) != nil {
			return errEnough
		}
		first = append(first, texts...)
		return nil
	})
	return scan.CountDistinct(first) < len(first)
}
