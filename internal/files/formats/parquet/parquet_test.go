package parquet_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	pq "github.com/nmlr-go/nmlr/internal/base/parquet"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

// The fixtures are written by testdata/write.py.

func fixture(name string) string { return filepath.Join("testdata", name+".parquet") }

// show returns a table's columns, rows and numbers, or the error in reading it.
func show(t *testing.T, path string, opts table.Options) string {
	t.Helper()
	tbl, err := formats.Read(t.Context(), path, opts)
	if err != nil {
		return err.Error()
	}
	defer tbl.Close()
	return fmt.Sprint(tbl.Columns, tbl.Rows, Must(tbl.Band(0, tbl.NumRows()))(t).RawMatrix().Data)
}

func TestEachCodecAndEncodingGivesWhatNumPyHas(t *testing.T) {
	array := Must(formats.Read(t.Context(), "testdata/numbers.npy", table.Options{}))(t)
	var rows []string
	for i := range array.NumRows() {
		rows = append(rows, fmt.Sprint("s", i))
	}
	want := fmt.Sprint(strings.Fields("f64 f32 i64 i32 flag v.1 v.2 v.3"), rows, Must(array.Band(0, len(rows)))(t).RawMatrix().Data)
	for _, kind := range strings.Fields("none snappy gzip brotli zstd lz4 v2 delta split") {
		path := fixture("numbers-" + kind)
		contents := string(Must(os.ReadFile(path))(t))
		for _, opts := range []table.Options{{}, {Memory: 1}, {Contents: strings.NewReader(contents)}, {Contents: strings.NewReader(tablekit.Gzipped(contents))}} {
			if got := show(t, path, opts); got != want {
				t.Errorf("%s: got %.200s", kind, got)
			}
		}
	}
}

func TestTypesIndexesAndOptions(t *testing.T) {
	list := strings.Fields
	const decimals = "[short long] [] [-1.1 -1.2345678901234567e+19 0.07 0.3]"
	const moments = "[x] [1969-12-31 23:59:59.5 2024-02-29 12:00:00] [1 2]"
	for _, c := range []struct {
		name string
		opts table.Options
		want string
	}{
		{"widths", table.Options{}, "[-128 -32768 -2.147483648e+09 -9.223372036854776e+18 0 0 0 0 -1.5 " +
			"127 32767 2.147483647e+09 9.223372036854776e+18 255 65535 4.294967295e+09 1.8446744073709552e+19 5.960464477539063e-08]"},
		{"decimals", table.Options{}, decimals},
		{"decimals-whole", table.Options{}, decimals},
		{"times", table.Options{Ignore: list("when big")}, "[x] [1969-12-31 2024-02-29] [1 2]"},
		{"times", table.Options{ID: list("when"), Ignore: list("day big")}, moments},
		{"times-int96", table.Options{ID: list("when"), Ignore: list("day big")}, moments},
		{"times", table.Options{ID: list("big"), Ignore: list("1-2")}, "[x] [9007199254740993 9007199254740995] [1 2]"},
		{"nested", table.Options{}, `"struct" holds structs, which cannot be read; leave it out with --ignore 'struct'`},
		{"nested", table.Options{Ignore: list("1")}, `"map" holds maps`},
		{"nested", table.Options{Ignore: list("1-2")}, `"deep" holds lists of lists`},
		{"nested", table.Options{Ignore: list("1-3")}, `"records" holds lists of structs`},
		{"nested", table.Options{Ignore: list("1-4")}, "row 3 of the table has length 1, and the first has 2"},
		{"nested", table.Options{Ignore: list("struct:ragged")}, "[holed.1 holed.2 x] [] [NaN NaN 7 1 NaN 8 3 4 9]"},
		{"nested", table.Options{Needed: list("x"), NeedsNoOthers: true}, "[x] [] [7 8 9]"},
		{"counted", table.Options{}, "[a b] [] [1 3 2 5 4 6]"},
		{"range", table.Options{}, "[a b] [1 2] [2 5 4 6]"},
		{"shuffled", table.Options{}, "[a b] [2 0 1] [4 6 1 3 2 5]"},
		{"named", table.Options{}, "[a b] [p q r] [1 3 2 5 4 6]"},
		{"named", table.Options{RowNames: table.No}, "[a b] [] [1 3 2 5 4 6]"},
		{"named", table.Options{ID: list("b")}, "[a] [3 5 6] [1 2 4]"},
		{"named", table.Options{Transpose: true}, "[p q r] [a b] [1 2 4 3 5 6]"},
		{"multi", table.Options{}, "[a b] [f 1 f 2 g 1] [1 3 2 5 4 6]"},
		{"empty", table.Options{}, "no rows"},
	} {
		if got := show(t, fixture(c.name), c.opts); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s; want %s", c.name, got, c.want)
		}
	}
}

func TestFolders(t *testing.T) {
	const whole = "[a b] [] [1 2.5 3.5 4 5 NaN]"
	for _, c := range []struct{ extra, from, want string }{
		{"_SUCCESS", "", whole},
		{".part-1.parquet.crc", "", whole},
		{"_metadata", "named", whole},
		{"part-0.parquet", "empty", whole},
		{"part-3.parquet", "", `"part-3.parquet" is not one`},
		{"part-3.parquet", "words", `"b" has one type in part-1.parquet and another in part-3.parquet`},
		{"part-3.parquet", "times", `part-3.parquet lacks the column "a"`},
		{"part-3.parquet", "categories", `part-1.parquet lacks the column "site"`},
		{"site=n/part-0.parquet", "counted", "Hive partitions"},
		{"_delta_log/0.json", "", "Delta"},
		{"_temporary/0", "", "not finished"},
	} {
		folder := t.TempDir()
		Check(t, os.CopyFS(folder, os.DirFS("testdata/parts")))
		extra := filepath.Join(folder, c.extra)
		contents, _ := os.ReadFile(fixture(c.from)) // No fixture makes an empty file.
		Check(t, os.MkdirAll(filepath.Dir(extra), 0o700))
		Check(t, os.WriteFile(extra, contents, 0o600))
		if got := show(t, folder, table.Options{}); !strings.Contains(got, c.want) {
			t.Errorf("with %s: got %s; want %s", c.extra, got, c.want)
		}
	}
	if parts := formats.Companions("testdata/parts"); len(parts) != 3 {
		t.Errorf("the parts that no output may replace are %v", parts)
	}
}

func load(t *testing.T, r dataset.Request) *dataset.Set {
	t.Helper()
	r.Warn = func(string) {}
	return Must(dataset.Load(t.Context(), r))(t)
}

func TestCategoricalColumnsBecomeDummies(t *testing.T) {
	set := load(t, dataset.Request{X: dataset.File{Path: fixture("categories")}, Responses: []string{"a"}})
	if got := fmt.Sprint(set.Categories); set.X.NumColumns() != 5 || !strings.Contains(got, "site [n s]") || !strings.Contains(got, "dose [10 20]") {
		t.Errorf("got %v and %s", set.X.Columns, got)
	}
}

func TestAListIsChosenByItsName(t *testing.T) {
	set := load(t, dataset.Request{X: dataset.File{Path: fixture("numbers-zstd")}, Responses: []string{"v"}, Predictors: []string{"f64"}})
	if !slices.Equal(set.Y.Columns, []string{"v.1", "v.2", "v.3"}) || set.X.NumColumns() != 1 {
		t.Errorf("got %v and %v", set.X.Columns, set.Y.Columns)
	}
}

func TestTheDefaultIndexPairsWithAShuffledOne(t *testing.T) {
	set := load(t, dataset.Request{X: dataset.File{Path: fixture("counted")}, Y: dataset.File{Path: fixture("shuffled")}})
	if !mat.Equal(set.X.Matrix(), set.Y.Matrix()) {
		t.Errorf("the rows are paired as %v and %v", set.X.Rows, set.Y.Rows)
	}
}

func TestWrittenMatricesReadBack(t *testing.T) {
	// One has more columns than 16 bits can count, and the other several row groups.
	for _, shape := range [][2]int{{2, 70_000}, {70_000, 2}} {
		rows, columns := shape[0], shape[1]
		m, layout, rng := mat.NewDense(rows, columns, nil), table.Layout{NumRows: rows, NumColumns: columns}, NewRand(1)
		m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
		for i := range rows {
			layout.Rows = append(layout.Rows, fmt.Sprint("é", i))
		}
		var file bytes.Buffer
		Check(t, table.Write(&file, "m.parquet", layout, func(from, to int) (*mat.Dense, error) { return mat.DenseCopyOf(m.Slice(from, to, 0, columns)), nil }))
		got := Must(formats.Read(t.Context(), "m.parquet", table.Options{Contents: &file}))(t)
		if !mat.Equal(got.Matrix(), m) || !slices.Equal(got.Rows, layout.Rows) || got.Columns[1] != "V2" {
			t.Errorf("%v does not read back", shape)
		}
	}
}

func TestTextMayStartAsParquetDoes(t *testing.T) {
	if got := show(t, "genes", table.Options{Contents: strings.NewReader("PAR1\tPAR2\n1.5\t2\n")}); got != "[PAR1 PAR2] [] [1.5 2]" {
		t.Error(got)
	}
}

// checkSurvives fails on a panic, even one that was caught, and on memory out of proportion to a small file.
func checkSurvives(t *testing.T, contents []byte) (err error) {
	t.Helper()
	allocated := tablekit.Allocated(func() {
		var tbl *table.Table
		if tbl, err = formats.Read(t.Context(), "file", table.Options{Contents: bytes.NewReader(contents)}); err == nil {
			tbl.Close()
		}
	})
	if allocated > 1<<30 || (err != nil && strings.Contains(err.Error(), "decoder failed")) {
		t.Errorf("%d bytes were allocated, with the error %v", allocated, err)
	}
	return err
}

func TestDamage(t *testing.T) {
	whole := Must(os.ReadFile(fixture("numbers-gzip")))(t)
	if err := checkSurvives(t, whole[:len(whole)/2]); err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("half a file: %v", err)
	}
	if err := checkSurvives(t, slices.Concat(whole[:100], whole[3000:])); err == nil || !strings.Contains(err.Error(), "more than the file holds") {
		t.Errorf("a file with a gap: %v", err)
	}
	if whole[50]++; !strings.Contains(fmt.Sprint(checkSurvives(t, whole)), "checksum") {
		t.Error("a changed byte passes the checksum")
	}
}

func TestAClaimOfTooManyRowsIsRefused(t *testing.T) {
	var file bytes.Buffer
	w := pq.NewWriter(&file, nil)
	w.StartGroup(1 << 30)
	Check(t, w.Close(""))
	if err := checkSurvives(t, file.Bytes()); err == nil || !strings.Contains(err.Error(), "bomb") {
		t.Error(err)
	}
}

func FuzzParquet(f *testing.F) {
	for _, path := range Must(filepath.Glob(fixture("*")))(f) {
		f.Add(Must(os.ReadFile(path))(f), uint16(0), byte(0))
	}
	// Changing one byte in place keeps the offsets right, and so reaches the pages.
	f.Fuzz(func(t *testing.T, contents []byte, place uint16, change byte) {
		if contents = slices.Clone(contents); len(contents) > 0 {
			contents[int(place)%len(contents)] ^= change
		}
		_ = checkSurvives(t, contents)
	})
}
