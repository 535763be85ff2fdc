package hdf5

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/npy"
)

// Dataset is a scalar, vector or matrix of numbers or strings. Several Readers of it may work at once.
type Dataset struct {
	// Rank is 0, 1 or 2. A vector is one column.
	Rank          int
	Rows, Columns uint64
	path          string
	file          *file
	element       element
	bytes         uint64
	// limits are the most rows and columns that it may grow to.
	limits [2]uint64
	// Its elements are in its header, in chunks, or in one run at address.
	inHeader []byte
	chunks   *chunks
	address  uint64
	// fill stands for the elements that were never written. Empty means zeros.
	fill []byte
}

func asMatrix(sides []uint64) [2]uint64 { return [2]uint64(append(slices.Clone(sides), 1, 1)) }

func (o *Object) newDataset(elementType, shape *cursor) *Dataset {
	d := &Dataset{path: o.Path, file: o.file, element: parseElement(elementType)}
	version, rank, flags, isNull := shape.uint(1), shape.uint(1), shape.uint(1), shape.uint(1) == 2
	if version == 1 {
		shape.take(4)
	}
	if rank > 2 {
		unsupported("an array of %d dimensions", rank)
	}
	sides := asMatrix(shape.uints(rank, 8))
	if d.limits = sides; flags&1 != 0 {
		d.limits = asMatrix(shape.uints(rank, 8))
	}
	if isNull {
		sides[0] = 0
	}
	if sides[0] > d.limits[0] || sides[1] > d.limits[1] {
		damaged("an array is larger than its own limit")
	}
	d.Rank, d.Rows, d.Columns, d.bytes = int(rank), sides[0], sides[1], o.file.plausibleBytes(d.element.size, sides[:])
	return d
}

// Dataset returns the array that the object is.
func (o *Object) Dataset() (d *Dataset, err error) {
	defer catch(o.Path, &err)
	const compact, contiguous, chunked = 0, 1, 2
	d = o.newDataset(o.required(typeMessage), o.required(shapeMessage))
	if o.first(externalMessage) != nil {
		unsupported("HDF5 storage in another file")
	}
	d.readFill(o.first(fillMessage))
	c := o.required(layoutMessage)
	switch version, class := c.uint(1), c.uint(1); {
	case version < 3 || version > 5:
		unsupported("version %d of HDF5's layout", version)
	case class == compact:
		d.inHeader = c.part(c.uint(2)).take(d.bytes)
	case class == contiguous:
		if d.address = c.uint(8); c.uint(8) != d.bytes {
			damaged("an array's size does not match its shape")
		}
		if d.address != nowhere {
			o.file.checkRange(d.address, d.bytes)
		}
	case class == chunked:
		d.readChunkIndex(c, version, parseFilters(o.first(filtersMessage), d.element.size))
	default:
		unsupported("a virtual HDF5 dataset")
	}
	if d.bytes > max(freeBytes, mostExpansion*d.StoredBytes()) {
		unsupported("a large array that is almost all unwritten")
	}
	return d, nil
}

// StoredBytes returns the room that the elements take in the file.
func (d *Dataset) StoredBytes() (total uint64) {
	switch {
	case d.chunks != nil:
		for _, c := range d.chunks.written {
			total += c.size
		}
	case d.address != nowhere:
		total = d.bytes
	}
	return min(total, d.file.size)
}

func (d *Dataset) readFill(c *cursor) {
	if c == nil {
		return
	}
	const never = 1
	var isDefined bool
	if version, flags := c.uint(1), c.uint(1); version < 3 {
		isDefined = c.uint(1) != never && c.uint(1) != 0
	} else {
		isDefined = flags>>2&3 != never && flags&0x20 != 0
	}
	if isDefined {
		d.fill = c.take(c.uint(4))
	}
	if len(d.fill) != 0 && uint64(len(d.fill)) != d.element.size {
		damaged("an array's fill value has the wrong size")
	}
}

// IsText reports whether the elements are strings.
func (d *Dataset) IsText() bool { return d.element.kind >= fixedText }

// IsFiltered reports whether the elements must be unpacked, which one Reader does on several processors.
func (d *Dataset) IsFiltered() bool { return d.chunks != nil && d.chunks.filters != nil }

// AsNpy describes floats that lie in one run, as those of an .npy file do.
func (d *Dataset) AsNpy() (h npy.Header, ok bool) {
	e := d.element
	h = npy.Header{Type: npy.Type{Kind: 'f', Size: int(e.size), BigEndian: e.bigEndian}, Offset: int64(d.address), Size: int64(d.bytes)}
	return h, e.kind == float && e.size >= 4 && d.inHeader == nil && d.chunks == nil && d.address != nowhere
}

func (d *Dataset) setToFill(dst []byte) {
	clear(dst)
	for len(d.fill) > 0 && len(dst) > 0 {
		dst = dst[copy(dst, d.fill):]
	}
}

// nextBand reads the elements of as many rows as are best read together. They are valid until the next call.
func (r *Reader) nextBand() []byte {
	d, row := r.dataset, r.nextRow
	// A band of usualBytes stays in cache. One is larger so that no chunk is unpacked twice, but only up to mostBytes.
	const usualBytes, mostBytes = 1 << 18, 128 << 20
	rowBytes := d.Columns * d.element.size
	height := max(usualBytes/rowBytes, 1)
	if d.chunks != nil {
		step := d.chunks.shape[0]
		if height = divideUp(height, step) * step; d.IsFiltered() && d.chunks.shape[1] >= d.Columns {
			height *= 8 // To give several processors a chunk each.
		}
		height = min(height-row%step, max(mostBytes/rowBytes, 1))
	}
	height = min(height, d.Rows-row)
	if height*rowBytes > math.MaxInt32 {
		unsupported("a row of over 2 GB")
	}
	buffer := resized(r.band, int(height*rowBytes))
	r.band, r.nextRow = buffer, row+height
	switch {
	case d.inHeader != nil:
		copy(buffer, d.inHeader[row*rowBytes:])
	case d.chunks != nil:
		r.readChunks(buffer, row, row+height)
	case d.address == nowhere:
		d.setToFill(buffer)
	default:
		d.file.fill(buffer, d.address+row*rowBytes)
	}
	return buffer
}

// Reader gives an array's numbers in order, row by row.
type Reader struct {
	dataset      *Dataset
	nextRow      uint64
	band, unread []byte
	unpackers    []unpacker
}

// Reader starts at a row.
func (d *Dataset) Reader(row int) *Reader { return &Reader{dataset: d, nextRow: uint64(row)} }

// Read fills dst with the next numbers.
func (r *Reader) Read(dst []float64) (err error) {
	if len(dst) == 0 {
		return nil
	}
	d := r.dataset
	defer catch(d.path, &err)
	if d.IsText() {
		return fmt.Errorf("%.80q holds text, and not numbers", d.path)
	}
	for size := int(d.element.size); len(dst) > 0; {
		if len(r.unread) == 0 {
			if r.nextRow >= d.Rows || d.bytes == 0 {
				return io.ErrUnexpectedEOF
			}
			r.unread = r.nextBand()
		}
		count := min(len(dst), len(r.unread)/size)
		d.element.decode(dst[:count], r.unread)
		dst, r.unread = dst[count:], r.unread[count*size:]
	}
	return nil
}

// Numbers returns them all. It allocates only as they arrive.
func (d *Dataset) Numbers() (numbers []float64, err error) {
	const pieceLength = 1 << 16
	r := d.Reader(0)
	for left := d.Rows * d.Columns; left > 0 && err == nil; left -= min(left, pieceLength) {
		from := len(numbers)
		numbers = append(numbers, make([]float64, min(left, pieceLength))...)
		err = r.Read(numbers[from:])
	}
	return numbers, err
}

// Strings returns the elements of an array of text, or of an empty one.
func (d *Dataset) Strings() (texts []string, err error) {
	defer catch(d.path, &err)
	if !d.IsText() && d.bytes > 0 {
		return nil, fmt.Errorf("%.80q has numbers where text was expected", d.path)
	}
	for r := d.Reader(0); uint64(len(texts)) < d.Rows*d.Columns; {
		for entry := range slices.Chunk(r.nextBand(), int(d.element.size)) {
			if d.element.kind == heapText {
				texts = append(texts, d.file.heapString(&cursor{entry}))
			} else {
				texts = append(texts, strings.TrimRight(untilZero(entry), " "))
			}
		}
	}
	return texts, nil
}
