package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	pq "github.com/nmlr-go/nmlr/internal/base/parquet"
	"github.com/nmlr-go/nmlr/internal/files/table"
	"github.com/nmlr-go/nmlr/internal/files/table/pattern"
)

// This file finds the parts of a table that is saved as a folder.

// isSideFile matches _SUCCESS, _metadata, .crc files and the like, which all readers pass over.
func isSideFile(name string) bool {
	return name[0] == '_' || name[0] == '.' || strings.HasSuffix(name, ".crc")
}

func isPartition(entry os.DirEntry) bool { return entry.IsDir() && strings.Contains(entry.Name(), "=") }

// SniffFolder recognises a folder of parts or partitions, unless it has a single-cell matrix.
func SniffFolder(in *table.Input) bool { return in.IsFolder && holdsParts(in.Path()) }

func holdsParts(folder string) bool {
	entries, _ := os.ReadDir(folder) // Another format will report the error.
	if slices.ContainsFunc(entries, func(e os.DirEntry) bool { return strings.Contains(e.Name(), ".mtx") }) {
		return false
	}
	return slices.ContainsFunc(entries, func(e os.DirEntry) bool {
		return !isSideFile(e.Name()) && (isPartition(e) || startsAsParquet(filepath.Join(folder, e.Name())))
	})
}

func startsAsParquet(path string) bool {
	if stat, err := os.Stat(path); err != nil || !stat.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start := make([]byte, len(pq.Magic))
	_, err = file.Read(start)
	return err == nil && string(start) == pq.Magic
}

// Parts returns the paths of a folder's parts.
func Parts(folder string) (paths []string) {
	if stat, err := os.Stat(folder); err != nil || !stat.IsDir() || !holdsParts(folder) {
		return nil
	}
	names, _ := partNames(folder) // Reading will report the error.
	for _, name := range names {
		paths = append(paths, filepath.Join(folder, name))
	}
	return paths
}

// partNames returns the parts in the order of their rows.
func partNames(folder string) (names []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		switch name := e.Name(); {
		case name == "_delta_log" || name == ".hoodie":
			return nil, errors.New("it is a Delta or Hudi table, whose parts may hold deleted rows; export it as plain Parquet")
		case name == "_temporary":
			return nil, errors.New("it has a folder _temporary, so the job that writes it has not finished")
		case isSideFile(name):
		case isPartition(e):
			return nil, fmt.Errorf("it has Hive partitions, such as %.40q, which are not read; join them with pandas.read_parquet(folder).to_parquet(file), "+
				"and pair the rows by ids, since partitioning reorders them", name)
		case !startsAsParquet(filepath.Join(folder, name)):
			return nil, fmt.Errorf("it is a folder of Parquet parts, but %.60q is not one; move that out", name)
		default:
			names = append(names, name)
		}
	}
	slices.SortStableFunc(names, compareNaturally)
	return names, nil
}

var digitsOrOthers = pattern.New(`\d+|\D`)

// compareNaturally puts part-2 before part-10.
func compareNaturally(a, b string) int {
	return slices.CompareFunc(digitsOrOthers().FindAllString(a, -1), digitsOrOthers().FindAllString(b, -1), func(x, y string) int {
		if isDigit := func(s string) bool { return s[0] >= '0' && s[0] <= '9' }; !isDigit(x) || !isDigit(y) {
			return cmp.Compare(x, y)
		}
		x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y))
	})
}

// align puts a part's fields in the order of the first part's, which must have the same names.
func (p *part) align(first *part) error {
	if slices.EqualFunc(p.Fields, first.Fields, func(a, b pq.Field) bool { return a.Name == b.Name }) {
		return nil
	}
	left := map[string]pq.Field{}
	for _, f := range p.Fields {
		left[f.Name] = f
	}
	if len(left) < len(p.Fields) {
		return fmt.Errorf("%s repeats a name, and its columns are not those of %s", p.name, first.name)
	}
	var aligned []pq.Field
	for _, wanted := range first.Fields {
		f, found := left[wanted.Name]
		if !found {
			return fmt.Errorf("%s lacks the column %.40q, which %s has", p.name, wanted.Name, first.name)
		}
		aligned = append(aligned, f)
		delete(left, f.Name)
	}
	for _, f := range p.Fields {
		if _, isExtra := left[f.Name]; isExtra {
			return fmt.Errorf("%s lacks the column %.40q, which %s has", first.name, f.Name, p.name)
		}
	}
	p.Fields = aligned
	return nil
}
