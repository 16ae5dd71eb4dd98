#' Plot a simulation study
#'
#' A bar for each estimator's mean squared error, split into its squared bias and
#' its variance. The whiskers reach two Monte Carlo standard errors each way.
#'
#' @param x A result of [simulate_risk()].
#' @param ... Passed to [plot()].
#' @return `x`, invisibly.
#' @examples
#' x <- collinear_design(30, 4, 0.95)
#' rules <- list(ols = list(method = "ols"), gcv = list(k = "gcv"), guarded = list())
#' plot(simulate_risk(x, rep(0.5, 4), estimators = rules))
#' @export
plot.keel_risk <- function(x, ...) {
  check_dots(graphical_arguments)
  data <- risk_plot_data(x)
  if (is.null(data)) graphics::plot(as.data.frame(x), ...) else draw_plot(data, ...)
}

# `NULL` for a part of a result that lacks what the bars need. The panel's `table` has a row a bar,
# with the ends of its whisker.
risk_plot_data <- function(x) {
  if (nrow(x) == 0L || !all(c("estimator", "bias2", "mse", "mse_se") %in% names(x))) {
    return(NULL)
  }
  reach <- 2 * replace(x$mse_se, !is.finite(x$mse_se), 0)
  canvas <- list(
    xlim = c(0, 1.15 * padded_range(0, x$mse + reach, pad = 0)[2L]),
    xlab = "Mean squared error of the coefficients", main = "Simulated risk"
  )
  table <- data.frame(
    estimator = x$estimator, bias2 = x$bias2, mse = x$mse,
    lower = pmax(0, x$mse - reach), upper = x$mse + reach
  )
  panel <- list(
    kind = "bars", draw = draw_risk_bars, canvas = canvas, table = table,
    legend = plot_key(
      c("squared bias", "variance"), c(plot_colours$flagged, plot_colours$curve), pch = 15L
    )
  )
  list(value = x, panels = list(risk = panel))
}

draw_risk_bars <- function(panel, ...) {
  x <- panel$table
  y <- open_dot_chart(panel, x$estimator, ...)
  colours <- panel$legend$col
  graphics::rect(0, y - 0.3, x$bias2, y + 0.3, col = colours[1L], border = NA)
  graphics::rect(x$bias2, y - 0.3, x$mse, y + 0.3, col = colours[2L], border = NA)
  graphics::segments(x$lower, y, x$upper, y, lwd = 1.5)
  figures <- vapply(x$mse, short_number, "")
  graphics::text(x$upper, y, figures, pos = 4L, cex = 0.75, xpd = TRUE)
}
