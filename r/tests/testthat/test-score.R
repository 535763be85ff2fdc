test_that("the errors of least squares are lm's", {
  d <- simulated()
  z <- cbind(age = sin(1:40))
  w <- rep(0:3, 10)
  fit <- nmlr(d$x, d$y, covariates = z, weights = w, lambda = 0)
  found <- assess.nmlr(fit, d$x, d$y[, 4:1], z, weights = w)
  by_lm <- lapply(1:4, function(j) lm(d$y[, j] ~ d$x + z, weights = w))
  expect_equal(unname(found$r_squared_by_response), sapply(by_lm, function(each) summary(each)$r.squared))
  expect_equal(found$rmse_by_response, setNames(sqrt(sapply(by_lm, deviance) / sum(w)), colnames(d$y)))
  expect_equal(found$mse, sum(sapply(by_lm, deviance)) / sum(w) / 4)
  expect_equal(assess.nmlr(fit, d$x, Matrix::Matrix(d$y, sparse = TRUE), z, weights = w), found)
})

test_that("a saved model is assessed on the observed entries", {
  d <- simulated()
  path <- tempfile(fileext = ".npz")
  on.exit(unlink(path))
  writeBin(nmlr(d$x, d$y, rank = 2)$training$model, path)
  fit <- read.nmlr(path)
  y <- unname(d$y)
  y[1:5, 1] <- NA
  y[, 2] <- NA
  y[, 3] <- 0.1
  found <- assess.nmlr(fit, unname(d$x), y)
  misses <- (y - predict(fit, d$x))^2
  expect_equal(found$mse, mean(misses, na.rm = TRUE))
  expect_equal(found$r_squared, 1 - sum(misses, na.rm = TRUE) / sum(scale(y, scale = FALSE)^2, na.rm = TRUE))
  expect_identical(found$r_squared_by_response[2:3], c(NA, 0))
  expect_equal(found$observed_by_response, c(35, 0, 40, 40))
})

test_that("assess.nmlr takes one fit, and rows that suit it", {
  d <- simulated()
  cv <- cv.nmlr(d$x, d$y, nlambda = 4, foldid = rep(1:2, 20))
  expect_equal(assess.nmlr(cv, d$x, d$y)$mse, mean(residuals(cv)^2))
  expect_error(assess.nmlr(cv, d$x, d$y[, -2]), "no column .y2")
  expect_error(assess.nmlr(cv, d$x, d$y[-1, ]), "39 rows")
  expect_error(assess.nmlr(cv, replace(d$x, 1, NA), d$y), "missing or infinite")
  expect_error(assess.nmlr(cv$fit, d$x, d$y, s = 1), "one fit")
})
