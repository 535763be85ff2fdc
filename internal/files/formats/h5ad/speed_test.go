package h5ad_test

import (
	"os"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// BenchmarkRead reads the file that NMLR_H5AD names, for docs/compare_anndata.py.
func BenchmarkRead(b *testing.B) {
	path := os.Getenv("NMLR_H5AD")
	if path == "" {
		b.Skip("NMLR_H5AD is not set")
	}
	for b.Loop() {
		Must(formats.Read(b.Context(), path, table.Options{}))(b).Close()
	}
}
