# Errors and warnings, and the rewording of the command's messages in the terms of an R caller.
# See "Messages" in docs/command.md.

fail <- function(..., fields = list()) {
  stop(new_condition(paste0(...), c("nmlr_error", "error"), fields))
}

warn <- function(..., class = NULL, fields = list()) {
  warning(new_condition(paste0(...), c(class, "nmlr_warning", "warning"), fields))
}

new_condition <- function(text, class, fields) {
  structure(c(list(message = text, call = NULL), fields), class = c(class, "condition"))
}

# quote_some lists the first few names, for a message.
quote_some <- function(names, most = 5) {
  shown <- toString(dQuote(names[seq_len(min(most, length(names)))], FALSE))
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

# By flag: the argument that each input file holds.
argument_of_input <- c(
  x = "x", y = "y", weights = "weights", covariates = "covariates", `fold-ids` = "foldid", blocks = "blocks",
  groups = "groups", splits = "splits"
)
name_of_output <- c(out = "the model", predictions = "the predictions")

# By flag: every argument that sets one. Advice to give any other flag is left out.
argument_of_flag <- c(
  argument_of_input,
  rank = "rank", lambda = "lambda", lambdas = "lambda", ratio = "ratio", ratios = "ratio",
  ridge = "ridge", ridges = "ridge",
  select = "select", sparsity = "sparsity", sparsities = "sparsity", `sparsity-ratio` = "sparsity.ratio",
  relax = "relax", permutations = "permutations", seed = "seed", level = "level", `all-axes` = "all.axes",
  method = "method", route = "route", proof = "proof", tol = "tol", `max-iter` = "maxit",
  count = "nlambda", `min-ratio` = "lambda.min.ratio", `max-rank` = "max.rank", folds = "nfolds",
  split = "split", gap = "gap", repeats = "repeats", family = "family", measure = "type.measure", top = "top",
  `standardize-responses` = "standardize.responses",
  standardize = "standardize", `no-intercept` = "intercept", `allow-missing` = "allow.missing", impute = "impute"
)
setting_of_switch <- c(
  standardize = "TRUE", `standardize-responses` = "TRUE", `no-intercept` = "FALSE", `allow-missing` = "TRUE",
  relax = "TRUE", `all-axes` = "TRUE"
)

# What a caller does in place of flags that are no argument.
substitute_for_flag <- c(`drop-missing` = "`complete.cases()`", terms = "`by = \"margin\"`")

# look_up returns NULL if there is no key, or the table lacks it.
look_up <- function(table, key) {
  if (isTRUE(key %in% names(table))) table[[key]]
}

can_give <- function(part) {
  is.null(part[["flag"]]) || part[["flag"]] %in% c(names(argument_of_flag), names(substitute_for_flag))
}

word_part <- function(part) {
  flag <- part[["flag"]]
  argument <- c(look_up(argument_of_flag, flag), look_up(argument_of_input, part[["file"]]))
  if (is.null(argument)) {
    return(c(look_up(substitute_for_flag, flag), look_up(name_of_output, part[["file"]]), part[["text"]])[1])
  }
  value <- if (identical(flag, "measure") && identical(part[["value"]], "accuracy")) "class" else part[["value"]]
  setting <- if (is.null(value)) look_up(setting_of_switch, flag) else dQuote(value, FALSE)
  paste0("`", paste(c(argument, setting), collapse = " = "), "`")
}

# reword joins a message's clauses, without the advice that the caller could not follow.
reword <- function(clauses) {
  parts <- clauses[[1]]$parts
  opening <- NULL # The joint of advice that was left out, which passes to its alternative.
  for (clause in clauses[-1]) {
    if (!isTRUE(clause$alternative)) {
      opening <- clause$joint
    }
    if (all(vapply(clause$parts, can_give, TRUE))) {
      parts <- c(parts, list(list(text = c(opening, clause$joint)[1])), clause$parts)
      opening <- NULL
    }
  }
  paste(vapply(parts, word_part, ""), collapse = "")
}

fields_of <- function(said) {
  list(
    kind = said[["kind"]],
    parameter = look_up(argument_of_flag, said[["flag"]]),
    argument = look_up(argument_of_input, said[["file_flag"]]),
    place = unlist(said[["place"]])
  )
}

# is_guess_at_labels tells the command's doubt of a covariate, which warn_of_numbered_groups has judged by its name.
is_guess_at_labels <- function(said) {
  advised <- unlist(lapply(said$clauses[-1], function(clause) lapply(clause$parts, `[[`, "flag")))
  said$kind == "warning" && "covariates-categorical" %in% advised
}

# with_sparsity_ratios renames --ratios, which in a call that selects predictors comes from `sparsity.ratio`.
with_sparsity_ratios <- function(said) {
  if (identical(said[["flag"]], "ratios")) {
    said$flag <- "sparsity-ratio"
  }
  lapply(said, function(part) if (is.list(part)) with_sparsity_ratios(part) else part)
}

# with_label_names names the classes or labels in a list such as ("column5", "column6"), as the command could not.
with_label_names <- function(text, labels) {
  if (!is.null(labels)) {
    found <- gregexpr('"column[0-9]+"(?=(, "column[0-9]+")*(, \u2026)?\\))', text, perl = TRUE)
    numbers <- as.integer(gsub("[^0-9]", "", regmatches(text, found)[[1]]))
    regmatches(text, found) <- list(dQuote(labels[numbers], FALSE))
  }
  text
}

# signal_outcome raises what the command wrote to standard error as conditions.
signal_outcome <- function(status, lines, selects = FALSE, labels = NULL) {
  is_message <- startsWith(lines, "{") & vapply(lines, jsonlite::validate, TRUE)
  explained <- isTRUE(status == 0)
  for (said in Filter(Negate(is_guess_at_labels), lapply(lines[is_message], jsonlite::parse_json))) {
    if (selects) {
      said <- with_sparsity_ratios(said)
    }
    text <- with_label_names(reword(said$clauses), labels)
    if (!said$kind %in% c("warning", "not_converged")) {
      fail(text, fields = fields_of(said))
    }
    if (grepl("filled .* missing values? with the model's means$", text)) {
      next # The caller asked for it with `impute`, and predict() fills with no warning either.
    }
    explained <- explained || said$kind == "not_converged"
    warn(text, class = if (said$kind == "not_converged") "nmlr_not_converged", fields = fields_of(said))
  }
  if (isTRUE(status < 0)) {
    fail("the nmlr command was ended by signal ", -status, ", as happens when memory runs out")
  }
  if (!explained) {
    fail(paste(c(paste("the nmlr command stopped with status", status), lines[!is_message]), collapse = "\n"))
  }
}
