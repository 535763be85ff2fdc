select_in <- function(x, y, ...) nmlr(x, y, method = "rrr", ...)

# with_clear_signal makes both x1 and x2 stand well out from the noise.
with_clear_signal <- function(data) {
  data$y <- data$y + drop(data$x[, 1:2] %*% c(3, -3))
  data
}

test_that("at full rank a fit and a path are glmnet's mgaussian", {
  skip_if_not_installed("glmnet")
  data <- simulated(p = 12)
  for (alpha in c(1, 0.6)) {
    theirs <- glmnet::glmnet(
      data$x, data$y, "mgaussian",
      alpha = alpha, lambda = 0.4, standardize = FALSE, thresh = 1e-16
    )
    expected <- unname(sapply(coef(theirs), as.vector))
    norms <- stats::setNames(sqrt(rowSums(expected[-1, ]^2)), colnames(data$x))
    norms <- sort(norms[norms > 0], decreasing = TRUE)
    fit <- select_in(data$x, data$y, sparsity = 16 * alpha, ridge = 16 * (1 - alpha), tol = 1e-13)
    expect_equal(unname(coef(fit)), expected, tolerance = 1e-6)
    expect_equal(fit$selected$predictor, names(norms))
    path <- select_in(data$x, data$y, sparsity = c(1000, 16 * alpha), ridge = 16 * (1 - alpha), tol = 1e-13)
    expect_equal(path$norms, rbind(0 * norms, norms, deparse.level = 0), tolerance = 1e-6)
    expect_equal(coef(path, s = 16 * alpha), coef(fit))
  }
  expect_match(printed(fit), "duality gap")
  expect_no_match(paste(printed(fit), printed(path)), "stationary")
})

test_that("below full rank nothing is claimed, and the selected columns are enough to predict", {
  data <- with_clear_signal(simulated())
  fit <- select_in(data$x, data$y, rank = 1, select = 2)
  expect_setequal(fit$selected$column, 1:2)
  expect_true(is.na(fit$certificate$gap))
  expect_match(printed(fit), paste0("stationary point.*no proof.*", paste(fit$selected$predictor, collapse = ".*")))
  expect_no_match(printed(fit), "gap|proved")
  expect_match(printed(select_in(data$x, data$y, rank = 1, sparsity = "auto", nlambda = 4)), "stationary point")
  expect_equal(predict(fit, data$x[, 2:1]), predict(fit, data$x))
  expect_error(predict(fit, data$x[, -1]), "no column \"x1\"")
})

test_that("a factor is one predictor, a matrix is several, and relaxing is least squares", {
  data <- with_clear_signal(simulated(n = 120))
  strain <- factor(rep(month.name, 10), month.name)
  x <- data.frame(cage = gl(3, 40), spectrum = I(data$x[, c(3, 1)]), strain, x2 = data$x[, 2])
  y <- data$y + 20 * (strain == "November")
  fit <- select_in(x, y, select = 3, relax = TRUE)
  expect_setequal(paste(fit$selected$predictor, fit$selected$column), c("spectrum.x1 2", "strain 3", "x2 4"))
  expect_equal(unname(predict(fit, x[-1])), unname(fitted(lm(y ~ data$x[, 1:2] + strain))))
})

test_that("a saved selection is read", {
  data <- with_clear_signal(simulated(n = 200))
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  files <- file.path(folder, c("x.csv", "y.csv", "model.npz"))
  x <- data.frame(data$x[, 6:3], site = gl(4, 50, labels = letters[1:4]), data$x[, 1:2])
  y <- data$y + 10 * (x$site == "b")
  write.csv(x, files[1], row.names = FALSE)
  write.csv(y, files[2], row.names = FALSE)
  flags <- c("--method=rrr", "--rank=2", "--select=3", "--categorical=site", "--standardize")
  processx::run(find_binary(), c("fit", paste0(c("--x=", "--y=", "--out="), files), flags))
  saved <- read.nmlr(files[3])
  fit <- select_in(x, y, rank = 2, select = 3, standardize = TRUE)
  expect_equal(saved$selected, fit$selected, tolerance = 1e-6)
  expect_equal(predict(saved, x[5:7]), predict(fit, x), tolerance = 1e-6)
  expect_match(printed(saved), "stationary point")
})

test_that("cross-validation selects inside each fold", {
  data <- simulated(p = 12)
  folds <- rep(1:4, 10)
  cv <- cv.nmlr(data$x, data$y, method = "rrr", rank = 2, select = 4, relax = TRUE, foldid = folds)
  fits <- lapply(1:4, function(k) {
    select_in(data$x[folds != k, ], data$y[folds != k, ], rank = 2, select = 4, relax = TRUE)
  })
  errors <- sapply(1:4, function(k) mean((data$y - predict(fits[[k]], data$x))[folds == k, ]^2))
  expect_equal(cv$cvm[2, 1], mean(errors))
  shares <- c(table(unlist(lapply(fits, function(fit) fit$selected$predictor)))) / 4
  expect_mapequal(stats::setNames(cv$frequency$frequency, cv$frequency$predictor), shares)
  expect_equal(coef(cv, s = "rank.1se"), coef(cv))

  auto <- cv.nmlr(data$x, data$y, method = "rrr", sparsity = "auto", nlambda = 12, foldid = folds)
  simplest <- select_in(data$x, data$y, rank = auto$rank.1se, sparsity = auto$sparsity.1se)
  expect_equal(coef(auto, s = "sparsity.1se"), coef(simplest))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (each in list(cv, auto, cv$fit, select_in(data$x, data$y, sparsity.ratio = c(0.5, 0.1)))) {
    expect_silent(plot(each))
    expect_match(printed(each), "x1")
  }
})

test_that("standardised responses select as scaled ones do", {
  data <- simulated()
  y <- data$y * rep(c(1, 1000, 1, 0.001), each = 40)
  fit <- select_in(data$x, y, rank = 2, sparsity.ratio = 0.2, standardize.responses = TRUE, tol = 1e-13)
  by_hand <- select_in(data$x, scale(y), rank = 2, sparsity.ratio = 0.2, tol = 1e-13)
  expect_equal(fit$selected$column, by_hand$selected$column)
  expect_equal(coef(fit)[-1, ] / rep(apply(y, 2, sd), each = 6), coef(by_hand)[-1, ], tolerance = 1e-6)
})

test_that("messages about a selection name its arguments", {
  x <- simulated()$x
  y <- simulated()$y
  expect_error(nmlr(x, y, select = 2), "give `method = \"rrr\"`")
  expect_error(nmlr(x, y, relax = TRUE), "`relax` is for selecting")
  expect_error(select_in(x, y, select = 2, sparsity = 1), "only one of")
  expect_error(select_in(x, y, select = 2, ratio = 0.1), "no `lambda` or `ratio`")
  expect_error(select_in(x, y, select = 0), "`select` must be at least 1")
  expect_error(select_in(x, y, sparsity.ratio = c(1, 0)), "`sparsity.ratio` must be")
  expect_error(cv.nmlr(x, y, rank = 2), "`max.rank`")
  expect_warning(cv.nmlr(x, y, method = "rrr", sparsity.ratio = c(0.6, 0.5)), "extend `sparsity.ratio`")
})

for (set in c("yeast", "mice", "cookie", "liver", "tcga")) {
  test_that(paste("the reference selections of", set, "are reached"), {
    read <- function(name) unname(as.matrix(read.csv(reference_path(set, name), row.names = 1)))
    x <- read("X.csv")
    y <- read("Y.csv")
    for (case in jsonlite::read_json(reference_path(set, "selection.json"))$fits) {
      fit <- withCallingHandlers(
        select_in(x, y, rank = case$rank, sparsity.ratio = case$sparsity_ratio, ridge = case$ridge),
        nmlr_warning = function(doubt) if (!inherits(doubt, "nmlr_not_converged")) invokeRestart("muffleWarning")
      )
      slopes <- coef(fit)[-1, ]
      objective <- (deviance(fit) + case$ridge * sum(slopes^2)) / 2 + fit$sparsity * sum(sqrt(rowSums(slopes^2)))
      # Below full rank the reference is a stationary point, so a lower objective is better, and not wrong.
      expect_lte(objective, case$objective * (1 + 1e-7))
      if (objective >= case$objective * (1 - 1e-7)) {
        expect_setequal(fit$selected$column - 1, unlist(case$selected))
      }
    }
  })
}
