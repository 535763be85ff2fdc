# Reading a model that the command, Python or Go saved. docs/formats.md describes the file.

newest_model_version <- 3

read.nmlr <- function(file) {
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    fail("`file` must be one path")
  }
  if (!file.exists(file) || dir.exists(file)) {
    fail("there is no file ", dQuote(file, FALSE))
  }
  model <- tryCatch(read_model(path.expand(file)), error = identity, warning = identity)
  if (inherits(model, "condition")) {
    fail("cannot read ", dQuote(file, FALSE), " as an nmlr model: ", conditionMessage(model))
  }
  model
}

read_model <- function(path) {
  info <- read_model_info(path)
  has_covariates <- isTRUE(info[["covariates"]] > 0)
  factors <- read_factors(path, has_covariates, !is.null(info$settings[["impute"]]))
  check_shapes(factors, info)
  check_intercept(factors)
  rownames(factors$right) <- read_names(path, info, "y", info$q)

  is_covariate <- vapply(info$categories, function(category) isTRUE(category$covariate), TRUE)
  x <- saved_columns(read_names(path, info, "x", info$p), info$p, info$categories[!is_covariate])
  factors$left <- in_layout_order(factors$left, x)
  factors$x_mean <- factors$x_mean[x$order]
  factors$x_imputed <- factors[["x_imputed"]][x$order]
  layouts <- list(x = x$layout)
  if (has_covariates) {
    names <- read_names(path, info, "covariate", info$covariates)
    z <- saved_columns(names, info$covariates, info$categories[is_covariate])
    factors$covariate_coefficients <- in_layout_order(factors$covariate_coefficients, z)
    factors$covariate_mean <- factors$covariate_mean[z$order]
    layouts$covariates <- c(z$layout, list(positions_in_x = unlist(info$covariate_columns) + 1))
  }
  if (!is.null(info$certificate[["family"]])) {
    layouts$family <- info$certificate$family
  }
  fit <- structure(c(saved_description(info), list(layouts = layouts), factors), class = "nmlr")
  if (family_of(fit) == "multinomial") {
    fit$classes <- rownames(factors$right)
  }
  if (is.null(info$selection)) fit else with_saved_selection(fit, info, x)
}

with_saved_selection <- function(fit, info, columns) {
  rows <- match(unlist(info$selection$selected) + 1, columns$order)
  left_out <- setdiff(seq_len(info$p), rows)
  if (anyNA(rows) || length(info$selection$norms) != length(rows) || any(fit$left[left_out, ] != 0)) {
    fail("its selected predictors do not match its coefficients")
  }
  point <- c(info$certificate, info$selection, list(selected_norms = info$selection$norms))
  point$selected <- rows - 1
  with_selection(fit, point, predictors_of(columns$layout, columns$names))
}

read_model_info <- function(path) {
  format <- read_member(path, "format")
  if (!identical(format, "nmlr model")) {
    fail("its format is ", quote_some(format))
  }
  version <- read_member(path, "format_version")
  if (!version %in% seq_len(newest_model_version)) {
    fail("it has version ", version, ", and this package reads 1 to ", newest_model_version, "; upgrade nmlr")
  }
  info <- jsonlite::parse_json(read_member(path, "info"), simplifyVector = TRUE, simplifyDataFrame = FALSE)
  family <- c(info$certificate[["family"]], "gaussian")[1]
  if (!family %in% if (version == 3) c("binomial", "multinomial") else "gaussian") {
    fail("it has version ", version, ", but the family ", quote_some(family))
  }
  info
}

check_shapes <- function(factors, info) {
  rank <- info$certificate[["rank"]]
  shapes <- list(
    left = c(info$p, rank), singular_values = rank, right = c(info$q, rank),
    intercept = info$q, x_mean = info$p, y_mean = info$q, x_imputed = info$p,
    covariate_coefficients = c(info$covariates, info$q), covariate_mean = info$covariates
  )
  for (name in names(factors)) {
    values <- factors[[name]]
    shape <- if (is.matrix(values)) dim(values) else length(values)
    if (!is.double(values) || !all(is.finite(values)) || !identical(as.double(shape), as.double(shapes[[name]]))) {
      fail("its array ", name, " should hold ", paste(shapes[[name]], collapse = " x "), " finite numbers")
    }
  }
}

# check_intercept finds most damage to the numbers, since the intercept follows from the other arrays.
# R's reader of archives does not test their checksums.
check_intercept <- function(factors) {
  at_means <- function(f) {
    from_x <- drop(f$right %*% (f$singular_values * drop(f$x_mean %*% f$left)))
    if (is.null(f$covariate_mean)) from_x else from_x + drop(f$covariate_mean %*% f$covariate_coefficients)
  }
  magnitude <- abs(factors$y_mean) + at_means(lapply(factors, abs))
  if (any(abs(factors$y_mean - at_means(factors) - factors$intercept) > 1e-9 * magnitude)) {
    fail("it is damaged: its intercept does not follow from its other arrays")
  }
}

read_names <- function(path, info, kind, count) {
  if (!isTRUE(info[[paste0("has_", kind, "_names")]])) {
    return(NULL)
  }
  names <- read_member(path, paste0(kind, "_names"))
  if (!is.character(names) || length(names) != count) {
    fail("it has ", length(names), " ", kind, "_names for ", count, " columns")
  }
  names
}

# saved_columns folds each category's dummies back into the one column that a caller gives. It returns that
# layout, the names that encode() makes from it, and where each of those is in the file.
saved_columns <- function(names, count, categories) {
  sources <- names
  levels <- vector("list", count)
  places <- as.list(seq_len(count))
  for (category in categories) {
    dummies <- match(dummy_names(category$name, category$levels), names)
    if (anyNA(dummies) || anyDuplicated(dummies) || any(lengths(places[dummies]) != 1)) {
      fail("the levels of its category ", quote_some(category$name), " do not match its columns")
    }
    first <- min(dummies)
    places[dummies] <- list(NULL)
    places[[first]] <- dummies
    sources[first] <- category$name
    levels[[first]] <- category$levels
  }
  kept <- lengths(places) > 0
  order <- unlist(places)
  layout <- list(
    count = sum(kept), names = sources[kept], levels = if (length(categories) > 0) levels[kept], from_file = TRUE
  )
  list(layout = layout, names = names[order], order = order)
}

in_layout_order <- function(coefficients, columns) {
  coefficients <- coefficients[columns$order, , drop = FALSE]
  rownames(coefficients) <- columns$names
  coefficients
}

# saved_description is what a file says of its fit, under the names that nmlr() gives it.
saved_description <- function(info) {
  # A file that names none of these has the only ones that its writer knew.
  oldest <- list(method = "nuclear", route = "core", proof = "deterministic", failure_probability = 0)
  point <- utils::modifyList(oldest, info$certificate)
  lambda <- point[["lambda"]]
  c(
    list(
      n = info$settings[["n"]], p = info$p, q = info$q,
      missing_responses = NA, # The file has no count of them.
      imputed = if (!is.null(info$settings[["impute"]])) NA, # Nor of these.
      ratio = if (lambda > 0) lambda / point$lambda_max else 0,
      ridge = max(0, info$settings$ridge)
    ),
    point[c("lambda_max", "method", "lambda", "rank", "objective")],
    if (is.null(point[["family"]])) {
      point["r_squared"]
    } else {
      # The file keeps the share of the deviance under r_squared.
      list(family = point$family, deviance = max(0, point[["deviance"]]), deviance_explained = point$r_squared)
    },
    list(certificate = certificate_of(point), target = info$target)
  )
}
