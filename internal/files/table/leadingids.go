package table

import (
	"slices"
	"strings"
)

// An id may have several parts, as PLINK's family and individual do. With no header to say so, the first
// part is read as row names or as data, and the others as data. This file lets package dataset join them again.

// LeadingColumns are the first columns of a table's file, as the parts of an id.
type LeadingColumns struct {
	table *Table
	// withNames says that the first part was read as the row names. variables counts those that were read as data.
	withNames bool
	variables int
}

// Leading returns the first so many columns, after any index. It reports false if an option has ruled on them, or they are all the file has.
func (t *Table) Leading(parts int) (LeadingColumns, bool) {
	l := LeadingColumns{table: t, withNames: t.Rows != nil && !IsIndex(t.Rows), variables: parts}
	if l.withNames {
		l.variables--
	}
	if t.opts.Transpose || t.IsSparse() || t.IDsGiven() || t.opts.RowNames != Auto || l.variables >= t.NumColumns() {
		return l, false
	}
	if l.withNames && !slices.Equal(t.idColumns, []int{t.fileColumn(0) - 1}) {
		return l, false
	}
	for j := range l.variables {
		if t.isCalledData(j) {
			return l, false
		}
	}
	return l, true
}

// isCalledData reports whether an option names column j as a variable.
func (t *Table) isCalledData(j int) bool {
	return slices.Contains(t.kept, t.fileColumn(j)) || (t.Columns != nil && t.opts.isVariable([]byte(t.Columns[j])))
}

// Variables returns how many of the table's columns are among the parts.
func (l LeadingColumns) Variables() int { return l.variables }

// Parts returns the first rows of each part as names. It is nil if a cell is missing or a fraction.
func (l LeadingColumns) Parts(rows int) ([][]string, error) {
	t := l.table
	parts, err := t.Labels(Indices(0, l.variables), rows)
	if err != nil || slices.ContainsFunc(parts, func(part []string) bool { return slices.Contains(part, "") }) {
		return nil, err
	}
	if spelt, _ := t.FirstColumnAsNames(rows); spelt != nil {
		parts[0] = spelt
	}
	if l.withNames {
		parts = slices.Insert(parts, 0, t.Rows[:rows])
	}
	return parts, nil
}

// JoinIDs makes one name for each row from its parts.
func JoinIDs(parts [][]string) []string {
	ids := slices.Clone(parts[0])
	for _, part := range parts[1:] {
		for i := range ids {
			ids[i] += idJoint + part[i]
		}
	}
	return ids
}

// IDParts returns how many columns make up a row's name.
func (t *Table) IDParts() int {
	if t.opts.Transpose {
		return 1
	}
	return max(len(t.idColumns), t.declaredIDParts, 1)
}

func (l LeadingColumns) fileColumns() (columns []int) {
	if l.withNames {
		columns = slices.Clone(l.table.idColumns)
	}
	for j := range l.variables {
		columns = append(columns, l.table.fileColumn(j))
	}
	return columns
}

// Positions returns the columns as a flag such as --id takes them.
func (l LeadingColumns) Positions() string {
	var positions []string
	for _, column := range l.fileColumns() {
		positions = append(positions, positionArgument(l.table.Columns, column))
	}
	return strings.Join(positions, ",")
}

// AsData returns the flag that says that the columns are no id of several parts.
func (l LeadingColumns) AsData() string { return l.table.ColumnsFlag("keep", Indices(0, l.variables)) }

// TakeAsIDs removes the columns from the table, and gives its rows those names.
func (l LeadingColumns) TakeAsIDs(names []string) {
	t, columns := l.table, l.fileColumns()
	for range l.variables {
		t.TakeFirstColumnAsIDs(names)
	}
	t.idColumns, t.idsGiven = columns, true
}
