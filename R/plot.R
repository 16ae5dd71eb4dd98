#' Diagnostic plots of a fit
#'
#' The six panels of [plot.lm()], from the estimator's own residuals, leverages
#' and Cook's distances.
#'
#' For least squares, leverage and residual determine Cook's distance, and the
#' contours in panels 5 and 6 are exact. For any other fit they do not. Panel 5
#' then has contours that enclose no case whose distance exceeds their level. A
#' case whose own distance exceeds the lowest level is coloured.
#'
#' @section Many cases:
#' With over 10,000 cases, each of keel's plots leaves out those that another
#' would hide: it draws one in each cell of a 200 by 200 grid. So every isolated
#' case is drawn, and so are the labelled ones and the most extreme. The smooth
#' curve then comes from at most 50,000 evenly spread cases. The data that are
#' returned have every case.
#'
#' @param x A fit.
#' @param which The panels, by number or name: 1 `"residuals"` against fitted
#'   values, 2 `"qq"`, 3 `"scale"` and location, 4 `"cooks_d"`, 5 residuals
#'   against `"leverage"`, 6 `"cooks_leverage"`.
#' @param id_n,id.n The number of cases to label in each panel.
#' @param ... Graphical parameters. The other arguments of [plot.lm()] are refused.
#' @param caption The titles of the six panels, in their order, or `""` for none.
#' @param labels.id A label for each row of [case_influence()], or of the data.
#' @param add.smooth,qqline Whether to draw the smooth curves, and the Q-Q line.
#' @param cook.levels The contours of Cook's distance in panel 5.
#' @param ask Whether to wait before each page. By default, if the panels do not
#'   fit on one page of a screen.
#' @return The plotted data, invisibly.
#' @examples
#' before <- par(mfrow = c(2, 2))
#' plot(keel(Employed ~ ., longley))
#' par(before)
#' @export
plot.keel <- function(x, which = c(1, 2, 3, 5), id_n = 3, ...,
                      # nolint start: object_name_linter.
                      id.n = id_n, caption = NULL, labels.id = NULL, add.smooth = TRUE,
                      qqline = TRUE, cook.levels = c(0.5, 1), ask = NULL) {
  # nolint end
  check_dots(graphical_arguments, plot_lm_refusals())
  data <- fit_plot_data(x, which, id.n %||% 0, caption, labels.id, add.smooth, qqline, cook.levels)
  if (!"leverage" %in% names(data$panels)) {
    warn_unused("cook.levels", "but in panel 5.")
  }
  draw_plot(data, ..., ask = ask)
}

fit_plot_data <- function(x, which = c(1, 2, 3, 5), id_n = 3, caption = NULL, labels = NULL,
                          smooth = TRUE, qqline = TRUE, levels = c(0.5, 1)) {
  panels <- check_panels(which, names(fit_panels))
  check_can(x, "`plot()`")
  cases <- case_influence(x)
  data <- cases[c("hat", "residual", "rstandard", "cooks_d")]
  data$fitted <- lay_out(unname(x$fitted.values), fit_layout(x))
  data$hat[is.na(data$residual)] <- NA
  guides <- list(
    cutoffs = attr(cases, "cutoffs"), rank = if (is_least_squares(x)) x$rank, id_n = id_n,
    labels = plot_labels(labels, x, data), smooth = check_flag(smooth, "add.smooth"),
    qqline = check_flag(qqline), levels = vapply(levels, check_number, 1, "cook.levels", 0)
  )
  titles <- panel_titles(caption)
  make <- function(name) {
    panel <- fit_panels[[name]](data, guides)
    panel$canvas$main <- titles[[name]]
    panel
  }
  list(value = data, panels = sapply(panels, make, simplify = FALSE))
}

plot_lm_refusals <- function() {
  c(
    sub.caption = "Use `sub`.", cex.caption = "Use `cex.main`.", extend.ylim.f = "Use `ylim`.",
    refusals(
      c(
        "panel", "cex.id", "label.pos", "cex.oma.main", "iter.smooth", "cook.col", "cook.lty",
        "cook.legendChanges"
      ),
      "For another look, draw the data that `plot()` returns."
    )
  )
}

panel_titles <- function(caption) {
  titles <- list(
    residuals = "Residuals against fitted", qq = "Normal Q-Q", scale = "Scale and location",
    cooks_d = "Cook's distance", leverage = "Residuals against leverage",
    cooks_leverage = "Cook's distance against leverage"
  )
  if (is.null(caption)) {
    return(titles)
  }
  if (!is.vector(caption) || length(caption) > length(titles)) {
    stop_keel("`caption` must hold at most six titles.", describe(caption))
  }
  titles[] <- c(as.list(caption), rep("", length(titles) - length(caption)))
  titles
}

plot_labels <- function(labels, fit, data) {
  if (is.null(labels) || (is.atomic(labels) && length(labels) == nrow(data))) {
    return(as.character(labels %||% row.names(data)))
  }
  rows <- own_rows(fit, length(labels), "labels.id")
  as.character(lay_out(labels[rows], fit_layout(fit)))
}

is_least_squares <- function(fit) {
  has_plain_base(fit) && fit$rank > 0L && effective_df(fit) == fit$rank
}

# Points, with the cases of highest `score` labelled.
scatter_panel <- function(x, y, guides, score, canvas, lines = list(), smooth = guides$smooth,
                          legend = NULL, col = plot_colours$point) {
  cases <- case_marks(x, y, guides$labels, top_cases(score, guides$id_n), col)
  xy_panel(canvas, cases, c(list(if (smooth) smooth_line(x, y)), lines), legend = legend)
}

# As `qqline()`, through the quartiles.
quartile_line <- function(y) {
  quartiles <- stats::quantile(y, c(0.25, 0.75), names = FALSE, na.rm = TRUE)
  if (all(is.finite(quartiles))) {
    straight_line(a = mean(quartiles), b = diff(quartiles) / (2 * stats::qnorm(0.75)))
  }
}

# Least squares' distance is r^2 h / (1 - h) over the rank. Another fit's contours have that shape,
# with the largest multiple that any case of note has.
cook_contours <- function(data, guides, widest) {
  levels <- guides$levels
  multiple <- 1 / guides$rank
  if (is.null(guides$rank)) {
    noted <- data[union(top_cases(data$cooks_d, 3L), which(data$cooks_d > min(levels, Inf))), ]
    multiples <- noted$cooks_d * (1 - noted$hat) / (noted$hat * noted$rstandard^2)
    multiple <- max(0, multiples, na.rm = TRUE)
  }
  if (length(levels) == 0L || multiple == 0) {
    return(NULL)
  }
  hat <- sort(c(seq(0, min(1, widest), length.out = 201L), seq(0, 1, 0.005)))[-(1:2)]
  contour <- function(level) {
    residual <- sqrt(level / multiple * (1 - hat) / hat)
    curved_line(hat, cbind(residual, -residual), plot_colours$flagged, lty = 3L)
  }
  label <- paste0("Cook's distance ", if (is.null(guides$rank)) "at most ", toString(levels))
  legend <- plot_key(label, plot_colours$flagged, 3L)
  list(lines = lapply(levels, contour), legend = legend)
}

# Each takes the cases and the guides.
fit_panels <- list(
  residuals = function(data, guides) {
    canvas <- list(xlab = "Fitted value", ylab = "Residual")
    lines <- list(straight_line(h = 0))
    scatter_panel(data$fitted, data$residual, guides, abs(data$residual), canvas, lines)
  },
  qq = function(data, guides) {
    y <- data$rstandard
    x <- stats::qnorm(stats::ppoints(max(1, sum(!is.na(y)))))[rank(y, "keep", "first")]
    canvas <- list(xlab = "Normal quantile", ylab = "Standardised residual")
    lines <- list(if (guides$qqline) quartile_line(y))
    scatter_panel(x, y, guides, abs(y), canvas, lines, smooth = FALSE)
  },
  scale = function(data, guides) {
    y <- sqrt(abs(data$rstandard))
    canvas <- list(
      xlab = "Fitted value", ylim = padded_range(0, y),
      ylab = expression(sqrt(abs("Standardised residual")))
    )
    scatter_panel(data$fitted, y, guides, y, canvas)
  },
  cooks_d = function(data, guides) {
    index_panel(data$cooks_d, guides$labels, NULL, guides$cutoffs[["cooks_d"]], guides$id_n)
  },
  leverage = function(data, guides) {
    canvas <- list(
      xlab = "Leverage", ylab = "Standardised residual", xlim = padded_range(0, data$hat)
    )
    contours <- cook_contours(data, guides, canvas$xlim[2L])
    lines <- c(list(straight_line(h = 0, v = guides$cutoffs[["hat"]])), contours$lines)
    scatter_panel(
      data$hat, data$rstandard, guides, data$cooks_d, canvas, lines,
      legend = contours$legend, col = flag_colours(data$cooks_d > min(guides$levels, Inf))
    )
  },
  cooks_leverage = function(data, guides) {
    odds <- data$hat / (1 - data$hat)
    canvas <- list(
      xlab = "Leverage / (1 - leverage)", ylab = "Cook's distance",
      xlim = padded_range(0, odds), ylim = padded_range(0, data$cooks_d)
    )
    contours <- lapply((1:3)^2 / guides$rank, function(slope) {
      straight_line(a = 0, b = slope, col = plot_colours$flagged, lty = 3L)
    })
    lines <- c(list(straight_line(h = guides$cutoffs[["cooks_d"]])), contours)
    scatter_panel(odds, data$cooks_d, guides, data$cooks_d, canvas, lines, smooth = FALSE)
  }
)

# `lowess()`, of an even sample where there are many cases.
smooth_line <- function(x, y) {
  used <- which(is.finite(x) & is.finite(y))
  if (length(used) <= 3L) {
    return(NULL)
  }
  if (length(used) > 5L * most_drawn) {
    ends <- c(which.min(x[used]), which.max(x[used]))
    used <- used[union(spread_positions(5L * most_drawn, length(used)), ends)]
  }
  curve <- stats::lowess(x[used], y[used])
  # It is straight between points that are a hundredth of its width apart.
  cells <- grid_cells(curve$x, range(curve$x), FALSE, 2000L)
  kept <- if (length(used) > most_drawn) c(1L, last_in_cells(cells, seq_along(cells))) else TRUE
  curved_line(curve$x[kept], curve$y[kept])
}
