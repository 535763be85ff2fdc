package table_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats/archive"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

// footed stands for a format such as Parquet, whose index is at its end: a byte for each number, and then the width.
var footed = table.Format{
	Sniff: func(in *table.Input) bool { return in.StartsWith("FOOT") },
	Open: func(in *table.Input) error {
		file, err := in.RandomAccess("a footed file")
		if err != nil {
			return err
		}
		width, body := make([]byte, 1), make([]byte, file.Size()-5)
		_, widthErr := file.ReadAt(width, file.Size()-1)
		_, bodyErr := file.ReadAt(body, 4)
		err = errors.Join(widthErr, bodyErr)
		rows := in.NewRowBuffer(int(width[0]), 0)
		for _, b := range body {
			err = errors.Join(err, rows.Add([]float64{float64(b)}))
		}
		return errors.Join(err, rows.Finish())
	},
}

func TestANewFormatGetsCompressionSpillingAndTransposing(t *testing.T) {
	const contents = "FOOT\x01\x02\x03\x04\x05\x06\x03"
	list := []table.Format{{Sniff: archive.SniffCompressed, Open: archive.OpenCompressed}, footed}
	for _, text := range []string{contents, tablekit.Gzipped(contents)} {
		path := filepath.Join(t.TempDir(), "x")
		Check(t, os.WriteFile(path, []byte(text), 0o600))
		for _, opts := range []table.Options{{}, {Memory: 8}, {Contents: strings.NewReader(text)}} {
			opts.Transpose = true
			got := Must(table.Open(t.Context(), path, opts, nil, list))(t)
			if shown := tablekit.Show(t, got); shown != "||[[1 4] [2 5] [3 6]]" || got.Streamed() != (opts.Memory > 0) {
				t.Errorf("with %+v: got %s, as %s", opts, shown, got.Form())
			}
			got.Close()
		}
	}
}
