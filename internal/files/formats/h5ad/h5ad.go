// Package h5ad reads the two kinds of single-cell file that are HDF5 inside: AnnData's .h5ad and Cell Ranger's .h5.
// A path may go on inside the file, to name a part of it. See "AnnData" in docs/file-kinds.md.
package h5ad

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/formats/hdf5"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// Sniff recognises any HDF5 file.
func Sniff(in *table.Input) bool { return in.StartsWith(hdf5.Magic) }

// SplitPath returns the HDF5 file that a path goes on inside, and the part that it names. Any other path has no part.
func SplitPath(path string) (file, part string) {
	for end := len(path) - 1; end > 0; end-- {
		if !os.IsPathSeparator(path[end]) {
			continue
		}
		if info, err := os.Stat(path[:end]); err == nil {
			if info.Mode().IsRegular() && isHDF5(path[:end]) {
				return path[:end], filepath.ToSlash(path[end:])
			}
			break
		}
	}
	return path, ""
}

func isHDF5(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start := make([]byte, len(hdf5.Magic))
	_, err = io.ReadFull(file, start)
	return err == nil && string(start) == hdf5.Magic
}

// Container returns the file that a path goes on inside, if it does.
func Container(path string) []string {
	if file, part := SplitPath(path); part != "" {
		return []string{file}
	}
	return nil
}

// Open reads the part that the options name, with the cells as the samples.
func Open(in *table.Input) error {
	contents, err := in.RandomAccess("an HDF5 file")
	if err != nil {
		return err
	}
	in.SetSamplesInColumns(false)
	part, advice := strings.Trim(in.Options.Part, "/"), "anndata.read_h5ad(old).write_h5ad(new)"
	root, err := hdf5.Open(contents, contents.Size())
	switch {
	case err != nil:
	case root.Has("obs") && root.Has("var"):
		err = readAnnData(in, root, cmp.Or(part, "X"))
	default:
		err, advice = readTenX(in, root, part), "h5repack -f NONE old new"
	}
	if _, ok := errors.AsType[hdf5.UnsupportedError](err); ok {
		return fmt.Errorf("%w; write the file again with %s, or save the matrix with numpy.save", err, advice)
	}
	return err
}

func readAnnData(in *table.Input, root *hdf5.Object, part string) error {
	obs, err := openFrame(root, "obs")
	if err != nil {
		return err
	}
	if group, listed, _ := strings.Cut(part, "/"); group == "obs" {
		return obs.read(in, listed, obs.index)
	}
	if names, isObsm := strings.CutPrefix(part, "obsm/"); isObsm {
		name, listed, _ := strings.Cut(names, "/")
		if object, err := root.Find("obsm/" + name); err == nil && isFrame(object) {
			f, err := openFrame(root, object.Path)
			if err != nil {
				return err
			}
			return f.read(in, listed, obs.index)
		}
	}
	if parts := listParts(root); !slices.Contains(parts, part) {
		return fmt.Errorf("it has no part %.60q; after the file's name and a slash, give one of %s, or obs/ and some of its columns (%s)",
			part, list(parts), list(obs.columns))
	}
	m, err := openMatrix(root, part)
	if err != nil {
		return err
	}
	if m.rows != len(obs.index) {
		return fmt.Errorf("%s has %s, but obs has %d", part, words.Count(m.rows, "row"), len(obs.index))
	}
	features, err := readFeatures(root, part, m.columns)
	if err != nil {
		return err
	}
	names, joined, err := obs.join(in, features.ids)
	if err != nil {
		return err
	}
	in.Table.Describe("AnnData's " + words.Printable(part))
	if err := m.read(in, joined); err != nil {
		return err
	}
	features.ids = append(features.ids, names...)
	return features.name(in, obs.index)
}

// listParts returns the paths of the matrices and tables that have a row for each cell.
func listParts(root *hdf5.Object) (parts []string) {
	for _, path := range []string{"X", "raw/X", "layers", "obsm", "obs"} {
		object, err := root.Find(path)
		if _, isUnread := errors.AsType[hdf5.UnsupportedError](err); err != nil && !isUnread {
			continue
		}
		if err != nil || (path != "layers" && path != "obsm") {
			parts = append(parts, path)
			continue
		}
		for _, name := range object.Members() {
			parts = append(parts, path+"/"+name)
		}
	}
	return parts
}

// list spells out far more names than most messages do, since a binary file cannot be looked at.
func list(names []string) string {
	const most = 60
	if len(names) > most {
		names = append(names[:most:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return cmp.Or(words.Printable(strings.Join(names, ", ")), "none")
}

// features name a matrix's columns. The symbols and types may be fewer than the ids.
type features struct{ ids, symbols, types []string }

func readFeatures(root *hdf5.Object, part string, count int) (found features, err error) {
	if name, isObsm := strings.CutPrefix(part, "obsm/"); isObsm {
		const mostUnnamed = 1 << 22
		if count > mostUnnamed {
			return found, fmt.Errorf("%s claims %d columns, and the limit in obsm is %d", part, count, mostUnnamed)
		}
		for j := range count {
			found.ids = append(found.ids, fmt.Sprintf("%s_%d", name, j+1))
		}
		return found, nil
	}
	path := "var"
	if part == "raw/X" {
		path = "raw/var"
	}
	genes, err := openFrame(root, path)
	if err != nil {
		return found, err
	}
	if found.ids = genes.index; len(found.ids) != count {
		return found, fmt.Errorf("%s has %s, but %s has %d", part, words.Count(count, "column"), path, len(found.ids))
	}
	const typeColumn = "feature_types" // As scanpy calls it.
	if slices.Contains(genes.columns, typeColumn) {
		var types column
		types, err = genes.column(typeColumn)
		found.types = types.texts()
	}
	return found, err
}

func (f features) name(in *table.Input, cells []string) error {
	t, blanks := in.Table, make([]string, len(f.ids))
	f.symbols, f.types = append(f.symbols, blanks[len(f.symbols):]...), append(f.types, blanks[len(f.types):]...)
	if err := cleanNames(t, cells, f.ids, f.symbols, f.types); err != nil {
		return err
	}
	typeOf := map[string]string{}
	for j := 0; j < len(f.ids) && len(in.Options.FeatureTypes) > 0; j++ {
		if kind, seen := typeOf[f.ids[j]]; seen && kind != f.types[j] {
			return fmt.Errorf("features of two types are named %.40q; tell them apart with var_names_make_unique()", f.ids[j])
		}
		typeOf[f.ids[j]] = f.types[j]
	}
	return t.NameCells(cells, f.ids, f.symbols, f.types, false)
}

func cleanNames(t *table.Table, lists ...[]string) (err error) {
	for _, names := range lists {
		for i, name := range names {
			if name == "" {
				continue
			}
			if names[i], err = t.CleanName([]byte(name)); err != nil {
				return err
			}
		}
	}
	return nil
}
