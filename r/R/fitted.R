# Fitted values, residuals and deviance, on the rows that a fit was made from.

# training_rows keeps what these need.
training_rows <- function(factors, data) {
  scores <- centred_product(data$x, factors$x_mean, factors$left, "x", factors[["x_imputed"]])
  list(scores = scores, covariates = data$covariates, y = data$y, weights = drop(data$weights))
}

training_of <- function(fit) {
  if (is.null(fit$training)) {
    fail("this fit was saved without its data; use predict() on its `x`, and compare that with `y`")
  }
  fit$training
}

# problem_of returns the problem that a fit solved, for its components and tests.
problem_of <- function(fit) {
  training <- fit[["training"]]
  if (is.null(training$model)) {
    fail("this fit was saved without its data; fit it again, or give the data to `nmlr components` or `nmlr test`")
  }
  data <- training[c("x", "y", "covariates")]
  data$weights <- if (!is.null(training$weights)) as.matrix(training$weights)
  c(list(data = Filter(Negate(is.null), data), layouts = fit$layouts), training[c("flags", "predictors")])
}

fitted.nmlr <- function(object, ...) {
  refuse_extras(...)
  training <- training_of(object)
  fitted <- mean_from(object, responses_from(object, training$scores, training$covariates))
  if (is.null(rownames(fitted))) {
    rownames(fitted) <- rownames(training$y)
  }
  fitted
}

residuals.nmlr <- function(object, ...) {
  -fitted(object, ...) + as.matrix(training_of(object)$y)
}

deviance.nmlr <- function(object, ...) {
  if (is_logistic(object)) {
    refuse_extras(...)
    return(object[["deviance"]])
  }
  squares <- rowSums(residuals(object, ...)^2, na.rm = TRUE)
  if (is.null(weights(object))) sum(squares) else sum(weights(object) * squares)
}

fitted.nmlr_path <- function(object, s = NULL, rank = NULL, ...) {
  over_fits(object, s, rank, function(fit) fitted(fit, ...), stack_matrices)
}

residuals.nmlr_path <- function(object, s = NULL, rank = NULL, ...) {
  over_fits(object, s, rank, function(fit) residuals(fit, ...), stack_matrices)
}

deviance.nmlr_path <- function(object, s = NULL, rank = NULL, ...) {
  over_fits(object, s, rank, function(fit) deviance(fit, ...), unlist)
}

fitted.cv.nmlr <- function(object, s = "lambda.min", ...) {
  over_choices(object, s, function(fit) fitted(fit, ...), stack_matrices)
}

residuals.cv.nmlr <- function(object, s = "lambda.min", ...) {
  over_choices(object, s, function(fit) residuals(fit, ...), stack_matrices)
}

deviance.cv.nmlr <- function(object, s = "lambda.min", ...) {
  over_choices(object, s, function(fit) deviance(fit, ...), unlist)
}

# The default methods of these two would find no such element, and answer NULL.

weights.nmlr <- function(object, ...) {
  training_of(object)$weights
}

weights.nmlr_path <- function(object, ...) {
  drop(object$problem$data$weights)
}

weights.cv.nmlr <- weights.nmlr_path

df.residual.nmlr <- function(object, ...) {
  fail("nmlr does not estimate degrees of freedom; cv.nmlr() estimates the error on new rows")
}

df.residual.nmlr_path <- df.residual.nmlr

df.residual.cv.nmlr <- df.residual.nmlr
