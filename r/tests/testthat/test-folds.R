data <- simulated(41)
x <- data$x
y <- data$y
site <- rep_len(c("g", "c", "c", "a", "f", "b", "g", "e", "d", "c"), 41)
by_rank <- function(...) cv.nmlr(x, y, method = "rrr", ridge = 0, ...)

test_that("blocks and rolling folds are the command's", {
  for (split in c("blocks", "rolling")) {
    for (groups in list(NULL, site)) {
      cv <- cv.nmlr(x[, 1], y + 3 * x[, 1], method = "rrr", ridge = 0,
                    split = split, nfolds = 3, gap = 1, groups = groups)
      problem <- cv$problem
      problem$data$groups <- if (!is.null(groups)) as.matrix(as.integer(factor(groups)))
      report <- run_command("cv", problem, c("--ridge=0", "--folds=3", "--gap=1", paste0("--split=", split)))
      expect_equal(cv$fold_errors, report$fold_errors)
    }
  }
})

test_that("given splits count from 1, and give the errors and predictions of separate fits", {
  splits <- list(list(train = 20:1, test = 25:30), list(5:30, 41))
  cv <- by_rank(splits = splits, keep = TRUE)
  misses <- lapply(splits, function(pair) {
    y[pair[[2]], , drop = FALSE] - cbind(1, x)[pair[[2]], ] %*% coef(lm(y ~ x, subset = pair[[1]]))
  })
  expect_equal(cv$fold_errors[, 1, 5], vapply(misses, function(miss) mean(miss^2), 0))
  expect_identical(which(!is.na(cv$fit.preval[, 1])), c(25:30, 41L))
  expect_equal(cv$held_out_rmse, sqrt(colMeans((y - cv$fit.preval)^2, na.rm = TRUE)))
  expect_null(cv$foldid)
  expect_match(printed(cv), "over 2 folds")
})

test_that("random folds keep groups whole, and follow set.seed, with a formula too", {
  set.seed(2)
  cv <- by_rank(groups = site, nfolds = 3, repeats = 2)
  expect_identical(tabulate(unlist(lapply(cv$splits, `[[`, "test"))), rep(2L, 41))
  for (pair in cv$splits) {
    expect_setequal(site[pair$train], setdiff(site, site[pair$test]))
  }
  table <- data.frame(x, place = site)
  set.seed(2)
  again <- cv.nmlr(y ~ . - place, table, method = "rrr", ridge = 0, groups = place, nfolds = 3, repeats = 2)
  expect_equal(again$fold_errors, cv$fold_errors)
  expect_match(capture_warnings(by_rank(groups = site, covariates = site)), "holds out every row", all = FALSE)
})

test_that("every method has the paired choice", {
  folds <- rep_len(1:4, 41)
  cv <- cv.nmlr(x, y, foldid = folds)
  expect_identical(dim(cv$fold_errors), c(4L, length(cv$lambda)))
  expect_equal(coef(cv, s = "lambda.paired"), coef(nmlr(x, y, lambda = cv$lambda.paired)))
  cv <- cv.nmlr(x, y, method = "rrr", foldid = folds)
  expected <- nmlr(x, y, method = "rrr", rank = cv$rank.paired, ridge = cv$ridge.paired)
  expect_equal(coef(cv, s = "rank.paired"), coef(expected))
  cv <- cv.nmlr(x, y, method = "rrr", sparsity = "auto", nlambda = 8, foldid = folds)
  expected <- nmlr(x, y, method = "rrr", rank = cv$rank.paired, sparsity = cv$sparsity.paired)
  expect_equal(coef(cv, s = "sparsity.paired"), coef(expected))
  expect_match(printed(cv), "\npaired ")
  cv$flat_ranks <- c(2, 9)
  expect_match(printed(cv), "flat: ranks 2 to 9")
})

test_that("bad folds are refused", {
  refused <- function(cause, ...) expect_error(by_rank(...), cause, class = "nmlr_error", fixed = TRUE)
  refused("row numbers from 1 to 41", splits = list(list(0:9, 10:20)))
  refused("both trains and tests on row 10", splits = list(list(1:10, 10:20)))
  refused("has row 2 more than once", splits = list(list(c(1:9, 2), 10:20)))
  refused("`splits[[1]]` must be a list", splits = list(train = 1:2, test = 3:4))
  refused("cannot go with `groups`", foldid = site, groups = site)
  refused("`groups` must name a group for each of the 41 rows", groups = replace(site, 3, NA))
  refused("the number of groups, 7", groups = site, nfolds = 8)
  refused("`gap` needs", gap = 1)
  refused("no rows to train on", split = "rolling", gap = 11)
  refused("only random folds", split = "blocks", repeats = 2)
})
