package numpy_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
	. "github.com/nmlr-go/nmlr/internal/testkit"
	"github.com/nmlr-go/nmlr/internal/testkit/tablekit"
)

var npyCases = []struct {
	file []byte
	want string
}{
	{npyFile("<f8", "False", "2, 2", 1.5, -2, 0.003, 40), tablekit.Bare},
	{npyFile(">f8", "True", "2, 3", 1.0, 2, 3, 4, 5, 6), "||[[1 3 5] [2 4 6]]"},
	{npyFile[float32]("<f4", "False", "2,", 1.5, -2), "||[[1.5] [-2]]"},
	{npyFile[float32](">f4", "True", "1L, 2L", 1.5, -2), "||[[1.5 -2]]"},
	{npyFile[int8]("|i1", "False", "3,", -128, 0, 127), "||[[-128] [0] [127]]"},
	{npyFile[int16](">i2", "False", "2,", -300, 7), "||[[-300] [7]]"},
	{npyFile[int64]("<i8", "False", "2,", -5, 1<<40), "||[[-5] [1.099511627776e+12]]"},
	{npyFile[uint32](">u4", "False", "1,", 1<<32-1), "||[[4.294967295e+09]]"},
	{npyFile("|b1", "False", "1, 2", true, false), "||[[1 0]]"},
	{npyFile("<f8", "True", "2, 2", 1, math.NaN(), 3, 4), "row 2, column 1 (counting from 1): 1 missing"},
	{npyFile("<f8", "False", "2,", 1, math.Inf(-1)), "row 2, column 1 (counting from 1): the value is -Inf"},
	{npyFile("<f8", "False", "2, 2", 1.0, 2, 3), "cut short"},
	{npyFile("<f8", "False", "1000000, 1000000", 1.0), "cut short"},
	{npyFile("<f8", "False", "99999999999, 99999999999", 1.0), "impossible shape"},
	{npyFile("<f8", "False", "1,", 1.0, 2), "more data follows"},
	{npyFile("<f8", "False", "1, 1, 1", 1.0), "not a matrix"},
	{npyFile("<f8", "False", "0, 3", 1.0), "no rows"},
	{npyFile("<c16", "False", "1,", 1.0, 0), "complex"},
	{npyFile("|O", "False", "1,", 1.0), "astype(float)"},
	{npyFile("<f8", "False", "1,", 1.0)[:20], "ends inside"},
}

func TestNPY(t *testing.T) {
	path := filepath.Join(t.TempDir(), "array")
	for _, c := range npyCases {
		tbl, err := tablekit.ReadWhole(t, bytes.NewReader(c.file), table.Options{})
		if (err == nil && tablekit.Show(t, tbl) != c.want) || (err != nil && !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%q: got %+v, %v; want %s", c.file, tbl, err, c.want)
		}
		Check(t, os.WriteFile(path, c.file, 0o600))
		if fromFile, fileErr := formats.Read(t.Context(), path, table.Options{}); err == nil && (fileErr != nil || tablekit.Show(t, fromFile) != c.want) {
			t.Errorf("%q from a file: %+v, %v", c.file, fromFile, fileErr)
		} else if c.want == "cut short" && fileErr == nil {
			t.Errorf("%q was read from a file", c.file)
		}
	}
}

func FuzzNPY(f *testing.F) {
	for _, c := range npyCases {
		f.Add(c.file[6:])
	}
	f.Fuzz(func(t *testing.T, rest []byte) {
		tablekit.CheckReadsOrRefuses(t, append([]byte("\x93NUMPY"), rest...), table.Options{})
	})
}

func npyFile[T any](descr, fortran, shape string, values ...T) []byte {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	var order binary.ByteOrder = binary.LittleEndian
	if descr[0] == '>' {
		order = binary.BigEndian
	}
	file, _ := binary.Append(append([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, byte(len(header)), 0}, header...), order, values)
	return file
}
