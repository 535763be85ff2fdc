package h5ad_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats/hdf5"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// fixture returns a file that testdata/write.py wrote.
func fixture(t testing.TB, name string) []byte {
	packed := Must(os.ReadFile("testdata/" + name + ".gz"))(t)
	return Must(io.ReadAll(Must(gzip.NewReader(bytes.NewReader(packed)))(t)))(t)
}

func numbersAt(root *hdf5.Object, path string) ([]float64, error) {
	object, err := root.Find(path)
	if err != nil {
		return nil, err
	}
	d, err := object.Dataset()
	if err != nil {
		return nil, err
	}
	return d.Numbers()
}

func TestEveryStorageGivesWhatH5pyReads(t *testing.T) {
	for _, file := range []string{"earliest.h5", "latest.h5"} {
		contents := fixture(t, file)
		root := Must(hdf5.Open(bytes.NewReader(contents), int64(len(contents))))(t)
		names := Must(root.Find("same"))(t).Members()
		if len(names) != 29 {
			t.Errorf("%s: found only %v", file, names)
		}
		for _, name := range names {
			got, err := numbersAt(root, "same/"+name)
			if want := Must(numbersAt(root, "plain/"+name))(t); err != nil || len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%s, %s: got %.200v, %v", file, name, got[:min(len(got), 20)], err)
			}
		}
		for i, value := range Must(numbersAt(root, "same/bands"))(t) {
			if value != float64(i/9000) {
				t.Fatalf("%s: entry %d is %v", file, i, value)
			}
		}
		for _, cause := range []string{"scaleoffset", "compound", "dimensions", "link", "cannot hold"} {
			if _, err := numbersAt(root, "refused/"+cause); err == nil || strings.Count(err.Error(), cause) != 2 {
				t.Errorf("%s, %s: got the error %v", file, cause, err)
			}
		}
	}
}

// FuzzStorage changes one byte, since a fuzzer makes slow progress on whole files of this size.
func FuzzStorage(f *testing.F) {
	files := [][]byte{fixture(f, "earliest.h5"), fixture(f, "latest.h5")}
	f.Add(uint32(900), byte(1))
	f.Fuzz(func(t *testing.T, place uint32, value byte) {
		contents := slices.Clone(files[place%2])
		contents[place/2*2654435761%uint32(len(contents))] = value
		root, err := hdf5.Open(bytes.NewReader(contents), int64(len(contents)))
		if err == nil {
			root, err = root.Find("same")
		}
		if checkNoPanic(t, err); err != nil {
			return
		}
		for _, name := range root.Members() {
			_, err := numbersAt(root, name)
			checkNoPanic(t, err)
		}
	})
}

func checkNoPanic(t *testing.T, err error) {
	if err != nil && strings.Contains(err.Error(), "runtime error") {
		t.Fatal(err)
	}
}
