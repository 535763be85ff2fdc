# command_model fits a table with the command, and returns the model's path and the command's own predictions.
command_model <- function(table, ...) {
  files <- tempfile(fileext = c(".csv", ".npz", ".csv"))
  utils::write.csv(table, files[1], row.names = FALSE)
  processx::run(find_binary(), c("fit", "--data", files[1], "--responses", "y1:y4", "--out", files[2], ...))
  processx::run(find_binary(), c("predict", "--model", files[2], "--x", files[1], "--out", files[3]))
  list(data = files[1], path = files[2], predictions = as.matrix(utils::read.csv(files[3])))
}

# with_bytes copies a model's file, with the first of a run of bytes replaced.
with_bytes <- function(path, old, new) {
  bytes <- readBin(path, "raw", file.size(path))
  bytes[grepRaw(old, bytes, fixed = TRUE) + seq_along(new) - 1] <- new
  copy <- tempfile()
  writeBin(bytes, copy)
  copy
}

table <- with(simulated(), data.frame(x, y))

test_that("the files of each version open", {
  model <- read.nmlr(test_path("fixtures", "model-v1.npz"))
  expect_identical(rownames(coef(model)), c("(Intercept)", "a", "\u03b2, \"b\""))
  expect_equal(predict(model, c(1, 2)), cbind(up = 5.972196499318342, down = -6.0150164890341244), tolerance = 1e-15)
  expect_identical(model$lambda, 0.12945224798806282)
  expect_match(printed(model), "5 samples.*1, proved")
  expect_error(residuals(model), "without its data")
  expect_error(plot(model), "from a file")
  expect_match(printed(read.nmlr(test_path("fixtures", "model-v2.npz"))), "Covariates +3")
})

test_that("a model from Python predicts what it does there", {
  rows <- utils::read.csv(test_path("fixtures", "python-v2.csv"), encoding = "UTF-8")
  model <- read.nmlr(test_path("fixtures", "python-v2.npz"))
  expect_equal(predict(model, rows), as.matrix(rows[c("u", "v")]), tolerance = 1e-14)
})

test_that("covariates that Python took from X by position are found there", {
  rows <- as.matrix(utils::read.csv(test_path("fixtures", "python-columns.csv"), header = FALSE))
  model <- read.nmlr(test_path("fixtures", "python-columns.npz"))
  expect_equal(predict(model, rows[, 1:5]), rows[, 6:7], tolerance = 1e-14, ignore_attr = TRUE)
  expect_equal(predict(model, rows[, c(1, 3, 5)], rows[, c(4, 2)]), predict(model, rows[, 1:5]))
})

test_that("a model from the command predicts what it does there", {
  names(table)[1:2] <- c("1100", "a-b")
  table <- cbind(strain = c("b", "a"), table, batch = c("01", "02", "10", "100000"), treated = 1:40 <= 20)
  roles <- c("--categorical", "strain,batch,treated", "--covariate-columns", "batch,x6,treated")
  ways <- list("--rank=0", "--rank=1", c("--ratio=0.1", "--no-intercept"), c("--method=rrr", "--rank=2", "--ridge=1"))
  for (how in ways) {
    saved <- command_model(table, roles, how)
    model <- read.nmlr(saved$path)
    expect_equal(predict(model, rev(table)), saved$predictions, tolerance = 1e-13)
    expect_equal(predict(model, utils::read.csv(saved$data)), saved$predictions, tolerance = 1e-13)
    expect_match(printed(model), "40 samples, 7 predictors, 4 responses")
  }
  expect_error(predict(model, replace(table, "strain", "c")), "new level \"c\"")
  table$y1[2] <- NA
  expect_match(printed(read.nmlr(command_model(table, roles, "--ratio=0.1", "--allow-missing")$path)), "at most")
})

test_that("a model with no names takes columns by position", {
  folder <- tempfile()
  dir.create(folder)
  data <- list(x = as.matrix(table[1:4]), y = as.matrix(table[7:10]), covariates = as.matrix(table[5:6]))
  processx::run(find_binary(), c("fit", write_inputs(data, folder), "--rank=2", "--out=model.npz"), wd = folder)
  fit <- nmlr(data$x, data$y, rank = 2, covariates = data$covariates)
  model <- read.nmlr(file.path(folder, "model.npz"))
  expect_equal(predict(model, table[1:4], table[5:6]), fitted(fit), ignore_attr = TRUE)
})

test_that("what is not a whole model of a known version is refused", {
  refuses <- function(path, pattern) expect_error(read.nmlr(path), pattern, class = "nmlr_error")
  utf32 <- function(text) writeBin(utf8ToInt(text), raw(), endian = "little")
  doubles <- function(values) writeBin(values, raw(), endian = "little")
  path <- test_path("fixtures", "python-v2.npz")
  refuses("no such file", "there is no file")
  refuses(test_path("fixtures", "python-v2.csv"), "not a whole .npz archive")
  refuses(with_bytes(path, utf32("model"), utf32("other")), "its format is \"nmlr other\"")
  refuses(with_bytes(path, as.raw(c(10, 2, 0, 0, 0, 0, 0, 0, 0)), as.raw(c(10, 9))), "version 9.*upgrade")
  refuses(with_bytes(path, utf32("\"nord\""), utf32("\"west\"")), "levels of its category \"site\"")
  refuses(with_bytes(path, utf32("\"p\": 2"), utf32("\"p\": 3")), "left should hold 3 x 1")
  refuses(with_bytes(path, doubles(read.nmlr(path)$singular_values), doubles(7)), "damaged")
  cut <- tempfile()
  writeBin(readBin(path, "raw", 3000), cut)
  refuses(cut, "not a whole .npz archive")
})
