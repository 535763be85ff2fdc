# Errors and warnings, and the rewording of the command's messages in the terms of an R caller.

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "nmlr_error"))
}

warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "nmlr_warning")))
}

# quote_some lists the first few names, for a message.
quote_some <- function(names, most = 5) {
  shown <- toString(dQuote(names[seq_len(min(most, length(names)))], FALSE))
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

# Patterns and their replacements, in order. Any other flag or file is named after its argument.
rewordings <- c(
  "\\s*Run 'nmlr[^']*' for usage\\." = "",
  "^(nmlr|warning): (bad argument: )?" = "",
  "The file has" = "It has",
  ",? with --drop-missing in place of --allow-missing| with --drop-missing" = "",
  "--allow-missing" = "`allow.missing = TRUE`",
  "--no-intercept" = "`intercept = FALSE`",
  "--standardize" = "`standardize = TRUE`",
  "--(method|route|proof) (rrr|nuclear|core|subspace|deterministic|randomised)\\b" = "`\\1 = \"\\2\"`",
  "--max-iter" = "`maxit`",
  "--min-ratio" = "`lambda.min.ratio`",
  "--max-rank" = "`max.rank`",
  "extend --ratios" = "extend `ratio` or `lambda`",
  "--count" = "`nlambda`",
  "--fold-ids" = "`foldid`",
  "--(ratio|ridge)s\\b" = "`\\1`",
  "--([a-z][a-z-]*)" = "`\\1`",
  "\\b(x|y|weights|covariates|foldid)\\.np[yz]\\b" = "`\\1`",
  "\\bmodel\\.npz\\b" = "the model",
  "\\bpredictions\\.npy\\b" = "the predictions",
  " \\(counting from 1\\)" = ""
)

reword <- function(text) {
  for (pattern in names(rewordings)) {
    text <- gsub(pattern, rewordings[[pattern]], text, perl = TRUE)
  }
  count_from_one(text)
}

# count_from_one shifts the positions that the engine counts from 0.
count_from_one <- function(text) {
  marker <- " \\(counting from 0\\)"
  position <- paste0("(?<=row |column |fold )\\d+(?=(, column \\d+| of \\w+)?", marker, ")")
  found <- gregexpr(position, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), function(from_zero) {
    sprintf("%.0f", as.numeric(from_zero) + 1)
  })
  gsub(marker, "", text)
}

# The exit status with which the command still writes its results.
status_not_converged <- 3

# signal_outcome raises what the command wrote to standard error as conditions.
signal_outcome <- function(status, lines) {
  is_warning <- startsWith(lines, "warning: ")
  for (line in lines[is_warning]) {
    warn(reword(line))
  }
  cause <- reword(paste(lines[!is_warning], collapse = "\n"))
  if (isTRUE(status == status_not_converged)) {
    warn(cause, class = "nmlr_not_converged")
  } else if (isTRUE(status < 0)) {
    fail("the nmlr command was ended by signal ", -status, ", as happens when memory runs out")
  } else if (!isTRUE(status == 0)) {
    fail(if (nzchar(cause)) cause else paste("the nmlr command stopped with status", status))
  }
}
