package hdf5

import (
	"bytes"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
)

// The types of message in an object's header.
const (
	shapeMessage         = 0x01
	linkIndexMessage     = 0x02
	typeMessage          = 0x03
	fillMessage          = 0x05
	linkMessage          = 0x06
	externalMessage      = 0x07
	layoutMessage        = 0x08
	filtersMessage       = 0x0b
	attributeMessage     = 0x0c
	continuationMessage  = 0x10
	symbolTableMessage   = 0x11
	attributeHeapMessage = 0x15
)

type message struct {
	kind     uint64
	isShared bool
	body     []byte
}

// Object is a group or a dataset.
type Object struct {
	// Path leads to it from the root, for messages.
	Path     string
	file     *file
	messages []message
	// links has the address of each member, or nowhere for a soft or external link.
	links map[string]uint64
}

func (f *file) object(path string, address uint64) *Object {
	o := &Object{Path: path, file: f, links: map[string]uint64{}}
	o.readHeader(address)
	for _, c := range o.all(linkMessage) {
		o.addLink(c)
	}
	if c := o.first(linkIndexMessage); c != nil {
		c.take(1)
		c.skipIf(c.uint(1)&1, 8)
		f.eachInHeap(c.uint(8), c.uint(8), 4, o.addLink)
	}
	if c := o.first(symbolTableMessage); c != nil {
		o.readSymbolTable(c.uint(8), c.uint(8))
	}
	return o
}

func (o *Object) readHeader(address uint64) {
	f := o.file
	start := f.at(address, 16)
	isOld := start.rest[0] == 1
	var first *cursor
	// A message starts with its type, size and flags, and then has spare bytes.
	var typeSize, spare uint64
	if isOld {
		start.take(8)
		first, typeSize, spare = f.at(address+16, start.uint(4)), 2, 3
	} else {
		start.expect("OHDR\x02")
		flags := start.uint(1)
		before, lengthSize := 6+16*(flags>>5&1)+4*(flags>>4&1), uint64(1)<<(flags&3)
		first, typeSize, spare = f.checked(address, before+lengthSize+f.at(address+before, lengthSize).uint(lengthSize), ""), 1, 2*(flags>>2&1)
		first.take(before + lengthSize)
	}
	var total uint64
	for blocks, seen := []*cursor{first}, (visited{}); len(blocks) > 0; blocks = blocks[1:] {
		for c := blocks[0]; uint64(len(c.rest)) >= typeSize+3+spare; {
			kind, size, flags := c.uint(typeSize), c.uint(2), c.uint(1)
			c.take(spare)
			body := c.part(size)
			if kind != continuationMessage {
				if kind != 0 {
					o.messages = append(o.messages, message{kind, flags&2 != 0, body.rest})
				}
				continue
			}
			next, length := body.uint(8), body.uint(8)
			seen.add(next)
			total += length
			if f.checkRange(0, total); isOld {
				blocks = append(blocks, f.at(next, length))
			} else {
				blocks = append(blocks, f.checked(next, length-4, "OCHK"))
			}
		}
	}
}

func (o *Object) all(kind uint64) (bodies []*cursor) {
	for _, m := range o.messages {
		if m.kind == kind {
			if m.isShared {
				unsupported("a shared HDF5 type or message")
			}
			bodies = append(bodies, &cursor{m.body})
		}
	}
	return bodies
}

func (o *Object) first(kind uint64) *cursor {
	if bodies := o.all(kind); bodies != nil {
		return bodies[0]
	}
	return nil
}

func (o *Object) required(kind uint64) *cursor {
	c := o.first(kind)
	if c == nil {
		damaged("an array was expected here")
	}
	return c
}

func (o *Object) addLink(c *cursor) {
	c.expect("\x01")
	flags := c.uint(1)
	isHard := flags&8 == 0 || c.uint(1) == 0
	c.skipIf(flags&4, 8)
	c.skipIf(flags&16, 1)
	name := string(c.take(c.uint(1 << (flags & 3))))
	if o.links[name] = nowhere; isHard {
		o.links[name] = c.uint(8)
	}
}

func (o *Object) readSymbolTable(tree, heapAddress uint64) {
	const entrySize, softLink, longestName = 40, 2, 4096
	f := o.file
	heap := f.at(heapAddress, 32)
	heap.expect("HEAP\x00\x00\x00\x00")
	size, _, address := heap.uint(8), heap.uint(8), heap.uint(8)
	names := f.at(address, size).rest
	f.eachInOldTree(tree, 8, visited{}, func(_ *cursor, node uint64) {
		start := f.at(node, 8)
		start.expect("SNOD\x01\x00")
		for entry := range slices.Chunk(f.at(node+8, entrySize*start.uint(2)).rest, entrySize) {
			c, name := &cursor{entry}, &cursor{names}
			name.take(c.uint(8))
			target := c.uint(8)
			if c.uint(4) == softLink {
				target = nowhere
			}
			o.links[untilZero(name.rest[:min(len(name.rest), longestName)])] = target
		}
	})
}

func untilZero(text []byte) string {
	text, _, _ = bytes.Cut(text, []byte{0})
	return string(text)
}

// IsDataset reports whether the object is an array, and not a group.
func (o *Object) IsDataset() bool {
	return slices.ContainsFunc(o.messages, func(m message) bool { return m.kind == layoutMessage })
}

// Members returns the names in a group, sorted.
func (o *Object) Members() []string { return slices.Sorted(maps.Keys(o.links)) }

// Has reports whether a group has that member.
func (o *Object) Has(name string) bool {
	_, found := o.links[name]
	return found
}

// Find returns the object that some names, joined by slashes, lead to.
func (o *Object) Find(names string) (found *Object, err error) {
	defer catch(path.Join(o.Path, names), &err)
	for name := range strings.SplitSeq(names, "/") {
		if !o.Has(name) {
			return nil, fmt.Errorf("it has no %.80q", path.Join(o.Path, name))
		}
		if o.links[name] == nowhere {
			unsupported("a soft or external HDF5 link")
		}
		o = o.file.object(path.Join(o.Path, name), o.links[name])
	}
	return o, nil
}

// Attribute returns the first of the named attributes that the object has, or nil.
func (o *Object) Attribute(names ...string) (d *Dataset, err error) {
	defer catch(o.Path, &err)
	bodies := o.all(attributeMessage)
	if c := o.first(attributeHeapMessage); c != nil {
		c.take(1)
		c.skipIf(c.uint(1)&1, 2)
		o.file.eachInHeap(c.uint(8), c.uint(8), 0, func(body *cursor) { bodies = append(bodies, body) })
	}
	for _, c := range bodies {
		version, flags, sizes := c.uint(1), c.uint(1), c.uints(3, 2)
		if version == 1 {
			flags, sizes = 0, []uint64{padded(sizes[0]), padded(sizes[1]), padded(sizes[2])}
		}
		if version == 3 {
			c.take(1)
		}
		if !slices.Contains(names, untilZero(c.take(sizes[0]))) {
			continue
		}
		if flags != 0 {
			unsupported("a shared HDF5 type or message")
		}
		d = o.newDataset(c.part(sizes[1]), c.part(sizes[2]))
		d.inHeader = c.take(d.bytes)
		return d, nil
	}
	return nil, nil
}
