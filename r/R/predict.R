# Predictions and coefficients, from the factors B = left diag(singular_values) right'.

predict.nmlr <- function(object, newx, newcovariates = NULL, type = if (is.null(top)) "link" else "class", ...,
                         top = NULL, newdata) {
  refuse_extras(...)
  if (!is_logistic(object) && identical(type, "class")) {
    fail("classes are predicted only by a fit with `family = \"binomial\"` or \"multinomial\"")
  }
  choice_flag("type", type, c("link", "response", "class", "scores"))
  if (!is.null(top)) {
    check_numbers(top, "top", whole = TRUE)
    if (type != "class") {
      fail("`top` is for `type = \"class\"`")
    }
  }
  newx <- new_rows(newx, newdata)
  rows <- scored_rows(object, newx, newcovariates, with_covariates = type != "scores")
  if (type == "scores") {
    return(rows$scores)
  }
  link <- responses_from(object, rows$scores, rows$covariates)
  switch(type, link = link, response = mean_from(object, link), class = classes_from(object, link, top))
}

# scored_rows returns the scores of new rows, and their covariates if those are wanted.
scored_rows <- function(fit, newx, newcovariates, with_covariates) {
  if (is.null(newcovariates) && holds_covariates_by_position(newx, fit$layouts)) {
    positions <- fit$layouts$covariates$positions_in_x
    newcovariates <- newx[, positions, drop = FALSE]
    newx <- newx[, -positions, drop = FALSE]
  }
  given <- as_formula_makes(fit$layouts, newx, newcovariates, with_covariates)
  fit <- narrowed_to(fit, column_names(given$x))
  x <- match_columns(given$x, fit$layouts$x, "newx")
  list(
    scores = centred_product(x, fit$x_mean, fit$left, "newx", fit[["x_imputed"]]),
    covariates = if (with_covariates) covariates_beside(x, fit$layouts, given)
  )
}

# covariates_beside returns the covariates of the new rows x as a matrix, or NULL if the fit has none.
covariates_beside <- function(x, layouts, given) {
  if (is.null(layouts$covariates)) {
    if (!is.null(given$covariates)) {
      fail("`newcovariates` was given, but the fit has no covariates")
    }
    return(NULL)
  }
  z <- new_covariates(layouts$covariates, given$covariates, given$x)
  check_rows(list(newx = x, newcovariates = z))
  z
}

# holds_covariates_by_position is true of an X like the one, with no names, that Python took the covariates from.
holds_covariates_by_position <- function(newx, layouts) {
  positions <- layouts$covariates$positions_in_x
  by_name <- !is.null(layouts$x$names) && !is.null(column_names(newx))
  length(positions) > 0 && !by_name && isTRUE(ncol(newx) == layouts$x$count + length(unique(positions)))
}

# responses_from returns the linear predictor, from the rows' scores, and their covariates if the fit has any.
responses_from <- function(fit, scores, z) {
  deviations <- scores %*% (fit$singular_values * t(fit$right))
  if (!is.null(z)) {
    deviations <- deviations + centred_product(z, fit$covariate_mean, fit$covariate_coefficients, "newcovariates")
  }
  deviations + rep(fit$y_mean, each = nrow(scores))
}

# new_covariates takes the covariates from newx if they are not given and it has them by name.
new_covariates <- function(layout, given, newx) {
  if (is.null(given)) {
    if (is.null(layout$names) || !all(spelt_as(colnames(newx), layout) %in% colnames(newx))) {
      fail("the fit has covariates, so give `newcovariates`")
    }
    given <- newx
  }
  match_columns(given, layout, "newcovariates")
}

# centred_product returns (x - means) %*% by, with any `fills` in place of NA. Centring first keeps the accuracy
# when means are large.
centred_product <- function(x, means, by, name, fills = NULL) {
  if (ncol(x) != length(means)) {
    fail("`", name, "` makes ", ncol(x), " numeric columns, but the fit had ", length(means))
  }
  if (!is_sparse(x)) {
    return(dense_centred_product(x, means, by, fills))
  }
  x <- with_fills(x, fills)
  # Only a column that is mostly filled can have a mean far above its spread. The rest stay sparse.
  filled <- diff(x@p) > nrow(x) / 2
  rest <- by[!filled, , drop = FALSE]
  offset <- as.vector(means[!filled] %*% rest)
  product <- as.matrix(x[, !filled, drop = FALSE] %*% rest) - rep(offset, each = nrow(x))
  product + centred_product(as.matrix(x[, filled, drop = FALSE]), means[filled], by[filled, , drop = FALSE], name)
}

# dense_centred_product centres a few columns at a time, so that x is never copied whole.
dense_centred_product <- function(x, means, by, fills) {
  product <- matrix(0, nrow(x), ncol(by))
  rownames(product) <- rownames(x)
  width <- max(ncol(by), block_entries %/% max(nrow(x), 1), 1)
  for_each_block(ncol(x), function(columns) {
    block <- with_fills(x[, columns, drop = FALSE], fills[columns])
    # rep(each = ) would take longer than the product.
    centred <- block - rep.int(means[columns], rep.int(nrow(x), length(columns)))
    product <<- product + centred %*% by[columns, , drop = FALSE]
  }, width)
  product
}

coef.nmlr <- function(object, ...) {
  refuse_extras(...)
  labelled <- function(block, prefix) {
    if (!is.null(block) && is.null(rownames(block))) {
      rownames(block) <- paste0(prefix, seq_len(nrow(block)))
    }
    block
  }
  slopes <- object$left %*% (object$singular_values * t(object$right))
  rbind("(Intercept)" = object$intercept, labelled(object$covariate_coefficients, "covariate"), labelled(slopes, "V"))
}

# refuse_extras stops an argument such as `s` from being ignored in silence.
refuse_extras <- function(...) {
  if (...length() > 0) {
    fail("unused argument ", quote_some(names(list(...))))
  }
}

predict.nmlr_path <- function(object, newx, s = NULL, rank = NULL, ..., newdata) {
  newx <- new_rows(newx, newdata)
  over_fits(object, s, rank, function(fit) predict(fit, newx, ...), function(each) combine_predictions(each, ...))
}

coef.nmlr_path <- function(object, s = NULL, rank = NULL, ...) {
  over_fits(object, s, rank, function(fit) coef(fit, ...), coefficients_by_response)
}

predict.cv.nmlr <- function(object, newx, s = "lambda.min", ..., newdata) {
  newx <- new_rows(newx, newdata)
  over_choices(object, s, function(fit) predict(fit, newx, ...), function(each) combine_predictions(each, ...))
}

coef.cv.nmlr <- function(object, s = "lambda.min", ...) {
  over_choices(object, s, function(fit) coef(fit, ...), coefficients_by_response)
}

# new_rows takes glmnet's name for the new data, or lm's.
new_rows <- function(newx, newdata) {
  if (missing(newx) && missing(newdata)) {
    fail("give the predictors as `newx`, or use fitted() for the rows that were fitted")
  }
  if (!missing(newx) && !missing(newdata)) {
    fail("give `newx` or `newdata`, not both")
  }
  if (missing(newx)) newdata else newx
}

# combine_predictions takes predict's own arguments. Scores stay a list, since their width is each fit's rank.
combine_predictions <- function(each, newcovariates = NULL, type = "link", top = NULL) {
  if (type == "scores") {
    return(each)
  }
  stack <- stack_matrices(each)
  # As in glmnet, classes have a column for each lambda.
  if (is.character(stack) && is.null(top)) array(stack, dim(stack)[-2], dimnames(stack)[-2]) else stack
}
