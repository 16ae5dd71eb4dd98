# A panel's lines.

# Arguments of `abline()`.
straight_line <- function(h = NULL, v = NULL, a = NULL, b = NULL, col = plot_colours$guide,
                          lty = 2L) {
  list(h = h[is.finite(h)], v = v[is.finite(v)], a = a, b = b, col = col, lty = lty)
}

# `y` may have several columns, each a line with its own `col` and `lwd`.
curved_line <- function(x, y, col = plot_colours$curve, lty = 1L, lwd = 1) {
  list(x = x, y = as.matrix(y), col = col, lty = lty, lwd = lwd)
}

# A level line with a `span` runs only between those values of x.
draw_straight <- function(line) {
  if (is.null(line$span)) {
    do.call(graphics::abline, line)
  } else {
    graphics::segments(line$span[1L], line$h, line$span[2L], col = line$col, lty = line$lty)
  }
}

# A line of one point is a dot.
draw_curves <- function(line) {
  if (graphics::par("ylog")) {
    line$y[line$y <= 0] <- NA
  }
  if (any(is.finite(line$y))) {
    do.call(graphics::matlines, c(line, type = if (length(line$x) > 1L) "l" else "p", pch = 19))
  }
}
