# Missing predictors, filled with their columns' means.

impute_flag <- function(impute) {
  if (is.null(impute)) {
    return(NULL)
  }
  if (!identical(unname(impute), "mean")) {
    fail("`impute` must be \"mean\" or NULL")
  }
  "--impute=mean"
}

imputes <- function(problem) {
  impute_flag("mean") %in% problem$flags
}

# imputed_count returns how many cells of x the command filled, or NULL if it was not asked to.
imputed_count <- function(report, problem) {
  if (imputes(problem)) max(0, report[["imputed"]])
}

# with_fills returns a matrix or dgCMatrix with each NA replaced by its column's fill, if there are any fills.
with_fills <- function(x, fills) {
  if (is.null(fills)) {
    return(x)
  }
  if (is_sparse(x)) {
    holes <- which(is.na(x@x))
    x@x[holes] <- fills[findInterval(holes - 1, x@p)]
  } else {
    holes <- which(is.na(x))
    x[holes] <- fills[(holes - 1) %/% nrow(x) + 1]
  }
  x
}

# observed_means returns the fills that the command finds for a dense x, or NULL if it has no NA.
observed_means <- function(x, weights) {
  if (!anyNA(x)) {
    return(NULL)
  }
  weights <- if (is.null(weights)) rep(1, nrow(x)) else drop(weights)
  means <- apply(x, 2, stats::weighted.mean, weights, na.rm = TRUE)
  replace(means, is.nan(means), 0)
}

# print_imputed takes NA for a model from a file, which has no count.
print_imputed <- function(count) {
  if (!is.null(count)) {
    cells <- if (is.na(count)) "any missing cells" else sprintf("%.0f %s", count, if (count == 1) "cell" else "cells")
    print_field("Imputed", cells, " of x, with the columns' means")
  }
}
