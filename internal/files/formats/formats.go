// Package formats reads a file of any format that nmlr knows into a table.
//
// To add a format, write a package beside the others with the functions of a [table.Format], and
// give it a line in the list below. Package numpy is a short example of a binary format, and geo of
// a textual one. Describe it in docs/file-kinds.md, and add it to cmd/nmlr/conformance_test.go.
package formats

import (
	"context"

	"github.com/nmlr-go/nmlr/internal/files/formats/archive"
	"github.com/nmlr-go/nmlr/internal/files/formats/arff"
	"github.com/nmlr-go/nmlr/internal/files/formats/delimited"
	"github.com/nmlr-go/nmlr/internal/files/formats/gct"
	"github.com/nmlr-go/nmlr/internal/files/formats/geo"
	"github.com/nmlr-go/nmlr/internal/files/formats/h5ad"
	"github.com/nmlr-go/nmlr/internal/files/formats/libsvm"
	"github.com/nmlr-go/nmlr/internal/files/formats/market"
	"github.com/nmlr-go/nmlr/internal/files/formats/numpy"
	"github.com/nmlr-go/nmlr/internal/files/formats/parquet"
	"github.com/nmlr-go/nmlr/internal/files/formats/plink"
	"github.com/nmlr-go/nmlr/internal/files/formats/refused"
	"github.com/nmlr-go/nmlr/internal/files/formats/scipy"
	"github.com/nmlr-go/nmlr/internal/files/formats/tenx"
	"github.com/nmlr-go/nmlr/internal/files/formats/xlsx"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// all lists the formats in the order in which they are tried.
func all() []table.Format {
	return []table.Format{
		// Known by their paths.
		{Sniff: parquet.SniffFolder, Open: parquet.OpenFolder, Companions: parquet.Parts},
		{Sniff: tenx.Sniff, Open: tenx.Open, Companions: tenx.NameFiles},
		// Known by their first bytes. A new binary format goes here: sniffing for text uses the bytes up.
		{Sniff: archive.SniffCompressed, Open: archive.OpenCompressed},
		{Sniff: numpy.Sniff, Open: numpy.Open},
		{Sniff: h5ad.Sniff, Open: h5ad.Open, Companions: h5ad.Container},
		{Sniff: parquet.Sniff, Open: parquet.Open},
		{Sniff: plink.Sniff, Open: plink.Open, Companions: plink.Companions},
		{Sniff: scipy.Sniff, Open: scipy.Open},
		{Sniff: xlsx.Sniff, Open: xlsx.Open},
		{Sniff: (*table.Input).IsZip, Open: archive.OpenZip},
		{Sniff: refused.SniffBinary, Open: refused.Binary},
		{Sniff: archive.SniffTar, Open: archive.OpenTar},
		// Known by their first lines. Any other file is taken for delimited text.
		{Sniff: market.Sniff, Open: market.Open},
		{Sniff: gct.Sniff, Open: gct.Open},
		{Sniff: geo.Sniff, Open: geo.Open},
		{Sniff: arff.Sniff, Open: arff.Open, Companions: arff.LabelFiles},
		{Sniff: libsvm.Sniff, Open: libsvm.Open},
		{Sniff: func(*table.Input) bool { return true }, Open: delimited.Open},
	}
}

// Read reads a file or a folder, compressed or not. Close the table when it is no longer needed.
func Read(ctx context.Context, path string, opts table.Options) (*table.Table, error) {
	return ReadExpecting(ctx, path, opts, nil)
}

// ReadExpecting is Read for a file whose variables should have those names.
// A first row that spells them is the header, even if they are numbers.
func ReadExpecting(ctx context.Context, path string, opts table.Options, names []string) (*table.Table, error) {
	if opts.Contents == nil {
		_, opts.Part = h5ad.SplitPath(path)
	}
	return table.Open(ctx, path, opts, names, all())
}

// Companions returns the other files that Read opens along with this one, so that no output replaces them.
func Companions(path string) (paths []string) {
	for _, format := range all() {
		if format.Companions != nil {
			paths = append(paths, format.Companions(path)...)
		}
	}
	return paths
}
