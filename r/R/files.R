# The files that carry matrices to the command and back, with every digit.

# Entries are written this many at a time, so that a matrix is never copied whole.
block_entries <- 2^18

npy_magic <- c(as.raw(0x93), charToRaw("NUMPY"))

# write_inputs writes each matrix to a file named after its argument, and returns the flags that name them.
write_inputs <- function(data, folder) {
  flags <- vapply(names(data), function(name) {
    sparse <- is_sparse(data[[name]])
    file_name <- paste0(name, if (sparse) ".mtx" else ".npy")
    connection <- file(file.path(folder, file_name), "wb")
    on.exit(close(connection))
    # R only warns when a write falls short.
    tryCatch(
      if (sparse) write_matrix_market(data[[name]], connection) else write_npy(data[[name]], connection),
      warning = function(cause) fail("cannot write `", name, "`; tempdir() may be full: ", conditionMessage(cause))
    )
    flag <- paste0("--", if (name == "foldid") "fold-ids" else name)
    # Without the second flag, first columns with the same values could be taken for ids.
    paste0(flag, c(paste0("=", file_name), "-row-names=no"))
  }, character(2), USE.NAMES = FALSE)
  as.vector(flags)
}

# write_splits writes each fold's rows, counting from 0, and returns the flag that names the file.
write_splits <- function(splits, folder) {
  listed <- function(set) vapply(splits, function(pair) paste(pair[[set]] - 1L, collapse = ","), "")
  folds <- paste0("{\"train\":[", listed("train"), "],\"test\":[", listed("test"), "]}", collapse = ",")
  writeLines(c("[", folds, "]"), file.path(folder, "splits.json"))
  "--splits=splits.json"
}

for_each_block <- function(count, visit, size = block_entries) {
  for (block in seq_len(ceiling(count / size))) {
    visit(((block - 1) * size + 1):min(block * size, count))
  }
}

write_npy <- function(x, connection) {
  # R holds a matrix column by column.
  header <- sprintf("{'descr': '<f8', 'fortran_order': True, 'shape': (%d, %d), }", nrow(x), ncol(x))
  # With the 10 bytes before it, this starts the data at byte 128, aligned as the format asks.
  header <- sprintf("%-117s\n", header)
  writeBin(c(npy_magic, as.raw(c(1, 0, nchar(header), 0)), charToRaw(header)), connection)
  for_each_block(length(x), function(entries) writeBin(as.double(x[entries]), connection, endian = "little"))
}

# write_matrix_market writes a dgCMatrix with 17 digits, which give back every double.
# Matrix::writeMM would write both NA and Inf as 1e308.
write_matrix_market <- function(x, connection) {
  write_text <- function(parts) writeChar(parts, connection, nchar(parts, "bytes"), eos = NULL, useBytes = TRUE)
  write_text(sprintf("%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", nrow(x), ncol(x), length(x@x)))
  for_each_block(length(x@x), function(entries) {
    columns <- findInterval(entries - 1, x@p)
    write_text(rbind(spell("%d ", x@i[entries] + 1L), spell("%d ", columns), spell("%.17g\n", x@x[entries])))
  })
}

# spell formats each distinct value once, since making strings is slow, and indices and counts repeat.
spell <- function(format, values) {
  distinct <- unique(values)
  sprintf(format, distinct)[match(values, distinct)]
}

# read_npy reads a scalar, vector or matrix as nmlr writes them, and closes the connection.
read_npy <- function(connection) {
  on.exit(close(connection))
  known_version <- identical(readBin(connection, "raw", 8), c(npy_magic, as.raw(c(1, 0))))
  header_size <- if (known_version) readBin(connection, "integer", size = 2, signed = FALSE, endian = "little") else 0
  header <- rawToChar(readBin(connection, "raw", header_size))
  pattern <- "'descr': '<(f8|i8|U[0-9]+)', 'fortran_order': False, 'shape': \\(([0-9, ]*)\\)"
  fields <- regmatches(header, regexec(pattern, header))[[1]]
  if (length(fields) == 0) {
    fail("an array is of a kind that this package cannot read; install it and the command from one version")
  }
  shape <- as.numeric(strsplit(fields[3], ", ?")[[1]])
  values <- read_values(connection, fields[2], prod(shape))
  if (length(shape) == 2) matrix(values, shape[1], shape[2], byrow = TRUE) else values
}

read_values <- function(connection, type, count) {
  read <- function(what, count, size) {
    values <- readBin(connection, what, count, size, endian = "little")
    if (length(values) != count) {
      fail("an array is cut short")
    }
    values
  }
  if (type == "f8") {
    return(read("double", count, 8))
  }
  if (type == "i8") {
    return(read("integer", count, 8))
  }
  # Text is UTF-32, padded with zeros to one width.
  width <- as.numeric(substring(type, 2))
  code_points <- matrix(read("integer", width * count, 4), width, count)
  vapply(seq_len(count), function(j) intToUtf8(code_points[code_points[, j] != 0, j]), "")
}

read_member <- function(path, name) {
  member <- paste0(name, ".npy")
  connection <- tryCatch(suppressWarnings(unz(path, member, "rb")), error = function(cause) {
    fail("it is not a whole .npz archive with an array named ", name)
  })
  read_npy(connection)
}

# read_factors reads the arrays of a model file that predicting needs.
read_factors <- function(path, has_covariates, has_fills) {
  arrays <- c("left", "singular_values", "right", "intercept", "x_mean", "y_mean", if (has_fills) "x_imputed")
  if (has_covariates) {
    arrays <- c(arrays, "covariate_coefficients", "covariate_mean")
  }
  sapply(arrays, read_member, path = path, simplify = FALSE)
}
