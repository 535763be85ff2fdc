package scan

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// This file decides how text is encoded. See "encodings" in docs/input.md.

// EncodingNamed returns the encoding of that name, or one that changes nothing for "".
func EncodingNamed(name string) (encoding.Encoding, error) {
	if name == "" {
		return encoding.Nop, nil
	}
	for _, find := range []func(string) (encoding.Encoding, error){htmlindex.Get, ianaindex.IANA.Encoding} {
		if e, err := find(name); err == nil && e != nil {
			return e, nil
		}
	}
	return nil, fmt.Errorf("%q is not a known encoding; try one like windows-1252, windows-1251, shift_jis or utf-16le", name)
}

type byteOrderMark struct {
	mark, name string
	encoding   encoding.Encoding
}

// byteOrderMarks has the longer of two that start alike first.
var byteOrderMarks = []byteOrderMark{
	{"\xef\xbb\xbf", "", encoding.Nop},
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// Decode returns the text as UTF-8 if a byte-order mark, the given name or its zero bytes show another encoding,
// and then names that. Other code pages agree with UTF-8 on numbers and separators, so they pass unchanged.
func Decode(contents *bufio.Reader, name string) (text io.Reader, encodingName string, err error) {
	const sniffedBytes = 1024 // Enough for some digits and separators, after any names.
	start, _ := contents.Peek(sniffedBytes)
	chosen, err := EncodingNamed(name)
	if i := slices.IndexFunc(byteOrderMarks, func(m byteOrderMark) bool { return bytes.HasPrefix(start, []byte(m.mark)) }); i >= 0 {
		name, chosen = byteOrderMarks[i].name, byteOrderMarks[i].encoding
		_, err = contents.Discard(len(byteOrderMarks[i].mark))
	} else if name == "" && bytes.IndexByte(start, 0) >= 0 {
		name = "UTF-16"
		chosen, err = unmarkedUTF16(start)
	}
	if err != nil || chosen == encoding.Nop {
		return contents, "", err
	}
	return chosen.NewDecoder().Reader(contents), name, nil
}

// unmarkedUTF16 recognises UTF-16 that has no byte-order mark, by the zero byte in each ASCII character.
func unmarkedUTF16(start []byte) (encoding.Encoding, error) {
	const (
		// At least one byte in sparsestZeros is zero, if a quarter of the characters are ASCII.
		sparsestZeros = 8
		// Binary data has zeros at odd and even places alike.
		lopsided = 10
	)
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	for position, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		if zeros[position] > len(start)/sparsestZeros && zeros[position] > lopsided*zeros[1-position] {
			return unicode.UTF16(order, unicode.IgnoreBOM), nil
		}
	}
	return nil, errors.New("it is binary, and not text, .npy or .xlsx")
}

// FromWindows1252 converts text in that code page to UTF-8.
func FromWindows1252(text string) string {
	decoded, _ := charmap.Windows1252.NewDecoder().String(text) // Every byte decodes.
	return decoded
}
