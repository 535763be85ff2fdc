# One fit, or a path of them.

nmlr <- function(x, ...) {
  UseMethod("nmlr")
}

nmlr.default <- function(x, y, rank = NULL, lambda = NULL, ratio = NULL, method = "nuclear",
                         weights = NULL, covariates = NULL, ridge = NULL,
                         standardize = FALSE, intercept = TRUE, allow.missing = FALSE,
                         nlambda = NULL, lambda.min.ratio = NULL, max.rank = NULL,
                         tol = NULL, maxit = NULL, route = "auto", proof = "auto",
                         standardize.responses = FALSE,
                         select = NULL, sparsity = NULL, sparsity.ratio = NULL, relax = FALSE,
                         family = "gaussian", ..., impute = NULL) {
  refuse_extras(...)
  sparsities <- list(select = select, sparsity = sparsity, sparsity.ratio = sparsity.ratio)
  selects <- asks_to_select(sparsities, relax, method, c(lambda, ratio))
  flags <- c(
    shared_flags(method, standardize, standardize.responses, intercept, allow.missing, route, proof),
    impute_flag(impute),
    stopping_flags(tol, maxit, has_closed_form = method == "rrr" && !selects)
  )
  problem <- new_problem(x, y, covariates, weights, c(flags, number_flag("ridge", ridge)), family)
  warn_of_numbered_groups(problem, substitute(covariates))
  result <- if (selects) {
    select_predictors(selecting(problem, relax), sparsities, rank, nlambda, lambda.min.ratio, max.rank)
  } else {
    fit_all_predictors(problem, method, rank, lambda, ratio, nlambda, lambda.min.ratio, max.rank)
  }
  with_call(result, match.call(), "nmlr")
}

fit_all_predictors <- function(problem, method, rank, lambda, ratio, nlambda, lambda.min.ratio, max.rank) {
  if (sum(!is.null(rank), !is.null(lambda), !is.null(ratio)) > 1) {
    fail("give only one of `rank`, `lambda` and `ratio`")
  }
  if (method == "rrr" && is.null(rank)) {
    fail("`method = \"rrr\"` needs `rank`; cv.nmlr() can choose it")
  }
  if (is.null(rank) && length(c(lambda, ratio)) != 1) {
    grid <- grid_flags(lambda, ratio, nlambda, lambda.min.ratio)
    return(fit_path(problem, c(grid, number_flag("max-rank", max.rank, "max.rank", whole = TRUE))))
  }
  if (!is.null(c(nlambda, lambda.min.ratio, max.rank))) {
    fail("`nlambda`, `lambda.min.ratio` and `max.rank` are for a path, not for one fit")
  }
  if (is.null(rank)) {
    fit_one(problem, c(number_flag("lambda", lambda), number_flag("ratio", ratio)))
  } else {
    fit_rank(problem, rank)
  }
}

# fit_rank fits at a rank that the caller asked for, and warns if that rank constrains nothing.
fit_rank <- function(problem, rank) {
  fit <- fit_one(problem, number_flag("rank", rank, whole = TRUE))
  # X's own rank, which may be below p, limits B's too.
  beyond_x <- if (fit$method == "rrr") fit$rank < rank else fit$lambda == 0 && rank > 0
  if (!is_logistic(fit) && (rank >= min(fit$p, fit$q) || beyond_x)) {
    warn(
      "`rank = ", as.integer(rank), "` constrains nothing, since B can have no higher rank, so this is ",
      if (fit$lambda > 0) "close to ", "plain ", if (fit$ridge > 0) "ridge regression" else "least squares",
      "; ask for a lower `rank`, or let cv.nmlr() choose"
    )
  }
  fit
}

fit_one <- function(problem, flags) {
  report <- without_dummies_warning(problem, run_command("fit", problem, flags))
  new_fit(report, report, problem)
}

# new_fit builds a fit from the command's report, and the part of that which describes the fit.
new_fit <- function(report, point, problem) {
  factors <- report$factors
  rownames(factors$left) <- colnames(problem$data$x)
  rownames(factors$right) <- colnames(problem$data$y)
  if (!is.null(problem$data$covariates)) {
    rownames(factors$covariate_coefficients) <- colnames(problem$data$covariates)
  }
  fit <- c(
    report[c("n", "p", "q", "lambda_max", "missing_responses", "seconds")],
    point[c("method", "lambda", "ratio", "ridge", "rank", "objective", keys_of_fit(problem))],
    if (is_logistic(problem)) {
      list(family = family_of(problem), classes = problem$layouts[["classes"]])
    } else {
      list(
        r_squared_by_response = by_response(point$r_squared_by_response, problem),
        explained_by_component = as.numeric(point$explained_by_component)
      )
    },
    list(
      certificate = certificate_of(point),
      target = point$target,
      imputed = imputed_count(report, problem),
      layouts = problem$layouts,
      training = c(
        training_rows(factors, problem$data),
        list(x = problem$data$x, flags = problem$flags, predictors = problem[["predictors"]], model = report$model)
      )
    ),
    factors
  )
  if (is.null(problem[["predictors"]])) {
    return(structure(fit, class = "nmlr"))
  }
  with_selection(fit, point, problem$predictors)
}

# keys_of_fit names the figures that say how well a family fits its own rows.
keys_of_fit <- function(problem) {
  if (is_logistic(problem)) c("deviance", "deviance_explained") else "r_squared"
}

by_response <- function(values, problem) {
  stats::setNames(as.numeric(values), colnames(problem$data$y))
}

fit_path <- function(problem, flags) {
  report <- without_dummies_warning(problem, run_command("path", problem, flags))
  along <- function(key) vapply(report$fits, function(point) as.numeric(point[[key]]), 0)
  ranks <- along("rank")
  singular_values <- matrix(0, length(ranks), max(0, ranks))
  for (i in seq_along(ranks)) {
    singular_values[i, seq_len(ranks[i])] <- as.numeric(report$fits[[i]]$singular_values)
  }
  path <- c(
    report[c("n", "p", "q", "lambda_max", "missing_responses", "seconds")],
    sapply(c("lambda", "ratio", "rank", "objective", keys_of_fit(problem)), along, simplify = FALSE),
    list(
      singular_values = singular_values, certificates = lapply(report$fits, certificate_of),
      imputed = imputed_count(report, problem), problem = problem
    )
  )
  structure(path, class = "nmlr_path")
}
