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
    draw_panel(panel, ...)
  }
  invisible(data$value)
}

# A panel may widen the margins. Otherwise they are left alone, so that the user can add to it.
draw_panel <- function(panel, ...) {
  margins <- graphics::par("mar")
  on.exit(if (!identical(graphics::par("mar"), margins)) graphics::par(mar = margins))
  panel$draw(panel, ...)
}

# * `cases` are from `case_marks()`, and `lines` from `straight_line()` and `curved_line()`.
# * `ends` labels lines: `x`, `y`, `labels`, `col`, and the `side`, 1 for left and 2 for right.
#   If they name the columns of one of the `lines`, `line` says which. The last columns may then go
#   unnamed, and `labels` goes on with names that theirs must not be mistaken for.
# * `caption` goes under the title, and under that the `legend`, from `plot_key()`.
# * `note` stands in the middle of an empty panel.
xy_panel <- function(canvas, cases = NULL, lines = list(), ends = NULL, legend = NULL,
                     caption = NULL, note = NULL) {
  if (!is.null(cases)) {
    canvas$xlim <- canvas$xlim %||% padded_range(cases$x)
    canvas$ylim <- canvas$ylim %||% padded_range(cases$y)
  }
  list(
    kind = "xy", draw = draw_xy, canvas = canvas, cases = cases,
    lines = Filter(Negate(is.null), lines), ends = ends, legend = legend, caption = caption,
    note = note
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

draw_xy <- function(panel, ...) {
  make_headroom(panel)
  height <- 1.45 * graphics::strheight("0", "inches", cex = label_size)
  if (!is.null(panel$ends)) {
    panel <- fit_ends(panel, graphics::par("pin"), text_inches, height)
    logged <- any(grepl("x", panel$canvas$log, fixed = TRUE))
    panel$canvas$xlim <- room_for_ends(panel$canvas$xlim, panel$ends, logged)
  }
  canvas <- panel$canvas
  cases <- panel$cases
  if (is.null(cases)) {
    plot_with(panel, c(canvas, list(x = canvas$xlim, y = canvas$ylim, type = "n")), ...)
  } else {
    marks <- draw_cases(panel, cases, canvas, ...)
  }
  for (line in panel$lines) {
    if (is.null(line$x)) draw_straight(line) else draw_curves(line)
  }
  named <- cases$named
  if (length(named) > 0L) {
    label_points(cases$x[named], cases$y[named], cases$labels, marks, panel$lines, cases$spikes)
  }
  if (!is.null(panel$ends)) {
    label_ends(panel$ends, height)
  }
  if (!is.null(panel$note)) {
    size <- min(1, 0.95 * graphics::par("pin")[1L] / text_inches(panel$note, 1))
    graphics::text(mean(canvas$xlim), mean(canvas$ylim), panel$note, cex = size)
  }
}

# Opens the panel, and returns the boxes of what it drew. The user's styles may have a value for
# each case, so they are thinned with the cases.
draw_cases <- function(panel, cases, canvas, ..., xlim = NULL, ylim = NULL, log = NULL,
                       col = cases$col, pch = cases$pch, cex = NULL, bg = NULL,
                       lwd = if (cases$spikes && length(cases$x) <= 100L) 2) {
  canvas <- utils::modifyList(canvas, Filter(length, list(xlim = xlim, ylim = ylim, log = log)))
  shown <- thin_cases(cases, canvas)
  drawn <- list(x = cases$x, y = cases$y, col = col, pch = pch, cex = cex, bg = bg, lwd = lwd)
  thin <- function(x) if (length(x) == 1L) x else x[(shown - 1L) %% length(x) + 1L]
  drawn <- lapply(Filter(length, drawn), thin)
  plot_with(panel, c(canvas, drawn, if (cases$spikes) list(type = "h")), ...)
  if (cases$spikes && !graphics::par("ylog")) {
    inch_boxes(drawn$x, drawn$y, y1 = 0 * drawn$y, margin = 0.01)
  } else {
    point_boxes(drawn$x, drawn$y)
  }
}
