// Package data is a caller's matrix as the solver sees it, and products with it.
//
// A [Source] reads tiles of any kind of matrix. Fitting and predicting both read
// through it, and a new kind of matrix is a new case in its readStored. A
// [Matrix] centres, scales and weights those tiles as they are read, so that
// nothing of the data's size is copied. A [Pass] shares the tiles among threads.
// An [Operator] multiplies a Matrix by blocks, and keeps a sparse one sparse.
//
// A tile is a rectangle of a matrix, and a band is a tile of whole rows or whole
// columns. A column is live unless centring leaves it all 0, and dead otherwise.
// The weighted rows are those of positive weight. A Matrix has only the weighted rows
// and the live columns, and is scaled by a power of two; "the caller's" rows,
// columns and units are those of the matrix as it was given.
package data
