// Package table reads and writes matrices with their row and column names, in
// the forms that R, pandas, NumPy, spreadsheets and instruments save them.
//
// It works out a file's form from the evidence and says what it found. Where the
// evidence allows two readings that differ in a number, it warns or stops, and names
// the flag that settles it. docs/input.md and docs/file-kinds.md are the user's view.
//
// # How a file becomes a table
//
//  1. The first bytes give the format, inside any compression or archive (read.go, archives.go).
//     An .npy declares its
//     shape and type, and goes straight to step 6 (npy.go). So do Matrix Market (market.go),
//     SciPy's .npz (npz.go) and a 10x folder (tenx.go).
//  2. Text is decoded (encoding.go) and cut into lines (lines.go). A kind of file that
//     declares its form (signature.go, knownheader.go) sets the options that a user
//     would otherwise give. Any other has its separator guessed (separator.go).
//  3. Lines (text.go, fields.go) or the rows of a sheet (xlsx.go) become records of cells.
//     From here on, text and workbooks are treated alike.
//  4. A preview of the first records gives the layout: the width, any title, the header
//     and the row names (layout.go, titles.go, firstrow.go, firstcolumn.go, chosen.go).
//     It also gives the decimal mark (number.go) and the columns of words (wordcolumns.go).
//  5. Every record is held to that layout and parsed (builder.go, rows.go). Nothing is
//     guessed again, so a later row that does not fit is an error.
//  6. The numbers are stored in memory, or on disk if they are too many (spill.go, disk.go).
//     An .npy of float64 may be mapped where it lies (mapped.go).
//     Sparse entries become compressed rows (entries.go), and are never made dense (sparse.go).
//     A Table is a view of them, which selects and transposes without a copy (view.go).
//
// Two things are left to the caller. A cell that is no number is stored as a NaN, and is
// an error only if [Table.Check] finds it among the columns in use (textcells.go), outside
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
//
// # Where a new format goes
//
// A binary format gets a case in readContents, and a reader that fills a spillBuffer, as
// npy.go does, or an entryBuffer if it is sparse. Text with a signature gets a case in
// readPreamble, and a function that yields its records, as gct.go does. Text that is known
// by its header gets a case in applyHeader. None of them needs a change in steps 4 and 5.
// Add the format to docs/file-kinds.md and cmd/nmlr/conformance_test.go.
package table
