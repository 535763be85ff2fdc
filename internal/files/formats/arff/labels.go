package arff

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file finds which attributes are labels: MEKA counts them in @relation, and Mulan names them in an XML file.

var (
	// mekaCount needs the colon, as MEKA does, since Weka's filters add options of their own to a relation's name.
	mekaCount = pattern.New(`:(?:.*?\s)?-C\s+(-?\d+)(?:[^.\d]|$)`)
	ending    = pattern.New(`(?i)\.arff(\.\w+)?$`)
	splitName = pattern.New(`(?i)[-_.](train|training|tra|test|testing|tst|val|valid|validation|sparse)\d*$`)
)

// LabelFiles returns Mulan's XML file for an ARFF file, if there is one. That of birds-train.arff is birds-train.xml, or else birds.xml.
func LabelFiles(path string) []string {
	for stem := ending().ReplaceAllString(path, ""); stem != path; stem = splitName().ReplaceAllString(stem, "") {
		if stat, err := os.Stat(stem + ".xml"); err == nil && stat.Mode().IsRegular() {
			return []string{stem + ".xml"}
		}
		path = stem
	}
	return nil
}

// declareLabels tells the table of the labels, if the file has any.
func declareLabels(in *table.Input, relation string, header []scan.Cell, startsWithWords bool) error {
	names, err := cleanNames(in.Table, header)
	if err != nil {
		return err
	}
	labels, err := mekaLabels(relation, names)
	if err != nil {
		return err
	}
	source := "@relation"
	if files := LabelFiles(in.Table.Name); files != nil && in.Options.Contents == nil {
		source = filepath.Base(files[0])
		named, err := mulanLabels(in.Table, files[0], names)
		if err != nil {
			return fmt.Errorf("%s: %w; to do without it, name the labels with --responses", source, err)
		}
		if labels != nil && !slices.Equal(labels, named) {
			return fmt.Errorf("its @relation line and %s name different labels; say which with --responses", source)
		}
		labels = named
	}
	if labels == nil {
		return nil
	}
	in.Table.DeclareResponses(labels)
	probe := table.Table{Columns: names}
	if probe.DeclareResponses(labels); len(probe.DeclaredResponses()) > len(labels) {
		return errors.New("a label has the name of another attribute; give the labels' positions with --responses")
	}
	in.Table.Describe("labels from " + source)
	if o := &in.Options; o.Use.Classes && len(labels) == 1 {
		o.Variables, o.Categories = slices.Concat(o.Variables, labels), slices.Concat(o.Categories, labels)
	} else if startsWithWords && labels[0] == names[0] {
		o.Variables = slices.Concat(o.Variables, labels[:1]) // Or it would pass for row names, and be lost.
	}
	return nil
}

func cleanNames(t *table.Table, header []scan.Cell) (names []string, err error) {
	names = make([]string, len(header))
	for j, cell := range header {
		if names[j], err = t.CleanName(cell.Text); err != nil {
			return nil, fmt.Errorf("attribute %d: %w", j+1, err)
		}
	}
	return names, nil
}

// mekaLabels returns the first n attributes for "-C n", and the last n for "-C -n".
func mekaLabels(relation string, names []string) ([]string, error) {
	match := mekaCount().FindStringSubmatch(relation)
	if match == nil {
		return nil, nil
	}
	switch n, err := strconv.Atoi(match[1]); {
	case err != nil || n == 0 || n >= len(names) || n <= -len(names):
		return nil, fmt.Errorf("its @relation line has -C %.20s, which does not part its %d attributes into labels and features; name the labels with --responses", match[1], len(names))
	case n > 0:
		return names[:n], nil
	default:
		return names[len(names)+n:], nil
	}
}

// mulanLabels returns, in their own order, the attributes that the file's label elements name, at any depth.
func mulanLabels(t *table.Table, path string, names []string) (labels []string, err error) {
	const mostBytes = 1 << 26
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	decoder := xml.NewDecoder(io.LimitReader(file, mostBytes))
	decoder.CharsetReader = func(name string, text io.Reader) (io.Reader, error) {
		encoding, err := scan.EncodingNamed(name)
		if err != nil || encoding == nil {
			return text, err
		}
		return encoding.NewDecoder().Reader(text), nil
	}
	isLabel := make(map[string]bool, len(names))
	for _, name := range names {
		isLabel[name] = false
	}
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		element, _ := token.(xml.StartElement)
		if element.Name.Local != "label" {
			continue
		}
		at := slices.IndexFunc(element.Attr, func(a xml.Attr) bool { return a.Name.Local == "name" })
		if at < 0 {
			return nil, errors.New("it has a label with no name")
		}
		name, err := t.CleanName([]byte(element.Attr[at].Value))
		if _, isAttribute := isLabel[name]; err != nil || !isAttribute {
			return nil, fmt.Errorf("its label %.40q is not an attribute", element.Attr[at].Value)
		}
		isLabel[name] = true
	}
	for _, name := range names {
		if isLabel[name] {
			labels, isLabel[name] = append(labels, name), false
		}
	}
	if labels == nil {
		return nil, errors.New("it names no label")
	}
	return labels, nil
}
