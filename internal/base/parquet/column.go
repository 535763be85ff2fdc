package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
)

// This file reads a column's entries in order. An entry is a value, or a null or empty list, as its definition level says.

// Column reads one field of a row group. It holds one page and the dictionary.
type Column struct {
	// Word gives the number that stands for a text. Numbers needs it for a field that holds words.
	Word func(string) float64

	field *Field
	pages pageReader
	// inPage counts the entries that the page has left.
	inPage                   int
	definitions, repetitions runs
	// The page's values are places in the dictionary, plain values of one size, or what decode gives.
	isIndexed bool
	places    runs
	plain     []byte
	decode    decoder
	// The dictionary is kept as texts if wantsTexts, and otherwise as numbers.
	wantsTexts bool
	texts      []string
	numbers    []float64
	scratch    []uint32
	list       listBuffer
}

// Start turns to a field of a row group, and keeps the buffers.
func (c *Column) Start(file io.ReaderAt, field *Field, group RowGroup) error {
	c.field, c.pages.file, c.pages.chunk = field, file, group.chunks[field.leaf]
	c.inPage, c.texts, c.numbers, c.list.next, c.list.values = 0, c.texts[:0], c.numbers[:0], 0, c.list.values[:0]
	if c.pages.entries < 0 {
		return errors.New("its values are encrypted or in another file, which is not read")
	}
	return nil
}

// Finish returns an error if the row group has more entries than were read.
func (c *Column) Finish() error {
	if c.inPage > 0 || c.pages.entries > 0 || c.list.next < len(c.list.values) {
		return damaged("it has more values than rows")
	}
	return nil
}

// available returns how many entries can be read at once, turning the page if it must.
func (c *Column) available() (int, error) {
	const batch = 4096
	for c.inPage == 0 {
		if c.pages.size == 0 {
			return 0, damaged("it has fewer values than rows")
		}
		h, err := c.pages.next(c.field.size())
		switch {
		case err != nil:
		case h.kind == dictionaryPage:
			err = c.readDictionary(h)
		case (h.kind == dataPage || h.kind == dataPageV2) && h.entries <= c.pages.entries:
			err = c.startPage(h)
		default:
			err = errPage
		}
		if err != nil {
			return 0, err
		}
	}
	return min(c.inPage, batch), nil
}

func (c *Column) readDictionary(h pageHeader) error {
	leastBits := 8 * int64(cmp.Or(c.field.size(), 4)) // A string has at least its length.
	if c.field.physical == typeBoolean {
		leastBits = 1
	}
	if h.entries*leastBits > 8*h.size || (h.encoding != encodingPlain && h.encoding != encodingPlainDictionary) {
		return errPage
	}
	if err := c.startValues(encodingPlain, c.pages.contents); err != nil {
		return err
	}
	if c.wantsTexts {
		c.texts = make([]string, h.entries)
		return c.readTexts(c.texts)
	}
	c.numbers = resized(c.numbers, int(h.entries))
	return c.readNumbers(c.numbers)
}

func (c *Column) startPage(h pageHeader) error {
	r := byteReader{rest: c.pages.contents}
	var repetitions, definitions []byte
	switch hasDefinitions := c.field.defined > 0; {
	case h.kind == dataPageV2:
		repetitions, definitions = r.take(uint64(h.repetitionBytes)), r.take(uint64(h.definitionBytes))
	case (hasDefinitions && h.definitionEncoding != encodingRuns) || (c.field.IsList && h.repetitionEncoding != encodingRuns):
		return fmt.Errorf("it has an old encoding of nulls, %s", notRead)
	case c.field.IsList:
		repetitions, definitions = r.prefixed(), r.prefixed()
	case hasDefinitions:
		definitions = r.prefixed()
	}
	if r.failed {
		return errPage
	}
	c.repetitions, c.definitions = newRuns(repetitions, 1), newRuns(definitions, bits.Len32(c.field.defined))
	c.inPage, c.pages.entries = int(h.entries), c.pages.entries-h.entries
	return c.startValues(h.encoding, r.rest)
}

func (c *Column) startValues(encoding int64, raw []byte) (err error) {
	f := c.field
	c.isIndexed, c.decode = encoding == encodingDictionary || encoding == encodingPlainDictionary, nil
	switch {
	case c.isIndexed:
		r := byteReader{rest: raw}
		width := int(r.byte())
		c.places = newRuns(r.rest, width)
	case encoding == encodingPlain && f.size() > 1 && !f.HoldsWords() && !c.wantsTexts:
		c.plain = raw
	default:
		c.decode, err = f.newDecoder(encoding, raw)
	}
	return err
}

// lookUp reads values from a dictionary.
func lookUp[T float64 | string](c *Column, dst, dictionary []T) error {
	c.scratch = resized(c.scratch, len(dst))
	if c.places.read(c.scratch); c.places.failed {
		return errPage
	}
	for i, place := range c.scratch {
		if uint(place) >= uint(len(dictionary)) {
			return errPage
		}
		dst[i] = dictionary[place]
	}
	return nil
}

func (c *Column) readNumbers(dst []float64) error {
	if c.isIndexed {
		return lookUp(c, dst, c.numbers)
	}
	if size := c.field.size(); c.decode == nil {
		if len(dst) > len(c.plain)/size {
			return errPage
		}
		c.field.numbers(dst, c.plain)
		c.plain = c.plain[len(dst)*size:]
		return nil
	}
	for i := range dst {
		switch raw, ok := c.decode(); {
		case !ok:
			return errPage
		case c.field.HoldsWords():
			dst[i] = c.Word(c.field.text(raw))
		default:
			dst[i] = c.field.number(raw)
		}
	}
	return nil
}

func (c *Column) readTexts(dst []string) error {
	if c.isIndexed {
		return lookUp(c, dst, c.texts)
	}
	for i := range dst {
		raw, ok := c.decode()
		if !ok {
			return errPage
		}
		dst[i] = c.field.text(raw)
	}
	return nil
}

// readEntries reads no more entries than are available. It returns their definition levels, or nil if all are values.
func readEntries[T float64 | string](c *Column, dst []T, null T, readValues func([]T) error) ([]uint32, error) {
	c.inPage -= len(dst)
	defined := c.field.defined
	if defined == 0 || c.definitions.skipRepeats(len(dst), defined) {
		return nil, readValues(dst)
	}
	c.list.levels = resized(c.list.levels, len(dst))
	levels, values := c.list.levels, 0
	c.definitions.read(levels)
	for _, level := range levels {
		if level == defined {
			values++
		} else if level > defined {
			return nil, errPage
		}
	}
	if c.definitions.failed {
		return nil, errPage
	}
	err := readValues(dst[:values])
	for i := len(dst) - 1; i >= values; i-- {
		if levels[i] == defined {
			values--
			dst[i] = dst[values]
		} else {
			dst[i] = null
		}
	}
	return levels, err
}

func readFlat[T float64 | string](c *Column, dst []T, null T, readValues func([]T) error) error {
	for len(dst) > 0 {
		n, err := c.available()
		if err != nil {
			return err
		}
		n = min(n, len(dst))
		if _, err := readEntries(c, dst[:n], null, readValues); err != nil {
			return err
		}
		dst = dst[n:]
	}
	return nil
}

// Numbers reads the next rows of a column that is no list, with NaN for a null.
func (c *Column) Numbers(dst []float64) error { return readFlat(c, dst, math.NaN(), c.readNumbers) }

// Texts is Numbers for the values as text, with "" for a null. A Column is read by one or the other.
func (c *Column) Texts(dst []string) error {
	c.wantsTexts = true
	return readFlat(c, dst, "", c.readTexts)
}
