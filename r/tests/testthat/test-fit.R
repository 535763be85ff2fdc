x <- simulated()$x
y <- simulated()$y

test_that("with no penalty, weights and covariates give what lm gives", {
  weights <- seq(0.5, 2, length.out = 40)
  z <- data.frame(age = sin(1:40), batch = rep(c("a", "b", "c", "d"), 10))
  fit <- nmlr(x, y, lambda = 0, weights = weights, covariates = z, standardize = TRUE)
  linear <- lm(y ~ x + age + batch, z, weights = weights)
  expect_equal(predict(fit, x, z), fitted(linear), ignore_attr = TRUE)
  expect_equal(predict(fit, cbind(z, x)[2, ]), fitted(linear)[2, ], ignore_attr = TRUE)
  expect_equal(coef(fit)[c(colnames(x), "age"), ], coef(linear)[2:8, ], ignore_attr = TRUE)
  expect_equal(coef(nmlr(x, y[, 1], lambda = 0, intercept = FALSE))[, 1], c(0, qr.solve(x, y[, 1])), ignore_attr = TRUE)
  expect_error(predict(fit, x), "give `newcovariates`")
  expect_error(predict(fit, x, transform(z, batch = "e")), "row 1, column \"batch\".*new level \"e\"")
})

test_that("predictions and coefficients give the objective, at every rank", {
  for (rank in 0:3) {
    fit <- nmlr(x, y, rank = rank)
    expect_equal(fit$certificate$rank_upper, rank)
    expect_equal(predict(fit, x), cbind(1, x) %*% coef(fit))
    expect_equal(sum((y - predict(fit, x))^2) / 2 + fit$lambda * sum(svd(coef(fit)[-1, ])$d), fit$objective)
    expect_equal(dim(predict(fit, x, type = "scores")), c(40, rank))
  }
})

test_that("every kind of matrix gives the same fit", {
  skip_if_not_installed("Matrix")
  x[abs(x) < 1] <- 0
  x[, 1] <- x[, 1] + 1e6
  y[3, 2] <- NA
  sparse <- function(m) Matrix::Matrix(m, sparse = TRUE)
  dense <- nmlr(x, y, ratio = 0.1, allow.missing = TRUE)
  for (kind in list(as.data.frame, sparse, function(m) Matrix::Matrix(m, sparse = FALSE))) {
    fit <- nmlr(kind(x), kind(y), ratio = 0.1, allow.missing = TRUE)
    expect_equal(coef(fit), coef(dense))
    expect_equal(predict(dense, kind(x[, 6:1])), predict(dense, x), tolerance = 1e-13)
  }
  expect_equal(predict(nmlr(sparse(x), y[, -2], rank = 0), sparse(x))[1, ], colMeans(y[, -2]))
  spectra <- data.frame(nir = I(x))
  expect_equal(predict(nmlr(spectra, y, ratio = 0.1, allow.missing = TRUE), spectra), predict(dense, x))
})

test_that("columns are matched by name where both sides have names", {
  fit <- nmlr(x, y, rank = 2)
  expected <- predict(fit, x)
  expect_equal(predict(fit, data.frame(id = "a", x[, 6:1])), expected)
  expect_equal(predict(fit, unname(x)), expected)
  expect_equal(predict(fit, rev(x[1, ])), expected[1, , drop = FALSE])
  expect_error(predict(fit, x[, -2]), "no column \"x2\"")
  expect_error(predict(fit, cbind(x, x1 = 0)), "\"x1\" is repeated")
  expect_error(predict(fit, unname(x[, -2])), "has 5 columns, but the fit had 6")
  expect_error(predict(fit, x, s = 1), "unused argument \"s\"")
})

test_that("a fit leaves the caller's random numbers alone", {
  before <- .Random.seed
  nmlr(x, y, rank = 1)
  expect_identical(.Random.seed, before)
})

test_that("a path agrees with single fits", {
  path <- nmlr(x, y, lambda = c(30, 3), ridge = 2)
  fit <- nmlr(x, y, lambda = 3, ridge = 2)
  expect_equal(path$lambda, c(30, 3))
  expect_equal(path$objective[2], fit$objective)
  expect_equal(coef(path, s = 3), coef(fit))
  expect_equal(predict(path, x, rank = 1), predict(nmlr(x, y, rank = 1, ridge = 2), x))
  expect_error(coef(path, s = 3, rank = 1), "say where on the path")
})

test_that("max.rank ends the grid, and a rank that is an estimate is marked", {
  expect_warning(cv <- cv.nmlr(x, y, max.rank = 1), "raise `max.rank`")
  expect_equal(cv$rank, nmlr(x, y, max.rank = 1)$rank)
  expect_equal(cv$rank.proved, rep(TRUE, length(cv$rank)))
  expect_false(any(grepl("~", printed(cv))))
  cv$rank.proved[] <- FALSE
  expect_match(printed(cv), "~1")
})

test_that("cross-validation scores its own predictions, and refits at either choice", {
  cv <- cv.nmlr(x, y, ridge = 1, keep = TRUE)
  expect_equal(mean((cv$fit.preval - y)^2), min(cv$cvm), tolerance = 1e-4)
  expect_equal(coef(cv, s = "lambda.1se"), coef(nmlr(x, y, lambda = cv$lambda.1se, ridge = 1)))
  expect_equal(predict(cv, x), predict(cv$fit, x))
  cv <- suppressWarnings(cv.nmlr(x, y, method = "rrr", ridge = c(0, 1, 100), keep = TRUE))
  expect_equal(mean((cv$fit.preval - y)^2), min(cv$cvm))
  expect_equal(coef(cv, s = "rank.1se"), coef(nmlr(x, y, method = "rrr", rank = cv$rank.1se, ridge = cv$ridge.1se)))
})

test_that("only an exact rank with a deterministic proof is called just proved", {
  fit <- nmlr(x, y, rank = 1)
  expect_match(printed(fit), "1, proved\n")
  fit$certificate$rank_upper <- 2
  expect_match(printed(fit), "NOT proved: the exact solution has rank 1 to 2")
  expect_no_match(printed(nmlr(x, y, rank = 1, method = "rrr")), "proved")
  for (ratio in list(0.5, c(0.9, 0.5))) {
    randomised <- printed(nmlr(x, y, ratio = ratio, route = "subspace", proof = "randomised"))
    expect_match(randomised, "proved by a randomised test")
    holes <- printed(nmlr(x, replace(y, 1, NA), ratio = ratio, allow.missing = TRUE))
    expect_match(holes, "responses are missing.*at most")
    expect_no_match(c(randomised, holes), "proved(\n|$)")
  }
})

test_that("every result prints and plots", {
  pdf(NULL)
  on.exit(dev.off())
  results <- list(
    nmlr(x, y, rank = 2), nmlr(x, y), nmlr(x, y, ratio = c(2, 1)), nmlr(x, y, ratio = c(0.5, 0)),
    cv.nmlr(x, y), cv.nmlr(x, y, method = "rrr", ridge = 0)
  )
  for (result in results) {
    expect_match(printed(result), "40 samples, 6 predictors, 4 responses")
    expect_silent(plot(result, xlab = "mine"))
  }
})

test_that("first columns with the same whole numbers are data, and not ids", {
  data <- simulated()
  for (step in c(1, 1009)) {
    first <- step * c(21:40, 1:20)
    # It rightly warns that a predictor equals a response.
    fit <- suppressWarnings(nmlr(cbind(first, data$x), cbind(first, data$y), lambda = 0))
    expect_equal(unname(predict(fit, cbind(first, data$x))[, 1]), first)
  }
})

test_that("lambda and the other numbers come back with every digit", {
  set.seed(2)
  lambda <- sort(exp(runif(30, -3, 4)), decreasing = TRUE)
  path <- nmlr(x, y, lambda = lambda)
  expect_false(identical(lambda / path$lambda_max * path$lambda_max, lambda))
  expect_identical(path$lambda, lambda)
  for (grid in list(lambda, c(30, 3))) {
    cv <- suppressWarnings(cv.nmlr(x, y, lambda = grid))
    expect_identical(cv$lambda, grid)
    expect_true(all(c(cv$lambda.min, cv$lambda.1se) %in% grid))
  }
  before <- options(digits = 3, OutDec = ",", scipen = -5)
  on.exit(options(before))
  fit <- nmlr(x, y, lambda = pi, ridge = 1 / 3, maxit = 1e5)
  expect_identical(c(fit$lambda, fit$ridge), c(pi, 1 / 3))
})

test_that("data of several blocks is predicted whole", {
  wide <- simulated(n = 30, p = 9000)
  fit <- nmlr(wide$x, wide$y, rank = 2)
  expect_equal(fitted(fit), cbind(1, wide$x) %*% coef(fit))
})

test_that("advice on a grid of lambda names lambda", {
  expect_warning(cv.nmlr(x, y, lambda = c(50, 40), foldid = rep(1:4, 10)), "; extend `lambda`$")
})

test_that("a sparse matrix reaches the command with every digit", {
  skip_if_not_installed("Matrix")
  # The mean of two equal rows is that row, exactly.
  values <- c(0, pi, 0, 0, -1 / 3, 1 + 2^-52, 1e-30 / 7, 1e30 / 7, 123456789012345678, 0)
  constant <- Matrix::Matrix(rbind(values, values), sparse = TRUE)
  expect_identical(suppressWarnings(nmlr(constant, 1:2, ratio = 0.5))$x_mean, values)

  set.seed(3)
  large <- Matrix::rsparsematrix(1e5, 6, 0.5, rand.x = rnorm)
  large[, c(1, 4)] <- 0
  large <- cbind(large, Matrix::rsparsematrix(1e5, 2, 0.5, rand.x = rnorm), 0)
  expect_gt(length(large@x), block_entries)
  path <- tempfile()
  connection <- file(path, "wb")
  write_matrix_market(large, connection)
  close(connection)
  expect_equal(as.matrix(Matrix::readMM(path)), as.matrix(large), tolerance = 1e-15, ignore_attr = TRUE)
})

test_that("sparse matrices with no entries, or with a structure, are read as their dense twins", {
  skip_if_not_installed("Matrix")
  pattern <- Matrix::Matrix(tcrossprod(x) > 2, sparse = TRUE)
  for (sparse in list(pattern, Matrix::Diagonal(40), Matrix::Matrix(0, 40, 3, sparse = TRUE))) {
    fits <- suppressWarnings(lapply(list(sparse, as.matrix(sparse)), nmlr, y, ratio = 0.5))
    expect_equal(fitted(fits[[1]]), fitted(fits[[2]]))
  }
  expect_error(nmlr(Matrix::Matrix(replace(x, 43, Inf), sparse = TRUE), y), "`x`: row 3, column 2.*Inf")
})
