package table

// This file words the advice that depends on what a file is for.

// AsResponses marks the table's columns as chosen to be responses, so that no message advises leaving one out or making it a category.
func (t *Table) AsResponses() *Table {
	t.chosenAsResponses = true
	return t
}

// ifCategorical returns advice to make a column a category, unless none of the file's can be one.
func (t *Table) ifCategorical(advice string) string {
	if t.opts.NumbersOnly {
		return ""
	}
	return advice
}

// adviseFirstColumnAsCategory covers a column that has no name, which positions pass over while it names the rows.
func (t *Table) adviseFirstColumnAsCategory() string {
	flags := t.Flag("row-names") + " no"
	if !t.opts.WordsAreLevels {
		flags += " --categorical 1"
	}
	return t.ifCategorical("; if it is a category, name it in --categorical, or if it has no name, use " + flags)
}

// AdviseTurning says which way the samples seem to lie, given that it is not the way they were read.
func (t *Table) AdviseTurning() string {
	if t.SamplesInColumns() {
		return "in rows: use " + t.Flag("transpose") + "=false"
	}
	return "in columns: use " + t.Flag("transpose")
}
