# A logistic fit's errors on given rows, as `nmlr score` defines them.

most_proposed <- 5

# observed_indicators returns new responses as the fit's columns of 0 and 1.
observed_indicators <- function(fit, newy) {
  family <- family_of(fit)
  classes <- if (family == "binomial") fit$layouts[["classes"]] else names_of_responses(fit)
  if (is.null(classes) || NCOL(newy) > 1) {
    return(responses_like(fit, newy))
  }
  column <- if (is.data.frame(newy)) newy[[1]] else newy
  known <- !is.na(column)
  dummies <- dummies_of(column[known], "newy", classes, "not counting NA, of `newy`", isTRUE(fit$layouts$x$from_file))
  indicators_of(replace(rep(NA, length(column)), known, max.col(dummies, "first")), classes, family)
}

# assess_classes works on a few rows at a time, so that a sparse y is never dense as a whole.
assess_classes <- function(fit, rows, y, weights) {
  counted <- which(weights > 0)
  tally <- if (family_of(fit) == "binomial") tally_labels else tally_classes
  sums <- list(deviance = 0, confusion = 0, hits = 0, proposed = 0)
  for_each_block(length(counted), function(block) {
    of_block <- function(values) values[counted[block], , drop = FALSE]
    link <- responses_from(fit, of_block(rows$scores), of_block(rows$covariates))
    observed <- as.matrix(of_block(y)) + 0
    check_predicted(link)
    if (!all(observed[!is.na(observed)] %in% 0:1)) {
      fail("`newy` must hold only 0 and 1")
    }
    weight <- weights[counted[block]]
    sums <<- Map(`+`, sums, c(tally(observed, link, weight), tally_proposals(observed, link, weight)))
  }, max(block_entries %/% ncol(y), 1))
  cases <- sum(sums$confusion)
  if (cases == 0) {
    fail("every response is missing, in every row that has weight")
  }
  classes <- if (family_of(fit) == "multinomial") names_of_responses(fit) else c(fit$layouts[["classes"]], 0:1)[1:2]
  list(
    deviance = sums$deviance, mean_deviance = sums$deviance / cases, accuracy = sum(diag(sums$confusion)) / cases,
    precision_at = stats::setNames(sums$hits / sums$proposed, seq_along(sums$hits)),
    confusion = structure(sums$confusion, dimnames = list(observed = classes, predicted = classes))
  )
}

tally_labels <- function(observed, link, weights) {
  present <- !is.na(observed)
  weights <- weights[row(observed)[present]]
  on <- observed[present]
  list(
    deviance = -2 * sum(weights * stats::plogis((2 * on - 1) * link[present], log.p = TRUE)),
    confusion = confusion_of(on + 1, (link[present] > 0) + 1, weights, 2)
  )
}

tally_classes <- function(observed, link, weights) {
  counts <- rowSums(observed)
  if (any(counts != 1, na.rm = TRUE)) {
    fail("each row of `newy` must have one class")
  }
  known <- which(!is.na(counts))
  classes <- max.col(observed, "first")[known]
  list(
    deviance = 2 * sum(weights[known] * (log_partitions(link)[known] - link[cbind(known, classes)])),
    confusion = confusion_of(classes, max.col(link, "first")[known], weights[known], ncol(link))
  )
}

confusion_of <- function(observed, predicted, weights, count) {
  cells <- observed + count * (predicted - 1)
  replace(matrix(0, count, count), sort(unique(cells)), rowsum(weights, cells))
}

# tally_proposals counts, for each k, the observed labels that are among their row's k likeliest, and those that are on.
tally_proposals <- function(observed, link, weights) {
  link[is.na(observed)] <- -.Machine$double.xmax
  places <- likeliest(link, min(most_proposed, ncol(link)))
  on <- matrix(observed[cbind(c(row(places)), c(places))], nrow(places))
  list(hits = cumsum(colSums(weights * on, na.rm = TRUE)), proposed = cumsum(colSums(weights * !is.na(on))))
}
