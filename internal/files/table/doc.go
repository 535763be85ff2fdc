// Package table reads and writes matrices with their row and column names, in
// the forms that R, pandas, NumPy, spreadsheets and instruments save them.
//
// It works out a file's form from the evidence and says what it found. Where the
// evidence allows two readings that differ in a number, it warns or stops, and names
// the flag that settles it. docs/input.md and docs/file-kinds.md are the user's view.
//
// # How a file becomes a table
//
//  1. [Open] offers the file to each [Format] in turn (format.go, contents.go). Package formats has the list.
//  2. A format of numbers fills a [RowBuffer] or, if it is sparse, an [EntryBuffer], and goes on at step 5.
//     One with typed columns first asks which of them to read (fields.go).
//     Text and spreadsheets give [Input.ReadRecords] their rows of cells, which package scan parses.
//  3. A preview of the first records gives the layout: the width, any title, the header and the row names
//     (layout.go, titles.go, firstrow.go, firstcolumn.go, chosen.go), and the columns of words (words.go).
//  4. Every record is held to that layout and parsed (builder.go, rows.go). Nothing is
//     guessed again, so a later row that does not fit is an error.
//  5. The numbers are stored in memory, or on disk if they are too many (spill.go, disk.go), or mapped
//     where they lie (mapped.go), or decoded by their format's [BlockSource] on every pass (blocks.go).
//     Sparse entries are never made dense (entries.go, sparse.go).
//     A Table is a view of them, which selects and transposes without a copy (view.go).
//
// Two things are left to the caller. A cell that is no number is stored as a NaN, and is
// an error only if [Table.Check] finds it among the columns in use (words.go), outside
// those that the caller calls categories (categories.go, dummies.go). And what only another
// file can settle, such as whether a first row of numbers is a header, stays open for
// package dataset ([Table.SettleHeader], ids.go).
//
// # Words
//
// A record is a line of text or a row of a sheet, and a cell is one of its fields. A sample
// is always an observation, and a variable a predictor or response. A title is whatever
// stands above the header. The corner is the header's cell above the row names. Labels are
// values that could name the rows: words, quoted cells, or distinct whole numbers.
package table
