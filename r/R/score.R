# A fit's errors on given rows. They are worked out here, since a fit that was read from a file keeps only its factors.

assess.nmlr <- function(object, newx, newy, newcovariates = NULL, weights = NULL, s = NULL, rank = NULL) {
  fit <- fit_to_assess(object, s, rank)
  rows <- scored_rows(fit, newx, newcovariates, with_covariates = TRUE)
  names <- rownames(fit$right)
  y <- if (is_logistic(fit)) observed_indicators(fit, newy) else responses_like(fit, newy)
  check_rows(list(newx = rows$scores, newy = y))
  weights <- weights_to_assess(weights, nrow(y))
  if (is_logistic(fit)) {
    return(assess_classes(fit, rows, y, weights))
  }
  sums <- squares_by_response(fit, rows, y, weights / max(weights))
  if (all(sums$observed == 0)) {
    fail("every response is missing, in every row that has weight")
  }
  by_response <- function(values) stats::setNames(replace(values, is.nan(values), NA), names)
  list(
    mse = sum(sums$errors) / sum(sums$weight),
    r_squared = r_squared_of(sum(sums$errors), sum(sums$spread), max(sums$observed)),
    rmse_by_response = by_response(sqrt(sums$errors / sums$weight)),
    r_squared_by_response = by_response(r_squared_of(sums$errors, sums$spread, sums$observed)),
    observed_by_response = by_response(sums$observed)
  )
}

responses_like <- function(fit, newy) {
  layout <- list(count = nrow(fit$right), names = rownames(fit$right), from_file = fit$layouts$x$from_file)
  match_columns(newy, layout, "newy")
}

fit_to_assess <- function(object, s, rank) {
  count <- length(c(s, rank))
  is_cv <- inherits(object, "cv.nmlr")
  suits <- if (is_cv) is.null(rank) else inherits(object, if (count == 0) "nmlr" else "nmlr_path")
  if (!suits || count > 1) {
    fail("give one fit, a path with one `s` or `rank`, or a cross-validation with at most one `s`")
  }
  if (count == 1) {
    return(fit_at(object, s, rank))
  }
  if (is_cv) fit_at(object, "lambda.min") else object
}

weights_to_assess <- function(weights, count) {
  if (is.null(weights)) {
    return(rep(1, count))
  }
  check_numbers(weights, "weights", several = TRUE)
  if (length(weights) != count || max(weights) == 0) {
    fail("`weights` must have a number for each of the ", count, " rows, and not all 0")
  }
  as.vector(weights)
}

# squares_by_response predicts a few responses at a time, so that a sparse y is never dense as a whole.
squares_by_response <- function(fit, rows, y, weights) {
  counted <- weights > 0
  blocks <- list()
  for_each_block(ncol(y), function(columns) {
    part <- list(
      singular_values = fit$singular_values, right = fit$right[columns, , drop = FALSE], y_mean = fit$y_mean[columns],
      covariate_mean = fit$covariate_mean, covariate_coefficients = fit$covariate_coefficients[, columns, drop = FALSE]
    )
    predicted <- responses_from(part, rows$scores, rows$covariates)[counted, , drop = FALSE]
    observed <- as.matrix(y[, columns, drop = FALSE])[counted, , drop = FALSE]
    blocks[[length(blocks) + 1]] <<- block_squares(observed, predicted, weights[counted])
  }, max(block_entries %/% nrow(y), 1))
  as.data.frame(do.call(rbind, blocks))
}

check_predicted <- function(predicted) {
  if (!all(is.finite(predicted))) {
    fail(
      "`newx` or `newcovariates` has a missing or infinite value; leave that row out, or give it the weight 0. ",
      "A fit with `impute = \"mean\"` fills the missing values of `newx` alone"
    )
  }
}

block_squares <- function(observed, predicted, weights) {
  check_predicted(predicted)
  if (any(is.infinite(observed))) {
    fail("`newy` has an infinite value")
  }
  present <- unname(!is.na(observed))
  total <- function(values) colSums(weights * unname(values), na.rm = TRUE)
  # Taking off each column's first entry leaves a constant one exactly 0.
  first <- observed[cbind(max.col(t(present), "first"), seq_len(ncol(observed)))]
  shifted <- sweep(observed, 2, as.double(first))
  centred <- sweep(shifted, 2, total(shifted) / total(present))
  cbind(
    observed = colSums(present), weight = total(present),
    errors = total((observed - predicted)^2), spread = total(centred^2)
  )
}

r_squared_of <- function(errors, spread, count) {
  ifelse(count < 2, NA_real_, ifelse(errors == 0, 1, ifelse(spread == 0, 0, 1 - errors / spread)))
}
