# Formulas: a data frame's variables as the x, y and covariates of a fit, and of a prediction.

nmlr.formula <- function(formula, data = NULL, ..., weights = NULL) {
  fit <- fit_formula(nmlr.default, formula, data, substitute(weights), parent.frame(), ...)
  with_call(fit, match.call(), "nmlr")
}

cv.nmlr.formula <- function(formula, data = NULL, ..., weights = NULL, groups = NULL) {
  groups <- explained_by("`groups`", eval(substitute(groups), if (is.list(data)) data, parent.frame()))
  cv <- fit_formula(cv.nmlr.default, formula, data, substitute(weights), parent.frame(), ..., groups = groups)
  with_call(cv, match.call(), "cv.nmlr")
}

# with_call records a call for update(). match.call() names the method, which is not exported.
with_call <- function(result, call, generic) {
  if (is.name(call[[1]]) && grepl("[.](default|formula)$", as.character(call[[1]]))) {
    call[[1]] <- call("::", quote(nmlr), as.name(generic))
  }
  result$call <- call
  result
}

# fit_formula calls a default method. The dots in its arguments' names keep them from matching the caller's.
fit_formula <- function(.method, .formula, .data, .weights, .caller, ...) {
  taken <- intersect(names(match.call()), c("x", "y", "covariates", "intercept"))
  if (length(taken) > 0) {
    fail("a formula takes the place of `", taken[1], "`; write y ~ x + Condition(covariates), and - 1 for no intercept")
  }
  if (!is.null(.data) && !is.list(.data)) {
    fail("`data` must be a data frame")
  }
  parts <- explained_by("`formula`", formula_parts(.formula, .data))
  y <- explained_by("the responses", eval(.formula[[2]], .data, environment(.formula)))
  weights <- explained_by("`weights`", eval(.weights, .data, .caller))
  fills_x <- !is.null(impute_flag(list(...)[["impute"]]))
  sides <- Map(function(terms, side) read_side(terms, .data, side == "x", fills_x), parts$sides, names(parts$sides))
  design <- list(formula = parts$formula, sides = lapply(sides, `[[`, "recipe"))
  x <- structure(sides$x$table, nmlr_design = design)
  result <- .method(x, y, ..., weights = weights, covariates = sides$covariates$table, intercept = parts$intercept)
  result$formula <- parts$formula
  result
}

# explained_by gives R's own errors, such as an unknown variable, this package's class and a place.
explained_by <- function(place, code) {
  tryCatch(code, error = function(cause) {
    if (inherits(cause, "nmlr_error")) stop(cause) else fail("cannot read ", place, ": ", conditionMessage(cause))
  })
}

# formula_parts splits a formula into the terms of the predictors and those inside Condition().
formula_parts <- function(formula, data) {
  if (length(formula) != 3) {
    fail("`formula` needs the responses on its left, as in cbind(y1, y2) ~ a + b")
  }
  whole <- stats::terms(formula, data = data)
  labels <- attr(whole, "term.labels")
  expressions <- lapply(labels, str2lang)
  is_condition <- vapply(expressions, function(term) is.call(term) && identical(term[[1]], quote(Condition)), TRUE)
  inside <- unlist(lapply(expressions[is_condition], function(term) as.list(term)[-1]))
  if ("Condition" %in% unlist(lapply(c(expressions[!is_condition], inside), functions_in))) {
    fail("Condition() must be a term of its own, as in y ~ a + Condition(b * c)")
  }
  intercept <- attr(whole, "intercept") == 1
  terms_of <- function(labels) {
    stats::terms(stats::reformulate(labels, intercept = intercept, env = environment(formula)))
  }
  covariates <- if (length(inside) > 0) terms_of(sprintf("(%s)", vapply(inside, deparse1, "", backtick = TRUE)))
  if (!is.null(c(attr(whole, "offset"), attr(covariates, "offset")))) {
    fail("nmlr takes no offset(); subtract it from the responses")
  }
  # A dot brings in the covariates too, and they would leave nothing of themselves to fit.
  predictors <- setdiff(labels[!is_condition], attr(covariates, "term.labels"))
  if (length(predictors) == 0) {
    fail("`formula` has no predictors", if (any(is_condition)) " outside Condition()")
  }
  sides <- c(list(x = terms_of(predictors)), if (!is.null(covariates)) list(covariates = covariates))
  list(sides = sides, intercept = intercept, formula = stats::formula(whole))
}

functions_in <- function(expression) {
  setdiff(all.names(expression), all.vars(expression))
}

# read_side returns the table that some terms make of the data, and the recipe that makes it again of new rows.
read_side <- function(terms, data, is_x, fills_x) {
  frame <- explained_by("`formula`", {
    stats::model.frame(terms, data, na.action = stats::na.pass, drop.unused.levels = TRUE)
  })
  for (name in names(frame)) {
    check_variable(frame[[name]], name, is_x, fills_x)
  }
  terms <- attr(frame, "terms")
  # The rest are constants, such as a polynomial's degree, which new data need not have.
  has_rows <- function(name) {
    tryCatch(NROW(eval(as.name(name), data, environment(terms))) == nrow(frame), error = function(unknown) FALSE)
  }
  variables <- Filter(has_rows, all.vars(terms))
  recipe <- list(terms = terms, levels = stats::.getXlevels(terms, frame), variables = variables)
  recipe$imputes <- if (is_x && fills_x) TRUE
  made <- explained_by("`formula`", columns_of(frame, recipe))
  list(table = made$table, recipe = c(recipe, made[c("contrasts", "term_of_column")]))
}

check_variable <- function(values, name, is_x, fills_x) {
  variable <- paste("the variable", quote_some(name))
  if (!is_numbers(values) && !is_words(values)) {
    fail(variable, " is ", class(values)[1], ", not numeric or a factor; convert it")
  }
  check_complete(values, name, can_fill = is_x && is_numbers(values), fills_x)
  if (any(is.infinite(values))) {
    fail("row ", which(rowSums(is.infinite(as.matrix(values))) > 0)[1], " of ", variable, " is infinite")
  }
  if (is_words(values) && length(unique(values)) == 1) {
    fail(variable, " has only one level; leave it out")
  }
  if (is_words(values) && !anyDuplicated(values)) {
    fail(variable, " has a level for each row; leave ids out")
  }
}

# check_complete refuses a variable's missing values, unless they can be filled and that was asked for.
check_complete <- function(values, name, can_fill, asked) {
  holes <- which(!stats::complete.cases(values))
  if (length(holes) > 0 && !(can_fill && asked)) {
    fail(
      "row ", holes[1], " of the variable ", quote_some(name), " is missing",
      if (asked) ", and factors and covariates are never imputed",
      "; nmlr drops no rows unasked, so use `complete.cases()`", if (can_fill) ", or `impute = \"mean\"`"
    )
  }
}

# columns_of makes each term's columns as model.matrix() does, but leaves a factor whole. It then gets a dummy for
# every level, so that the penalty does not depend on which level is first.
columns_of <- function(frame, recipe) {
  expanded <- stats::model.matrix(recipe$terms, frame, contrasts.arg = recipe[["contrasts"]])
  uses <- attr(recipe$terms, "factors") > 0
  columns <- lapply(seq_len(ncol(uses)), function(term) {
    variables <- frame[uses[, term]]
    if (length(variables) == 1 && is_words(variables[[1]])) {
      return(lapply(variables, as.factor))
    }
    own <- which(attr(expanded, "assign") == term)
    stats::setNames(lapply(own, function(j) unname(expanded[, j])), colnames(expanded)[own])
  })
  table <- list2DF(unlist(columns, recursive = FALSE))
  list(
    table = structure(table, row.names = .row_names_info(frame, 0L)),
    contrasts = attr(expanded, "contrasts"),
    term_of_column = rep(colnames(uses), lengths(columns))
  )
}

# as_formula_makes returns new rows as a fit's formula makes them, or as they are if it had none.
as_formula_makes <- function(layouts, x, covariates, with_covariates) {
  sides <- layouts$design$sides
  if (with_covariates && !is.null(sides$covariates)) {
    covariates <- new_side(sides$covariates, if (is.null(covariates)) x else covariates)
  }
  list(x = if (is.null(sides)) x else new_side(sides$x, x), covariates = covariates)
}

# ready_to_fill refuses a missing level, which inside an interaction would pass for missing numbers.
# It takes a variable of only NA, which R makes logical, for the numbers that were fitted.
ready_to_fill <- function(frame, recipe) {
  for (name in names(frame)) {
    check_complete(frame[[name]], name, can_fill = !name %in% names(recipe$levels), asked = TRUE)
    if (all(is.na(frame[[name]])) && attr(recipe$terms, "dataClasses")[[name]] == "numeric") {
      frame[[name]] <- rep(NA_real_, nrow(frame))
    }
  }
  frame
}

# new_side makes a recipe's table of new rows, with the fit's own levels, centres and polynomials.
new_side <- function(recipe, rows) {
  if (is.matrix(rows)) {
    rows <- as.data.frame(rows)
  }
  # model.frame() would take these from the workspace, where they are the old rows.
  absent <- setdiff(recipe$variables, names(rows))
  if (length(absent) > 0) {
    fail("the new data has no column ", quote_some(absent), ", which the formula needs")
  }
  explained_by("the new data", {
    frame <- stats::model.frame(recipe$terms, rows, na.action = stats::na.pass, xlev = recipe$levels)
    if (isTRUE(recipe[["imputes"]])) {
      frame <- ready_to_fill(frame, recipe)
    }
    stats::.checkMFClasses(attr(recipe$terms, "dataClasses"), frame)
    columns_of(frame, recipe)$table
  })
}
