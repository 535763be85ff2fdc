package parquet

import "cmp"

// This file turns the schema's tree into the file's top-level columns.

// The physical types.
const (
	typeBoolean = iota
	typeInt32
	typeInt64
	typeInt96
	typeFloat
	typeDouble
	typeBytes
	typeFixedBytes
)

const required, optional, repeated = 0, 1, 2

// meaning is what a logical type makes of the stored values.
type meaning int

const (
	asStored meaning = iota
	asText
	asUnsigned
	asDecimal
	asFloat16
	asDate
	asTimestamp
	asUUID
	asNull
	asList
	asMap
	asTimeOfDay
	asOther
)

// element is a node of the schema.
type element struct {
	name                                   string
	physical, length, repetition, children int64
	meaning                                meaning
	// scale is the power of ten that divides a decimal, or a timestamp to give seconds.
	scale int64
}

// Field is a top-level column.
type Field struct {
	Name string
	// Refusal, if set, says what the column holds, which cannot be read.
	Refusal string
	IsList  bool

	element
	leaf int
	// defined is the definition level of a value. A list is empty at the level listed, and null below it.
	defined, listed uint32
}

// HoldsWords reports whether the values are text or dates, and not numbers.
func (f *Field) HoldsWords() bool {
	return f.HoldsText() || f.meaning == asDate || f.meaning == asTimestamp
}

// HoldsText reports whether the values are strings.
func (f *Field) HoldsText() bool { return f.meaning == asText || f.meaning == asUUID }

// HoldsNulls reports whether the column has no type, because all its values are missing.
func (f *Field) HoldsNulls() bool { return f.meaning == asNull }

func (r *thriftReader) element() element {
	e := element{physical: -1}
	var logical element
	for id := range r.fields() {
		switch id {
		case 1:
			e.physical = r.count()
		case 2:
			e.length = r.integer()
		case 3:
			e.repetition = r.count()
		case 4:
			e.name = string(r.binary())
		case 5:
			e.children = r.count()
		case 6:
			e.meaning, e.scale = convertedType(r.count(), e.scale)
		case 7:
			if scale := r.integer(); e.meaning != asTimestamp {
				e.scale = scale
			}
		case 10:
			logical = r.logicalType()
		}
	}
	if logical.meaning != asStored {
		e.meaning, e.scale = logical.meaning, logical.scale
	}
	return e
}

// convertedType reads the older of the two kinds of annotation.
func convertedType(code, scale int64) (meaning, int64) {
	switch code {
	case 0, 4:
		return asText, 0
	case 1, 2:
		return asMap, 0
	case 3:
		return asList, 0
	case 5:
		return asDecimal, scale
	case 6:
		return asDate, 0
	case 7, 8:
		return asTimeOfDay, 0
	case 9, 10:
		return asTimestamp, 3 * (code - 8)
	case 11, 12, 13, 14:
		return asUnsigned, 0
	case 15, 16, 17, 18:
		return asStored, 0
	}
	return asOther, 0
}

func (r *thriftReader) logicalType() (e element) {
	meanings := [...]meaning{1: asText, 2: asMap, 3: asList, 4: asText, 5: asDecimal, 6: asDate, 7: asTimeOfDay,
		8: asTimestamp, 10: asUnsigned, 11: asNull, 14: asUUID, 15: asFloat16}
	for kind := range r.fields() {
		if e.meaning = asOther; kind > 0 && kind < int64(len(meanings)) {
			e.meaning = cmp.Or(meanings[kind], asOther)
		}
		for id := range r.fields() {
			switch {
			case e.meaning == asDecimal && id == 1:
				e.scale = r.integer()
			case e.meaning == asTimestamp && id == 2:
				for unit := range r.fields() {
					e.scale = 3 * unit
				}
			case e.meaning == asUnsigned && id == 2 && r.isTrue():
				e.meaning = asStored
			}
		}
	}
	return e
}

// schemaTree walks the elements, which are listed depth first.
type schemaTree struct {
	rest   []element
	leaves int
	failed bool
}

func (t *schemaTree) fields() (fields []Field) {
	if t.failed = len(t.rest) == 0; t.failed {
		return nil
	}
	count := t.rest[0].children
	for t.rest = t.rest[1:]; count > 0; count-- {
		start, leaf := t.rest, t.leaves
		if t.pass(0); t.failed {
			return nil
		}
		fields = append(fields, newField(start[:len(start)-len(t.rest)], leaf))
	}
	return fields
}

// pass goes past a node and all that is under it.
func (t *schemaTree) pass(depth int) {
	if len(t.rest) == 0 || depth > deepestNesting || t.rest[0].repetition > repeated {
		t.failed = true
		return
	}
	e := t.rest[0]
	if t.rest = t.rest[1:]; e.children == 0 && e.physical >= 0 {
		t.leaves++
	}
	for ; e.children > 0 && !t.failed; e.children-- {
		t.pass(depth + 1)
	}
}

// newField describes a column, given its node and those under it.
func newField(nodes []element, leaf int) Field {
	top := nodes[0]
	f := Field{Name: top.name, element: nodes[len(nodes)-1], leaf: leaf}
	lists, branches := 0, false
	for _, e := range nodes {
		if e.repetition == repeated {
			lists, f.listed = lists+1, f.defined
		}
		if e.repetition != required {
			f.defined++
		}
		branches = branches || e.children > 1
	}
	f.IsList = lists > 0
	if f.meaning == asStored && f.physical == typeBytes {
		f.meaning = asText
	}
	if f.meaning == asStored && f.physical == typeInt96 {
		f.meaning, f.scale = asTimestamp, 9
	}
	switch {
	case top.meaning == asMap:
		f.Refusal = "maps"
	case len(nodes) > 1 && top.meaning != asList:
		f.Refusal = "structs"
	case lists > 1:
		f.Refusal = "lists of lists"
	case branches || len(nodes) > 3 || (len(nodes) > 1 && nodes[1].repetition != repeated):
		f.Refusal = "lists of structs"
	case f.IsList && f.HoldsWords():
		f.Refusal = "lists of words or dates"
	case f.meaning == asTimeOfDay:
		f.Refusal = "times of day"
	case !f.isDecodable():
		f.Refusal = "a type that is neither numbers, text nor dates"
	}
	return f
}

// isDecodable reports whether the meaning is known, and suits the physical type.
func (e element) isDecodable() bool {
	const longestDecimal, largestScale = 32, 100
	isInteger, isFixed := e.physical == typeInt32 || e.physical == typeInt64, e.physical == typeFixedBytes
	switch e.meaning {
	case asStored, asNull:
		return e.physical >= typeBoolean && e.physical <= typeDouble && e.physical != typeInt96
	case asText:
		return e.physical == typeBytes
	case asUnsigned:
		return isInteger
	case asDecimal:
		return e.scale >= 0 && e.scale <= largestScale && (isInteger || e.physical == typeBytes || (isFixed && e.length > 0 && e.length <= longestDecimal))
	case asFloat16:
		return isFixed && e.length == 2
	case asUUID:
		return isFixed && e.length == 16
	case asDate:
		return e.physical == typeInt32
	case asTimestamp:
		return (e.physical == typeInt64 || e.physical == typeInt96) && e.scale > 0 && e.scale <= 9
	default:
		return false
	}
}

// size returns the bytes of a plain value, or 0 if they vary. A boolean is unpacked to one.
func (e element) size() int { return [...]int{1, 4, 8, 12, 4, 8, 0, int(e.length)}[e.physical] }
