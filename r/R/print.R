# Certificates in words, and the print methods.

certificate_of <- function(point) {
  keys <- c(
    "rank", "rank_lower", "rank_upper", "proof", "failure_probability", "unproved_because",
    "dropped_directions", "gap", "converged", "iterations", "route", "convex"
  )
  if (isFALSE(point$convex)) {
    point$gap <- NA_real_ # A stationary point has none, and the command's 0 would read as a proof.
  }
  point[intersect(keys, names(point))]
}

# rank_in_words says "proved", with nothing after it, only of an exact rank with a deterministic proof.
rank_in_words <- function(certificate, has_holes, is_logistic = FALSE) {
  rank <- certificate[["rank"]]
  lower <- certificate$rank_lower
  upper <- certificate$rank_upper
  if (certificate$proof == "none") {
    return(sprintf("%d, by construction", rank))
  }
  claim <- if (is_logistic && lower != upper) {
    sprintf("%d found; the proved bound is at most %d", rank, upper)
  } else if (has_holes && !is_logistic) {
    sprintf("%d found; responses are missing, and the proved bound is at most %d", rank, upper)
  } else if (lower != upper) {
    cause <- sprintf(" (%s)", gsub("_", " ", certificate$unproved_because))
    paste0(sprintf("%d, NOT proved: the exact solution has rank %d to %d", rank, lower, upper), cause)
  } else if (rank != lower) {
    sprintf("%d, but the exact solution is proved to have rank %d", rank, lower)
  } else {
    sprintf("%d, proved", rank)
  }
  if (certificate$proof == "deterministic") {
    return(claim)
  }
  sprintf("%s by a randomised test (wrong with probability at most %.0e)", claim, certificate$failure_probability)
}

print_field <- function(label, ...) {
  cat(formatC(label, width = -17), ..., "\n", sep = "")
}

has_holes <- function(x) {
  isTRUE(x$missing_responses > 0) || identical(x[["certificate"]]$unproved_because, "missing_responses")
}

print_data <- function(x) {
  holes <- if (isTRUE(x$missing_responses > 0)) sprintf("; missing entries of y: %.0f", x$missing_responses)
  kind <- switch(family_of(x), gaussian = "responses", multinomial = "classes", if (x$q == 1) "label" else "labels")
  print_field("Data", x$n, " samples, ", x$p, " predictors, ", x$q, " ", kind, holes)
  print_imputed(x[["imputed"]])
  if (is_logistic(x)) {
    print_field("Family", family_of(x))
  }
}

unproved_target <- function(fit) {
  if (is_logistic(fit) && fit$target$next_lambda == 0) {
    return(paste("no rank above", fit$target$rank, "was found down to this lambda, where the search ends"))
  }
  paste("NOT proved that the rank passes", fit$target$rank, "just under this lambda")
}

print.nmlr <- function(x, digits = 4, ...) {
  rounded <- function(value) signif(value, digits)
  certificate <- x$certificate
  covariates <- length(x$covariate_mean)
  print_data(x)
  if (covariates > 0) {
    print_field("Covariates", covariates, ", not penalised")
  }
  if (x$method == "rrr") {
    print_field("Method", "reduced-rank regression")
  } else {
    print_field("Lambda", rounded(x$lambda), ", which is ", rounded(x$ratio), " of lambda_max")
  }
  if (x$ridge > 0) {
    print_field("Ridge", rounded(x$ridge))
  }
  print_field("Rank", rank_in_words(certificate, has_holes(x), is_logistic(x)))
  if (x$method != "rrr" && isFALSE(x$target$proved)) {
    print_field("Target", unproved_target(x))
  }
  where <- paste0(" in sample", if (covariates > 0) ", of what the covariates leave")
  if (is_logistic(x)) {
    print_field("Deviance", rounded(x[["deviance"]]), "; explained ", rounded(x$deviance_explained), where)
  } else {
    print_field("R-squared", rounded(x$r_squared), where)
  }
  if (x$method != "rrr") {
    print_field("Converged", if (certificate$converged) "yes" else "NO", ": relative gap ", signif(certificate$gap, 2))
  }
  invisible(x)
}

print.nmlr_path <- function(x, digits = 4, ...) {
  print_data(x)
  ranks <- vapply(x$certificates, function(certificate) {
    paste0(rank_in_words(certificate, has_holes(x), is_logistic(x)), if (!certificate$converged) "; NOT converged")
  }, "")
  column <- function(label, values) format(c(label, as.character(signif(values, digits))))
  share <- if (is_logistic(x)) column("Deviance explained", x$deviance_explained) else column("R-squared", x$r_squared)
  columns <- list(column("Lambda", x$lambda), column("Ratio", x$ratio), share)
  writeLines(c("", do.call(paste, c(columns, list(c("Rank", ranks), sep = "  ")))))
  invisible(x)
}

# marked_ranks puts ~ before each rank of a cross-validation that is only an estimate.
marked_ranks <- function(cv) {
  paste0(ifelse(cv[["rank.proved"]], "", "~"), cv[["rank"]])
}

# count_folds also reads a result of an earlier release, which has only `foldid`.
count_folds <- function(cv) {
  max(length(cv[["splits"]]), cv$foldid)
}

print_flatness <- function(cv) {
  ranks <- cv[["flat_ranks"]]
  if (!is.null(ranks)) {
    cat("The curve is flat: ranks", ranks[1], "to", ranks[2], "predict about equally well, so min is partly chance.\n")
  }
}

print.cv.nmlr <- function(x, digits = 4, ...) {
  if (x$method == "rrr") {
    choices <- data.frame(Rank = chosen_by(x, "rank"), Ridge = chosen_by(x, "ridge"))
    chosen <- cbind(match(choices$Ridge, x$ridge), match(choices$Rank, x$rank))
  } else {
    chosen <- match(chosen_by(x, "lambda"), x$lambda)
    choices <- data.frame(Lambda = x$lambda[chosen], Rank = marked_ranks(x)[chosen])
  }
  measure <- measure_in_words(x)
  choices[[measure[2]]] <- x$cvm[chosen]
  cat("Held-out ", measure[1], ", over ", count_folds(x), " folds\n\n", sep = "")
  print(data.frame(choices, SE = x$cvsd[chosen], row.names = rules_of(x)), digits = digits)
  if (x$method != "rrr" && any(startsWith(choices$Rank, "~"))) {
    cat("A rank marked ~ is an estimate, and not proved.\n")
  }
  print_flatness(x)
  cat("\nThe fit to all rows, at min\n\n")
  print(x$fit, digits = digits)
  invisible(x)
}
