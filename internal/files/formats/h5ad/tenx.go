package h5ad

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/formats/hdf5"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// readTenX reads Cell Ranger's matrix. Version 3 calls its group "matrix", and version 2 has one for each genome.
func readTenX(in *table.Input, root *hdf5.Object, part string) error {
	groups := slices.DeleteFunc(root.Members(), func(name string) bool {
		group, err := root.Find(name)
		return err == nil && (!group.Has("barcodes") || !group.Has("indptr"))
	})
	switch {
	case len(groups) == 0:
		return fmt.Errorf("it is an HDF5 file that holds %s, and is neither AnnData nor a 10x matrix; read it with h5py, and save the matrix with numpy.save", list(root.Members()))
	case part == "" && len(groups) == 1:
		part = groups[0]
	case !slices.Contains(groups, part):
		return fmt.Errorf("name one of its matrices (%s) after the file's name and a slash", list(groups))
	}
	group, err := root.Find(part)
	if err != nil {
		return err
	}
	sides, err := numbersAt(group, "shape")
	if err != nil {
		return err
	}
	// Compressed columns of features by cells are compressed rows of cells by features.
	slices.Reverse(sides)
	m, err := openSparse(group, sides, false)
	if err != nil {
		return err
	}
	var f features
	var errs [4]error
	var cells []string
	cells, errs[0] = namesAt(group, "barcodes", m.rows)
	if group.Has("features") {
		f.ids, errs[1] = namesAt(group, "features/id", m.columns)
		f.symbols, errs[2] = namesAt(group, "features/name", m.columns)
		f.types, errs[3] = namesAt(group, "features/feature_type", m.columns)
	} else {
		f.ids, errs[1] = namesAt(group, "genes", m.columns)
		f.symbols, errs[2] = namesAt(group, "gene_names", m.columns)
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	in.Table.Describe("10x .h5")
	if err := m.read(in, nil); err != nil {
		return err
	}
	return f.name(in, cells)
}

func namesAt(group *hdf5.Object, path string, count int) ([]string, error) {
	d, err := vectorAt(group, path)
	if err != nil {
		return nil, err
	}
	if d.Rows != uint64(count) {
		return nil, fmt.Errorf("%s has %d names, but the matrix needs %s", path, d.Rows, words.Count(count, "name"))
	}
	return d.Strings()
}
