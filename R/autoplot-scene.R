# A panel of plot-panel.R as a scene: its axes `x` and `y`, tables of `marks` named by their kind,
# and the `keys` of its legend. Facets cannot have limits or logarithms of their own, so marks are
# cut to the limits here, and hold logarithms along a logarithmic axis.

# `inches` is the panel's likely size.
panel_scene <- function(panel, inches) {
  make <- switch(panel$kind,
    xy = xy_scene, dots = dots_scene, tiles = tiles_scene, bars = bars_scene
  )
  scene <- make(panel, inches)
  scene$marks$limits <- data.frame(x = scene$x$limits, y = scene$y$limits)
  scene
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
named_axis <- function(names, pad) {
  list(log = FALSE, limits = c(1 - pad, length(names) + pad), names = strtrim(names, 30L))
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

# From the arguments of `legend()`.
legend_keys <- function(legend, col, lty = NULL, pch = NA_real_, lwd = 1, ...) {
  count <- length(legend)
  types <- replace(line_types[lty %||% NA_integer_], is.na(lty %||% NA), "blank")
  data.frame(
    label = plain_text(legend), colour = rep_len(col, count), linetype = rep_len(types, count),
    shape = rep_len(as.double(pch), count), linewidth = rep_len(0.4 * lwd, count)
  )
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
  keys <- panel$keys
  list(
    x = x, y = named_axis(rev(rownames(at)), 0.6), marks = marks,
    keys = if (length(keys) > 0L) legend_keys(names(keys), plot_colours$point, pch = keys)
  )
}

tiles_scene <- function(panel, inches) {
  shares <- c(panel$table)
  across <- c(col(panel$table))
  up <- c(row(panel$table))
  written <- shares >= 0.1 & ncol(panel$table) <= inches[1L] / 0.25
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
    x = named_axis(colnames(panel$table), 0.5), y = named_axis(rownames(panel$table), 0.5),
    marks = marks
  )
}

bars_scene <- function(panel, inches) {
  bars <- panel$table
  rows <- rev(seq_len(nrow(bars)))
  colours <- c(plot_colours$flagged, plot_colours$curve)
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
    x = number_axis(panel$canvas, "x"), y = named_axis(rev(as.character(bars$estimator)), 0.6),
    marks = marks, keys = legend_keys(c("squared bias", "variance"), colours, 1L, lwd = 8)
  )
}
