#' Plot robust distances
#'
#' Two plots that sort the cases into kinds. Both show distances, not their squares. A case that
#' is infinitely far out is a triangle at the edge.
#'
#' 1. `"distances"`: robust against classical distance (Rousseeuw and Van Driessen 1999). Each
#'    has its own cutoff, which normal rows pass with probability `alpha`; the classical one is
#'    exact (Wilks 1963). Cases above the horizontal cutoff and left of the vertical one are
#'    masked: only the robust distance finds them.
#' 2. `"residuals"`: the residual, over the fit's scale, against robust distance (Rousseeuw and
#'    van Zomeren 1990). Cases to the right have leverage, which is bad if they are also outside
#'    the band from -2.5 to 2.5. Use a robust fit, since least squares bends toward such cases.
#'
#' @param x The result of [robust_distances()].
#' @param which The plots to draw, by name or number. The default is both if the distances came
#'   from a fit, and otherwise the first.
#' @param id_n The most cases to label. Only cases beyond a cutoff are labelled.
#' @param ... Graphical parameters, passed to [plot()].
#'
#' @return Invisibly, a data frame with the `classical` and `robust` distances as drawn,
#'   `flagged` and, for a fit, `residual`.
#' @examples
#' plot(robust_distances(lm(stack.loss ~ ., stackloss)))
#' @export
plot.keel_distances <- function(x, which = NULL, id_n = 6, ...) {
  check_dots(graphical_arguments)
  draw_plot(distances_plot_data(x, which, id_n), ...)
}

distances_plot_data <- function(x, which = NULL, id_n = 6) {
  residuals <- unname(attr(x, "residuals")[row.names(x)])
  which <- which %||% if (is.null(residuals)) 1L else 1:2
  panels <- check_panels(which, c("distances", "residuals"))
  if ("residuals" %in% panels && is.null(residuals)) {
    stop_keel(
      "The plot of residuals needs the distances of a fit from `keel()` or `lm()`.",
      "These have no residuals.", "Pass the fit to `robust_distances()`."
    )
  }
  cases <- x[, c("classical", "robust", "flagged")]
  cases[1:2] <- sqrt(cases[1:2])
  cases$residual <- residuals
  cutoff <- sqrt(attr(x, "cutoff"))
  usual <- sqrt(classical_cutoff(x))
  label <- paste0("Robust distance (", toupper(attr(x, "method")), ")")

  make <- function(name) {
    if (name == "distances") {
      canvas <- list(xlab = "Classical distance", ylab = label, main = "Robust against classical")
      beyond <- cases$robust / cutoff
      equal <- straight_line(a = 0, b = 1, lty = 3L)
      distance_panel(cases[c("classical", "robust")], beyond, canvas, id_n, usual, cutoff, equal)
    } else {
      canvas <- list(xlab = label, ylab = "Residual / scale", main = "Residuals against distance")
      band <- c(-2.5, 2.5)
      beyond <- pmax(cases$robust / cutoff, abs(residuals) / band[2L], na.rm = TRUE)
      distance_panel(cases[c("robust", "residual")], beyond, canvas, id_n, cutoff, band)
    }
  }
  list(value = cases, panels = sapply(panels, make, simplify = FALSE))
}

# The second column of `cases` against the first. `beyond` is each case's largest ratio to a cutoff.
distance_panel <- function(cases, beyond, canvas, id_n, vertical, horizontal, line = NULL) {
  infinite <- is.infinite(cases[[1L]]) | is.infinite(cases[[2L]])
  to_edge <- function(values, cutoffs) {
    edges <- padded_range(0, values, cutoffs, pad = 0.15)
    pmin(pmax(values, edges[1L]), edges[2L])
  }
  across <- to_edge(cases[[1L]], vertical)
  up <- to_edge(cases[[2L]], horizontal)
  flagged <- beyond > 1 & !is.na(beyond)
  canvas$xlim <- padded_range(0, across, vertical)
  canvas$ylim <- padded_range(0, up, horizontal)
  marks <- case_marks(
    across, up, row.names(cases), top_cases(replace(beyond, !flagged, NA), id_n),
    flag_colours(flagged), replace(c(1L, 19L)[1L + flagged], infinite, 17L)
  )
  xy_panel(canvas, marks, list(straight_line(h = horizontal, v = vertical), line))
}
