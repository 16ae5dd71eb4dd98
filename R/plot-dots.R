# Charts with a labelled row, or column, for each item.

# The least room in which an item's label can be read, in inches.
item_inches <- 0.095

# How many items can be labelled along a side of the frame.
most_items <- function(side) {
  max(3L, floor(graphics::par("pin")[side] / item_inches))
}

# `axis()` would leave out labels that touch, so these shrink to fit.
item_size <- function(side, count) {
  min(0.8, graphics::par("pin")[side] / (count + 1) / (1.35 * graphics::strheight("0", "inches")))
}

# Widens a margin for upright `labels`, and returns them as they fit there.
room_for_items <- function(side, labels) {
  size <- item_size(side, length(labels))
  measure <- function(labels) text_inches(labels, size)
  labels <- fit_labels(labels, 0.36 * graphics::par("fin")[3L - side] - text_line(), measure)
  widen_margin(side, max(measure(labels)) + text_line())
  list(labels = labels, size = size)
}

label_items <- function(side, at, items) {
  graphics::axis(
    side, at, items$labels,
    las = 2L, tick = FALSE, cex.axis = items$size, line = -0.5, gap.axis = -1
  )
}

# Opens a chart with the first label at the top, and returns the rows' heights.
open_dot_chart <- function(panel, labels, ...) {
  make_headroom(panel)
  items <- room_for_items(2L, labels)
  y <- rev(seq_along(labels))
  canvas <- panel$canvas
  defaults <- list(x = canvas$xlim, y = c(0.5, max(y) + 0.5), type = "n", yaxt = "n", ylab = "")
  plot_with(panel, utils::modifyList(defaults, canvas), ...)
  label_items(2L, y, items)
  graphics::abline(h = y, col = "grey92")
  y
}
