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
#' Each panel shows at most the 30 worst columns. One that is too small to name them
#' all shows fewer, and says so. Dots mark where a long name was cut.
#'
#' @param x A result of [collinearity()].
#' @param which The panels, by name or number.
#' @param ... Passed to [plot()].
#' @return Invisibly, a list with the numbers of each panel, at its full size.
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
# `smaller()` makes the panel again with fewer rows.
vif_panel <- function(x, most = 30L) {
  worst <- worst_vifs(x, min(most, 30L))
  finite <- without_infinite_vifs(worst)
  vifs <- finite$rest
  table <- worst[, , drop = FALSE]
  canvas <- list(main = "Variance inflation", xlab = "VIF")
  if (ncol(vifs) == 0L) {
    canvas[c("xlim", "ylim", "xlab", "ylab", "xaxt", "yaxt")] <- list(0:1, 0:1, "", "", "n", "n")
    return(c(xy_panel(canvas, note = finite$note), list(table = table)))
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
  keys <- keys[c(both, both, any(is.infinite(vifs)))]
  list(
    kind = "dots", draw = draw_vif_dots, canvas = c(canvas, list(xlim = limits, log = "x")),
    table = table, at = pmin(pmax(vifs, limits[1L]), limits[2L]), cutoff = 10,
    legend = plot_key(names(keys), plot_colours$point, pch = keys), caption = join_notes(notes),
    smaller = function(rows) vif_panel(x, rows)
  )
}

draw_vif_dots <- function(panel, ...) {
  panel <- panel$smaller(most_items(2L))
  at <- panel$at
  vifs <- panel$table[, colnames(at), drop = FALSE]
  infinite <- is.infinite(vifs)
  y <- open_dot_chart(panel, rownames(at), ...)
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
}

# `table` has a row for each condition index, from the bottom up.
proportions_panel <- function(x, rows = 15L, columns = 30L) {
  canvas <- list(xlab = "", ylab = "Condition index", main = "Variance proportions")
  table <- leading_proportions(x, 15L, 30L)
  # A small panel keeps the columns that the largest indices tie together.
  kept <- sort(top_cases(colSums(table * 2^row(table)), columns))
  table <- table[utils::tail(seq_len(nrow(table)), rows), kept, drop = FALSE]
  all <- dim(x$variance_proportions)
  parts <- paste(dim(table), c("indices of", "columns of"), vapply(all, format_count, ""))
  notes <- c(if (is_one_tie(table)) "One exact tie holds them all", parts[dim(table) < all])
  shares <- c(0.1, 0.5, 1)
  labels <- paste0(c("proportion ", "", ""), shares)
  list(
    kind = "tiles", draw = draw_proportions, canvas = canvas, table = table,
    caption = join_notes(notes), legend = plot_key(labels, proportion_shades(shares), pch = 15L),
    smaller = function(rows, columns) proportions_panel(x, rows, columns)
  )
}

draw_proportions <- function(panel, ...) {
  make_headroom(panel)
  # The axis's title stands beyond the indices.
  indices <- max(text_inches(rownames(panel$table), 0.8)) + 0.9 * text_line()
  widen_margin(2L, indices + 1.2 * text_line())
  columns <- most_items(1L)
  names <- room_for_items(1L, colnames(panel$smaller(15L, columns)$table))
  panel <- panel$smaller(most_items(2L), columns)
  table <- panel$table
  canvas <- list(
    x = c(0.5, ncol(table) + 0.5), y = c(0.5, nrow(table) + 0.5), type = "n", axes = FALSE,
    xaxs = "i", yaxs = "i", mgp = c(indices / (text_line() * graphics::par("mex")), 1, 0)
  )
  plot_with(panel, c(canvas, panel$canvas), ...)
  across <- col(table)
  up <- row(table)
  graphics::rect(
    across - 0.5, up - 0.5, across + 0.5, up + 0.5,
    col = proportion_shades(table), border = "white"
  )
  written <- table >= 0.1 & ncol(table) * text_inches("0.00", 0.75) <= graphics::par("pin")[1L]
  graphics::text(
    across, up, ifelse(written, sprintf("%.2f", table), ""),
    col = ifelse(table > tied_proportion, "white", "black"), cex = 0.7
  )
  label_items(1L, across[1L, ], names)
  label_items(2L, up[, 1L], list(labels = rownames(table), size = item_size(2L, nrow(table))))
}

proportion_shades <- function(shares) {
  grDevices::colorRampPalette(c("grey97", plot_colours$curve))(101L)[1 + round(100 * shares)]
}
