package hdf5

import (
	"math"
	"math/bits"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// This file finds a dataset's chunks, by any of HDF5's indexes, and puts their rows together.

type chunk struct {
	address, size uint64
	// skipped has a bit for each filter that was not applied.
	skipped uint64
}

type chunks struct {
	shape   [2]uint64
	bytes   uint64
	filters []filter
	// written has the chunks by their row and column in the grid of chunks.
	written map[[2]uint64]chunk
}

func (d *Dataset) readChunkIndex(c *cursor, version uint64, filters []filter) {
	const oldTree, single, implicit, fixedArray, extensibleArray, tree = 0, 1, 2, 3, 4, 5
	var flags, index, address uint64
	var sides []uint64
	if version == 3 {
		count := c.uint(1)
		address, sides = c.uint(8), c.uints(count, 4)
	} else {
		flags = c.uint(1)
		sides, index = c.uints(c.uint(1), c.uint(1)), c.uint(1)
	}
	if len(sides) != d.Rank+1 || sides[d.Rank] != d.element.size || index > tree {
		damaged("an array's chunks do not match its shape")
	}
	if flags&1 != 0 {
		unsupported("HDF5 chunks that are not filtered at the edges")
	}
	f, s := d.file, &chunks{shape: asMatrix(sides[:d.Rank]), filters: filters, written: map[[2]uint64]chunk{}}
	if d.chunks, s.bytes = s, f.plausibleBytes(d.element.size, s.shape[:]); s.bytes == 0 || s.bytes > math.MaxInt32/2 {
		unsupported("an HDF5 chunk of %d bytes", s.bytes)
	}
	only := chunk{size: s.bytes}
	if index == single && flags&2 != 0 {
		only.size, only.skipped = c.uint(8), c.uint(4)
	}
	if version > 3 {
		c.take([]uint64{fixedArray: 1, extensibleArray: 5, tree: 6}[index])
		address = c.uint(8)
	}
	if address == nowhere || d.bytes == 0 {
		return
	}
	switch index {
	case oldTree:
		f.eachInOldTree(address, 16+8*uint64(d.Rank), visited{}, func(key *cursor, child uint64) {
			found := chunk{child, key.uint(4), key.uint(4)}
			start := [2]uint64(append(key.uints(uint64(d.Rank), 8), 0, 0))
			place := [2]uint64{start[0] / s.shape[0], start[1] / s.shape[1]}
			if _, twice := s.written[place]; twice || start[0]%s.shape[0] != 0 || start[1]%s.shape[1] != 0 || start[0] >= d.Rows || start[1] >= d.Columns {
				damaged("a chunk is out of place")
			}
			s.written[place] = found
		})
	case single:
		only.address = address
		s.written[[2]uint64{}] = only
	case implicit:
		unsupported("HDF5 chunks with no index")
	case fixedArray:
		d.readFixedArray(address)
	case extensibleArray:
		d.readExtensibleArray(address)
	case tree:
		f.eachInTree(address, func(record *cursor) {
			found := s.parseEntry(record.part(uint64(len(record.rest)) - 16))
			s.written[[2]uint64(record.uints(2, 8))] = found
		})
	}
}

func (s *chunks) parseEntry(c *cursor) chunk {
	if s.filters == nil {
		return chunk{address: c.uint(8), size: s.bytes}
	}
	address := c.uint(8)
	return chunk{address, c.uint(uint64(len(c.rest)) - 4), c.uint(4)}
}

// addEntries notes a run of an array index, which numbers the chunks of the largest shape, along any unlimited side last.
func (d *Dataset) addEntries(c *cursor, first, count, entrySize uint64) {
	s, fast := d.chunks, 1
	if d.limits[1] == nowhere {
		fast = 0
	}
	across := max(divideUp(d.limits[fast], s.shape[fast]), 1)
	for k := range count {
		if found := s.parseEntry(c.part(entrySize)); found.address != nowhere {
			var place [2]uint64
			place[fast], place[1-fast] = (first+k)%across, (first+k)/across
			s.written[place] = found
		}
	}
}

// arrayPrefix is the length of the signature, version, kind and header's address that start each block of an array index.
const arrayPrefix = 14

func (f *file) arrayBlock(address, length uint64, signature string) *cursor {
	c := f.checked(address, arrayPrefix+length, signature)
	c.take(arrayPrefix - 4)
	return c
}

func (d *Dataset) readFixedArray(address uint64) {
	f := d.file
	c := f.checked(address, 24, "FAHD\x00")
	_, entrySize, pageLength, count, block := c.uint(1), c.uint(1), uint64(1)<<(c.uint(1)&31), c.uint(8), c.uint(8)
	if block == nowhere {
		return
	}
	if count <= pageLength {
		d.addEntries(f.arrayBlock(block, count*entrySize, "FADB"), 0, count, entrySize)
		return
	}
	pages := (count-1)/pageLength + 1
	isWritten := f.arrayBlock(block, (pages-1)/8+1, "FADB").rest
	block += arrayPrefix + uint64(len(isWritten)) + 4
	for page := range pages {
		if length := min(pageLength, count-page*pageLength); isWritten[page/8]&(0x80>>(page%8)) != 0 {
			d.addEntries(f.checked(block+page*(pageLength*entrySize+4), length*entrySize, ""), page*pageLength, length, entrySize)
		}
	}
}

// readExtensibleArray reads an index whose first entries are in its root. The rest are in
// tiers of blocks, whose number and length double in turn. The root points to the first tiers' blocks itself.
func (d *Dataset) readExtensibleArray(address uint64) {
	f := d.file
	c := f.checked(address, 68, "EAHD\x00")
	_, entrySize, indexBits, inRoot, shortest, fewest, pageBits := c.uint(1), c.uint(1), c.uint(1), c.uint(1), c.uint(1), c.uint(1), c.uint(1)
	c.take(48)
	if address = c.uint(8); address == nowhere {
		return
	}
	tiers, rootTiers := 2+indexBits-uint64(bits.Len64(shortest)), 2*uint64(bits.Len64(fewest)-1)
	root := f.arrayBlock(address, inRoot*entrySize+8*(2*(fewest-1)+tiers-rootTiers), "EAIB")
	d.addEntries(root, 0, inRoot, entrySize)
	next, offsetSize, seen := inRoot, divideUp(indexBits, 8), visited{}
	for tier := range min(tiers, 64) {
		count, length, blocks := uint64(1)<<(tier/2), shortest<<((tier+1)/2), root
		if tier >= rootTiers {
			if address = root.uint(8); address == nowhere {
				next += count * length
				continue
			}
			if length > 1<<pageBits {
				unsupported("an HDF5 array of over %d chunks", next)
			}
			blocks = f.arrayBlock(address, offsetSize+8*count, "EASB")
			blocks.take(offsetSize)
		}
		for _, block := range blocks.uints(count, 8) {
			if block != nowhere {
				seen.add(block)
				entries := f.arrayBlock(block, offsetSize+length*entrySize, "EADB")
				entries.take(offsetSize)
				d.addEntries(entries, next, length, entrySize)
			}
			next += length
		}
	}
}

// readChunks fills dst with rows from ≤ i < to, unpacking several chunks at once.
func (r *Reader) readChunks(dst []byte, from, to uint64) {
	const unpackingBytes = 64 << 20
	d, s := r.dataset, r.dataset.chunks
	if r.unpackers == nil {
		count := 1
		if d.IsFiltered() {
			count = min(runtime.GOMAXPROCS(0), 8, max(unpackingBytes/int(s.bytes), 1))
		}
		r.unpackers = make([]unpacker, count)
	}
	firstRow, across := from/s.shape[0], divideUp(d.Columns, s.shape[1])
	count := (divideUp(to, s.shape[0]) - firstRow) * across
	var next atomic.Uint64
	var group errgroup.Group
	for worker := range min(uint64(len(r.unpackers)), count) {
		group.Go(func() (err error) {
			defer catch("", &err)
			for k := next.Add(1) - 1; k < count; k = next.Add(1) - 1 {
				d.copyChunk(dst, from, to, [2]uint64{firstRow + k/across, k % across}, &r.unpackers[worker])
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		panic(fault{err})
	}
}

func (d *Dataset) copyChunk(dst []byte, from, to uint64, place [2]uint64, u *unpacker) {
	s, size := d.chunks, d.element.size
	top, left := place[0]*s.shape[0], place[1]*s.shape[1]
	first, end := max(top, from), min(top+s.shape[0], to)
	width, runs := min(s.shape[1], d.Columns-left)*size, end-first
	isWhole := s.shape[1] == d.Columns
	if isWhole {
		width, runs = width*runs, 1
	}
	dst = dst[((first-from)*d.Columns+left)*size:]
	skip := (first - top) * s.shape[1] * size
	found, isWritten := s.written[place]
	if isWritten && isWhole && s.filters == nil && found.size == s.bytes {
		d.file.fill(dst[:width], found.address+skip)
		return
	}
	var elements []byte
	if isWritten {
		elements = u.unpack(d, found)[skip:]
	}
	for run := range runs {
		if out := dst[run*d.Columns*size:][:width]; isWritten {
			copy(out, elements[run*s.shape[1]*size:])
		} else {
			d.setToFill(out)
		}
	}
}
