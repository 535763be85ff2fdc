package hdf5

import "math/bits"

// This file walks HDF5's two kinds of B-tree, and the heaps that hold a large group's links and the text of strings.

// eachInOldTree visits the children of the leaves of a version 1 B-tree, each with the key before it.
func (f *file) eachInOldTree(address, keySize uint64, seen visited, visit func(key *cursor, child uint64)) {
	start := f.at(address, 8)
	start.expect("TREE")
	_, level, count := start.uint(1), start.uint(1), start.uint(2)
	c := f.at(address+24, count*(keySize+8))
	for range count {
		key, child := c.part(keySize), c.uint(8)
		if seen.add(child); level == 0 {
			visit(key, child)
			continue
		}
		if f.at(child+5, 1).uint(1) != level-1 {
			damaged("the levels of an index are out of order")
		}
		f.eachInOldTree(child, keySize, seen, visit)
	}
}

func bytesToCount(most uint64) uint64 { return divideUp(uint64(bits.Len64(most)), 8) }

// eachInTree visits the records of a version 2 B-tree, in no useful order.
func (f *file) eachInTree(address uint64, visit func(record *cursor)) {
	const overhead, deepest = 10, 16
	c := f.checked(address, 34, "BTHD\x00")
	_, nodeSize, recordSize, depth, _ := c.uint(1), c.uint(4), c.uint(2), c.uint(2), c.uint(2)
	if recordSize == 0 || depth > deepest {
		damaged("an index has an impossible size")
	}
	// A pointer has its child's address and count, and the total below that, each in as few bytes as could ever be needed.
	below := (nodeSize - overhead) / recordSize
	countSize := bytesToCount(below)
	pointerSizes := []uint64{0, 8 + countSize}
	for level := range depth {
		pointer := pointerSizes[level+1]
		most := (nodeSize - overhead - pointer) / (recordSize + pointer)
		below = (most+1)*below + most
		pointerSizes = append(pointerSizes, 8+countSize+bytesToCount(below))
	}
	seen := visited{}
	var walk func(address, count, level uint64)
	walk = func(address, count, level uint64) {
		seen.add(address)
		node := f.checked(address, 6+count*recordSize+(count+1)*pointerSizes[level], "BT")
		node.take(4)
		for range count {
			visit(node.part(recordSize))
		}
		for level > 0 && len(node.rest) > 0 {
			pointer := node.part(pointerSizes[level])
			walk(pointer.uint(8), pointer.uint(countSize), level-1)
		}
	}
	if root := c.uint(8); root != nowhere {
		walk(root, c.uint(2), depth)
	}
}

// eachInHeap visits the objects of a fractal heap, whose ids are at idOffset in the records of a tree.
func (f *file) eachInHeap(heap, tree, idOffset uint64, visit func(object *cursor)) {
	if heap == nowhere {
		return
	}
	if f.at(heap+7, 2).uint(2) != 0 {
		unsupported("a compressed HDF5 group")
	}
	c := f.checked(heap, 142, "FRHP\x00")
	idSize := c.uint(2)
	c.take(103)
	width, firstSize, largestSize, offsetSize, _, root, rows := c.uint(2), c.uint(8), c.uint(8), divideUp(c.uint(2), 8), c.uint(2), c.uint(8), c.uint(2)
	blocks := []uint64{root}
	if rows > 0 {
		table := f.checked(root, 13+offsetSize+8*rows*width, "FHIB\x00")
		table.take(8 + offsetSize)
		blocks = table.uints(rows*width, 8)
	}
	f.eachInTree(tree, func(record *cursor) {
		record.take(idOffset)
		id := record.part(idSize)
		if id.uint(1) != 0 {
			unsupported("a very large HDF5 attribute among many")
		}
		offset, size := id.uint(offsetSize), firstSize
		for k, block := range blocks {
			// Blocks double in size with each row after the second.
			if place := uint64(k); place >= 2*width && width > 0 && place%width == 0 {
				size *= 2
			}
			if offset < size && size <= largestSize {
				visit(f.at(block+offset, id.uint(uint64(len(id.rest)))))
				return
			}
			offset -= size
		}
		unsupported("an HDF5 group of very many members")
	})
}

// heapString returns the text that an element of variable length refers to.
func (f *file) heapString(element *cursor) string {
	length, address, index := element.uint(4), element.uint(8), element.uint(4)
	if length == 0 {
		return ""
	}
	if f.collection == nil || address != f.collectionAt {
		start := f.at(address, 16)
		start.expect("GCOL\x01\x00\x00\x00")
		c := f.at(address+16, start.uint(8)-16)
		f.collection, f.collectionAt = map[uint64]string{}, address
		for len(c.rest) >= 16 {
			key, _, size := c.uint(2), c.take(6), c.uint(8)
			if key == 0 {
				break // The rest is free space.
			}
			f.collection[key] = string(c.take(size))
			c.take(padded(size) - size)
		}
	}
	text := f.collection[index]
	if uint64(len(text)) != length {
		damaged("a string is not where it should be")
	}
	return text
}
