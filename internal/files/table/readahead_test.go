package table

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"
)

func TestReadingAheadGivesEveryByteAndThenTheError(t *testing.T) {
	for _, size := range []int{0, 5, 1 << 17, 1<<20 + 3} {
		want := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(want)
		r := newReadAhead(io.MultiReader(iotest.HalfReader(bytes.NewReader(want)), iotest.ErrReader(io.ErrUnexpectedEOF)))
		if got, err := io.ReadAll(r); !bytes.Equal(got, want) || !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%d bytes came back as %d, with error %v", size, len(got), err)
		}
		r.stop()
	}
}

func TestReadingAheadStopsPartWay(t *testing.T) {
	source := bytes.NewReader(make([]byte, 1<<22))
	r := newReadAhead(source)
	if _, err := r.Read(make([]byte, 10)); err != nil {
		t.Fatal(err)
	}
	if r.stop(); source.Len() == 0 {
		t.Error("the whole source was read")
	}
}
