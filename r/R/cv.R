# Cross-validation.

cv.nmlr <- function(x, ...) {
  UseMethod("cv.nmlr")
}

cv.nmlr.default <- function(x, y, lambda = NULL, ratio = NULL, method = "nuclear",
                            weights = NULL, covariates = NULL, ridge = NULL,
                            standardize = FALSE, intercept = TRUE, allow.missing = FALSE,
                            nfolds = 5, foldid = NULL, keep = FALSE,
                            nlambda = NULL, lambda.min.ratio = NULL, max.rank = NULL,
                            tol = NULL, maxit = NULL, route = "auto", proof = "auto",
                            standardize.responses = FALSE,
                            select = NULL, sparsity = NULL, sparsity.ratio = NULL, relax = FALSE, rank = NULL,
                            split = "random", gap = 0, groups = NULL, repeats = 1, splits = NULL,
                            family = "gaussian", type.measure = "default", top = NULL, ..., impute = NULL) {
  refuse_extras(...)
  sparsities <- list(select = select, sparsity = sparsity, sparsity.ratio = sparsity.ratio)
  selects <- asks_to_select(sparsities, relax, method, c(lambda, ratio))
  flags <- c(
    shared_flags(method, standardize, standardize.responses, intercept, allow.missing, route, proof),
    impute_flag(impute),
    stopping_flags(tol, maxit, has_closed_form = method == "rrr" && !selects)
  )
  problem <- new_problem(x, y, covariates, weights, flags, family)
  measure <- measure_flags(type.measure, top, family)
  warn_of_numbered_groups(problem, substitute(covariates))
  if (method == "nuclear" || selects) {
    problem$flags <- c(problem$flags, number_flag("ridge", ridge))
  }
  if (selects) {
    problem <- selecting(problem, relax)
    grid <- c(if (has_grid(sparsities)) "--sparsity=auto", sparsity_flags(sparsities, nlambda, lambda.min.ratio))
  } else {
    grid <- penalty_grid(method, lambda, ratio, nlambda, lambda.min.ratio, ridge)
  }
  folds <- new_folds(nrow(problem$data$x), nfolds, foldid, split, gap, groups, repeats, splits, strata_of(problem))
  warn_of_moved_rows(names(foldid), "foldid", problem$data)
  warn_of_moved_rows(names(groups), "groups", problem$data)
  warn_of_held_out_levels(problem, folds$splits, foldid)
  grid <- c(
    grid, measure, number_flag("rank", rank, whole = TRUE),
    number_flag("max-rank", max.rank, "max.rank", whole = TRUE)
  )
  report <- without_dummies_warning(problem, run_command("cv", with_folds(problem, folds), grid, is_on(keep, "keep")))
  if (keep) {
    dimnames(report$predictions) <- list(rownames(problem$data$x), colnames(problem$data$y))
  }
  common <- list(
    method = method,
    rank = report$ranks,
    fit = new_fit(report, report$fit, problem),
    fold_errors = report$fold_errors,
    flat_ranks = report[["flat_ranks"]],
    fit.preval = report$predictions,
    foldid = folds$foldid,
    splits = folds$splits,
    problem = problem
  )
  common <- with_call(c(common, held_out_figures(report, problem)), match.call(), "cv.nmlr")
  if (selects) {
    return(with_selection_errors(common, report))
  }
  structure(c(error_curve(report, method), common), class = "cv.nmlr")
}

held_out_figures <- function(report, problem) {
  if (is_logistic(problem)) {
    return(list(type.measure = sub("accuracy", "class", report$measure), top = report[["top"]]))
  }
  list(
    held_out_r_squared = by_response(report$held_out_r_squared_by_response, problem),
    held_out_pooled_r_squared = report[["held_out_r_squared"]],
    held_out_rmse = by_response(report$held_out_rmse_by_response, problem)
  )
}

# penalty_grid describes the grid of lambda, or for reduced-rank regression that of the ridge.
penalty_grid <- function(method, lambda, ratio, nlambda, min_ratio, ridge) {
  if (method == "nuclear") {
    return(grid_flags(lambda, ratio, nlambda, min_ratio))
  }
  if (!is.null(c(lambda, ratio, nlambda, min_ratio))) {
    fail("`method = \"rrr\"` has no lambda; its grid is set by `max.rank` and `ridge`")
  }
  number_flag(if (length(ridge) == 1) "ridge" else "ridges", ridge, "ridge", several = TRUE)
}

error_curve <- function(report, method) {
  keys <- if (method == "rrr") {
    c(
      ridge = "ridges", cvm = "mse_by_ridge", cvsd = "se_by_ridge",
      rank.min = "rank_min", ridge.min = "ridge_min", rank.1se = "rank_1se", ridge.1se = "ridge_1se",
      rank.paired = "rank_paired", ridge.paired = "ridge_paired"
    )
  } else {
    c(
      lambda = "lambdas", cvm = if ("errors" %in% names(report)) "errors" else "mse", cvsd = "se",
      rank.proved = "ranks_proved",
      lambda.min = "lambda_min", lambda.1se = "lambda_1se", lambda.paired = "lambda_paired"
    )
  }
  # JSON's whole numbers come back as integers, and a caller's lambda should come back as it went.
  doubles <- grep("^(lambda|ridge)", keys, value = TRUE)
  report[doubles] <- lapply(report[doubles], as.double)
  stats::setNames(report[keys], names(keys))
}

# rules_of names the choices that a cross-validation has. One saved by an earlier release has no paired choice.
rules_of <- function(cv) {
  c("min", "1se", if (any(c("lambda.paired", "rank.paired") %in% names(cv))) "paired")
}

# chosen_by returns the "lambda", "rank", "ridge" or "sparsity" that each rule chose.
chosen_by <- function(cv, what, rules = rules_of(cv)) {
  unlist(cv[paste0(what, ".", rules)], use.names = FALSE)
}
