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

# Names of things that are told apart by a number, but have no order.
grouping_words <- c(
  "batch", "block", "cage", "center", "centre", "chip", "clinic", "cluster", "cohort", "country", "donor", "family",
  "farm", "flowcell", "group", "herd", "hospital", "lab", "lane", "litter", "location", "lot", "operator", "patient",
  "plate", "plot", "pool", "region", "rep", "replicate", "run", "scanner", "school", "site", "slide", "strain",
  "study", "subject", "tank", "well"
)

# names_a_grouping goes by a name's last word but for "id" and the like, so seqBatch_ID does and batch_size does not.
names_a_grouping <- function(names) {
  spaced <- tolower(gsub("([a-z])([A-Z])", "\\1 \\2", names))
  words <- trimws(gsub("[^a-z]+", " ", spaced))
  grepl(paste0("(^| )(", paste(grouping_words, collapse = "|"), ")(e?s)? ?(id|no|nr|num|number|code)?$"), words)
}

# warn_of_numbered_groups warns of covariates such as a batch of 1 to 4.
# A lone column with no name goes by the expression that gave it.
warn_of_numbered_groups <- function(problem, expression) {
  z <- problem$data$covariates
  labels <- colnames(z)
  if (is.null(labels) && isTRUE(ncol(z) == 1) && is.language(expression)) {
    labels <- deparse1(expression)
  }
  for (j in which(names_a_grouping(labels))) {
    codes <- unique(z[, j])
    if (could_be_labels(codes, nrow(z))) {
      warn(
        "the covariate ", quote_some(labels[j]), " is fitted with one slope, but its ", length(codes),
        " whole numbers look like labels; if they are, make it a factor(), in a data frame if there are others"
      )
    }
  }
}

# could_be_labels leaves out two levels, which need only their one slope, and a level for each row.
could_be_labels <- function(codes, rows) {
  isTRUE(all(codes == round(codes))) && length(codes) > 2 && length(codes) < rows
}

# warn_of_held_out_levels warns of a covariate's level whose rows are all in one fold, which is then fitted without it.
warn_of_held_out_levels <- function(problem, foldid) {
  layout <- problem$layouts$covariates
  z <- problem$data$covariates
  is_dummy <- sub("^[^=]*=", "", colnames(z)) %in% paste(unlist(layout$levels)) & grepl("=", colnames(z))
  folds <- lapply(which(is_dummy), function(j) unique(foldid[z[, j] != 0]))
  alone <- lengths(folds) == 1
  if (any(alone)) {
    warn(
      "fold ", quote_some(unique(unlist(folds[alone]))), " holds out every row of ",
      quote_some(colnames(z)[is_dummy][alone]), ", so its effect is unknown there and the error is too high; ",
      "give a `foldid` that spreads each level over the folds, or leave that covariate out"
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
