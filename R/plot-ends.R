# Labels at the ends of lines. They stand in a column, and a leader joins each to its line.

leader_inches <- 0.2

# Fits a panel's `ends` to a frame of these `inches`, for text of that `measure` and `height`. They
# gain the `share` of the width that they take. Lines whose labels find no room turn grey.
fit_ends <- function(panel, inches, measure, height) {
  ends <- panel$ends
  kept <- seq_along(ends$y)
  if (!is.null(ends$line)) {
    kept <- utils::head(kept, max(1L, floor(inches[2L] / height)))
    line <- panel$lines[[ends$line]]
    grey <- curved_line(line$x, line$y[, -kept, drop = FALSE], plot_colours$unnamed)
    named <- curved_line(line$x, line$y[, kept, drop = FALSE], line$col[kept], lwd = line$lwd)
    panel$lines <- append(panel$lines[-ends$line], list(grey, named), ends$line - 1L)
  }
  ends$labels <- fit_labels(ends$labels, 0.48 * inches[1L] - leader_inches, measure, kept)
  ends$share <- min(0.6, (max(measure(ends$labels)) + leader_inches + 0.03) / inches[1L])
  ends$gap <- min(height / inches[2L], 1 / length(kept))
  # A long leader is dotted, so that it is not taken for more of the line.
  ends$lty <- if (length(unique(ends$x)) > 1L) 3L else 1L
  ends[c("y", "col")] <- list(ends$y[kept], ends$col[kept])
  panel$ends <- ends
  # Level lines stop short of the labels.
  panel$lines <- lapply(panel$lines, function(line) {
    if (length(line$h) > 0L) c(line, list(span = panel$canvas$xlim)) else line
  })
  panel
}

# The limits of an axis, widened to hold the `ends`.
room_for_ends <- function(limits, ends, log = FALSE) {
  side <- ends$side
  limits <- if (log) log(limits) else limits
  limits[side] <- limits[side] + c(-1, 1)[side] * diff(limits) * ends$share / (1 - ends$share)
  if (log) exp(limits) else limits
}

# From lines that end at `x` and `y`, where each leader stops and its label starts. All are shares
# of the frame, which is `width` inches across.
place_ends <- function(x, y, ends, width) {
  outward <- c(-1, 1)[ends$side] * leader_inches / width
  edge <- range(x)[ends$side]
  list(tip = edge + 0.85 * outward, x = edge + outward, y = spread_heights(y, ends$gap))
}

label_ends <- function(ends, height) {
  x <- graphics::grconvertX(ends$x, "user", "npc")
  y <- graphics::grconvertY(ends$y, "user", "npc")
  at <- place_ends(x, y, ends, graphics::par("pin")[1L])
  across <- function(x) graphics::grconvertX(x, "npc", "user")
  up <- graphics::grconvertY(at$y, "npc", "user")
  graphics::segments(ends$x, ends$y, across(at$tip), up, col = ends$col, lty = ends$lty, lwd = 0.7)
  graphics::text(
    across(at$x), up, ends$labels,
    col = ends$col, adj = c(2 - ends$side, 0.5), xpd = TRUE,
    cex = label_size * ends$gap * graphics::par("pin")[2L] / height
  )
}

# The nearest heights, as shares of the plot's height, that are `gap` apart.
spread_heights <- function(heights, gap) {
  edge <- max(0.03, gap / 2)
  heights <- pmin(pmax(replace(heights, is.na(heights), 0), edge), 1 - edge)
  order <- order(heights)
  # With the gaps taken out, the nearest places are an isotonic regression.
  steps <- gap * (seq_along(order) - 1)
  places <- stats::isoreg(heights[order] - steps)$yf
  heights[order] <- pmin(pmax(places, edge), 1 - edge - max(steps)) + steps
  heights
}
