# The scene of a panel of cases and lines.

xy_scene <- function(panel, inches) {
  x <- number_axis(panel$canvas, "x")
  y <- number_axis(panel$canvas, "y")
  if (!is.null(panel$ends)) {
    panel <- fit_ends(panel, inches, label_inches, label_height)
    x$limits <- room_for_ends(x$limits, panel$ends)
  }
  lines <- Map(function(line, id) {
    if (is.null(line$x)) straight_marks(line, x, y) else curve_marks(line, id, x, y)
  }, panel$lines, seq_along(panel$lines))
  marks <- c(
    if (!is.null(panel$cases)) case_scene_marks(panel, x, y, inches), unlist(lines, FALSE),
    if (!is.null(panel$ends)) end_marks(panel$ends, x, y, inches),
    list(texts = text_marks(mean(x$limits), mean(y$limits), panel$note))
  )
  list(x = x, y = y, marks = marks)
}

label_height <- 0.13

label_inches <- function(labels) {
  0.065 * nchar(labels, "width") + 0.05
}

# How far along an axis the data's `values` are, from 0 to 1.
axis_shares <- function(values, axis) {
  (along_axis(values, axis) - axis$limits[1L]) / diff(axis$limits)
}

from_shares <- function(shares, axis) {
  axis$limits[1L] + shares * diff(axis$limits)
}

case_scene_marks <- function(panel, x, y, inches) {
  cases <- panel$cases
  across <- along_axis(cases$x, x)
  up <- along_axis(cases$y, y)
  seen <- in_view(across, x) & in_view(up, y)
  shown <- thin_cases(cases, panel$canvas)
  shown <- shown[seen[shown]]
  style <- function(values) rep_len(values, length(across))[shown]
  marks <- if (cases$spikes) {
    list(segments = stroked_marks(
      x = across[shown], y = 0, xend = across[shown], yend = up[shown],
      col = style(cases$col), lwd = if (length(across) <= 100L) 2 else 1
    ))
  } else {
    list(points = point_marks(across[shown], up[shown], style(cases$col), style(cases$pch)))
  }
  named <- cases$named[seen[cases$named]]
  if (length(named) == 0L) {
    return(marks)
  }
  to_x <- function(values) inches[1L] * axis_shares(values, x)
  to_y <- function(values) inches[2L] * axis_shares(values, y)
  at_x <- to_x(cases$x)
  at_y <- to_y(cases$y)
  labels <- fit_labels(cases$labels, 0.5 * inches[1L], label_inches, which(seen[cases$named]))
  border <- c(0, inches[1L], 0, inches[2L])
  lines <- line_boxes(panel$lines, to_x, to_y, from_shares(0:200 / 200, x), border)
  feet <- if (cases$spikes) -y$limits[1L] * inches[2L] / diff(y$limits) else at_y
  drawn <- cbind(at_x - 0.03, at_x + 0.03, pmin(at_y, feet) - 0.03, pmax(at_y, feet) + 0.03)
  boxes <- place_labels(
    at_x[named], at_y[named], label_inches(labels), label_height, border,
    drawn[shown, , drop = FALSE], lines, cases$spikes
  )
  # A label is anchored by the side nearest its point, so that it stays there at another size.
  near_x <- pmin(pmax(at_x[named], boxes[, 1L]), boxes[, 2L])
  near_y <- pmin(pmax(at_y[named], boxes[, 3L]), boxes[, 4L])
  far <- Mod(complex(real = near_x - at_x[named], imaginary = near_y - at_y[named])) > label_height
  data_x <- from_shares(near_x / inches[1L], x)
  data_y <- function(at) from_shares(at / inches[2L], y)
  hjust <- (near_x - boxes[, 1L]) / (boxes[, 2L] - boxes[, 1L])
  c(marks, list(
    texts = text_marks(data_x, data_y(boxes[, 3L] + label_height / 2), labels, hjust = hjust),
    segments = stroked_marks(
      x = across[named][far], y = up[named][far], xend = data_x[far], yend = data_y(near_y)[far],
      col = plot_colours$guide, lwd = 0.6
    )
  ))
}

straight_marks <- function(line, x, y) {
  visible <- function(values, axis) {
    values <- along_axis(values, axis)
    values[in_view(values, axis)]
  }
  stroke <- function(...) stroked_marks(..., col = line$col, lty = line$lty)
  if (!is.null(line$span)) {
    span <- along_axis(line$span, x)
    level <- visible(line$h, y)
    return(list(segments = stroke(x = span[1L], y = level, xend = span[2L], yend = level)))
  }
  list(
    hlines = stroke(yintercept = visible(line$h, y)),
    vlines = stroke(xintercept = visible(line$v, x)),
    ablines = stroke(intercept = line$a, slope = line$b)
  )
}

curve_marks <- function(line, id, x, y) {
  count <- ncol(line$y)
  curves <- Map(function(j, col, lwd) {
    across <- along_axis(line$x, x)
    up <- along_axis(line$y[, j], y)
    if (length(across) == 1L) {
      return(list(points = point_marks(across[in_view(across, x)], up[in_view(up, y)], col, 19L)))
    }
    cut <- cut_curve(across, up, y$limits)
    seen <- in_view(cut$x, x) & in_view(cut$y, y)
    # Each stretch in view is a path of its own.
    group <- paste(id, j, cumsum(!seen))[seen]
    long <- group %in% group[duplicated(group)]
    list(paths = stroked_marks(
      x = cut$x[seen][long], y = cut$y[seen][long], group = group[long],
      col = col, lty = line$lty, lwd = lwd
    ))
  }, seq_len(count), rep_len(line$col, count), rep_len(line$lwd, count))
  unlist(curves, FALSE)
}

# The same curve, with a point wherever it crosses one of the `limits` of `y`.
cut_curve <- function(x, y, limits) {
  steps <- seq_along(x)
  for (limit in limits) {
    from <- which(diff(y > limit) != 0 & is.finite(diff(y)))
    share <- (limit - y[from]) / (y[from + 1L] - y[from])
    order <- order(c(steps, from + 0.5))
    x <- c(x, x[from] + share * (x[from + 1L] - x[from]))[order]
    y <- c(y, rep(limit, length(from)))[order]
    steps <- seq_along(x)
  }
  list(x = x, y = y)
}

end_marks <- function(ends, x, y, inches) {
  heights <- axis_shares(ends$y, y)
  at <- place_ends(axis_shares(ends$x, x), heights, ends, inches[1L])
  up <- from_shares(at$y, y)
  leaders <- stroked_marks(
    x = along_axis(ends$x, x), y = along_axis(ends$y, y), xend = from_shares(at$tip, x), yend = up,
    col = ends$col, lty = ends$lty, lwd = 0.6
  )
  list(
    segments = leaders[which(heights >= 0 & heights <= 1), ],
    texts = text_marks(from_shares(at$x, x), up, ends$labels, ends$col, hjust = 2 - ends$side)
  )
}
