package plink

import (
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"sync"

	"github.com/nmlr-go/nmlr/linalg"
)

// perByte genotypes are packed from the low bits up.
const perByte = 4

// countsOfByte has the copies of A1 in the four genotypes of each byte.
var countsOfByte = sync.OnceValue(func() *[256][perByte]float64 {
	ofCode := [4]float64{0b00: 2, 0b01: math.NaN(), 0b10: 1, 0b11: 0}
	var counts [256][perByte]float64
	for b := range counts {
		for k := range perByte {
			counts[b][k] = ofCode[b>>(2*k)&3]
		}
	}
	return &counts
})

// genotypes is a table.BlockSource. Its rows are the variants, unless the file is sample-major.
type genotypes struct {
	file          *os.File
	rows, columns int
	buffers       sync.Pool
}

func (g *genotypes) Dims() (rows, columns int) { return g.rows, g.columns }

func (g *genotypes) Close() error { return g.file.Close() }

func (g *genotypes) rowBytes() int { return (g.columns + perByte - 1) / perByte }

// offset returns where a row starts in the file.
func (g *genotypes) offset(row int) int64 { return headerBytes + int64(row)*int64(g.rowBytes()) }

func (g *genotypes) ReadBlock(dst linalg.Matrix, row, column int) error {
	// Skipping fewer than cheapSkipBytes between rows would cost more in system calls than reading them does.
	const cheapSkipBytes, bufferBytes = 4096, 1 << 18

	buffer, ok := g.buffers.Get().(*[]byte)
	if !ok {
		buffer = new([]byte)
	}
	defer g.buffers.Put(buffer)
	first, stride := column/perByte, g.rowBytes()
	span, height := (column+dst.Cols-1)/perByte-first+1, 1
	if stride-span < cheapSkipBytes {
		height = max(bufferBytes/stride, 1)
	}
	for top := 0; top < dst.Rows; top += height {
		count := min(height, dst.Rows-top)
		length := (count-1)*stride + span
		*buffer = slices.Grow((*buffer)[:0], length)[:length]
		if _, err := g.file.ReadAt(*buffer, g.offset(row+top)+int64(first)); errors.Is(err, io.EOF) {
			return errors.New("it shrank while it was in use")
		} else if err != nil {
			return err
		}
		for i := range count {
			unpack(dst.Row(top+i), (*buffer)[i*stride:], column%perByte)
		}
	}
	return nil
}

// unpack fills dst with the counts in packed, after the first few.
func unpack(dst []float64, packed []byte, skipped int) {
	counts := countsOfByte()
	dst, packed = dst[copy(dst, counts[packed[0]][skipped:]):], packed[1:]
	whole := len(dst) / perByte
	for k, b := range packed[:whole] {
		*(*[perByte]float64)(dst[perByte*k:]) = counts[b]
	}
	if rest := dst[perByte*whole:]; len(rest) > 0 {
		copy(rest, counts[packed[whole]][:])
	}
}
