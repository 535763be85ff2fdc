# A fit's components: their scores, loadings and summary.

# By flag of `nmlr components`: the matrix that it writes.
component_files <- c(
  scores = "scores", `x-weights` = "weights", `y-loadings` = "loadings", `x-correlations` = "correlations"
)

# components_of returns the components of the rows that were fitted, or with `rows`, those rows on the same axes.
components_of <- function(fit, rows = NULL, with_shares = TRUE) {
  problem <- problem_of(fit)
  if (!is.null(rows)) {
    problem$data <- rows
  }
  samples <- if (is.null(rownames(problem$data$x))) rownames(problem$data$y) else rownames(problem$data$x)
  if (!with_shares || is_logistic(fit)) {
    problem$data$y <- NULL
  }
  found <- run_command("components", problem, NULL, model = fit$training$model)
  names <- sprintf("Comp%d", seq_len(fit$rank))
  labelled <- function(values, rows) structure(values, dimnames = list(rows, names))
  list(
    scores = labelled(found$scores, samples),
    loadings = labelled(found$loadings, rownames(fit$right)),
    weights = labelled(found[["weights"]], rownames(fit$left)),
    correlations = labelled(found$correlations, rownames(fit$left)),
    variances = stats::setNames(as.numeric(found$variances), names),
    shares = as.numeric(found$shares)
  )
}

chosen_components <- function(values, choices) {
  if (is.null(choices)) {
    return(values)
  }
  if (!is.numeric(choices) || !all(choices %in% seq_len(ncol(values)))) {
    fail("`choices` must be numbers of components, and this fit has ", ncol(values))
  }
  values[, choices, drop = FALSE]
}

# fit_at returns the one fit at a place on a path or a cross-validation.
fit_at <- function(object, s, rank = NULL) {
  if (length(c(s, rank)) != 1) {
    fail("components belong to one fit; choose it with one `s`", if (!inherits(object, "cv.nmlr")) " or `rank`")
  }
  if (inherits(object, "cv.nmlr")) over_choices(object, s, identity) else over_fits(object, s, rank, identity)
}

scores <- function(x, ...) {
  UseMethod("scores")
}

# scores_elsewhere is the default method. It hands other objects to the scores() that this package's masks, such as
# vegan's. Were it named scores.default, that generic would find it here and call it back.
scores_elsewhere <- function(x, ...) {
  masked <- lapply(utils::find("scores", mode = "function"), function(place) get("scores", place))
  is_another_packages <- function(generic) isNamespace(environment(generic)) && !identical(generic, scores)
  masked <- Filter(is_another_packages, masked)
  if (length(masked) == 0) {
    fail("scores() has no method for the class ", quote_some(class(x)), "; attach the package that made it")
  }
  masked[[1]](x, ...)
}

# The names are vegan's, so that its functions can ask for these.
component_of_display <- c(
  sites = "scores", lc = "scores", species = "loadings", bp = "correlations", weights = "weights"
)

scores.nmlr <- function(x, choices = NULL, display = "sites", newdata = NULL, newcovariates = NULL, ...) {
  refuse_extras(...)
  choice_flag("display", display, names(component_of_display))
  wanted <- component_of_display[[display]]
  rows <- NULL
  if (!is.null(newdata) || !is.null(newcovariates)) {
    if (wanted != "scores" || is.null(newdata)) {
      fail("new rows need `newdata`, and have only the scores of `display = \"sites\"`")
    }
    rows <- new_matrices(x$layouts, newdata, newcovariates)
  }
  chosen_components(components_of(x, rows, with_shares = FALSE)[[wanted]], choices)
}

new_matrices <- function(layouts, newdata, newcovariates) {
  given <- as_formula_makes(layouts, newdata, newcovariates, with_covariates = TRUE)
  x <- match_columns(given$x, layouts$x, "newdata")
  Filter(Negate(is.null), list(x = x, covariates = covariates_beside(x, layouts, given)))
}

scores.cv.nmlr <- function(x, ..., s = "lambda.min") {
  scores(fit_at(x, s), ...)
}

scores.nmlr_path <- function(x, ..., s = NULL, rank = NULL) {
  scores(fit_at(x, s, rank), ...)
}

summary.nmlr <- function(object, ...) {
  refuse_extras(...)
  if (is.null(object$training$model)) {
    return(structure(list(fit = object), class = "summary.nmlr"))
  }
  found <- components_of(object)
  importance <- rbind(Variance = found$variances)
  if (!is_logistic(object)) {
    importance <- rbind(importance, Share = found$shares, Cumulative = cumsum(found$shares))
  }
  matrices <- found[c("scores", "loadings", "weights", "correlations")]
  structure(c(list(fit = object, importance = importance), matrices), class = "summary.nmlr")
}

summary.cv.nmlr <- function(object, s = "lambda.min", ...) {
  summary(fit_at(object, s), ...)
}

print.summary.nmlr <- function(x, digits = 4, rows = 8, components = 6, ...) {
  print(x$fit, digits = digits)
  if (is.null(x$importance)) {
    cat("\nThis fit was saved without its data, so its components are not shown.\n")
  }
  if (length(x$importance) == 0) {
    return(invisible(x))
  }
  shown <- seq_len(min(components, ncol(x$importance)))
  cat("\nComponents", if (length(shown) < ncol(x$importance)) paste0(", the first ", length(shown)), "\n", sep = "")
  print(x$importance[, shown, drop = FALSE], digits = digits)
  strongest <- function(title, values) {
    cat("\n", title, if (nrow(values) > rows) paste(", the strongest", rows, "of", nrow(values)), "\n", sep = "")
    values <- values[, shown, drop = FALSE]
    # A row's strength counts each component by its spread, as a biplot does.
    by_spread <- t(t(values) * sqrt(x$importance["Variance", shown]))
    print(round(values[longest_first(by_spread, rows), , drop = FALSE], digits))
  }
  strongest("Loadings of the responses", with_row_names(x$loadings, "y"))
  strongest("Correlations of the predictors", with_row_names(x$correlations, "V"))
  if (is_logistic(x$fit)) {
    cat("\nThe components are on the scale of the link.\n")
  } else {
    cat("\nThe rank is that of this fit. anova(fit, by = \"axis\") tests how many components are real.\n")
  }
  invisible(x)
}

with_row_names <- function(values, prefix) {
  if (is.null(rownames(values))) {
    rownames(values) <- paste0(prefix, seq_len(nrow(values)))
  }
  values
}

longest_first <- function(vectors, count) {
  utils::head(order(-rowSums(vectors^2)), count)
}
