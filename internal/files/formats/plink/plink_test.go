package plink_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func open(t *testing.T, path string, opts table.Options) *table.Table {
	t.Helper()
	got := Must(formats.Read(t.Context(), path, opts))(t)
	t.Cleanup(got.Close)
	return got
}

func fixture(t testing.TB, name string) []byte {
	return Must(os.ReadFile(filepath.Join("testdata", name)))(t)
}

// writeFileset leaves out a file that is nil, and returns the path of the .bed.
func writeFileset(t *testing.T, bed, bim, fam []byte) string {
	stem := filepath.Join(t.TempDir(), "g")
	for extension, contents := range map[string][]byte{".bed": bed, ".bim": bim, ".fam": fam} {
		if contents != nil {
			Check(t, os.WriteFile(stem+extension, contents, 0o600))
		}
	}
	return stem + ".bed"
}

func TestEveryBlockIsAsBedReaderAndPLINKHaveIt(t *testing.T) {
	raw := open(t, "testdata/tiny.raw", table.Options{})
	for _, name := range []string{"tiny.bed", "bysample.bed"} {
		got := open(t, "testdata/"+name, table.Options{Transpose: true})
		if !slices.Equal(got.Columns, raw.Columns) || !slices.Equal(got.Rows, raw.Rows) || !got.Streamed() || got.Warnings != nil {
			t.Fatalf("%s: names %q and %q, warnings %q", name, got.Rows, got.Columns, got.Warnings)
		}
		rows, columns := got.Dims()
		for _, peer := range []*table.Table{raw, open(t, "testdata/tiny.npy", table.Options{})} {
			for first := range 6 {
				for size := 1; first+size <= columns; size++ {
					a, b := mat.NewDense(size+rows-columns, size, nil), mat.NewDense(size+rows-columns, size, nil)
					Check(t, got.ReadBlock(a, first, first))
					Check(t, peer.ReadBlock(b, first, first))
					if !floats.Same(a.RawMatrix().Data, b.RawMatrix().Data) {
						t.Fatalf("%s differs from %s in a block of %d at %d", name, peer.Name, size, first)
					}
				}
			}
		}
	}
}

func TestAFewOfManySamples(t *testing.T) {
	// Rows this long are read one at a time. 0xe4 packs the codes 0, 1, 2 and 3.
	bed := slices.Concat([]byte("\x6c\x1b\x01"), bytes.Repeat([]byte{0xe4}, 5000), bytes.Repeat([]byte{0x1b}, 5000))
	got := open(t, writeFileset(t, bed, []byte("1 a 0 1 A G\n1 b 0 2 A G\n"), bytes.Repeat([]byte("f i 0 0 0 0\n"), 20000)), table.Options{})
	if band := Must(got.Band(9001, 9004))(t).RawMatrix().Data; !floats.Same(band, []float64{math.NaN(), 1, 1, math.NaN(), 0, 2}) {
		t.Errorf("got %v", band)
	}
}

func TestNamesOfVariants(t *testing.T) {
	bim := "X . 0 77 A G\r\n1 rs1 0 5 A G\n1 rs1 0 5 T G\n\n1 rs1 0 5 A G\n1 a_b 0 9 0 " + strings.Repeat("AC", 5000) + "\n"
	got := open(t, writeFileset(t, []byte("\x6c\x1b\x01\x00\x01\x02\x03\x03"), []byte(bim), []byte("f i 0 0 0 -9\n")), table.Options{ID: []string{"IID"}})
	if names := strings.Join(got.Columns, " "); !strings.HasPrefix(names, "X:77_A(/G) rs1_A(/G) rs1_T(/G) rs1_A(/G) a_b_0(/ACACACACAC~") || got.Rows[0] != "i" {
		t.Errorf("the names are %s and %q", names, got.Rows)
	}
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], `1 variant, such as "rs1_A(/G)"`) {
		t.Errorf("the warnings are %q", got.Warnings)
	}
	if places, _, err := got.FindColumns([]string{"a_b", "X:77", "rs1_T(/G)"}); !slices.Equal(places, []int{4, 0, 2}) {
		t.Errorf("found %v, %v", places, err)
	}
	for _, item := range []string{"rs1", "1:3", "a"} {
		if places, _, err := got.FindColumns([]string{item}); err == nil {
			t.Errorf("%s is taken for %v", item, places)
		}
	}
}

func TestRefusals(t *testing.T) {
	bed, bim, fam := fixture(t, "tiny.bed"), fixture(t, "tiny.bim"), fixture(t, "tiny.fam")
	lessLine := func(text []byte) []byte { return text[bytes.IndexByte(text, '\n')+1:] }
	for want, path := range map[string]string{
		"it has 222 bytes, but the 22 variants": writeFileset(t, bed[:len(bed)-1], bim, fam),
		"the 21 variants of g.bim":              writeFileset(t, bed, lessLine(bim), fam),
		"more genotypes than g.bim has lines":   writeFileset(t, fixture(t, "bysample.bed"), lessLine(bim), fam),
		"needs g.fam beside it":                 writeFileset(t, bed, bim, nil),
		"g.bim is empty":                        writeFileset(t, bed, []byte{}, fam),
		"g.bim, line 1: it has 5 fields":        writeFileset(t, bed, []byte("1 a 5 A G\n"), fam),
		`the position "POS"`:                    writeFileset(t, bed, []byte("CHR ID CM POS A1 A2\n"), fam),
		"g.fam, line 1: it is a header":         writeFileset(t, bed, bim, slices.Concat([]byte("FID IID P M S Y\n"), fam)),
		"g.fam, line 38: it has 7 fields":       writeFileset(t, bed, bim, slices.Concat(fam, []byte("f i j 0 0 0 0\n"))),
		"older than PLINK 1.0":                  writeFileset(t, bed[2:], bim, fam),
		"plink2 --pfile":                        "testdata/tiny.pgen",
		"plink2 --bgen":                         "testdata/tiny.bgen",
	} {
		if _, err := formats.Read(t.Context(), path, table.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := formats.Read(t.Context(), "input", table.Options{Contents: bytes.NewReader(bed)}); err == nil || !strings.Contains(err.Error(), "cannot be piped") {
		t.Errorf("from a pipe: %v", err)
	}
}

func TestASampleTooManyIsNoticed(t *testing.T) {
	bed := slices.Concat([]byte("\x6c\x1b\x01"), bytes.Repeat([]byte{0b00_10_11}, 100))
	got := open(t, writeFileset(t, bed, bytes.Repeat([]byte("1 a 0 1 A G\n"), 100), bytes.Repeat([]byte("f i 0 0 0 0\n"), 3)), table.Options{})
	if !strings.Contains(strings.Join(got.Warnings, ""), "g.fam look like padding") {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

func FuzzFileset(f *testing.F) {
	f.Add(fixture(f, "tiny.bed"), fixture(f, "tiny.bim"), fixture(f, "tiny.fam"))
	f.Add([]byte("\x00\x09"), []byte("1 . 0 1 A G\n1 b 0 1 0 G\n"), []byte("f i 0 0 0 0\n"))
	f.Fuzz(func(t *testing.T, bed, bim, fam []byte) {
		path := writeFileset(t, append([]byte("\x6c\x1b"), bytes.TrimPrefix(bed, []byte("\x6c\x1b"))...), bim, fam)
		got, err := formats.Read(t.Context(), path, table.Options{})
		if err != nil {
			return
		}
		defer got.Close()
		for _, count := range Must(got.Band(0, len(got.Rows)))(t).RawMatrix().Data {
			if count < 0 || count > 2 || got.NumColumns() != len(got.Columns) {
				t.Fatalf("a count of %v, among %d columns named %q", count, got.NumColumns(), got.Columns)
			}
		}
	})
}
