# A panel of plot-panel.R as a scene: its axes `x` and `y`, and tables of `marks` named by their
# kind. Facets cannot have limits or logarithms of their own, so marks are cut to the limits here,
# and hold logarithms along a logarithmic axis.

# `inches` is the panel's likely size.
panel_scene <- function(panel, inches) {
  make <- switch(panel$kind,
    xy = xy_scene, dots = dots_scene, tiles = tiles_scene, bars = bars_scene
  )
  scene <- make(panel, inches)
  scene$marks$limits <- data.frame(x = scene$x$limits, y = scene$y$limits)
  scene
}

# The panel with no more rows and columns than can be named in that size.
legible_panel <- function(panel, inches) {
  switch(panel$kind,
    dots = panel$smaller(max(3L, floor(inches[2L] / 0.12))),
    tiles = panel$smaller(15L, max(3L, floor((inches[1L] - 0.8) / 0.15))),
    panel
  )
}

number_axis <- function(canvas, name) {
  log <- any(grepl(name, canvas$log, fixed = TRUE))
  axis <- list(log = log)
  limits <- padded_range(along_axis(canvas[[paste0(name, "lim")]], axis), pad = 0.04)
  if (limits[1L] >= limits[2L]) {
    limits <- limits + c(-1, 1) * max(1, abs(limits) / 10)
  }
  c(axis, list(limits = limits))
}

# The first name is at 1.
named_axis <- function(names, pad, inches) {
  names <- fit_labels(names, inches, label_inches)
  list(log = FALSE, limits = c(1 - pad, length(names) + pad), names = names)
}

along_axis <- function(values, axis) {
  if (axis$log) log10(pmax(as.double(values), 0)) else as.double(values)
}

in_view <- function(values, axis) {
  is.finite(values) & values >= axis$limits[1L] & values <= axis$limits[2L]
}

# A table of marks, which is `NULL` if there are none.
new_marks <- function(...) {
  columns <- lapply(list(...), unname)
  if (all(lengths(columns) > 0L)) data.frame(columns)
}

line_types <- c("solid", "dashed", "dotted", "dotdash", "longdash", "twodash")

stroked_marks <- function(..., col, lty = 1L, lwd = 1) {
  new_marks(..., colour = col, linetype = line_types[lty], linewidth = 0.4 * lwd)
}

text_marks <- function(x, y, label, colour = "black", hjust = 0.5) {
  new_marks(x = x, y = y, label = label, colour = colour, hjust = hjust)
}

point_marks <- function(x, y, colour, shape) {
  new_marks(x = x, y = y, colour = colour, shape = as.double(shape))
}

dots_scene <- function(panel, inches) {
  x <- number_axis(panel$canvas, "x")
  at <- log10(panel$at)
  vifs <- panel$table[, colnames(at), drop = FALSE]
  infinite <- is.infinite(vifs)
  rows <- rev(seq_len(nrow(at)))
  marks <- c(
    straight_marks(straight_line(v = panel$cutoff), x, list(log = FALSE, limits = 0:1)),
    if (ncol(at) == 2L) {
      list(
        segments = stroked_marks(
          x = at[, 1L], y = rows, xend = at[, 2L], yend = rows, col = plot_colours$guide
        ),
        points = point_marks(at[, 1L], rows, plot_colours$point, ifelse(infinite[, 1L], 2L, 1L))
      )
    },
    list(points = point_marks(
      at[, "vif"], rows, flag_colours(vifs[, "vif"] > panel$cutoff),
      ifelse(infinite[, "vif"], 17L, 19L)
    ))
  )
  list(x = x, y = named_axis(rev(rownames(at)), 0.6, 0.55 * inches[1L]), marks = marks)
}

tiles_scene <- function(panel, inches) {
  shares <- c(panel$table)
  across <- c(col(panel$table))
  up <- c(row(panel$table))
  written <- shares >= 0.1 & ncol(panel$table) <= (inches[1L] - 0.5) / 0.28
  marks <- list(
    rects = new_marks(
      xmin = across - 0.48, xmax = across + 0.48, ymin = up - 0.48, ymax = up + 0.48,
      fill = proportion_shades(shares)
    ),
    texts = text_marks(
      across[written], up[written], sprintf("%.2f", shares[written]),
      ifelse(shares[written] > tied_proportion, "white", "black")
    )
  )
  list(
    x = named_axis(colnames(panel$table), 0.5, 0.35 * inches[2L]),
    y = named_axis(rownames(panel$table), 0.5, Inf), marks = marks
  )
}

bars_scene <- function(panel, inches) {
  bars <- panel$table
  rows <- rev(seq_len(nrow(bars)))
  colours <- panel$legend$col
  part <- function(from, to, fill) {
    new_marks(xmin = from, xmax = to, ymin = rows - 0.3, ymax = rows + 0.3, fill = fill)
  }
  marks <- list(
    rects = part(0, bars$bias2, colours[1L]), rects = part(bars$bias2, bars$mse, colours[2L]),
    segments = stroked_marks(
      x = bars$lower, y = rows, xend = bars$upper, yend = rows, col = "black", lwd = 1.5
    ),
    texts = text_marks(bars$upper, rows, paste0(" ", vapply(bars$mse, short_number, "")), hjust = 0)
  )
  list(
    x = number_axis(panel$canvas, "x"), y = named_axis(rev(bars$estimator), 0.6, 0.45 * inches[1L]),
    marks = marks
  )
}
