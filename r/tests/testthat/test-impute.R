d <- simulated()
holed <- replace(d$x, c(3, 38, 47, 50, 79, 121, 240), NA)

by_hand <- function(x, training = x, weights = rep(1, nrow(training))) {
  for (j in seq_len(ncol(x))) {
    x[is.na(x[, j]), j] <- weighted.mean(training[, j], weights, na.rm = TRUE)
  }
  x
}

test_that("a fit fills its own rows and new ones with the training means", {
  weights <- rep(1:2, 15)
  filled <- by_hand(holed, holed[1:30, ], weights)
  expected <- nmlr(filled[1:30, ], d$y[1:30, ], ratio = 0.2, weights = weights)
  for (kind in c(identity, function(x) Matrix::Matrix(x, sparse = TRUE))) {
    fit <- nmlr(kind(holed[1:30, ]), d$y[1:30, ], ratio = 0.2, weights = weights, impute = "mean")
    expect_equal(predict(fit, kind(holed)), predict(expected, filled), tolerance = 1e-6)
    expect_equal(fitted(fit), fitted(expected), tolerance = 1e-6)
    expect_equal(assess.nmlr(fit, kind(holed), d$y), assess.nmlr(expected, filled, d$y), tolerance = 1e-6)
  }
  expect_match(printed(fit), "Imputed +4 cells of x")
  expect_false(grepl("Imputed", printed(expected)))
  expect_error(assess.nmlr(expected, holed, d$y), "`impute = \"mean\"`")
})

test_that("components fill their rows, with no warning", {
  x <- data.frame(holed, kind = gl(2, 20))
  filled <- data.frame(by_hand(holed), kind = x$kind)
  fit <- nmlr(x, d$y, method = "rrr", rank = 2, sparsity = 1, impute = "mean")
  expected <- nmlr(filled, d$y, method = "rrr", rank = 2, sparsity = 1)
  expect_equal(expect_silent(summary(fit))$correlations, summary(expected)$correlations, tolerance = 1e-6)
  expect_equal(scores(fit, newdata = x[1:9, ]), scores(expected)[1:9, ], tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("the means outlast a file and a narrowing", {
  fit <- nmlr(holed[, 6:1], d$y, method = "rrr", select = 2, impute = "mean")
  expect_equal(predict(fit, holed[, fit$selected$predictor]), predict(fit, by_hand(holed)))
  file <- tempfile(fileext = ".npz")
  writeBin(fit$training$model, file)
  saved <- read.nmlr(file)
  expect_equal(predict(saved, unname(holed[, 6:1])), fitted(fit), ignore_attr = TRUE)
  expect_match(printed(saved), "Imputed +any missing cells")
})

test_that("paths impute, and each fold has its own means", {
  expect_match(printed(nmlr(holed, d$y, nlambda = 2, impute = "mean")), "Imputed +7 cells")
  expect_match(printed(nmlr(holed, d$y, method = "rrr", sparsity = c(9, 5), impute = "mean")), "Imputed +7 cells")
  cv <- cv.nmlr(holed, d$y, method = "rrr", ridge = 0, max.rank = 3, foldid = rep(1:2, each = 20), keep = TRUE,
                impute = "mean")
  filled <- by_hand(holed, holed[1:20, ])
  fold <- nmlr(filled[1:20, ], d$y[1:20, ], method = "rrr", rank = cv$rank.min)
  expect_equal(cv$fit.preval[21:40, ], predict(fold, filled[21:40, ]))
  expect_match(printed(cv), "Imputed +7 cells")
})

test_that("a formula keeps its rows, and only numeric predictors are filled", {
  table <- data.frame(holed, kind = gl(2, 20), age = sqrt(1:40))
  filled <- data.frame(by_hand(holed), table[c("kind", "age")])
  y <- d$y
  formula <- y ~ x1 + cbind(x2, x3) + kind:x5 + Condition(age)
  fit <- nmlr(formula, table, method = "rrr", rank = 2, impute = "mean")
  expected <- nmlr(formula, filled, method = "rrr", rank = 2)
  expect_equal(predict(fit, table), fitted(expected))
  expect_equal(predict(fit, transform(table[3, ], x1 = NA)), predict(expected, filled[3, ]))
  margins <- function(fit) anova(fit, by = "margin", permutations = 39, seed = 1)
  expect_equal(margins(fit), margins(expected))

  expect_error(nmlr(formula, table), "\"x1\" is missing.*`impute = \"mean\"`")
  expect_error(nmlr(holed, y), "`impute = \"mean\"`")
  expect_error(nmlr(holed, y, impute = TRUE), "`impute` must be")
  expect_error(nmlr(y ~ x3 + Condition(x1), table, impute = "mean"), "never imputed")
  expect_error(nmlr(d$x[, 3:4], y, covariates = holed[, 1], impute = "mean"), "`covariates`: row 3")
  table$kind[2] <- NA
  expect_error(nmlr(formula, table, impute = "mean"), "never imputed")
  expect_error(predict(fit, table), "never imputed")
})
