# Each plot is made in two steps. A function named `*_plot_data()` checks the arguments and draws
# nothing. It returns the `value` that `plot()` gives back, and a list of `panels`, which
# `draw_plot()` draws. Each panel has a `canvas`, which holds arguments of `plot()`: `main`, `xlab`
# and `ylab`, and perhaps `xlim`, `ylim` and `log`. It has the function that will
# `draw` it, and its `kind` says what else it has:
#
# * "xy", from `xy_panel()`: cases, lines, or both.
# * "dots" and "tiles", from `collinearity_plot_data()`.
# * "bars", from `risk_plot_data()`.
# * "ternary", from `ternary_plot_data()`.

draw_plot <- function(data, ..., ask = NULL) {
  ask_between_pages(length(data$panels), ask)
  for (panel in data$panels) {
    panel$draw(panel, ...)
  }
  invisible(data$value)
}

# * `cases` are from `case_marks()`, and `lines` from `straight_line()` and `curved_line()`.
# * `ends` labels lines: `x`, `y`, `labels`, `col`, and the `side`, 1 for left and 2 for right.
# * `legend` has arguments of `legend()`, whose `x` may offer several places.
# * `caption` goes under the title.
xy_panel <- function(canvas, cases = NULL, lines = list(), ends = NULL, legend = NULL,
                     caption = NULL) {
  if (!is.null(cases)) {
    canvas$xlim <- canvas$xlim %||% padded_range(cases$x)
    canvas$ylim <- canvas$ylim %||% padded_range(cases$y)
  }
  list(
    kind = "xy", draw = draw_xy, canvas = canvas, cases = cases,
    lines = Filter(Negate(is.null), lines), ends = ends, legend = legend, caption = caption
  )
}

# Points, or `spikes` from zero. `col` and `pch` have one value, or one a case. The cases at the
# positions `named` are labelled, and the first has the first choice of place.
case_marks <- function(x, y, labels = NULL, named = integer(), col = plot_colours$point, pch = 1L,
                       spikes = FALSE) {
  list(
    x = x, y = y, col = col, pch = pch, spikes = spikes, named = named,
    labels = as.character(labels[named])
  )
}

flag_colours <- function(flagged) {
  c(plot_colours$point, plot_colours$flagged)[1L + (flagged & !is.na(flagged))]
}

# Arguments of `abline()`.
straight_line <- function(h = NULL, v = NULL, a = NULL, b = NULL, col = plot_colours$guide,
                          lty = 2L) {
  list(h = h[is.finite(h)], v = v[is.finite(v)], a = a, b = b, col = col, lty = lty)
}

# `y` may have several columns, each a line with its own `col` and `lwd`.
curved_line <- function(x, y, col = plot_colours$curve, lty = 1L, lwd = 1) {
  list(x = x, y = as.matrix(y), col = col, lty = lty, lwd = lwd)
}

draw_xy <- function(panel, ...) {
  canvas <- panel$canvas
  cases <- panel$cases
  ends <- panel$ends
  if (!is.null(ends)) {
    canvas$xlim <- room_for_labels(canvas$xlim, ends$labels, ends$side, any(grepl("x", canvas$log)))
  }
  marks <- taken <- matrix(0, 0L, 4L)
  if (is.null(cases)) {
    plot_with(c(canvas, list(x = canvas$xlim, y = canvas$ylim, type = "n")), ...)
  } else {
    marks <- draw_cases(cases, canvas, ...)
  }
  for (line in panel$lines) {
    if (is.null(line$x)) do.call(graphics::abline, line) else draw_curves(line)
  }
  if (!is.null(panel$legend)) {
    curves <- lapply(panel$lines, function(line) {
      if (length(line$y) > 0L) inch_boxes(line$x[row(line$y)], c(line$y))
    })
    taken <- rbind(taken, place_legend(panel$legend, do.call(rbind, c(list(marks), curves))))
  }
  if (length(cases$named) > 0L) {
    label_points(
      cases$x[cases$named], cases$y[cases$named], cases$labels, marks, taken, cases$spikes
    )
  }
  if (!is.null(ends)) {
    label_ends(ends$x, ends$y, ends$labels, ends$col, ends$side)
  }
  draw_caption(panel$caption)
}

# Opens the panel, and returns the boxes of what it drew. The user's styles may have a value for
# each case, so they are thinned with the cases.
draw_cases <- function(cases, canvas, ..., xlim = NULL, ylim = NULL, log = NULL,
                       col = cases$col, pch = cases$pch, cex = NULL, bg = NULL,
                       lwd = if (cases$spikes && length(cases$x) <= 100L) 2) {
  canvas <- utils::modifyList(canvas, Filter(length, list(xlim = xlim, ylim = ylim, log = log)))
  shown <- thin_cases(cases, canvas)
  drawn <- list(x = cases$x, y = cases$y, col = col, pch = pch, cex = cex, bg = bg, lwd = lwd)
  thin <- function(x) if (length(x) == 1L) x else x[(shown - 1L) %% length(x) + 1L]
  drawn <- lapply(Filter(length, drawn), thin)
  plot_with(c(canvas, drawn, if (cases$spikes) list(type = "h")), ...)
  if (cases$spikes && !graphics::par("ylog")) {
    inch_boxes(drawn$x, drawn$y, y1 = 0 * drawn$y, margin = 0.01)
  } else {
    point_boxes(drawn$x, drawn$y)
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

draw_caption <- function(caption) {
  if (!is.null(caption)) {
    room <- 0.95 * graphics::par("fin")[1L] / graphics::strwidth(caption, "inches")
    graphics::mtext(caption, line = 0.3, cex = min(0.85, room) * graphics::par("cex"))
  }
}
