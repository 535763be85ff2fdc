x <- simulated()$x
y <- simulated()$y

test_that("errors are in the caller's terms", {
  refuses <- function(code, pattern) {
    text <- conditionMessage(expect_error(code, pattern, class = "nmlr_error"))
    expect_no_match(text, "--|\\.np[yz]|counting|file")
  }
  refuses(nmlr(replace(x, 43, NA), y), "`x`: row 3, column 2")
  refuses(nmlr(replace(x, 43, Inf), y), "row 3, column 2")
  refuses(nmlr(x, replace(y, 5, NA)), "`y`: row 5, column 1.*`allow.missing = TRUE`")
  refuses(nmlr(x, replace(y, 41:80, NA), allow.missing = TRUE), "column 2")
  refuses(nmlr(x, y, weights = c(1, -1, rep(1, 38))), "`weights`: row 2")
  refuses(nmlr(x, y[-1, ]), "`y` has 39 rows, but `x` has 40")
  refuses(nmlr(data.frame(x, id = "a"), y), "column \"id\" of `x` is character")
  refuses(nmlr(x, factor(y[, 1] > 0)), "`y` is not numeric; if it holds classes")
  refuses(nmlr(x, y, covariates = paste0("s", 1:40)), "a level for each row")
  refuses(nmlr(x, y, rank = 1.5), "`rank` must be a whole number")
  refuses(nmlr(x, y, rank = 1, ratio = 0.1), "only one of")
  refuses(nmlr(x, y, maxit = 0), "`maxit`")
  refuses(nmlr(x, y, lambda.min.ratio = 2), "`lambda.min.ratio`")
  refuses(nmlr(x, y, ratio = c(0.5, 0.1), nlambda = 3), "`nlambda`")
  refuses(cv.nmlr(x, y, max.rank = 0), "`max.rank`")
  refuses(cv.nmlr(x, y, nfolds = 41), "`nfolds`")
  refuses(with_binary("/no/such/nmlr", nmlr(x, y)), "make build")
  expect_length(list.files(tempdir(), "^nmlr"), 0)
})

test_that("an error says what and where", {
  hole <- expect_error(nmlr(x, replace(y, 45, NA)), "complete.cases", class = "nmlr_error")
  expect_equal(hole$kind, "missing_value")
  expect_equal(hole$argument, "y")
  expect_equal(hole$place, c(row = 5, column = 2))
  setting <- expect_error(nmlr(x, y, maxit = 0), class = "nmlr_error")
  expect_equal(unclass(setting)[c("kind", "parameter")], list(kind = "usage", parameter = "maxit"))
  expect_null(setting$place)
})

test_that("advice is only what the caller can follow", {
  expect_warning(nmlr(x, cbind(y, x[, 2]), rank = 1), "flatters the fit$")
  expect_error(
    nmlr(x, replace(y, 5, NA), allow.missing = TRUE, rank = 1, route = "subspace"), "use `route = \"core\"`, or leave"
  )
  clauses <- list(
    list(parts = list(list(text = "no"))),
    list(joint = "; ", parts = list(list(text = "--x-id", flag = "x-id"))),
    list(joint = ", or ", alternative = TRUE, parts = list(list(text = "--count", flag = "count")))
  )
  expect_equal(reword(clauses), "no; `nlambda`")
})

test_that("a bad sparse entry is placed by its row and column", {
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(replace(x, 43, NA), sparse = TRUE)
  expect_error(nmlr(sparse, y), "`x`: row 3, column 2", class = "nmlr_error")
})

test_that("doubts are warnings", {
  expect_warning(fit <- nmlr(x, y, ratio = 0.1, maxit = 1, tol = 1e-14), "`maxit`", class = "nmlr_not_converged")
  expect_match(printed(fit), "Converged +NO")
  expect_warning(nmlr(x, cbind(y, x[, 2]), rank = 1), "column 2 of `x` equals the response column 5 of `y`")
  rownames(x) <- rownames(y) <- paste0("s", 1:40)
  expect_warning(nmlr(x, y[40:1, ], rank = 1), "paired by position")
})

test_that("reduced-rank regression fits in spite of a rule for stopping", {
  expect_warning(fit <- nmlr(x, y, method = "rrr", rank = 1, tol = 0.1, maxit = 1), "ignored", class = "nmlr_warning")
  expect_equal(coef(fit), coef(nmlr(x, y, method = "rrr", rank = 1)))
})

test_that("an interrupt ends the command and removes its files", {
  skip_on_os("windows")
  script <- tempfile()
  pid_file <- tempfile()
  writeLines(c("#!/bin/sh", paste("echo $$ >", shQuote(pid_file)), "kill -INT $PPID", "exec sleep 30"), script)
  Sys.chmod(script, "700")
  expect_true(tryCatch(with_binary(script, nmlr(x, y)), interrupt = function(condition) TRUE))
  expect_false(tools::pskill(as.integer(readLines(pid_file)), 0))
  expect_length(list.files(tempdir(), "^nmlr"), 0)
})
