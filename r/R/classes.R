# Classes and labels: the y of a logistic family, and what is predicted of it.

# family_of takes a fit or a problem. One of squared loss may have been saved by a release with no families.
family_of <- function(object) {
  c(object$layouts[["family"]], object[["problem"]]$layouts[["family"]], "gaussian")[1]
}

is_logistic <- function(object) {
  family_of(object) != "gaussian"
}

# as_indicators returns y as columns of 0 and 1, and the `classes` that those stand for, if they do.
as_indicators <- function(y, family) {
  table <- as_table(y, "y")
  if (ncol(table) > 1 || is_sparse(table)) {
    return(list(y = y))
  }
  column <- if (is.data.frame(table)) table[[1]] else table[, 1]
  if (NCOL(column) > 1 || (family == "binomial" && !is_words(column))) {
    return(list(y = y))
  }
  classes <- as_classes(column, family)
  indicators <- indicators_of(as.integer(classes), levels(classes), family)
  rownames(indicators) <- if (!is.data.frame(table) || .row_names_info(table) > 0) rownames(table)
  list(y = indicators, classes = levels(classes))
}

is_whole <- function(values) {
  is_numbers(values) && all(is.finite(values) & values == round(values) | is.na(values))
}

as_classes <- function(column, family) {
  if (!is_words(column) && !is_whole(column)) {
    fail("`y` must be a factor, words or whole numbers, since they are classes")
  }
  if (family == "multinomial" && anyNA(column)) {
    fail("row ", which(is.na(column))[1], " of `y` has no class; leave such rows out, with `complete.cases()`")
  }
  classes <- if (is.factor(column)) droplevels(column) else factor(column)
  if (nlevels(classes) < 2) {
    fail("`y` needs at least two classes, and has ", if (nlevels(classes) == 0) "none" else quote_some(levels(classes)))
  }
  if (!all(grepl("[^[:space:]]", levels(classes)))) {
    fail("`y` has a class with no name; name it, or leave its rows out")
  }
  if (family == "binomial" && nlevels(classes) > 2) {
    fail("`y` has ", nlevels(classes), " classes; for more than two, give `family = \"multinomial\"`")
  }
  classes
}

# indicators_of has a column for each class, or for "binomial" only for the second, as in glm().
indicators_of <- function(codes, classes, family) {
  kept <- if (family == "binomial") 2 else seq_along(classes)
  structure(outer(codes, kept, "==") + 0, dimnames = list(NULL, classes[kept]))
}

# unless_words returns y, or names the family that its words need.
unless_words <- function(y) {
  if (is_words(y) || (is.data.frame(y) && length(y) == 1 && is_words(y[[1]]))) {
    fail("`y` is not numeric; if it holds classes, give `family = \"multinomial\"`, or for two \"binomial\"")
  }
  y
}

measure_flags <- function(measure, top, family) {
  if (family == "gaussian") {
    choice_flag("type.measure", measure, c("default", "mse", "deviance"))
  } else {
    choice_flag("type.measure", measure, c("default", "deviance", "class", "precision"))
  }
  if (!is.null(top) && measure != "precision") {
    fail("`top` is for `type.measure = \"precision\"`")
  }
  c(
    switch(measure, class = "--measure=accuracy", precision = "--measure=precision"),
    number_flag("top", top, whole = TRUE)
  )
}

# measure_in_words names a cross-validation's error, for a heading and for a column.
measure_in_words <- function(cv) {
  switch(c(cv[["type.measure"]], "mse")[1],
    mse = c("mean squared error", "MSE"),
    deviance = c("mean deviance", "Deviance"),
    class = c("misclassification rate", "Error"),
    precision = c(sprintf("1 - precision at %d", cv[["top"]]), "Error")
  )
}

# log_partitions returns the logarithm of each row's sum of exponentials, with no overflow.
log_partitions <- function(link) {
  largest <- link[cbind(seq_len(nrow(link)), max.col(link, "first"))]
  largest + log(rowSums(exp(link - largest)))
}

# mean_from turns the linear predictor into probabilities, and leaves that of squared loss as it is.
mean_from <- function(fit, link) {
  switch(family_of(fit), gaussian = link, binomial = 1 / (1 + exp(-link)), exp(link - log_partitions(link)))
}

# names_of_responses numbers the labels or classes that have no names.
names_of_responses <- function(fit) {
  if (is.null(rownames(fit$right))) as.character(seq_len(nrow(fit$right))) else rownames(fit$right)
}

# likeliest returns the columns of each row's greatest entries, best first.
likeliest <- function(link, count) {
  places <- matrix(0L, nrow(link), count)
  for (k in seq_len(count)) {
    places[, k] <- max.col(link, "first")
    link[cbind(seq_len(nrow(link)), places[, k])] <- -Inf
  }
  places
}

# classes_from returns each row's class, its `top` likeliest classes or labels, or 0 and 1 for each label.
classes_from <- function(fit, link, top) {
  two_classes <- if (family_of(fit) == "binomial") fit$layouts[["classes"]]
  if (family_of(fit) == "binomial" && is.null(two_classes) && is.null(top)) {
    return((link > 0) + 0L)
  }
  names <- if (is.null(two_classes)) names_of_responses(fit) else two_classes
  top <- c(top, 1)[1]
  if (top < 1 || top > length(names)) {
    fail("`top` must be from 1 to the number of classes or labels, ", length(names))
  }
  places <- likeliest(if (is.null(two_classes)) link else cbind(numeric(nrow(link)), link), top)
  matrix(names[places], nrow(link), top, dimnames = list(rownames(link), NULL))
}
