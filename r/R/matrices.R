# A caller's matrices and data frames as numeric matrices, for fitting and for predicting.

is_sparse <- function(x) {
  isS4(x) && methods::is(x, "sparseMatrix")
}

is_numbers <- function(x) {
  # bit64 keeps integers in the bits of doubles, which would be misread.
  (is.numeric(x) || is.logical(x)) && !inherits(x, "integer64")
}

is_words <- function(x) {
  is.factor(x) || is.character(x)
}

# table_of_words keeps the rows' names, even if they repeat, which data.frame() refuses.
table_of_words <- function(x) {
  table <- if (is.matrix(x)) as.data.frame(matrix(as.character(x), nrow(x), ncol(x))) else data.frame(V1 = unname(c(x)))
  if (!is.null(column_names(x))) {
    names(table) <- colnames(x)
  }
  ids <- if (is.matrix(x)) rownames(x) else names(x)
  if (is.null(ids)) table else structure(table, row.names = ids)
}

# column_names returns only the names that the caller gave, and none that as_table made up.
column_names <- function(x) {
  if (length(dim(x)) == 2) colnames(x)
}

# as_table returns a matrix, dgCMatrix or data frame. A vector is one column.
as_table <- function(x, name) {
  if (is.data.frame(x)) {
    return(as.data.frame(x))
  }
  if (is_sparse(x)) {
    return(methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix"))
  }
  if (inherits(x, "Matrix")) {
    return(as.matrix(x))
  }
  if (is_words(x) && length(dim(x)) <= 2) {
    return(table_of_words(x))
  }
  if (!is_numbers(x) || length(dim(x)) > 2) {
    fail("`", name, "` must be a numeric matrix or vector, a data frame or a sparse Matrix")
  }
  as.matrix(unclass(x))
}

# layout_of records a table's columns, their widths if they may be matrices, and the levels of each that is a category.
layout_of <- function(table, name, named) {
  categories <- vector("list", ncol(table))
  if (is.data.frame(table) && name != "y") {
    categories <- lapply(unname(table), levels_of, name)
  }
  one_each <- lengths(categories) == nrow(table)
  if (any(one_each)) {
    fail("column ", quote_some(names(table)[one_each]), " of `", name, "` has a level for each row; leave ids out")
  }
  list(
    count = ncol(table), names = if (named) colnames(table), levels = if (any(lengths(categories) > 0)) categories,
    widths = if (is.data.frame(table)) vapply(unname(table), NCOL, 0)
  )
}

# encode returns a table as a matrix, with a dummy for each level of each category.
encode <- function(table, layout, name) {
  if (!is.data.frame(table)) {
    if (is.null(layout$levels)) {
      return(table)
    }
    table <- as.data.frame(as.matrix(table))
  }
  columns <- lapply(seq_along(table), function(j) {
    encode_column(table[[j]], names(table)[j], layout$levels[[j]], name, isTRUE(layout$from_file))
  })
  encoded <- do.call(cbind, columns)
  rownames(encoded) <- if (.row_names_info(table) > 0) rownames(table)
  encoded
}

encode_column <- function(column, label, levels, name, by_value) {
  place <- paste0("column \"", label, "\" of `", name, "`")
  if (is.null(levels)) {
    if (!is_numbers(column) || length(dim(column)) > 2) {
      fail(place, " is ", class(column)[1], ", not numeric; leave it out, or convert it")
    }
    # A column may be a matrix, as spectra often are.
    width <- NCOL(column)
    parts <- if (is.null(colnames(column))) seq_len(width) else colnames(column)
    labels <- if (width == 1) label else paste(label, parts, sep = ".")
    return(matrix(as.double(column), NROW(column), width, dimnames = list(NULL, labels)))
  }
  dummies_of(column, label, levels, place, by_value)
}

# match_columns returns new data as the fit saw its own: by name if both have names, or else by position.
match_columns <- function(x, layout, name) {
  if (is.null(dim(x)) && layout$count > 1 && (is_numbers(x) || is_words(x))) {
    # A vector can only be one sample, as x[1, ] is.
    x <- t(x)
  }
  table <- as_table(x, name)
  given <- column_names(x)
  if (needs_matching(layout, given)) {
    table <- table[, positions_by_name(spelt_as(given, layout), given, name), drop = FALSE]
  }
  if (ncol(table) != layout$count) {
    fail("`", name, "` has ", ncol(table), " columns, but the fit had ", layout$count)
  }
  encode(table, layout, name)
}

needs_matching <- function(layout, given) {
  !is.null(layout$names) && !is.null(given) && !identical(given, layout$names) && !has_stand_in_names(layout, given)
}

# has_stand_in_names says whether a saved model's names are those that the command gives to columns with none.
has_stand_in_names <- function(layout, given) {
  numbered <- function(word) identical(layout$names, paste0(word, seq_len(layout$count)))
  isTRUE(layout$from_file) && (numbered("column") || numbered("covariate")) && !any(layout$names %in% given)
}

# spelt_as returns a layout's names. Those from a file may be given as read.csv() respells them.
spelt_as <- function(given, layout) {
  respelt <- make.names(layout$names)
  ifelse(isTRUE(layout$from_file) & !layout$names %in% given & respelt %in% given, respelt, layout$names)
}

positions_by_name <- function(wanted, given, name) {
  absent <- setdiff(wanted, given)
  if (length(absent) > 0) {
    fail("`", name, "` has no column ", quote_some(absent), "; use unname() to match by position")
  }
  repeated <- intersect(wanted, c(wanted[duplicated(wanted)], given[duplicated(given)]))
  if (length(repeated) > 0) {
    fail("cannot match the columns of `", name, "` by name, since ", quote_some(repeated), " is repeated")
  }
  match(wanted, given)
}

# check_rows checks that matrices pair by position: in number with the first, and in names with each other.
check_rows <- function(matrices) {
  first <- names(matrices)[1]
  for (i in seq_along(matrices)[-1]) {
    name <- names(matrices)[i]
    if (nrow(matrices[[i]]) != nrow(matrices[[1]])) {
      fail("`", name, "` has ", nrow(matrices[[i]]), " rows, but `", first, "` has ", nrow(matrices[[1]]))
    }
    warn_of_moved_rows(rownames(matrices[[i]]), name, matrices[seq_len(i - 1)])
  }
}

warn_of_moved_rows <- function(ids, name, matrices) {
  is_moved <- function(other) sum(ids != rownames(other) & ids %in% rownames(other), na.rm = TRUE) > 1
  moved <- names(Filter(is_moved, matrices))
  if (length(moved) > 0) {
    warn("`", name, "` has row names of `", moved[1], "` in other places; rows are paired by position")
  }
}
