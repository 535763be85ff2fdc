package engine_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/npy"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func readModel(data []byte) (*engine.Model, error) {
	return engine.ReadModel(bytes.NewReader(data), int64(len(data)))
}

func TestSavedModelsPredictTheSameBits(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model.npz")
	for _, d := range smallDataSets() {
		for _, ratio := range []float64{1, 0.1, 0} {
			fit := fitRatio(t, d.x, d.y, engine.Options{Standardize: true}, ratio)
			Check(t, fit.Save(path))
			loaded := Must(engine.LoadModel(path))(t)
			predicted := Must(loaded.Predict(d.x))(t)
			if !mat.Equal(predicted, Must(fit.Predict(d.x))(t)) || !reflect.DeepEqual(loaded.Result, fit.Result) || loaded.Settings != fit.Settings {
				t.Errorf("%s, ratio %g: saved %+v, loaded %+v", d.name, ratio, fit.Result, loaded.Result)
			}
			want, intercept := Product(d.x, fit.Coef()), fit.Intercept()
			want.Apply(func(_, j int, v float64) float64 { return v + intercept[j] }, want)
			NearMatrix(t, d.name+" predictions", predicted, want, 1e-9)
		}
	}
}

// The fixture was fitted to y = (1 + a + 2β, −1 − a − 2β) plus a little noise, for rank 1.
func TestVersion1ModelStillOpens(t *testing.T) {
	m := Must(engine.LoadModel("testdata/model-v1.npz"))(t)
	wantSettings := engine.Settings{Samples: 5, Standardize: true, Tol: 1e-8, MaxIter: 2000, Backend: "go"}
	if !slices.Equal(m.XNames, []string{"a", "β, \"b\""}) || !slices.Equal(m.YNames, []string{"up", "down"}) ||
		m.Settings != wantSettings || !m.Certified() || m.Rank != 1 || !m.Converged || !m.Target.Proved {
		t.Errorf("got %+v", m)
	}
	Near(t, "λ", m.Lambda, 0.12945224798806282, 1e-15)
	NearMatrix(t, "prediction", Must(m.Predict(mat.NewDense(1, 2, []float64{1, 2})))(t), mat.NewDense(1, 2, []float64{5.972196499318342, -6.0150164890341244}), 1e-15)
}

func TestDamagedModelsAreRefused(t *testing.T) {
	data := Must(os.ReadFile("testdata/model-v1.npz"))(t)
	whole := Must(readModel(data))(t)
	for i := range data {
		if _, err := readModel(data[:i]); !errors.Is(err, engine.ErrFile) {
			t.Fatalf("cut to %d bytes: %v", i, err)
		}
		flipped := slices.Clone(data)
		flipped[i] ^= 0x10
		// Some bytes of a zip file, such as its dates, carry nothing.
		if m, err := readModel(flipped); !errors.Is(err, engine.ErrFile) && !reflect.DeepEqual(m, whole) {
			t.Fatalf("byte %d flipped: %+v, %v", i, m, err)
		}
	}
}

func TestNewerModelsAreRefused(t *testing.T) {
	var file bytes.Buffer
	archive := npy.NewArchiveWriter(&file)
	archive.Strings("format", []string{"nmlr model"})
	archive.Int("format_version", 4)
	Check(t, archive.Close())
	if _, err := readModel(file.Bytes()); !errors.Is(err, engine.ErrNewerFile) {
		t.Errorf("got %v", err)
	}
}

func TestMatchColumns(t *testing.T) {
	rng := NewRand(1)
	m := fitRatio(t, rng.Normal(5, 3), rng.Normal(5, 2), engine.Options{XNames: []string{"a", "b", "c"}}, 0.5)
	if places := Must(m.MatchColumns([]string{"c", "z", "a", "z", "b"}))(t); !slices.Equal(places, []int{2, 4, 0}) {
		t.Errorf("got %v", places)
	}
	for names, says := range map[string]string{"b z": `missing: "a", "c"`, "a b c b": `repeat: "b"`} {
		if _, err := m.MatchColumns(strings.Fields(names)); !errors.Is(err, engine.ErrShape) || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v", names, err)
		}
	}
}

// rezip stores each part as an entry of its own, with a right checksum, so that
// the fuzzer gets past the zip format to the arrays.
func rezip(names []string, parts [][]byte) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for i, part := range parts[:min(len(parts), len(names))] {
		if w, err := archive.CreateHeader(&zip.FileHeader{Name: names[i]}); err == nil {
			_, _ = w.Write(part)
		}
	}
	_ = archive.Close()
	return file.Bytes()
}

// fuzzArchive feeds check with changed copies of a saved file.
func fuzzArchive(f *testing.F, path string, check func(*testing.T, []byte)) {
	data, joint := Must(os.ReadFile(path))(f), []byte("\n--next--\n")
	archive := Must(zip.NewReader(bytes.NewReader(data), int64(len(data))))(f)
	var names []string
	var parts [][]byte
	for _, entry := range archive.File {
		names, parts = append(names, entry.Name), append(parts, Must(fs.ReadFile(archive, entry.Name))(f))
	}
	f.Add(data)
	f.Add(bytes.Join(parts, joint))
	f.Fuzz(func(t *testing.T, data []byte) {
		check(t, data)
		check(t, rezip(names, bytes.Split(data, joint)))
	})
}

func FuzzModel(f *testing.F) {
	fuzzArchive(f, "testdata/model-v1.npz", func(t *testing.T, data []byte) {
		m, err := readModel(data)
		if err == nil {
			p, _ := m.Dims()
			_, err = m.Predict(mat.NewDense(1, p, nil))
		}
		if err != nil && !errors.Is(err, engine.ErrFile) && !errors.Is(err, engine.ErrNewerFile) && !errors.Is(err, engine.ErrNotFinite) {
			t.Errorf("an error of no known kind: %v", err)
		}
	})
}
