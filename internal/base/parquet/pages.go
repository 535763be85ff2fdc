package parquet

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// This file reads a chunk's pages, and decompresses them.

const dataPage, dictionaryPage, dataPageV2 = 0, 2, 3

const (
	codecNone = iota
	codecSnappy
	codecGzip
	codecLZO
	codecBrotli
	codecHadoopLZ4
	codecZstd
	codecLZ4
)

type pageHeader struct {
	kind, size, storedSize int64
	entries, encoding      int64
	// A page of version 1 has an encoding for each kind of level, and one of version 2 their lengths.
	definitionEncoding, repetitionEncoding int64
	definitionBytes, repetitionBytes       int64
	isUncompressed, hasChecksum            bool
	checksum                               uint32
}

func (r *thriftReader) pageHeader() (h pageHeader) {
	var unused int64
	counts := func(places ...*int64) {
		for id := range r.fields() {
			if id >= 1 && id <= int64(len(places)) {
				*places[id-1] = r.count()
			} else if id == 7 {
				h.isUncompressed = !r.isTrue()
			}
		}
	}
	for id := range r.fields() {
		switch id {
		case 1:
			h.kind = r.count()
		case 2:
			h.size = r.count()
		case 3:
			h.storedSize = r.count()
		case 4:
			h.checksum, h.hasChecksum = uint32(r.integer()), true
		case 5:
			counts(&h.entries, &h.encoding, &h.definitionEncoding, &h.repetitionEncoding)
		case 7:
			counts(&h.entries, &h.encoding)
		case 8:
			counts(&h.entries, &unused, &unused, &h.encoding, &h.definitionBytes, &h.repetitionBytes)
		}
	}
	return h
}

var errPage = damaged("a page does not hold what its header claims")

// pageReader reads the pages of a chunk, which is what is left of it.
type pageReader struct {
	file io.ReaderAt
	chunk
	// contents are those of the last page.
	contents []byte
}

// unpacker has what is needed only while a page is decompressed, so that the columns can share it.
type unpacker struct {
	stored []byte
	zstd   *zstd.Decoder
}

var unpackers = sync.Pool{New: func() any { return new(unpacker) }}

func resized[T byte | uint32 | float64](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// readHeader reads more and more, since nothing says how long a header is.
func (p *pageReader) readHeader(u *unpacker) (pageHeader, error) {
	const longest = 16 << 20
	for length := int64(256); ; length *= 16 {
		u.stored = resized(u.stored, int(min(length, p.size)))
		if _, err := p.file.ReadAt(u.stored, p.start); err != nil {
			return pageHeader{}, err
		}
		r := thriftReader{byteReader: byteReader{rest: u.stored}, pending: thriftStruct}
		if h := r.pageHeader(); !r.failed {
			p.advance(int64(len(u.stored) - len(r.rest)))
			return h, nil
		}
		if length >= min(p.size, longest) {
			return pageHeader{}, damaged("a page's header cannot be read")
		}
	}
}

func (p *pageReader) advance(n int64) { p.start, p.size = p.start+n, p.size-n }

// next reads a page into contents. valueSize is that of a plain value, or 0 if it varies.
func (p *pageReader) next(valueSize int) (pageHeader, error) {
	// No encoding takes more than overhead beyond each value, and slack in all. Past allowance, a page must be in proportion to its stored size.
	const overhead, slack, allowance, ratio = 16, 1 << 16, 32 << 20, 1000
	u := unpackers.Get().(*unpacker)
	defer unpackers.Put(u)
	h, err := p.readHeader(u)
	switch {
	case err != nil:
		return h, err
	case h.storedSize > p.size || max(h.size, h.storedSize, h.entries, h.definitionBytes, h.repetitionBytes) > math.MaxInt32,
		h.definitionBytes+h.repetitionBytes > min(h.size, h.storedSize),
		valueSize > 0 && h.size > h.entries*int64(valueSize+overhead)+slack,
		h.size > allowance && h.size > ratio*h.storedSize:
		return h, errPage
	}
	u.stored = resized(u.stored, int(h.storedSize))
	if _, err := p.file.ReadAt(u.stored, p.start); err != nil {
		return h, err
	}
	p.advance(h.storedSize)
	if h.hasChecksum && crc32.ChecksumIEEE(u.stored) != h.checksum {
		return h, damaged("a page fails its checksum")
	}
	codec, levels := p.codec, h.definitionBytes+h.repetitionBytes
	if h.isUncompressed || h.storedSize == levels {
		codec = codecNone
	}
	p.contents = resized(p.contents, int(h.size))
	copy(p.contents, u.stored[:levels])
	return h, u.decompress(codec, p.contents[levels:h.size:h.size], u.stored[levels:])
}

// decompress fills dst exactly.
func (u *unpacker) decompress(codec int64, dst, src []byte) (err error) {
	n := len(src)
	switch codec {
	case codecNone:
		copy(dst, src)
	case codecSnappy:
		if n, err = s2.DecodedLen(src); err == nil && n == len(dst) {
			_, err = s2.Decode(dst, src)
		}
	case codecGzip:
		var r *gzip.Reader
		if r, err = gzip.NewReader(bytes.NewReader(src)); err == nil {
			n, err = readAll(dst, r)
		}
	case codecBrotli:
		n, err = readAll(dst, brotli.NewReader(bytes.NewReader(src)))
	case codecZstd:
		if u.zstd == nil {
			if u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
				return err
			}
		}
		var out []byte
		out, err = u.zstd.DecodeAll(src, dst[:0])
		n = len(out)
		copy(dst, out)
	case codecLZ4:
		n, err = lz4.UncompressBlock(src, dst)
	case codecLZO, codecHadoopLZ4:
		return errors.New("it is compressed with LZO or Hadoop's LZ4, which are not read; save it with snappy or zstd")
	default:
		return fmt.Errorf("it has Parquet's codec %d, %s", codec, notRead)
	}
	if err != nil || n != len(dst) {
		return damaged("a page cannot be decompressed")
	}
	return nil
}

// readAll fills dst, and reads on to the end so that any checksum is tested.
func readAll(dst []byte, r io.Reader) (int, error) {
	n, err := io.ReadFull(r, dst)
	if err != nil {
		return n, err
	}
	if _, err := io.CopyN(io.Discard, r, 1); !errors.Is(err, io.EOF) {
		return n, errPage
	}
	return n, nil
}
