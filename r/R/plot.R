# The plot methods.

# draw calls a plotting function. The caller's graphical parameters win over the defaults.
draw <- function(plotter, defaults, ...) {
  chosen <- list(...)
  do.call(plotter, c(defaults[setdiff(names(defaults), names(chosen))], chosen))
}

# on_log_axis says which lambdas a logarithmic axis can show.
on_log_axis <- function(lambda) {
  if (!any(lambda > 0)) {
    fail("there is no lambda above 0 to plot")
  }
  lambda > 0
}

label_ranks <- function(lambda, rank, labels = rank, title = "Rank") {
  changes <- c(TRUE, diff(rank) != 0)
  graphics::axis(3, at = lambda[changes], labels = labels[changes], tick = FALSE, line = -0.8, cex.axis = 0.8)
  graphics::mtext(title, side = 3, line = 1.1, cex = 0.8)
}

plot.nmlr <- function(x, ...) {
  shares <- if (is_logistic(x)) x$singular_values else x$explained_by_component
  if (is.null(shares)) {
    fail("a model from a file has no shares by component to plot; its `singular_values` are there")
  }
  if (length(shares) == 0) {
    fail("the fit has rank 0, so it has no component to plot")
  }
  titles <- if (is_logistic(x)) c("Factor of B", "Singular value") else c("Component of XB", "Share of y explained")
  defaults <- list(height = shares, names.arg = seq_along(shares), xlab = titles[1], ylab = titles[2])
  draw(graphics::barplot, defaults, ...)
  invisible(x)
}

plot.nmlr_path <- function(x, ...) {
  shown <- on_log_axis(x$lambda)
  values <- x$singular_values[shown, , drop = FALSE]
  if (ncol(values) == 0) {
    values <- matrix(0, nrow(values))
  }
  draw(graphics::matplot, list(
    x = x$lambda[shown], y = values, log = "x", type = if (sum(shown) > 1) "l" else "p", lty = 1, pch = 20,
    col = grDevices::hcl.colors(ncol(values), "Dark 3"), xlab = "Lambda", ylab = "Singular values of B"
  ), ...)
  label_ranks(x$lambda[shown], x$rank[shown])
  invisible(x)
}

plot.cv.nmlr <- function(x, ...) {
  if (x$method == "rrr") {
    plot_errors_by_rank(x, ...)
  } else {
    shown <- on_log_axis(x$lambda)
    defaults <- list(log = "x", xlab = "Lambda", ylab = paste("Held-out", measure_in_words(x)[1]))
    plot_errors(x$lambda[shown], x$cvm[shown], x$cvsd[shown], defaults, ...)
    graphics::abline(v = c(x$lambda.min, x$lambda.1se), lty = 3)
    label_ranks(x$lambda[shown], x$rank[shown], marked_ranks(x)[shown])
  }
  invisible(x)
}

# plot_errors_by_rank draws the best ridge's errors, over a line for each ridge.
plot_errors_by_rank <- function(cv, ...) {
  best <- match(cv$ridge.min, cv$ridge)
  label <- sprintf("Rank (points: ridge %.3g; lines: every ridge)", cv$ridge.min)
  plot_errors(cv$rank, cv$cvm[best, ], cv$cvsd[best, ], list(xlab = label), ...)
  graphics::matlines(cv$rank, t(cv$cvm), lty = 1, col = grDevices::adjustcolor("steelblue", 0.4))
  graphics::abline(v = c(cv$rank.min, cv$rank.1se), lty = 3)
}

plot_errors <- function(at, error, se, defaults, ...) {
  draw(graphics::plot, utils::modifyList(val = defaults, list(
    x = at, y = error, ylim = range(error - se, error + se), pch = 20, col = "firebrick",
    ylab = "Held-out mean squared error",
    panel.first = bquote(graphics::segments(.(at), .(error - se), .(at), .(error + se), col = "grey60"))
  )), ...)
}
