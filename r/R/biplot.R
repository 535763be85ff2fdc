# The biplot: samples, responses and predictors on two components.

biplot.nmlr <- function(x, choices = 1:2, labels = 8, groups = NULL, cex = 0.8, ...) {
  check_numbers(labels, "labels", whole = TRUE)
  if (x$rank == 1 && missing(choices) && is.null(groups)) {
    return(invisible(draw_one_component(components_of(x), labels, cex)))
  }
  draw_biplot(x, choices, labels, groups, cex, list(...))
}

# draw_biplot takes the caller's further arguments to plot() as a list.
draw_biplot <- function(x, choices, labels, groups, cex, for_plot) {
  if (x$rank < 2) {
    fail("a biplot needs two components, and this fit has ", x$rank)
  }
  found <- components_of(x)
  if (length(choices) != 2 || anyDuplicated(choices)) {
    fail("`choices` must be two different components")
  }
  on_axes <- function(values) chosen_components(values, choices)
  deviations <- sqrt(drop(on_axes(t(found$variances))))
  samples <- t(t(on_axes(found$scores)) / deviations)
  responses <- longest_rows(t(t(on_axes(found$loadings)) * deviations), labels, "y")
  predictors <- longest_rows(on_axes(found$correlations), labels, "V")
  if (!is.null(groups) && (!is.atomic(groups) || length(groups) != nrow(samples) || anyNA(groups))) {
    fail("`groups` must name a group for each of the ", nrow(samples), " rows")
  }

  reach <- 0.9 * max(abs(samples))
  stretch <- function(arrows) reach / max(sqrt(rowSums(arrows^2)), .Machine$double.xmin)
  tips <- rbind(responses * stretch(responses), predictors * stretch(predictors))
  colours <- rep(c("#B2182B", "#2166AC"), c(nrow(responses), nrow(predictors)))
  titles <- paste0("Component ", choices, if (!is_logistic(x)) sprintf(" (%.1f%%)", 100 * found$shares[choices]))
  limits <- function(axis) grDevices::extendrange(c(samples[, axis], tips[, axis]), f = 0.15)
  frame <- list(x = NA, xlim = limits(1), ylim = limits(2), xlab = titles[1], ylab = titles[2], asp = 1)
  do.call(graphics::plot, utils::modifyList(frame, for_plot))
  graphics::abline(h = 0, v = 0, lty = 3, col = "grey70")
  taken <- draw_samples(samples, groups, cex)
  if (nrow(predictors) > 0) {
    ticks <- pretty(c(-1, 1) * reach / stretch(predictors))
    graphics::axis(4, ticks * stretch(predictors), ticks, col.axis = "#2166AC", col.ticks = "#2166AC", cex.axis = cex)
  }
  # arrows() warns of any that is too short to have a direction.
  seen <- sqrt(rowSums(tips^2)) > graphics::xinch(0.01)
  origin <- numeric(sum(seen))
  graphics::arrows(origin, origin, tips[seen, 1], tips[seen, 2], length = 0.06, col = colours[seen])
  invisible(draw_labels(tips, colours, cex, taken))
}

biplot.cv.nmlr <- function(x, s = "lambda.min", ...) {
  biplot(fit_at(x, s), ...)
}

biplot.nmlr_path <- function(x, s = NULL, rank = NULL, ...) {
  biplot(fit_at(x, s, rank), ...)
}

# draw_one_component ranks the strongest predictors, and beside them the responses.
draw_one_component <- function(found, labels, cex) {
  shown <- list(
    correlation = longest_rows(found$correlations, max(labels, 1), "V"),
    loading = longest_rows(found$loadings, max(labels, 1), "y")
  )
  before <- graphics::par(mfrow = c(1, 2))
  on.exit(graphics::par(before))
  for (measure in names(shown)) {
    values <- sort(stats::setNames(shown[[measure]][, 1], rownames(shown[[measure]])))
    graphics::dotchart(values, xlim = range(0, values), xlab = paste("Component 1:", measure), pch = 19, cex = cex)
    graphics::abline(v = 0, lty = 3, col = "grey70")
  }
  shown
}

longest_rows <- function(arrows, count, prefix) {
  with_row_names(arrows, prefix)[longest_first(arrows, count), , drop = FALSE]
}

# draw_samples returns the box that its legend takes, if it has one.
draw_samples <- function(samples, groups, cex) {
  size <- if (nrow(samples) > 200) 0.5 else 0.9
  if (is.null(groups)) {
    graphics::points(samples, pch = 16, cex = size, col = "grey65")
    return(NULL)
  }
  groups <- factor(groups)
  colours <- grDevices::hcl.colors(nlevels(groups), "Set 2")
  shapes <- rep_len(c(16, 17, 15, 18), nlevels(groups))
  graphics::points(samples, pch = shapes[groups], cex = size, col = colours[groups])
  key <- function(corner, plot) {
    rect <- graphics::legend(corner, legend = levels(groups), pch = shapes, col = colours, cex = cex, plot = plot)$rect
    boxes_at(rect$left + rect$w / 2, rect$top - rect$h / 2, rect$w, rect$h)
  }
  corners <- c("topleft", "topright", "bottomleft", "bottomright")
  points <- boxes_at(samples[, 1], samples[, 2], 0, 0)
  hidden <- vapply(corners, function(corner) count_overlaps(key(corner, FALSE), points), 0)
  key(corners[which.min(hidden)], TRUE)
}
