fake_command <- function(...) {
  script <- tempfile("it's a command ")
  writeLines(c("#!/bin/sh", ...), script)
  Sys.chmod(script, "700")
  script
}

test_that("R ends in silence after fits between and inside forked workers", {
  skip_on_os("windows")
  script <- tempfile()
  writeLines(c(
    "invisible(loadNamespace('processx'))",
    "fit <- function(rank) nmlr::nmlr(mtcars[2:6], mtcars[c(1, 7, 8)], rank = rank)$rank",
    "before <- parallel::mccollect(parallel::mcparallel(1))",
    "outside <- fit(1)",
    "cat(outside, unlist(parallel::mclapply(1:2, fit, mc.cores = 2)), fill = TRUE)"
  ), script)
  libraries <- paste0("R_LIBS=", shQuote(paste(.libPaths(), collapse = ":")))
  output <- system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, stderr = TRUE, env = libraries)
  expect_identical(output, "1 1 2")
})

test_that("both ways of running give the arguments as they are, the status and the signal", {
  skip_on_os("windows")
  folder <- tempfile("a $folder's name ")
  dir.create(folder)
  arguments <- c("a b", "it's", "$HOME;*")
  for (run in c(run_with_pipe, run_with_processx)) {
    expect_equal(run(fake_command("printf '%s\\n' \"$@\"", "echo why >&2", "exit 3"), arguments, folder), 3)
    expect_identical(readLines(file.path(folder, "report")), arguments)
    expect_identical(readLines(file.path(folder, "messages")), "why")
    expect_equal(run(fake_command("kill -KILL $$"), character(), folder), -9)
    expect_error(run(file.path(folder, "report"), character(), folder), "cannot start", class = "nmlr_error")
  }
})
