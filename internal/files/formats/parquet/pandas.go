package parquet

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	pq "github.com/nmlr-go/nmlr/internal/base/parquet"
)

// This file reads what pandas notes of a frame: its index, and which columns are categorical.

type frame struct {
	// index names the columns that hold the index. A RangeIndex has none, and is described by span.
	index       []string
	span        rangeIndex
	categorical map[string]bool
}

// rangeIndex has a Step of 0 if there is none.
type rangeIndex struct{ Start, Stop, Step int64 }

func (r rangeIndex) counts() bool { return r.Start == 0 && r.Step == 1 }

func (r rangeIndex) length() int64 {
	switch {
	case r.Step > 0:
		return (r.Stop - r.Start + r.Step - 1) / r.Step
	case r.Step < 0:
		return (r.Stop - r.Start + r.Step + 1) / r.Step
	}
	return -1
}

func readFrame(footer *pq.Footer) (f frame, err error) {
	if footer.Pandas == nil {
		return f, nil
	}
	var note struct {
		Index   []json.RawMessage `json:"index_columns"`
		Columns []struct {
			Field string `json:"field_name"`
			Type  string `json:"pandas_type"`
		} `json:"columns"`
	}
	err = json.Unmarshal(footer.Pandas, &note)
	for _, level := range note.Index {
		var name string
		if json.Unmarshal(level, &name) == nil {
			f.index = append(f.index, name)
		} else if err == nil {
			err = json.Unmarshal(level, &f.span)
		}
	}
	if err != nil {
		return f, fmt.Errorf("it is damaged: pandas' note of its index cannot be read: %w", err)
	}
	f.categorical = map[string]bool{}
	for _, column := range note.Columns {
		if column.Type == "categorical" {
			f.categorical[column.Field] = true
		}
	}
	return f, nil
}

// spans returns the ranges that name the rows, or nil if they have none. A range that does not fit the rows is left
// over from another frame, and pandas ignores it too. Parts that were cut from one frame each have the whole of its range.
func (s *source) spans() (spans []rangeIndex) {
	if whole := s.parts[0].span; whole.length() == s.rows && !slices.ContainsFunc(s.parts, func(p *part) bool { return p.span != whole }) {
		return []rangeIndex{whole}
	}
	for _, p := range s.parts {
		if p.span.length() != p.Rows {
			return nil
		}
		spans = append(spans, p.span)
	}
	return spans
}

// merelyCount reports whether the ranges count the rows from 0, starting again or not with each part.
func merelyCount(spans []rangeIndex) bool {
	next := int64(0)
	for _, r := range spans {
		if !r.counts() && (r.Start != next || r.Step != 1) {
			return false
		}
		next = r.Stop
	}
	return true
}

func spell(spans []rangeIndex) (names []string) {
	for _, r := range spans {
		for i := range r.length() {
			names = append(names, strconv.FormatInt(r.Start+i*r.Step, 10))
		}
	}
	return names
}
