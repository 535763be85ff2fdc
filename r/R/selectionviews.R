# The print and plot methods for selected predictors.

no_proof <- "below full rank the problem is not convex, so there is no proof that no better fit exists"

convergence_in_words <- function(certificate, relaxed) {
  if (certificate$convex) {
    gap <- paste("relative duality gap", signif(certificate$gap, 2), if (relaxed) "before the refit")
    return(paste0(if (certificate$converged) "yes: " else "NO: ", trimws(gap)))
  }
  if (certificate$converged) "yes, to a stationary point" else "NO: short of a stationary point"
}

print.nmlr_selection <- function(x, digits = 4, most = 20, ...) {
  rounded <- function(value) signif(value, digits)
  covariates <- length(x$covariate_mean)
  count <- nrow(x$selected)
  print_data(x)
  if (covariates > 0) {
    print_field("Covariates", covariates, ", not penalised")
  }
  print_field("Method", "sparse reduced-rank regression")
  print_field("Sparsity", rounded(x$sparsity), ", which is ", rounded(x$sparsity_ratio), " of sparsity_max")
  if (x$ridge > 0) {
    print_field("Ridge", rounded(x$ridge))
  }
  print_field("Selected", count, if (x$relaxed) ", then refitted without the sparsity")
  print_field("Rank", x$rank)
  print_field("R-squared", rounded(x$r_squared), " in sample", if (covariates > 0) ", of what the covariates leave")
  print_field("Converged", convergence_in_words(x$certificate, x$relaxed))
  if (!x$certificate$convex) {
    print_field("", no_proof)
  }
  if (count > 0) {
    cat("\n")
    print(utils::head(x$selected, most), digits = digits, row.names = FALSE)
  }
  if (count > most) {
    cat("and", count - most, "more, which the fit's `selected` lists\n")
  }
  invisible(x)
}

print.nmlr_selection_path <- function(x, digits = 4, ...) {
  print_data(x)
  is_in <- x$norms > 0
  entering <- vapply(seq_along(x$sparsity), function(i) {
    new <- which(is_in[i, ] & !(i > 1 & is_in[max(i - 1, 1), ]))
    quote_some(colnames(x$norms)[new[order(-x$norms[i, new])]], 3)
  }, "")
  gaps <- vapply(x$certificates, function(certificate) {
    paste0(if (certificate$convex) signif(certificate$gap, 2) else "-", if (!certificate$converged) ", NOT converged")
  }, "")
  column <- function(label, values) format(c(label, as.character(signif(values, digits))))
  columns <- list(
    column("Sparsity", x$sparsity), column("Ratio", x$sparsity_ratio), format(c("Selected", rowSums(is_in))),
    column("Rank", x$rank), column("R-squared", x$r_squared), format(c("Gap", gaps)), c("Entering", entering)
  )
  writeLines(c("", trimws(do.call(paste, c(columns, sep = "  ")))))
  if (any(startsWith(gaps, "-"))) {
    cat("A fit with no gap is at best a stationary point: ", no_proof, ".\n", sep = "")
  }
  if (x$relaxed) {
    cat("R-squared is that of the refit without the sparsity.\n")
  }
  invisible(x)
}

print.cv.nmlr_selection <- function(x, digits = 4, ...) {
  choices <- data.frame(Rank = chosen_by(x, "rank"), Sparsity = chosen_by(x, "sparsity"))
  chosen <- cbind(match(choices$Rank, x$rank), match(choices$Sparsity, x$sparsity, nomatch = 1))
  errors <- data.frame(
    choices[c(TRUE, is.null(x$select))],
    Selected = x$nzero[chosen], MSE = x$cvm[chosen], SE = x$cvsd[chosen], row.names = rules_of(x)
  )
  cat("Held-out mean squared error, over", count_folds(x), "folds that each select for themselves\n\n")
  print(errors, digits = digits)
  cat("With no predictors it is ", signif(x$cvm[1, 1], digits), ".\n", sep = "")
  print_flatness(x)
  cat("\nThe fit to all rows, at min, with the share of the folds that selected each predictor\n\n")
  print(x$fit, digits = digits, ...)
  invisible(x)
}

plot.nmlr_selection <- function(x, most = 20, ...) {
  if (nrow(x$selected) == 0) {
    fail("the fit selected no predictor, so there is none to plot")
  }
  shown <- utils::head(x$selected, most)
  label <- paste0("Norm of the row of B", if (nrow(shown) < nrow(x$selected)) {
    sprintf(" (the largest %d of %d)", nrow(shown), nrow(x$selected))
  })
  draw(graphics::dotchart, list(
    x = rev(shown$norm), labels = rev(shown$predictor), xlim = c(0, max(shown$norm)), pch = 19, xlab = label
  ), ...)
  invisible(x)
}

# plot.nmlr_selection_path colours and names the first predictors to enter, and leaves the rest grey.
plot.nmlr_selection_path <- function(x, most = 8, ...) {
  if (ncol(x$norms) == 0) {
    fail("the path selected no predictor, so there is none to plot")
  }
  named <- seq_len(min(most, ncol(x$norms)))
  colours <- replace(rep("grey80", ncol(x$norms)), named, grDevices::hcl.colors(length(named), "Dark 3"))
  along <- order(x$sparsity)
  named_on_top <- rev(seq_along(colours))
  draw(graphics::matplot, list(
    x = x$sparsity[along], y = x$norms[along, named_on_top, drop = FALSE], log = "x",
    type = if (length(along) > 1) "l" else "p", lty = 1, pch = 20, col = colours[named_on_top],
    xlim = range(x$sparsity) * c(1, (max(x$sparsity) / min(x$sparsity))^0.25), # Room for the names.
    xlab = "Sparsity", ylab = "Norm of each predictor's row of B"
  ), ...)
  if (length(named) > 0) {
    graphics::legend("topright", colnames(x$norms)[named], col = colours[named], lwd = 2, bty = "n", cex = 0.8)
  }
  label_ranks(x$sparsity, rowSums(x$norms > 0), title = "Selected")
  invisible(x)
}

plot.cv.nmlr_selection <- function(x, ...) {
  if (length(x$sparsity) == 1) {
    plot_errors(x$rank, x$cvm[, 1], x$cvsd[, 1], list(xlab = "Rank"), ...)
    graphics::abline(v = c(x$rank.min, x$rank.1se), lty = 3)
    return(invisible(x))
  }
  best <- match(x$rank.min, x$rank)
  label <- sprintf("Sparsity (points: rank %d; lines: every rank)", x$rank.min)
  plot_errors(x$sparsity, x$cvm[best, ], x$cvsd[best, ], list(log = "x", xlab = label), ...)
  graphics::matlines(x$sparsity, t(x$cvm), lty = 1, col = grDevices::adjustcolor("steelblue", 0.4))
  graphics::abline(v = c(x$sparsity.min, x$sparsity.1se), lty = 3)
  label_ranks(x$sparsity, round(x$nzero[best, ]), title = "Selected")
  invisible(x)
}
