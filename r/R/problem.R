# A problem: the data, and the flags that every fit to it shares.

# number_flag writes numbers with every digit. NULL leaves the command's default.
number_flag <- function(flag, value, name = flag, several = FALSE, whole = FALSE) {
  if (is.null(value)) {
    return(NULL)
  }
  check_numbers(value, name, several, whole)
  paste0("--", flag, "=", paste(sprintf("%.17g", as.double(value)), collapse = ","))
}

check_numbers <- function(value, name, several = FALSE, whole = FALSE) {
  sized <- if (several) length(value) > 0 else length(value) == 1
  valid <- is.numeric(value) && sized && all(is.finite(value) & value >= 0)
  if (!valid) {
    fail("`", name, "` must be ", if (several) "finite numbers" else "one finite number", ", not negative")
  }
  if (whole && (value != round(value) || value > .Machine$integer.max)) {
    fail("`", name, "` must be a whole number, at most ", .Machine$integer.max)
  }
}

is_on <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    fail("`", name, "` must be TRUE or FALSE")
  }
  value
}

choice_flag <- function(name, value, choices) {
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    fail("`", name, "` must be one of ", quote_some(choices))
  }
  if (value != choices[1]) paste0("--", name, "=", value)
}

shared_flags <- function(method, standardize, standardize_responses, intercept, allow_missing, route, proof) {
  c(
    choice_flag("method", method, c("nuclear", "rrr")),
    choice_flag("route", route, c("auto", "core", "subspace")),
    choice_flag("proof", proof, c("auto", "deterministic", "randomised")),
    if (is_on(standardize, "standardize")) "--standardize",
    if (is_on(standardize_responses, "standardize.responses")) "--standardize-responses",
    if (!is_on(intercept, "intercept")) "--no-intercept",
    if (is_on(allow_missing, "allow.missing")) "--allow-missing"
  )
}

stopping_flags <- function(tol, maxit, has_closed_form) {
  flags <- c(number_flag("tol", tol), number_flag("max-iter", maxit, "maxit", whole = TRUE))
  if (has_closed_form && !is.null(flags)) {
    warn("`method = \"rrr\"` has a closed form, so `tol` and `maxit` are ignored")
    return(NULL)
  }
  flags
}

new_problem <- function(x, y, covariates, weights, flags, family) {
  flags <- c(flags, choice_flag("family", family, c("gaussian", "binomial", "multinomial")))
  responses <- if (family == "gaussian") list(y = unless_words(y)) else as_indicators(y, family)
  given <- c(list(x = x, y = responses$y), if (!is.null(covariates)) list(covariates = covariates))
  check_word_matrix(covariates)
  data <- list()
  layouts <- list()
  for (name in names(given)) {
    table <- as_table(given[[name]], name)
    if (any(dim(table) == 0)) {
      fail("`", name, "` is empty: it has ", nrow(table), " rows and ", ncol(table), " columns")
    }
    layouts[[name]] <- layout_of(table, name, named = !is.null(column_names(given[[name]])))
    data[[name]] <- encode(table, layouts[[name]], name)
  }
  if (!is.null(weights)) {
    if (!is_numbers(weights) || NCOL(weights) != 1) {
      fail("`weights` must be a numeric vector")
    }
    data$weights <- as.matrix(weights)
  }
  check_rows(data)
  layouts$design <- attr(x, "nmlr_design")
  if (family != "gaussian") {
    layouts$family <- family
    layouts$classes <- responses[["classes"]]
  }
  list(data = data, layouts = layouts, flags = flags)
}

# grid_flags describes the grid of a path or a cross-validation.
grid_flags <- function(lambda, ratio, nlambda, min_ratio) {
  if (!is.null(c(lambda, ratio)) && !is.null(c(nlambda, min_ratio))) {
    fail("`nlambda` and `lambda.min.ratio` make a grid, so they cannot go with `lambda` or `ratio`")
  }
  if (!is.null(lambda) && !is.null(ratio)) {
    fail("give `lambda` or `ratio`, not both")
  }
  c(
    number_flag("lambdas", lambda, "lambda", several = TRUE),
    number_flag("ratios", ratio, "ratio", several = TRUE),
    number_flag("count", nlambda, "nlambda", whole = TRUE),
    number_flag("min-ratio", min_ratio, "lambda.min.ratio")
  )
}
