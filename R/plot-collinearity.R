#' Plot the measures of collinearity
#'
#' 1. `"vif"`: each column's variance inflation factor on a log scale, with a line
#'    at the customary 10. For a shrunk fit, open circles show least squares'.
#'    A factor has one row: its GVIF on the scale of a VIF or, for a shrunk fit,
#'    the largest of its columns' VIFs. An infinite VIF is a triangle at the edge.
#'    If all are infinite, as with more columns than rows, a note says so instead.
#' 2. `"proportions"`: the variance proportions, with the largest condition index
#'    at the top. Dark cells in one of the top rows are columns tied together.
#'
#' Each panel shows at most the 30 worst columns.
#'
#' @param x A result of [collinearity()].
#' @param which The panels, by name or number.
#' @param ... Passed to [plot()].
#' @return Invisibly, a list with the numbers drawn in each panel.
#' @examples
#' measures <- collinearity(keel(Employed ~ ., longley))
#' plot(measures, which = "vif")
#' plot(measures, which = "proportions")
#' @export
plot.keel_collinearity <- function(x, which = c("vif", "proportions"), ...) {
  check_dots(graphical_arguments)
  draw_plot(collinearity_plot_data(x, which), ...)
}

collinearity_plot_data <- function(x, which = c("vif", "proportions")) {
  panels <- check_panels(which, c("vif", "proportions"))
  if (length(x$vif) == 0L) {
    stop_keel("A plot of collinearity needs at least one predictor.", "The model has none.")
  }
  panels <- lapply(list(vif = vif_panel, proportions = proportions_panel)[panels], do.call, list(x))
  list(value = lapply(panels, `[[`, "table"), panels = panels)
}

# `table` has a row for each dot. `at` has the columns that are drawn, kept inside the border.
# `keys` has the symbols of the legend.
vif_panel <- function(x) {
  worst <- worst_vifs(x, 30L)
  finite <- without_infinite_vifs(worst)
  vifs <- finite$rest
  table <- worst[, , drop = FALSE]
  canvas <- list(main = "Variance inflation", xlab = "VIF")
  if (ncol(vifs) == 0L) {
    canvas[c("xlim", "ylim", "xlab", "ylab", "xaxt", "yaxt")] <- list(0:1, 0:1, "", "", "n", "n")
    note <- list(x = "center", legend = finite$note, bty = "n")
    return(c(xy_panel(canvas, legend = note), list(table = table)))
  }
  limits <- range(vifs[is.finite(vifs) & vifs > 0], 1, 10)
  if (any(is.infinite(vifs))) {
    limits[2L] <- 10 * limits[2L]
  }
  rows <- attr(worst, "rows")
  part <- if (rows > nrow(vifs)) paste(nrow(vifs), "largest of", format_count(rows))
  notes <- c(finite$note, describe_swept(x), part)
  both <- ncol(vifs) == 2L
  keys <- c("before shrinking" = 1L, after = 19L, infinite = 2L)
  list(
    kind = "dots", draw = draw_vif_dots, canvas = c(canvas, list(xlim = limits, log = "x")),
    table = table, at = pmin(pmax(vifs, limits[1L]), limits[2L]), cutoff = 10,
    keys = keys[c(both, both, any(is.infinite(vifs)))], caption = join_notes(notes)
  )
}

join_notes <- function(notes) {
  if (length(notes) > 0L) paste(notes, collapse = ". ")
}

draw_vif_dots <- function(panel, ...) {
  at <- panel$at
  vifs <- panel$table[, colnames(at), drop = FALSE]
  infinite <- is.infinite(vifs)
  keys <- panel$keys
  y <- open_dot_chart(rownames(at), panel$canvas, spare = length(keys) > 0L, ...)
  do.call(graphics::abline, straight_line(v = panel$cutoff))
  if (ncol(at) == 2L) {
    graphics::segments(at[, 1L], y, at[, 2L], y, col = plot_colours$guide)
    symbols <- ifelse(infinite[, 1L], 24L, 21L)
    graphics::points(at[, 1L], y, pch = symbols, bg = "white", col = plot_colours$point)
  }
  graphics::points(
    at[, "vif"], y,
    pch = ifelse(infinite[, "vif"], 17L, 19L), col = flag_colours(vifs[, "vif"] > panel$cutoff)
  )
  if (length(keys) > 0L) {
    graphics::legend(
      "top", names(keys),
      pch = keys, col = plot_colours$point, horiz = TRUE, cex = 0.75, text.width = NA,
      bg = "white", box.col = plot_colours$guide, inset = 0.01
    )
  }
  draw_caption(panel$caption)
}

# `table` has a row for each condition index, from the bottom up.
proportions_panel <- function(x) {
  canvas <- list(xlab = "", ylab = "Condition index", main = "Variance proportions")
  table <- leading_proportions(x, 15L, 30L)
  all <- ncol(x$variance_proportions)
  notes <- c(
    if (is_one_tie(table)) "One exact tie holds them all",
    if (ncol(table) < all) paste(ncol(table), "columns of", format_count(all))
  )
  caption <- join_notes(notes)
  list(kind = "tiles", draw = draw_proportions, canvas = canvas, table = table, caption = caption)
}

draw_proportions <- function(panel, ...) {
  table <- panel$table
  labels <- strtrim(colnames(table), 20L)
  widen_margin(1L, labels)
  canvas <- list(
    x = c(0.5, ncol(table) + 0.5), y = c(0.5, nrow(table) + 0.5), type = "n", axes = FALSE,
    xaxs = "i", yaxs = "i"
  )
  plot_with(c(canvas, panel$canvas), ...)
  across <- col(table)
  up <- row(table)
  graphics::rect(
    across - 0.5, up - 0.5, across + 0.5, up + 0.5,
    col = proportion_shades(table), border = "white"
  )
  written <- table >= 0.1 & ncol(table) <= 16L
  graphics::text(
    across, up, ifelse(written, sprintf("%.2f", table), ""),
    col = ifelse(table > tied_proportion, "white", "black"), cex = 0.7
  )
  label_items(1L, seq_along(labels), labels)
  label_items(2L, up[, 1L], rownames(table))
  draw_caption(panel$caption)
}

proportion_shades <- function(shares) {
  grDevices::colorRampPalette(c("grey97", plot_colours$curve))(101L)[1 + round(100 * shares)]
}
