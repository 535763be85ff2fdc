# Categories: finding their levels, and turning them into dummies.

# levels_of returns the levels that a column uses, with NA if it is one, or NULL if it is no category.
# Words are categories only among covariates: elsewhere they are more often ids.
levels_of <- function(column, name) {
  if (is.factor(column)) {
    levels(droplevels(column))
  } else if (is.character(column) && name == "covariates" && NCOL(column) == 1) {
    levels(factor(column))
  }
}

dummy_names <- function(label, levels) {
  paste0(label, "=", levels)
}

# value_of returns the number that each word spells, or NA.
value_of <- function(words) {
  words <- sub("^true$", "1", sub("^false$", "0", tolower(words)))
  suppressWarnings(as.numeric(replace(words, !grepl("^[+-]?([0-9]+\\.?[0-9]*|\\.[0-9]+)(e[+-]?[0-9]+)?$", words), NA)))
}

# dummies_of returns a column for each level. Numbers find their level by value, and with by_value so do
# words that spell a number, since the command saves 01 and TRUE as 1.
dummies_of <- function(column, label, levels, place, by_value) {
  words <- as.character(column)
  codes <- match(words, levels)
  refuse <- function(rows, cause) {
    if (any(rows)) {
      row <- which(rows)[1]
      fail("row ", row, ", ", place, " ", if (is.na(words[row])) "is missing" else sprintf(cause, words[row]))
    }
  }
  values <- value_of(levels)
  shared <- values[duplicated(values, incomparables = NA)]
  if (is_numbers(column)) {
    refuse(column %in% shared, "is %s, which several levels spell; give the column as words")
  }
  if (is_numbers(column) || by_value) {
    unknown <- which(is.na(codes))
    given <- if (is_numbers(column)) as.double(column[unknown]) else value_of(words[unknown])
    codes[unknown] <- match(given, values, incomparables = c(NA, shared))
  }
  refuse(is.na(codes), "has the new level \"%s\"")
  dummies <- outer(codes, seq_along(levels), "==")
  colnames(dummies) <- dummy_names(label, levels)
  dummies
}

# check_word_matrix refuses what cbind() makes of words and numbers, where an age would pass for a category.
check_word_matrix <- function(covariates) {
  if (is.character(covariates) && is.matrix(covariates) && ncol(covariates) > 1) {
    spells_numbers <- apply(covariates, 2, function(words) !anyNA(suppressWarnings(as.numeric(words[!is.na(words)]))))
    if (any(spells_numbers)) {
      fail(
        "`covariates` is a matrix of words, but its column ", which(spells_numbers)[1], " spells numbers; ",
        "give a data frame, with numbers for each slope and a factor for each category"
      )
    }
  }
}

# What people call a variable whose numbers are only labels, and one whose small whole numbers are amounts.
group_names <- paste0(
  "((^| )(array|block|breed|cage|category|center|centre|chip|class|clinic|cluster|cohort|condition|",
  "country|donor|ethnicity|family|farm|field|flow ?cell|group|herd|hospital|instrument|lab|lane|",
  "litter|location|lot|machine|operator|patient|plate|plot|pool|race|region|rep|replicate|run|",
  "scanner|school|site|slide|strain|study|subject|tank|technician|treatment|type|well",
  ")|batch)( ?(id|no|nr|num|number|code))?$"
)
amount_names <- paste0(
  "(^| )(n|num|number|count|age|dose|dosage|time|year|month|week|day|hour|visit|score|grade|stage|",
  "rank|rating|level|size|parity|education|children)s?($|[ 0-9])"
)

# looks_like_labels tells a batch of 1 to 4 by the command's rule (lookLikeLabels).
looks_like_labels <- function(name, column) {
  values <- unique(column)
  count <- length(values)
  rows <- length(column)
  # With two values, a slope is the same fit as dummies.
  if (!isTRUE(all(values == round(values), count >= 3, count <= min(rows / 2, 10000)))) {
    return(FALSE)
  }
  words <- trimws(gsub("[ ._#()-]+", " ", tolower(gsub("([a-z])([A-Z])", "\\1 \\2", name, perl = TRUE))))
  counts_up <- all(range(values) == c(1, count), count <= min(rows / 4, 12))
  grepl(group_names, words) || (counts_up && !grepl(amount_names, words))
}

# warn_of_numbered_groups warns in place of the command, which sees no names.
# A lone column with no name goes by the expression that gave it.
warn_of_numbered_groups <- function(problem, expression) {
  z <- problem$data$covariates
  if (is.null(z) || is_sparse(z)) {
    return(invisible())
  }
  labels <- if (is.null(colnames(z))) character(ncol(z)) else colnames(z)
  names <- labels
  if (identical(labels, "") && is.language(expression)) {
    labels <- deparse1(expression)
    names <- gsub("[[:punct:]]", " ", labels)
  }
  for (j in seq_along(labels)) {
    if (looks_like_labels(names[j], z[, j])) {
      warn(
        if (nzchar(labels[j])) paste("the covariate", quote_some(labels[j])) else paste("column", j, "of `covariates`"),
        " is fitted with one slope, but its ", length(unique(z[, j])),
        " whole numbers look like labels; if they are, make it a factor(), in a data frame if there are others"
      )
    }
  }
}

# warn_of_held_out_levels warns of a covariate's level that a fold must predict, with none of its rows to train on.
warn_of_held_out_levels <- function(problem, splits, foldid) {
  layout <- problem$layouts$covariates
  z <- problem$data$covariates
  is_dummy <- sub("^[^=]*=", "", colnames(z)) %in% paste(unlist(layout$levels)) & grepl("=", colnames(z))
  first_unseen <- vapply(which(is_dummy), function(j) {
    has_level <- z[, j] != 0
    Position(function(pair) any(has_level[pair$test]) && !any(has_level[pair$train]), splits)
  }, 0L)
  unseen <- !is.na(first_unseen)
  if (any(unseen)) {
    labels <- if (is.null(foldid)) seq_along(splits) else levels(factor(foldid))
    warn(
      "fold ", quote_some(labels[unique(first_unseen[unseen])]), " holds out every row of ",
      quote_some(colnames(z)[is_dummy][unseen]), ", so its effect is unknown there, and the error counts that; ",
      "unless new levels are what you mean to predict, give a `foldid` that spreads each level over the folds, ",
      "or leave that covariate out"
    )
  }
}

# without_dummies_warning drops the command's warning of collinear predictors if a factor's full set of
# dummies accounts for them. The command sees only numbers, so it cannot tell.
without_dummies_warning <- function(problem, code) {
  expected <- sum(lengths(problem$layouts$x$levels) > 0) - ("--no-intercept" %in% problem$flags)
  withCallingHandlers(code, nmlr_warning = function(condition) {
    text <- conditionMessage(condition)
    dropped <- regmatches(text, regexec("the fit drops ([0-9]+) direction", text))[[1]][2]
    if (isTRUE(as.numeric(dropped) <= expected)) {
      invokeRestart("muffleWarning")
    }
  })
}
