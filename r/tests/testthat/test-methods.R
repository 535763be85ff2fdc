x <- simulated()$x
y <- simulated()$y

test_that("fitted values and residuals have a known deviance", {
  set.seed(1)
  x <- matrix(rnorm(120), 40)
  y <- x %*% matrix(rnorm(6), 3) + rnorm(80)
  fit <- nmlr(x, y, ratio = 0.01)
  expect_equal(fitted(fit), predict(fit, x))
  expect_equal(residuals(fit), y - predict(fit, x))
  expect_equal(round(deviance(fit), 4), 86.0992)
  expect_null(weights(fit))
  expect_error(df.residual(fit), "degrees of freedom", class = "nmlr_error")
})

test_that("with no penalty they are lm's, with weights and covariates", {
  w <- c(0, seq(0.5, 2, length.out = 39))
  batch <- gl(4, 10)
  linear <- lm(y ~ x + batch, weights = w)
  path <- nmlr(x, y, lambda = c(1, 0), weights = w, covariates = batch)
  fit <- update(path, lambda = 0)
  expect_equal(fitted(fit), fitted(linear), ignore_attr = TRUE)
  expect_equal(residuals(path)[, , 2], residuals(linear), ignore_attr = TRUE)
  expect_equal(deviance(fit), sum(deviance(linear)))
  expect_identical(list(weights(fit), weights(path)), list(w, w))
})

test_that("the deviance is over the observed entries, of sparse data too", {
  skip_if_not_installed("Matrix")
  y[3, 2] <- NA
  sparse <- function(m) Matrix::Matrix(m, sparse = TRUE)
  path <- nmlr(sparse(x), sparse(y), ratio = c(1, 0.1), allow.missing = TRUE)
  expect_equal(deviance(path) / 2 + path$lambda * rowSums(path$singular_values), path$objective, ignore_attr = TRUE)
  expect_identical(which(is.na(residuals(path, rank = 1))), 43L)
})

test_that("a path and a cross-validation give a result for each lambda", {
  path <- nmlr(x, y, nlambda = 3)
  cv <- cv.nmlr(x, y)
  last <- nmlr(x, y, lambda = path$lambda[3])
  expect_named(coef(path), colnames(y))
  expect_equal(dim(coef(path)$y2), c(7, 3))
  expect_equal(coef(path)$y2[, 3], coef(last)[, "y2"])
  expect_equal(predict(path, x)[, , 3], predict(last, x))
  for (object in list(path, cv)) {
    s <- c(path$lambda[3], 7)
    expect_equal(coef(object, s = s)$y4[, 1], coef(last)[, "y4"])
    expect_equal(fitted(object, s = s)[, , 1], fitted(last))
    expect_equal(dim(predict(object, x[1, ], s = s)), c(1, 4, 2))
  }
  expect_equal(vapply(predict(path, x, rank = 0:2, type = "scores"), ncol, 0), c(s1 = 0, s2 = 1, s3 = 2))
  expect_equal(deviance(cv), sum((y - predict(cv, x))^2))
  expect_equal(residuals(cv, s = "lambda.1se"), y - predict(cv, x, s = "lambda.1se"))
  expect_equal(dim(coef(nmlr(x, y[, 1], nlambda = 1))$y1), c(7, 1))
  expect_error(coef(path, s = c(1, NA)), "`s` must be finite numbers")
})

test_that("a doubt about the data comes once for all lambda", {
  path <- suppressWarnings(nmlr(x, cbind(y, x[, 2]), nlambda = 3))
  expect_length(capture_warnings(coef(path)), 1)
})

test_that("update fits again", {
  expect_equal(coef(update(nmlr(x, y, ratio = 0.01), ratio = 0.1)), coef(nmlr(x, y, ratio = 0.1)))
  folds <- rep(1:4, 10)
  expect_equal(update(cv.nmlr(x, y, foldid = folds), ridge = 2)$cvm, cv.nmlr(x, y, foldid = folds, ridge = 2)$cvm)
})

test_that("a rank that constrains nothing is least squares, with a warning", {
  expect_warning(fit <- nmlr(x, y, rank = 4), "plain least squares", class = "nmlr_warning")
  expect_equal(coef(fit), coef(lm(y ~ x)), ignore_attr = TRUE)
  for (method in c("nuclear", "rrr")) {
    expect_warning(nmlr(x, y, rank = 9, method = method), "plain least squares")
    expect_warning(nmlr(x[, 1:2], y, rank = 2, method = method), "plain least squares")
    expect_warning(nmlr(x, y, rank = 4, ridge = 1, method = method), "plain ridge regression")
    expect_silent(nmlr(x, y, rank = 3, method = method))
  }
  expect_warning(coef(nmlr(x, y, nlambda = 2), rank = 4), "plain least squares")
  expect_warning(nmlr(x, replace(y, 1, NA), rank = 4, allow.missing = TRUE), "close to plain least squares")
})

test_that("cvm is a mean over entries, which is glmnet's over the number of responses", {
  skip_if_not_installed("glmnet")
  folds <- rep(1:5, 8)
  w <- seq(0.5, 2, length.out = 40)
  # The two penalties agree where B is 0, and where there is no penalty.
  ours <- suppressWarnings(cv.nmlr(x, y, lambda = c(1e6, 0), foldid = folds, weights = w))
  theirs <- glmnet::cv.glmnet(x, y, w, lambda = c(1e6, 0), foldid = folds, family = "mgaussian", thresh = 1e-14)
  expect_equal(4 * c(ours$cvm, ours$cvsd), c(theirs$cvm, theirs$cvsd), tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("results that version 0.1.0 saved with saveRDS still work", {
  saved <- readRDS(test_path("fixtures", "results-0.1.0.rds"))
  new <- saved$data
  for (name in c("fit", "path", "cv", "rrr")) {
    expect_match(printed(saved[[name]]), "12 samples")
  }
  expect_equal(predict(saved$fit, new), saved$predictions$fit)
  expect_equal(predict(saved$path, new, s = 1), saved$predictions$path)
  expect_equal(predict(saved$cv, new, s = "lambda.1se"), saved$predictions$cv)
  expect_equal(predict(saved$rrr, new, s = "rank.1se"), saved$predictions$rrr)
  expect_equal(fitted(saved$path, s = 1), saved$predictions$path)
  expect_equal(fitted(saved$cv), predict(saved$cv, new))
  expect_error(fitted(saved$fit), "saved without its data", class = "nmlr_error")
})
