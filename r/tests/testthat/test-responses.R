x <- simulated()$x
y <- simulated()$y
y[, 2] <- 1000 * y[, 2]
deviations <- sqrt(colMeans(scale(y, scale = FALSE)^2))
even <- sweep(y, 2, deviations, "/")

test_that("standardize.responses equals scaling by hand", {
  for (method in c("nuclear", "rrr")) {
    fit <- nmlr(x, y, rank = 2, method = method, standardize.responses = TRUE)
    by_hand <- nmlr(x, even, rank = 2, method = method)
    expect_equal(fit$objective, by_hand$objective, tolerance = 1e-6)
    expect_equal(sweep(coef(fit), 2, deviations, "/"), coef(by_hand), tolerance = 1e-4)
    expect_equal(sweep(predict(fit, x), 2, deviations, "/"), predict(by_hand, x), tolerance = 1e-4)
  }
})

test_that("cross-validation with standardize.responses ignores the units", {
  chosen <- function(y) cv.nmlr(x, y, foldid = rep(1:4, 10), standardize.responses = TRUE)$lambda.min
  expect_gt(chosen(y), 0)
  expect_equal(chosen(y), chosen(even))
})
