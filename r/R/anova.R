# Permutation tests, which are of a fit's data and not of its penalty or rank.

anova.nmlr <- function(object, ..., by = NULL, permutations = 999, blocks = NULL, seed = NULL,
                       method = NULL, level = 0.05, all.axes = FALSE) {
  if (is_logistic(object)) {
    fail("anova() tests squared loss, and not `family = \"", family_of(object), "\"`; cv.nmlr() can choose the rank")
  }
  if (...length() > 0 && is.null(names(list(...)))) {
    fail("anova() tests one fit, and compares none; to test some terms given others, put those in Condition()")
  }
  refuse_extras(...)
  if (!is.null(by)) {
    choice_flag("by", by, c("axis", "margin"))
  }
  if (is.null(method)) {
    method <- default_statistic(object)
  }
  if (identical(by, "margin") && !identical(method, "rrr")) {
    fail("`by = \"margin\"` is a test of least squares; give `method = \"rrr\"`")
  }
  problem <- problem_to_test(object, blocks)
  if (is.null(seed)) {
    seed <- sample.int(.Machine$integer.max, 1) # So that set.seed() applies.
  }
  flags <- c(
    choice_flag("method", method, c("nuclear", "rrr")), number_flag("level", level),
    number_flag("permutations", permutations, whole = TRUE), number_flag("seed", seed, whole = TRUE),
    if (is_on(all.axes, "all.axes")) "--all-axes",
    if (!identical(by, "axis")) "--max-rank=1"
  )
  report <- run_test(problem, c(flags, if (identical(by, "margin")) "--terms"))
  table <- switch(c(by, "model")[1],
    model = model_table(report),
    axis = axis_table(report),
    margin = margin_table(report, problem, flags)
  )
  as_anova(table, report, by)
}

anova.nmlr_path <- anova.nmlr

anova.cv.nmlr <- anova.nmlr

default_statistic <- function(object) {
  if (identical(object[["method"]], "rrr") || inherits(object, "nmlr_selection_path")) "rrr" else "nuclear"
}

problem_to_test <- function(object, blocks) {
  problem <- if (inherits(object, "nmlr")) problem_of(object) else object$problem
  about_data <- c("--standardize", "--standardize-responses", "--no-intercept", impute_flag("mean"))
  problem$flags <- intersect(problem$flags, about_data)
  if (anyNA(problem$data$y)) {
    fail("a permutation test needs every response; fit again to the rows that `complete.cases()` keeps")
  }
  problem$predictors <- predictors_in(problem)
  if (!is.null(blocks)) {
    if (!is.atomic(blocks) || length(blocks) != nrow(problem$data$x) || anyNA(blocks)) {
      fail("`blocks` must name a block for each of the ", nrow(problem$data$x), " rows")
    }
    warn_of_moved_rows(names(blocks), "blocks", problem$data)
    problem$data$blocks <- as.matrix(as.integer(factor(blocks)))
  }
  problem
}

# predictors_in is predictors_of, with the `term` of the formula that each column comes from.
predictors_in <- function(problem) {
  predictors <- predictors_of(problem$layouts$x, colnames(problem$data$x))
  terms <- problem$layouts$design$sides$x$term_of_column
  predictors$term <- if (is.null(terms)) predictors$predictor else terms[predictors$column]
  predictors
}

run_test <- function(problem, flags) {
  without_dummies_warning(problem, run_command("test", problem, flags))
}

test_rows <- function(names, df, variance, f, p) {
  data.frame(Df = df, Variance = variance, F = f, `Pr(>F)` = p, row.names = names, check.names = FALSE)
}

nuclear_rows <- function(names, statistic, p) {
  data.frame(Statistic = statistic, `Pr(>Statistic)` = p, row.names = names, check.names = FALSE)
}

model_table <- function(report) {
  if (report$method == "nuclear") {
    return(nuclear_rows("Model", report[["statistic"]], report[["p_value"]]))
  }
  test_rows("Model", report[["df"]], report$partition$predictors, report[["f"]], report[["p_value"]])
}

axis_table <- function(report) {
  p <- as.numeric(report$p_values)
  if (report$method == "nuclear") {
    return(nuclear_rows(sprintf("Axis%d", seq_along(p)), as.numeric(report$statistics), p))
  }
  axes <- seq_along(report$variances)
  f <- as.numeric(report$f_by_axis)
  test_rows(sprintf("Axis%d", axes), rep(1, length(axes)), as.numeric(report$variances), f, p[axes])
}

# margin_table tests each term given the others. As in drop1(), a term inside an interaction is not tested.
margin_table <- function(report, problem, flags) {
  predictors <- problem$predictors
  terms <- problem$layouts$design$sides$x$terms
  tested <- if (is.null(terms)) {
    split(seq_len(nrow(predictors)), predictors$number)
  } else {
    lapply(stats::drop.scope(terms), function(term) which(predictors$term == term))
  }
  results <- lapply(tested, function(columns) {
    number <- unique(predictors$number[columns])
    if (length(number) == 1) report$terms[[number]] else test_given_the_rest(problem, columns, flags)
  })
  each <- function(key) vapply(results, function(result) as.numeric(result[[key]]), 0)
  names <- make.unique(predictors$term[vapply(tested, min, 0)])
  rows <- test_rows(names, each("df"), each("variance"), each("f"), each("p_value"))
  rows[rows$Df == 0, c("F", "Pr(>F)")] <- NA
  rows
}

# test_given_the_rest tests a term of several columns, which the command would take one at a time.
test_given_the_rest <- function(problem, columns, flags) {
  # The other terms become covariates, which the command does not fill.
  x <- with_fills(problem$data$x, observed_means(problem$data$x, problem$data$weights))
  if (length(columns) < ncol(x)) {
    problem$data$covariates <- cbind(problem$data$covariates, x[, -columns, drop = FALSE])
  }
  problem$data$x <- x[, columns, drop = FALSE]
  problem$predictors <- NULL
  # The test of the whole model has given any warning about these data.
  report <- tryCatch(suppressWarnings(run_test(problem, flags), classes = "nmlr_warning"), nmlr_error = identity)
  if (inherits(report, "error")) {
    if (!grepl("the covariates explain all of it", conditionMessage(report), fixed = TRUE)) {
      stop(report)
    }
    return(list(df = 0, f = NA, p_value = NA, variance = 0))
  }
  c(report[c("df", "f", "p_value")], variance = report$partition$predictors)
}

as_anova <- function(table, report, by) {
  is_f <- report$method == "rrr"
  if (is_f) {
    table <- rbind(table, test_rows("Residual", report$residual_df, report$partition$residual, NA, NA))
  }
  by_axis <- identical(by, "axis")
  heading <- c(
    paste0(
      "Permutation test of ", if (is_f) "F" else "the nuclear statistic",
      if (by_axis) ", for each axis given those before it",
      if (identical(by, "margin")) ", for each term given the others"
    ),
    paste0(
      report$permutations, " permutations", if (report$blocks > 0) paste(" within", report$blocks, "blocks"),
      ", seed ", report$seed
    ),
    if (is_f) sprintf("R-squared %.4g of all y's variance, adjusted %.4g", report$r_squared, report$adjusted_r_squared),
    if (by_axis) sprintf("Axes that pass at level %g: %d of %d", report$level, report$significant_rank, report$axes),
    ""
  )
  structure(
    table,
    heading = heading, significant_rank = if (by_axis) report$significant_rank,
    r_squared = report[["r_squared"]], adjusted_r_squared = report$adjusted_r_squared, partition = report$partition,
    class = c("anova", "data.frame")
  )
}
