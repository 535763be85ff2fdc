# Selecting predictors by sparse reduced-rank regression: one fit, a path, and cross-validation.

# asks_to_select says whether a call selects predictors, and refuses what cannot go with that.
# `sparsities` has the arguments that ask for it, and `lambdas` those of the nuclear norm.
asks_to_select <- function(sparsities, relax, method, lambdas) {
  given <- names(Filter(Negate(is.null), sparsities))
  if (length(given) > 1) {
    fail("give only one of `select`, `sparsity` and `sparsity.ratio`")
  }
  if (is_on(relax, "relax") && length(given) == 0) {
    fail("`relax` is for selecting predictors; give `select`, `sparsity` or `sparsity.ratio` with it")
  }
  if (length(given) == 1 && !identical(method, "rrr")) {
    fail("`", given, "` selects predictors, which the nuclear norm does not; give `method = \"rrr\"`")
  }
  if (length(given) == 1 && !is.null(lambdas)) {
    fail("`method = \"rrr\"` has no `lambda` or `ratio`; its penalty is `sparsity` or `sparsity.ratio`")
  }
  length(given) == 1
}

# has_grid says whether a call asks for several sparsities.
has_grid <- function(sparsities) {
  identical(sparsities[["sparsity"]], "auto") || length(c(sparsities[["sparsity"]], sparsities$sparsity.ratio)) > 1
}

sparsity_flags <- function(sparsities, nlambda, min_ratio) {
  sparsity <- sparsities[["sparsity"]]
  if (identical(sparsity, "auto")) {
    return(grid_flags(NULL, NULL, nlambda, min_ratio))
  }
  if (is.character(sparsity)) {
    fail("`sparsity` must be numbers, or \"auto\"")
  }
  if (!is.null(c(nlambda, min_ratio))) {
    fail("`nlambda` and `lambda.min.ratio` make a grid, so they need `sparsity = \"auto\"`")
  }
  several <- has_grid(sparsities)
  c(
    number_flag(if (several) "sparsities" else "sparsity", sparsity, "sparsity", several),
    number_flag(if (several) "ratios" else "sparsity-ratio", sparsities$sparsity.ratio, "sparsity.ratio", several),
    number_flag("select", sparsities$select, whole = TRUE)
  )
}

# selecting readies a problem for selecting predictors.
selecting <- function(problem, relax) {
  problem$predictors <- predictors_of(problem$layouts$x, colnames(problem$data$x))
  problem$flags <- c(problem$flags, if (relax) "--relax")
  problem
}

# predictors_of has a row for each row of B: the `predictor` that is selected or left out as one, by its name and its
# `number`, and its `column` of x. A factor's dummies are one predictor, and a column that is a matrix is several.
predictors_of <- function(layout, names) {
  widths <- if (is.null(layout$widths)) 1 else layout$widths
  levels <- if (is.null(layout$levels)) integer(layout$count) else lengths(layout$levels)
  column <- rep(seq_len(layout$count), ifelse(levels > 0, levels, widths))
  is_dummy <- levels[column] > 0
  predictor <- if (is.null(names)) paste0("V", seq_along(column)) else names
  predictor[is_dummy] <- if (is.null(layout$names)) paste0("V", column[is_dummy]) else layout$names[column[is_dummy]]
  data.frame(predictor, number = cumsum(!is_dummy | !duplicated(column)), column, is_dummy)
}

# with_coded_factors puts each factor's codes in place of its dummies, so that the command knows them for a group.
with_coded_factors <- function(problem) {
  predictors <- problem[["predictors"]]
  factors <- unique(predictors$number[predictors$is_dummy])
  if (length(factors) == 0) {
    return(problem)
  }
  coded <- problem$data$x[, !duplicated(predictors$number), drop = FALSE] + 0
  for (number in factors) {
    coded[, number] <- max.col(problem$data$x[, predictors$number == number, drop = FALSE], "first")
  }
  problem$data$x <- coded
  problem$flags <- c(problem$flags, paste0("--categorical=", paste(factors, collapse = ",")))
  problem
}

# largest_first lists the predictors that own some rows of B, in the order of pool() of their rows' values.
largest_first <- function(predictors, rows, values, name = "norm", pool = function(norms) sqrt(sum(norms^2))) {
  owners <- predictors[rows, ]
  listed <- owners[!duplicated(owners$number), c("predictor", "column", "number")]
  listed[[name]] <- vapply(split(as.numeric(values), factor(owners$number, listed$number)), pool, 0)
  data.frame(listed[order(-listed[[name]]), ], row.names = NULL)
}

selected_in <- function(point, predictors) {
  largest_first(predictors, unlist(point[["selected"]]) + 1, point$selected_norms)
}

# with_selection adds to a fit what the command says of its selection.
with_selection <- function(fit, point, predictors) {
  fit[c("sparsity", "sparsity_max", "relaxed")] <- point[c("sparsity", "sparsity_max", "relaxed")]
  fit$sparsity_ratio <- if (fit$sparsity_max > 0) fit$sparsity / fit$sparsity_max else 0
  fit$selected <- selected_in(point, predictors)[c("predictor", "column", "norm")]
  fit$column_of_row <- predictors$column
  fit$certificate <- certificate_of(point)
  class(fit) <- c("nmlr_selection", "nmlr")
  fit
}

select_predictors <- function(problem, sparsities, rank, nlambda, min_ratio, max_rank) {
  if (!is.null(max_rank)) {
    fail("when predictors are selected, `rank` limits the rank; give it in place of `max.rank`")
  }
  flags <- sparsity_flags(sparsities, nlambda, min_ratio)
  problem$flags <- c(problem$flags, number_flag("rank", rank, whole = TRUE))
  if (has_grid(sparsities)) fit_sparsity_path(problem, flags) else fit_one(problem, flags)
}

fit_sparsity_path <- function(problem, flags) {
  report <- run_command("path", problem, flags)
  along <- function(key) vapply(report$fits, function(point) as.numeric(point[[key]]), 0)
  selections <- lapply(report$fits, selected_in, problem$predictors)
  entered <- do.call(rbind, selections)
  entered <- entered[!duplicated(entered$number), ]
  norms <- matrix(0, length(selections), nrow(entered), dimnames = list(NULL, entered$predictor))
  for (i in seq_along(selections)) {
    norms[i, match(selections[[i]]$number, entered$number)] <- selections[[i]]$norm
  }
  path <- c(
    report[c("n", "p", "q", "sparsity_max", "missing_responses", "seconds")],
    sapply(c("sparsity", "sparsity_ratio", "rank", "objective", "r_squared"), along, simplify = FALSE),
    list(
      norms = norms, relaxed = report$fits[[1]]$relaxed, imputed = imputed_count(report, problem),
      certificates = lapply(report$fits, certificate_of), problem = problem
    )
  )
  structure(path, class = c("nmlr_selection_path", "nmlr_path"))
}

# with_selection_errors adds to a cross-validation its errors, its choices, and how often each predictor was selected.
with_selection_errors <- function(cv, report) {
  # With `select`, each fold finds its own sparsity.
  sparsities <- function(key) if (is.null(report[["select"]])) as.double(report[[key]]) else NA_real_
  entries <- function(key) vapply(report$selection_frequency, function(entry) as.numeric(entry[[key]]), 0)
  # A fold does not list the dummy of a level that it never saw, so a factor takes its dummies' most.
  frequency <- largest_first(cv$problem$predictors, entries("predictor") + 1, entries("frequency"), "frequency", max)
  folds_selecting <- frequency$frequency[match(selected_in(report$fit, cv$problem$predictors)$number, frequency$number)]
  cv$fit$selected$frequency <- replace(folds_selecting, is.na(folds_selecting), 0)
  errors <- list(
    sparsity = sparsities("sparsities"), select = report[["select"]],
    cvm = report$mse_by_rank, cvsd = report$se_by_rank, nzero = report$selected_by_rank,
    rank.min = report$rank_min, sparsity.min = sparsities("sparsity_min"),
    rank.1se = report$rank_1se, sparsity.1se = sparsities("sparsity_1se"),
    rank.paired = report$rank_paired, sparsity.paired = sparsities("sparsity_paired"),
    frequency = frequency[c("predictor", "column", "frequency")]
  )
  structure(c(errors, cv), class = c("cv.nmlr_selection", "cv.nmlr"))
}

# fit_selection_by fits the model that a rule chose.
fit_selection_by <- function(cv, rule) {
  if (chosen_by(cv, "rank", rule) == 0) {
    return(fit_one(cv$problem, "--sparsity-ratio=1"))
  }
  flag <- function(what) number_flag(what, chosen_by(cv, what, rule))
  fit_one(cv$problem, c(flag("rank"), if (is.null(cv$select)) flag("sparsity") else number_flag("select", cv$select)))
}

# narrowed_to returns a fit that needs only the selected columns, if `given` names those and lacks some other.
narrowed_to <- function(fit, given) {
  layout <- fit$layouts$x
  columns <- sort(unique(fit[["selected"]]$column))
  if (length(columns) == 0 || is.null(layout$names)) {
    return(fit)
  }
  found <- spelt_as(given, layout) %in% given
  if (all(found) || !any(found)) {
    return(fit)
  }
  rows <- fit$column_of_row %in% columns
  fit$left <- fit$left[rows, , drop = FALSE]
  fit$x_mean <- fit$x_mean[rows]
  fit$x_imputed <- fit[["x_imputed"]][rows]
  fit$layouts$x[c("count", "names", "levels")] <- list(length(columns), layout$names[columns], layout$levels[columns])
  fit
}
