package h5ad

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/formats/hdf5"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file reads AnnData's data frames: obs, var, and those in obsm.

type frame struct {
	group          *hdf5.Object
	index, columns []string
}

// column has numbers, with NaN for a missing one. If it has levels, the numbers are places among them.
type column struct {
	values []float64
	levels []string
}

func isFrame(object *hdf5.Object) bool {
	index, _ := textsOf(object, "_index")
	return index != nil
}

func openFrame(root *hdf5.Object, path string) (*frame, error) {
	group, err := root.Find(path)
	if err != nil {
		return nil, err
	}
	if group.IsDataset() {
		return nil, hdf5.UnsupportedError("the layout from before anndata 0.7")
	}
	f := &frame{group: group}
	indexName, err := textsOf(group, "_index")
	if err != nil || len(indexName) != 1 {
		return nil, cmp.Or(err, fmt.Errorf("%.60q is not a data frame: it has no index", path))
	}
	if f.columns, err = textsOf(group, "column-order"); err != nil {
		return nil, err
	}
	index, err := f.decode(indexName[0])
	f.index = index.texts()
	return f, err
}

// texts spells out a column, with "" for a missing value.
func (c column) texts() []string {
	texts := make([]string, len(c.values))
	for i, value := range c.values {
		switch {
		case math.IsNaN(value):
		case c.levels != nil:
			texts[i] = c.levels[int(value)]
		default:
			texts[i] = strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
	return texts
}

func (f *frame) column(name string) (column, error) {
	c, err := f.decode(name)
	if err == nil && len(c.values) != len(f.index) {
		return column{}, fmt.Errorf("the column %.40q has %s, but its index has %d", name, words.Count(len(c.values), "value"), len(f.index))
	}
	return c, err
}

func (f *frame) decode(name string) (column, error) {
	object, err := f.group.Find(name)
	if err != nil {
		return column{}, err
	}
	if !object.IsDataset() {
		return decodeGroup(object)
	}
	// anndata 0.7 keeps the levels of all the columns in one group.
	if old, err := f.group.Find("__categories"); err == nil && old.Has(name) {
		return categoricalAt(f.group, name, "__categories/"+name)
	} else if err != nil && f.group.Has("__categories") {
		return column{}, err
	}
	return plainAt(f.group, name)
}

func decodeGroup(object *hdf5.Object) (column, error) {
	encoding, err := textsOf(object, "encoding-type")
	if err != nil {
		return column{}, err
	}
	switch kind := strings.Join(encoding, ""); kind {
	case "categorical":
		return categoricalAt(object, "codes", "categories")
	case "nullable-integer", "nullable-boolean", "nullable-string-array":
		return nullableIn(object)
	default:
		return column{}, fmt.Errorf("%.60q is encoded as %.40q, which is not read; make it a column of numbers or strings", object.Path, kind)
	}
}

func plainAt(group *hdf5.Object, path string) (c column, err error) {
	d, err := vectorAt(group, path)
	if err != nil {
		return c, err
	}
	if !d.IsText() {
		c.values, err = d.Numbers()
		return c, err
	}
	c.levels, err = d.Strings()
	c.values = make([]float64, len(c.levels))
	for i := range c.values {
		c.values[i] = float64(i)
	}
	return c, err
}

func nullableIn(group *hdf5.Object) (column, error) {
	c, err := plainAt(group, "values")
	if err != nil {
		return column{}, err
	}
	mask, err := numbersAt(group, "mask")
	if err != nil || len(mask) != len(c.values) {
		return column{}, cmp.Or(err, fmt.Errorf("the mask of %.60q does not match its values", group.Path))
	}
	for i, isMissing := range mask {
		if isMissing != 0 {
			c.values[i] = math.NaN()
		}
	}
	return c, nil
}

// categoricalAt makes words of the levels, even of numbers, so that clusters 0, 1 and 2 are never taken for amounts.
func categoricalAt(group *hdf5.Object, codesPath, levelsPath string) (column, error) {
	object, err := group.Find(levelsPath)
	if err != nil {
		return column{}, err
	}
	var levels column
	if object.IsDataset() {
		levels, err = plainAt(group, levelsPath)
	} else {
		levels, err = nullableIn(object)
	}
	if err != nil {
		return column{}, err
	}
	codes, err := numbersAt(group, codesPath)
	if err != nil {
		return column{}, err
	}
	for i, code := range codes {
		if code == -1 {
			codes[i] = math.NaN()
		} else if !isIndex(code, len(levels.values)) {
			return column{}, fmt.Errorf("%.60q has %s, but row %d has the code %v", object.Path, words.Count(len(levels.values), "level"), i+1, code)
		}
	}
	return column{codes, levels.texts()}, nil
}

// stored returns the named columns as a table stores them.
func (f *frame) stored(t *table.Table, names []string) (columns [][]float64, err error) {
	for _, name := range names {
		c, err := f.column(name)
		if err != nil {
			return nil, err
		}
		for i, value := range c.values {
			if c.levels != nil && !math.IsNaN(value) {
				c.values[i] = t.LevelValue(c.levels[int(value)])
			}
		}
		columns = append(columns, c.values)
	}
	return columns, nil
}

// find returns the columns that a name, or a range first:last, stands for.
func (f *frame) find(item string) []string {
	if slices.Contains(f.columns, item) {
		return []string{item}
	}
	first, last, isRange := strings.Cut(item, ":")
	if from, to := slices.Index(f.columns, first), slices.Index(f.columns, last); isRange && from >= 0 && to >= from {
		return f.columns[from : to+1]
	}
	return nil
}

// read makes a table of the columns in a list with commas, or of them all.
func (f *frame) read(in *table.Input, listed string, cells []string) error {
	names := f.find(listed)
	if listed == "" {
		names = f.columns
	} else if names == nil {
		for item := range strings.SplitSeq(listed, ",") {
			if f.find(item) == nil {
				return fmt.Errorf("%.60q has no column %.40q, only %s", f.group.Path, item, list(f.columns))
			}
			names = append(names, f.find(item)...)
		}
	}
	if !slices.Equal(f.index, cells) {
		return fmt.Errorf("the index of %.60q is not that of obs", f.group.Path)
	}
	columns, err := f.stored(in.Table, names)
	if err != nil {
		return err
	}
	in.Table.Describe("AnnData's " + words.Printable(f.group.Path))
	if err := (&matrix{rows: len(cells)}).read(in, columns); err != nil {
		return err
	}
	return features{ids: slices.Clone(names)}.name(in, cells)
}

// join returns the columns of obs that the options ask for beside a matrix. If a feature has the same name, it is the one meant.
func (f *frame) join(in *table.Input, featureNames []string) (names []string, columns [][]float64, err error) {
	var sources []string
	for _, item := range in.Options.Joined {
		bare, isMarked := strings.CutPrefix(strings.TrimSpace(item), "obs/")
		for _, source := range f.find(bare) {
			name := source
			if isMarked {
				name = "obs/" + source
			}
			if slices.Contains(featureNames, name) {
				in.Table.Warn("%.40q is taken as the feature of that name; for the column of obs, write obs/%s", name, words.Printable(source))
			} else if !slices.Contains(names, name) {
				names, sources = append(names, name), append(sources, source)
			}
		}
	}
	in.Table.OtherColumns = "obs has " + list(f.columns)
	columns, err = f.stored(in.Table, sources)
	return names, columns, err
}
