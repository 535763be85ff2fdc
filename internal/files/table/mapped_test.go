//go:build unix

package table_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// saveArray writes m with the header padded, as NumPy does, so that the numbers are aligned.
func saveArray(t *testing.T, m *mat.Dense, fortran bool) string {
	t.Helper()
	rows, columns := m.Dims()
	if fortran {
		m = mat.DenseCopyOf(m.T())
	}
	order := map[bool]string{false: "False", true: "True"}[fortran]
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': %s, 'shape': (%d, %d), }", order, rows, columns)
	file := bytes.NewBufferString(fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n", header))
	Check(t, binary.Write(file, binary.LittleEndian, m.RawMatrix().Data))
	path := filepath.Join(t.TempDir(), "x.npy")
	Check(t, os.WriteFile(path, file.Bytes(), 0o600))
	return path
}

// withMapped hands use the mapped table, and returns the guard's error.
func withMapped(t *testing.T, path string, use func(*table.Table, *table.Mappings) error) error {
	t.Helper()
	var mappings table.Mappings
	return mappings.Guard(t.Context(), func(ctx context.Context) error {
		x := Must(formats.Read(ctx, path, table.Options{}))(t)
		if mappings.Count() != 1 {
			t.Fatal("the file was not mapped")
		}
		return use(x, &mappings)
	})
}

func TestMappedArrayHasItsNumbersAndMissingValues(t *testing.T) {
	for _, fortran := range []bool{false, true} {
		for _, last := range []float64{1, 1e300, math.NaN()} {
			want := NewRand(1).Normal(700, 200)
			want.Set(699, 199, last)
			Check(t, withMapped(t, saveArray(t, want, fortran), func(x *table.Table, mappings *table.Mappings) error {
				missing := Must(x.Check(t.Context()))(t)
				if math.IsNaN(last) {
					if missing.Count != 1 || !strings.Contains(missing.First, "row 700, column 200") {
						t.Errorf("Fortran %v: got %+v", fortran, missing)
					}
				} else if missing.Count != 0 || !mat.Equal(x.Matrix(), want) {
					t.Errorf("Fortran %v, ending in %v: the numbers differ, or are missing: %+v", fortran, last, missing)
				}
				return mappings.Verify()
			}))
		}
	}
}

func TestShrinkingGivesAnErrorAtEveryStage(t *testing.T) {
	ctx := t.Context()
	for _, shape := range [][2]int{{60, 5000}, {10000, 30}} {
		rng := NewRand(2)
		x := rng.Normal(shape[0], shape[1])
		y := rng.Response(x, 3, 2, 0.3)
		model := Must(Must(engine.New(ctx, x, y, engine.Options{}))(t).Fit(ctx, 1))(t).Model
		stages := map[string]func(x mat.Matrix, shrink func()) error{
			"reduce": func(x mat.Matrix, shrink func()) error {
				shrink()
				_, err := engine.New(ctx, x, y, engine.Options{})
				return err
			},
			"fit": func(x mat.Matrix, shrink func()) error {
				problem := Must(engine.New(ctx, x, y, engine.Options{}))(t)
				shrink()
				_, err := problem.Fit(ctx, problem.LambdaMax()/2)
				return err
			},
			"predict": func(x mat.Matrix, shrink func()) error {
				shrink()
				_, err := model.Predict(x)
				return err
			},
		}
		for name, stage := range stages {
			for _, fortran := range []bool{false, true} {
				// The first loses every page, and the second only those of the last worker.
				for _, size := range []int64{0, 2_000_000} {
					path := saveArray(t, x, fortran)
					err := withMapped(t, path, func(x *table.Table, mappings *table.Mappings) error {
						err := stage(x.Matrix(), func() { Check(t, os.Truncate(path, size)) })
						return cmp.Or(err, mappings.Verify()) // A tall fit does not read X again.
					})
					if err == nil || !strings.HasPrefix(err.Error(), path+": it shrank") {
						t.Errorf("%s, %v, Fortran %v, cut to %d: got %v", name, shape, fortran, size, err)
					}
				}
			}
		}
	}
}
