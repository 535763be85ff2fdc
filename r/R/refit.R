# Results at one or several places on a path or a cross-validation, which keep the data and solve again.

# over_fits returns extract(fit) for one `s` or `rank`. For several, or for the whole path if
# neither is given, it returns combine() of the list of those.
over_fits <- function(path, s, rank, extract, combine) {
  penalty <- if (inherits(path, "nmlr_selection_path")) "sparsity" else "lambda"
  if (penalty == "sparsity" && !is.null(rank)) {
    fail("say where on this path with `s` (values of sparsity), and not `rank`")
  }
  if (!is.null(s) && !is.null(rank)) {
    fail("say where on the path with one of `s` (values of lambda) and `rank`, not both")
  }
  places <- if (!is.null(rank)) rank else if (!is.null(s)) s else path[[penalty]]
  check_numbers(places, if (is.null(rank)) "s" else "rank", several = TRUE)
  results <- with_each_warning_once(lapply(unname(places), function(place) {
    extract(if (is.null(rank)) fit_one(path$problem, number_flag(penalty, place)) else fit_rank(path$problem, place))
  }))
  if (length(c(s, rank)) == 1) {
    return(results[[1]])
  }
  combine(stats::setNames(results, paste0("s", seq_along(results))))
}

# over_choices is over_fits for a cross-validation, whose `s` may also name one of its choices.
over_choices <- function(cv, s, extract, combine) {
  rule <- if (is.character(s) && length(s) == 1) sub("^(lambda|rank|sparsity)[.]", "", s)
  if (identical(rule, "min")) {
    fit <- cv$fit
    if (is.null(fit$training)) {
      # Version 0.1.0 saved the data beside the fit alone.
      fit$training <- training_rows(fit, cv$problem$data)
    }
    return(extract(fit))
  }
  is_rule <- isTRUE(rule %in% rules_of(cv))
  if (cv$method == "rrr") {
    if (!is_rule) {
      fail("`s` must be one of ", quote_some(paste0("rank.", rules_of(cv))))
    }
    return(extract(fit_reduced_rank_by(cv, rule)))
  }
  if (!is_rule && !is.numeric(s)) {
    fail("`s` must be ", quote_some(paste0("lambda.", rules_of(cv))), " or values of lambda")
  }
  over_fits(cv, if (is_rule) chosen_by(cv, "lambda", rule) else s, NULL, extract, combine)
}

fit_reduced_rank_by <- function(cv, rule) {
  if (inherits(cv, "cv.nmlr_selection")) {
    return(fit_selection_by(cv, rule))
  }
  flag <- function(what) number_flag(what, chosen_by(cv, what, rule))
  fit_one(cv$problem, c(flag("rank"), flag("ridge")))
}

# with_each_warning_once keeps a doubt about the data from being repeated for every lambda.
with_each_warning_once <- function(code) {
  seen <- character()
  withCallingHandlers(code, nmlr_warning = function(condition) {
    if (conditionMessage(condition) %in% seen) {
      invokeRestart("muffleWarning")
    }
    seen <<- c(seen, conditionMessage(condition))
  })
}

# stack_matrices makes an array with a layer for each of a named list's matrices.
stack_matrices <- function(layers) {
  first <- layers[[1]]
  labels <- list(rownames(first), colnames(first), names(layers))
  array(unlist(layers, use.names = FALSE), c(dim(first), length(layers)), labels)
}

# coefficients_by_response has glmnet's shape: for each response, a matrix with a column for each lambda.
coefficients_by_response <- function(layers) {
  stack <- stack_matrices(layers)
  responses <- seq_len(ncol(stack))
  matrices <- lapply(responses, function(j) matrix(stack[, j, ], nrow(stack), dimnames = dimnames(stack)[-2]))
  stats::setNames(matrices, if (is.null(colnames(stack))) paste0("y", responses) else colnames(stack))
}
