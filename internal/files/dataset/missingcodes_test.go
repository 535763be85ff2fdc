package dataset

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func commaSeparated(name string, m *mat.Dense) File {
	var contents string
	for i := range m.RawMatrix().Rows {
		contents += strings.ReplaceAll(strings.Trim(fmt.Sprint(m.RawRowView(i)), "[]"), " ", ",") + "\n"
	}
	return text(name, contents)
}

// singlePrecision is a .npy file of float32.
func singlePrecision(t *testing.T, name string, m *mat.Dense) File {
	t.Helper()
	header := fmt.Sprintf("%-117s\n", fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", m.RawMatrix().Rows, m.RawMatrix().Cols))
	contents := bytes.NewBufferString("\x93NUMPY\x01\x00\x76\x00" + header)
	for _, value := range m.RawMatrix().Data {
		Check(t, binary.Write(contents, binary.LittleEndian, float32(value)))
	}
	return text(name, contents.String())
}

func TestMissingCodesInEveryKindOfFile(t *testing.T) {
	rng := NewRand(3)
	x, y := rng.Normal(30, 4), rng.Normal(30, 2)
	x.Set(4, 1, -999.9)
	x.Set(17, 3, -99)
	for kind, file := range map[string]func() File{
		"text":       func() File { return commaSeparated("x", x) },
		"array":      func() File { return array(t, "x", x, false) },
		"transposed": func() File { return array(t, "x", x, true) },
		"float32":    func() File { return singlePrecision(t, "x", x) },
		"sparse":     func() File { return market("x", x) },
	} {
		for _, memory := range []int64{0, 1} {
			request := Request{X: file(), Y: array(t, "y", y, false), DropMissing: true, Memory: memory}
			if got := load(t, request); !got.says("-99 is read as a number") {
				t.Errorf("%s, with no code declared: %q", kind, got.said)
			}
			request.X, request.Y = file(), array(t, "y", y, false)
			request.X.MissingCodes = []string{"-999.90", "-99"}
			got := load(t, request)
			if got.said != "dropped 2 of 30 rows, for missing values\n" || got.Y.At(4, 0) != y.At(5, 0) || mat.Min(got.X.Matrix()) < -9 {
				t.Errorf("%s: %q", kind, got.said)
			}
		}
	}
	request := Request{X: market("x", x), Y: array(t, "y", y, false)}
	request.X.MissingCodes = []string{"0"}
	if got := load(t, request); got.Set != nil || !got.says("0 cannot be a missing code") {
		t.Error(got.said)
	}
}

func TestCodesMayBeWordsOrLevelsButNotIDs(t *testing.T) {
	request := Request{
		X:           text("x", "plot,a\n99,1.5\n360,ND\n371,0.5\n590,3.5\n923,2\n444,1\n"),
		Y:           text("y", "plot;u\n99;2,5\n360;1\n371;99,0\n590;3\n923;1,5\n444;0,5\n"),
		Covariates:  text("covariates", "site\nnorth\nsouth\nnorth\n99\nnorth\nnorth\n"),
		DropMissing: true,
	}
	if got := load(t, Request{X: text("x", "a,u\n1.5,2\nND,1\n0.5,3\n"), Responses: []string{"u"}}); !got.says("use --x-missing-code 'ND'") {
		t.Errorf("with no code declared: %q", got.said)
	}
	for _, file := range []*File{&request.X, &request.Y, &request.Covariates} {
		file.MissingCodes = []string{"99", "ND"}
	}
	got := load(t, request)
	if got.Set == nil || !slices.Equal(got.X.Rows, []string{"99", "923", "444"}) || !slices.Equal(got.CovariateNames, []string{"site=north"}) {
		t.Errorf("%+v: %s", got.Set, got.said)
	}
}

func TestOnlyCodesThatStandApartAreNamed(t *testing.T) {
	for values, says := range map[string]string{
		"0 1 1 0 -9 1 0 1":               "--y-missing-code -9 --drop-missing",
		"31 45 -9 62 28 -99 50 47":       "--y-missing-code -99,-9 ",
		"31 45 999 62 28 33 50 47":       "--y-missing-code 999 ",
		"0.3 -1.2 -9 2.2 -3.1 -9 1 0":    "in 2 cells",
		"-9 -4 3 -7 12 0 5 -2":           "",
		"85 99 72 91 99 64 78 88":        "",
		"120 999 1500 640 870 1100 90 5": "",
	} {
		got := load(t, Request{X: array(t, "x", NewRand(1).Normal(8, 2), false), Y: text("y", "u\n"+strings.ReplaceAll(values, " ", "\n")+"\n")})
		if !got.says(says) {
			t.Errorf("%s: %q, want %q", values, got.said, says)
		}
	}
	plink := load(t, Request{X: text("x", "FID IID a u\n1 1 0.5 -9\n1 2 1.5 -12\n2 1 2 4\n2 2 1 -3\n"), Responses: []string{"u"}})
	if !plink.says("--x-missing-code -9") {
		t.Errorf("under PLINK's header: %q", plink.said)
	}
}
