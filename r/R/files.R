# The files that carry matrices to the command and back, with every digit.

# Entries are written this many at a time, so that a matrix is never copied whole.
block_entries <- 2^18

npy_magic <- c(as.raw(0x93), charToRaw("NUMPY"))

# write_inputs writes each matrix to a file named after its argument, and returns the flags that name them.
write_inputs <- function(data, folder) {
  flags <- vapply(names(data), function(name) {
    sparse <- is_sparse(data[[name]])
    file_name <- paste0(name, if (sparse) ".npz" else ".npy")
    connection <- file(file.path(folder, file_name), "wb")
    on.exit(close(connection))
    # R only warns when a write falls short.
    tryCatch(
      if (sparse) write_sparse(data[[name]], connection, folder) else write_npy(data[[name]], connection),
      warning = function(cause) fail("cannot write `", name, "`; tempdir() may be full: ", conditionMessage(cause))
    )
    flag <- paste0("--", if (name == "foldid") "fold-ids" else name)
    # Without the second flag, first columns with the same values could be taken for ids.
    paste0(flag, c(paste0("=", file_name), "-row-names=no"))
  }, character(2), USE.NAMES = FALSE)
  as.vector(flags)
}

for_each_block <- function(count, visit, size = block_entries) {
  for (block in seq_len(ceiling(count / size))) {
    visit(((block - 1) * size + 1):min(block * size, count))
  }
}

write_npy_header <- function(type, shape, connection) {
  sides <- paste(sprintf("%d,", shape), collapse = " ")
  # R holds a matrix column by column.
  by_column <- if (length(shape) == 2) "True" else "False"
  header <- sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", type, by_column, sides)
  # With the 10 bytes before it, this starts the data at byte 128, aligned as the format asks.
  header <- sprintf("%-117s\n", header)
  writeBin(c(npy_magic, as.raw(c(1, 0, nchar(header), 0)), charToRaw(header)), connection)
}

# write_npy writes a vector of integers as it is, and any other vector or matrix as doubles.
write_npy <- function(x, connection) {
  is_index <- is.integer(x) && !is.matrix(x)
  convert <- if (is_index) as.integer else as.double
  write_npy_header(if (is_index) "<i4" else "<f8", if (is.matrix(x)) dim(x) else length(x), connection)
  for_each_block(length(x), function(entries) writeBin(convert(x[entries]), connection, endian = "little"))
}

# write_sparse writes a dgCMatrix as scipy.sparse.save_npz would.
write_sparse <- function(x, connection, folder) {
  writers <- list(
    format.npy = function(member) {
      write_npy_header("|S3", integer(), member)
      writeBin(charToRaw("csc"), member)
    },
    shape.npy = function(member) write_npy(dim(x), member),
    indptr.npy = function(member) write_npy(x@p, member),
    indices.npy = function(member) write_npy(x@i, member),
    data.npy = function(member) write_npy(x@x, member)
  )
  write_zip(writers, connection, file.path(folder, "member.gz"))
}

# read_npy reads a vector or matrix of doubles as the command writes it, and closes the connection.
read_npy <- function(connection) {
  on.exit(close(connection))
  known_version <- identical(readBin(connection, "raw", 8), c(npy_magic, as.raw(c(1, 0))))
  header_size <- readBin(connection, "integer", size = 2, signed = FALSE, endian = "little")
  header <- rawToChar(readBin(connection, "raw", header_size))
  if (!known_version || !grepl("'<f8'.*'fortran_order': False", header)) {
    fail("the nmlr command wrote an array that this package cannot read; install both from one version")
  }
  shape <- as.numeric(strsplit(sub(".*'shape': \\(([^)]*)\\).*", "\\1", header), ", ?")[[1]])
  values <- readBin(connection, "double", prod(shape), endian = "little")
  if (length(values) != prod(shape)) {
    fail("the nmlr command's result was cut short")
  }
  if (length(shape) == 2) matrix(values, shape[1], shape[2], byrow = TRUE) else values
}

# read_factors reads the arrays of a model file that predicting needs.
read_factors <- function(path, has_covariates) {
  arrays <- c("left", "singular_values", "right", "intercept", "x_mean", "y_mean")
  if (has_covariates) {
    arrays <- c(arrays, "covariate_coefficients", "covariate_mean")
  }
  sapply(arrays, function(name) read_npy(unz(path, paste0(name, ".npy"), "rb")), simplify = FALSE)
}
