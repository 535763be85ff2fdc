set.seed(1)
x <- matrix(rnorm(120), 40, dimnames = list(paste0("s", 1:40), NULL))
batch <- rep(1:4, 10)
y <- x %*% matrix(rnorm(6), 3) + rbind(c(4, -3), c(-4, 3), c(-3, 4), c(3, -4))[batch, ] + 0.3 * rnorm(80)
fit_with <- function(covariates) nmlr(x, y, ratio = 0.01, covariates = covariates)

test_that("a category fits and predicts alike, however it is given", {
  plain <- fit_with(factor(batch))
  expect_equal(round(plain$r_squared, 4), 0.9031)
  words <- stats::setNames(letters[batch], rownames(x))
  with_na <- addNA(factor(replace(batch, batch == 4, NA)))
  forms <- list(
    words, factor(words), ordered(words), I(words), as.array(words), cbind(batch = words), matrix(words),
    stats::setNames(words, words), factor(batch, 0:5), with_na, data.frame(with_na), addNA(factor(batch)),
    factor(c("NA", NA, "a", "b")[batch], exclude = NULL), cbind(c("a", "b")[batch %% 2 + 1], words)
  )
  for (form in forms) {
    expect_silent(fit <- fit_with(form))
    expect_equal(predict(fit, x, form), fitted(plain))
  }
  expect_equal(predict(fit, x[2, ], form[2, ]), fitted(plain)[2, ], ignore_attr = TRUE)
  expect_error(fit_with(factor(replace(batch, 3, NA))), "row 3.*is missing")
  expect_error(predict(plain, x, with_na), "row 4.*is missing")
})

test_that("numbers that cbind made words are not taken for a category", {
  age <- rep(21:30, each = 4)
  expect_error(fit_with(cbind(letters[batch], age)), "column 2 spells numbers; give a data frame")
  expect_length(fit_with(data.frame(letters[batch], age))$covariate_mean, 5)
})

test_that("a number finds its level by value, unless that is ambiguous", {
  fit <- fit_with(factor(batch * 100000L))
  expect_equal(predict(fit, x, batch * 1e5), fitted(fit))
  fit <- fit_with(c("1.1", "1.10", "2", "3")[batch])
  expect_error(predict(fit, x[1, ], 1.1), "several levels spell")
  expect_error(predict(fit, x[1, ], "2.0"), "new level")
})

test_that("names in another order get a warning, on anything that has a value for each row", {
  words <- rev(stats::setNames(letters[batch], rownames(x)))
  fit <- fit_with(letters[batch])
  for (form in list(factor(words), words, cbind(words))) {
    expect_warning(fit_with(form), "`covariates` has row names of `x` in other places")
    expect_warning(predict(fit, x, form), "`newcovariates` has row names of `newx`")
  }
  expect_warning(nmlr(unname(x), y, rank = 1, covariates = words), "`covariates` has row names of `y`")
  expect_match(capture_warnings(cv.nmlr(x, y, foldid = words, nlambda = 3)), "`foldid` has row names", all = FALSE)
})

test_that("numbered groups get a warning, and quantities do not", {
  expect_warning(fit_with(data.frame(batch)), "\"batch\" is fitted with one slope.*factor")
  expect_warning(fit_with(cbind(age = sin(1:40), seqPlate_ID = 100 + 3 * batch)), "\"seqPlate_ID\"")
  study <- list(site = batch)
  expect_warning(nmlr(x, y, rank = 1, covariates = study$site), "\"study\\$site\"")
  expect_match(capture_warnings(cv.nmlr(x, y, covariates = batch, nlambda = 3)), "one slope", all = FALSE)
  expect_silent(fit_with(data.frame(batch_size = batch, site = batch > 2, run = sin(1:40), template = batch^2)))
  expect_silent(fit_with(data.frame(group = c("site", "lab")[batch %% 2 + 1])))
})

test_that("an unnamed group gets one warning, whose advice works", {
  z <- cbind(sin(1:40), batch, deparse.level = 0)
  said <- capture_warnings(fit_with(z))
  expect_length(said, 1)
  expect_match(said, "^column 2 of `covariates` is fitted with one slope.*factor")
  expect_silent(fit <- fit_with(data.frame(z[, 1], factor(z[, 2]))))
  expect_equal(fitted(fit), fitted(fit_with(cbind(z[, 1], diag(4)[batch, -1]))))
  study <- list(dose = batch)
  expect_silent(nmlr(x, y, rank = 1, covariates = study$dose))
})

test_that("the same groups are doubted as by the command", {
  names <- unique(c(
    unlist(regmatches(c(group_names, amount_names), gregexpr("[a-z]+", c(group_names, amount_names)))),
    "kiln", "batch_size", "batchSize", "seqLane_ID", "Plate No.", "Age(years)", "template", "site2", "day3"
  ))
  files <- tempfile(c("x", "y", "z"), fileext = ".csv")
  on.exit(unlink(files))
  for (codes in list(batch, 7 * batch, batch %% 2 + 1, 1:40 %% 11 + 1, 1:40 %% 21)) {
    z <- matrix(codes, 40, length(names), dimnames = list(rownames(x), names))
    Map(utils::write.csv, list(x, y, z), files)
    flags <- c("fit", "--ratio=0.5", paste0(c("--x=", "--y=", "--covariates="), files))
    said <- strsplit(processx::run(find_binary(), flags)$stderr, "\n")[[1]]
    quoted <- function(texts) sub(".*the covariate [^\"]*\"([^\"]+)\".*", "\\1", grep("one slope", texts, value = TRUE))
    expect_equal("batch" %in% quoted(said), length(unique(codes)) %in% c(4, 11))
    expect_equal(quoted(capture_warnings(fit_with(z))), quoted(said))
  }
})

test_that("a fold that holds out a whole level gets a warning", {
  z <- data.frame(site = factor(batch))
  warnings <- function(folds) capture_warnings(cv.nmlr(x, y, covariates = z, foldid = folds))
  mixed <- rep(c("a", "b"), each = 20)
  expect_match(warnings(replace(mixed, batch == 3, "b")), "fold \"b\" holds out every row of \"site=3\"", all = FALSE)
  expect_false(any(grepl("holds out", warnings(mixed))))
})

test_that("a factor's own dummies are not called collinear, but a repeated predictor is", {
  table <- data.frame(x, g = factor(batch), h = gl(2, 20))
  for (intercept in c(TRUE, FALSE)) {
    expect_silent(nmlr(table, y, rank = 1, method = "rrr", intercept = intercept))
    expect_warning(nmlr(cbind(table, again = x[, 1]), y, rank = 1, method = "rrr", intercept = intercept), "drops")
  }
})
