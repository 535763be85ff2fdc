# Labelling arrows so that no two labels overlap.

boxes_at <- function(x, y, width, height) {
  cbind(left = x - width / 2, right = x + width / 2, bottom = y - height / 2, top = y + height / 2)
}

# count_overlaps says how many of the others each box meets.
count_overlaps <- function(boxes, others) {
  meet <- function(low, high) outer(boxes[, low], others[, high], "<") & outer(boxes[, high], others[, low], ">")
  rowSums(meet("left", "right") & meet("bottom", "top"))
}

# draw_labels puts each arrow's name in the nearest free place, with a line to it if that is far. It returns the
# labels' boxes. `taken` has boxes to keep clear of.
draw_labels <- function(tips, colours, cex, taken) {
  line <- graphics::strheight("M", cex = cex)
  along <- rep(seq(0.05, 1, by = 0.05), each = nrow(tips))
  shafts <- boxes_at(tips[, 1] * along, tips[, 2] * along, line / 3, line / 3)
  placed <- shafts[0, , drop = FALSE]
  for (i in seq_len(nrow(tips))) {
    name <- rownames(tips)[i]
    width <- graphics::strwidth(name, cex = cex) + line / 2
    box <- free_box(tips[i, ], width, 1.6 * line, rbind(taken, placed), shafts)
    if (is.null(box)) {
      warn("there is no room for the label ", quote_some(name), "; lower `labels` or `cex`, or draw a larger plot")
      next
    }
    nearest <- pmin(pmax(tips[i, ], box[, c("left", "bottom")]), box[, c("right", "top")])
    if (sqrt(sum((nearest - tips[i, ])^2)) > line / 2) {
      graphics::segments(tips[i, 1], tips[i, 2], nearest[1], nearest[2], col = colours[i], lty = 3, lwd = 0.7)
    }
    graphics::text(mean(box[, 1:2]), mean(box[, 3:4]), name, col = colours[i], cex = cex)
    rownames(box) <- name
    placed <- rbind(placed, box)
  }
  placed
}

# free_box tries rings of places round a tip. It prefers the near, those that the arrow points to, and those that
# cross no arrow.
free_box <- function(tip, width, height, taken, shafts) {
  places <- expand.grid(turn = seq(-11, 12) * pi / 12, gap = seq(0.15, 8, by = 0.5))
  angle <- atan2(tip[2], tip[1]) + places$turn
  # How far the box's centre is from its edge, in each direction.
  distance <- pmin(width / 2 / abs(cos(angle)), height / 2 / abs(sin(angle))) + places$gap * height
  boxes <- boxes_at(tip[1] + distance * cos(angle), tip[2] + distance * sin(angle), width, height)
  region <- graphics::par("usr")
  inside <- boxes[, "left"] >= min(region[1:2]) & boxes[, "right"] <= max(region[1:2]) &
    boxes[, "bottom"] >= min(region[3:4]) & boxes[, "top"] <= max(region[3:4])
  free <- which(inside & count_overlaps(boxes, taken) == 0)
  cost <- places$gap + abs(places$turn) / 2 + 2 * pmin(count_overlaps(boxes, shafts), 2)
  if (length(free) > 0) boxes[free[which.min(cost[free])], , drop = FALSE]
}
