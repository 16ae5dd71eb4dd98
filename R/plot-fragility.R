# The plot of an estimate as the cases that overturn it are deleted.

#' @rdname fragility
#' @param which The rows to plot, by term or number. A panel shows the estimate as
#'   the set is deleted, a bound that no set of each size can take it past, and for
#'   a test the value at which its verdict turns, with the estimate that is tested.
#'   If no set was found, it shows the search's greedy attempt.
#' @param id_n The number of cases to label, where the panel shows each one.
#' @param ... Graphical parameters.
#' @export
plot.keel_fragility <- function(x, which = seq_len(nrow(x)), id_n = 5, ...) {
  check_dots(graphical_arguments)
  draw_plot(fragility_plot_data(x, which, id_n), ...)
}

fragility_plot_data <- function(x, which = seq_len(nrow(x)), id_n = 5) {
  if (!is_whole_fragility(x)) {
    stop_keel("`x` must be a whole result of `fragility()`.", "Its rows or columns have changed.")
  }
  rows <- match(check_panels(which, x$term), x$term)
  id_n <- check_count(id_n, min = 0)
  tables <- lapply(rows, function(i) {
    path <- attr(x, "paths")[[i]]
    side <- if (xor(isTRUE(path$estimate[1L] < 0), x$goal[i] == "opposite")) -1 else 1
    data.frame(
      term = x$term[i], path[c("deleted", "estimate", "std_error", "bound")],
      threshold = side * path$margin
    )
  })
  panels <- Map(function(i, data) fragility_panel(x, i, data, id_n), rows, tables)
  list(value = do.call(rbind, tables), panels = stats::setNames(panels, x$term[rows]))
}

fragility_panel <- function(x, i, data, id_n) {
  size <- x$size[i]
  # There is room above for labels, and the axis is long enough for whole numbers.
  canvas <- list(
    main = x$term[i], xlab = if (attr(x, "unit") == "case") "Cases deleted" else "Clusters deleted",
    ylab = if (any(grepl("unshrunk", attr(x, "tests")[i]))) "Unshrunk estimate" else "Estimate",
    xlim = padded_range(data$deleted, x$lower[i], 4),
    ylim = padded_range(0, data$estimate, data$threshold, data$bound, pad = 0.12)
  )
  named <- if (isTRUE(size == nrow(data) - 1L)) 1L + seq_len(min(size, id_n))
  cases <- case_marks(
    data$deleted, data$estimate, c("", x$cases[[i]]), as.integer(named),
    flag_colours(data$deleted == size), 19L
  )
  has_bound <- sum(!is.na(data$bound)) > 1L
  has_test <- x$goal[i] != "sign"
  lines <- list(
    straight_line(h = 0, lty = 1L),
    straight_line(v = x$lower[i], col = plot_colours$curve, lty = 3L),
    curved_line(data$deleted, data$estimate, plot_colours$point),
    if (has_bound) curved_line(data$deleted, data$bound, lwd = 2),
    if (has_test) curved_line(data$deleted, data$threshold, plot_colours$flagged, 2L)
  )
  shown <- c(TRUE, has_bound, TRUE, has_test)
  legend <- plot_key(
    c(
      if (is.na(size)) "Deleting the best set tried" else "Deleting the set found",
      "No deletion moves it further", "Fewer cannot overturn it", "Threshold of significance"
    ),
    unlist(plot_colours[c("point", "curve", "curve", "flagged")]),
    lty = c(1L, 1L, 3L, 2L), pch = c(19L, NA, NA, NA), lwd = c(1, 2, 1, 1)
  )[shown, ]
  needed <- paste("at least", format_count(x$lower[i]), "needed")
  caption <- paste0(
    "Goal: ", x$goal[i], ". ", if (is.na(size)) "None" else format_count(size), " found, ",
    if (x$lower[i] %in% size) "and proved" else needed
  )
  xy_panel(canvas, cases, lines, legend = legend, caption = caption)
}
