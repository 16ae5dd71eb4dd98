#' Contours of a mixture's response over three components
#'
#' Draws the fitted response in the region of the experiment, with the design points. Any other
#' components, and any process variables, are held fixed.
#'
#' The region is set by the bounds given to [scheffe()] or, if there are none, by the range of the
#' design. A whole simplex is the usual triangle. A smaller region is stretched to fill the frame,
#' and its sides carry the scales, in the units of the data: follow a tick along the grid line of
#' its colour. Design points that lie in the plotted slice are filled. The others are placed by the
#' ratios of their three components, and are drawn open if that is in the region.
#'
#' @param fit A fit with a [scheffe()] term, or the fits of several responses.
#' @param components The names or positions of three components: for the top, the left and the
#'   right corner. The default is the first three.
#' @param at A named list or vector of values for the other components, in the units of the data,
#'   and for process variables. Each is otherwise at its mean, or its most common level.
#' @param levels The number of contours to aim for, or two or more heights at which to draw them.
#' @param ... Passed to [title()], such as `main`.
#' @param subject_to Limits, as for [best_blend()]. The blends that they rule out are shaded.
#' @param response Which of several responses to draw. With `subject_to`, the first by default.
#'
#' @return Invisibly, a data frame with the blend and the `fit` at each point of a grid inside
#'   the region. Its attribute `"region"` holds the region's corners, and `"design"` the design
#'   points, scaled into the slice. With `subject_to`, a column `allowed` says which blends
#'   meet the limits.
#' @seealso [plot_trace()], [best_blend()]
#' @examples
#' fit <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, method = "ols")
#' plot_ternary(fit, c("x1", "x2", "x3"), at = c(x4 = 0.15))
#' plot_ternary(fit, at = c(x4 = 0.15), subject_to = ~ x1 + x2 <= 0.3 & y >= 11)
#' @export
plot_ternary <- function(fit, components = 1:3, at = NULL, levels = 10, ..., subject_to = NULL,
                         response = NULL) {
  check_supplied(fit)
  draw_plot(ternary_plot_data(fit, components, at, levels, subject_to, response), ...)
}

# All that the panel holds is in the plane of the page, where both axes have one scale:
#
# * `surface`: `x`, `y` and `z`, as for `contour()`, with `NA` outside the region; and its `levels`.
# * `outline`, the region's corners, and `design`, the points with their `pch`.
# * `segments`, which make the axes and their grid, and `text`, which labels them.
# * `margins`, a surface for each limit, and `ruled_out`, which is positive where any is missed.
ternary_plot_data <- function(fit, components = 1:3, at = NULL, levels = 10, subject_to = NULL,
                              response = NULL) {
  fits <- blend_fits(fit)
  if (length(fits) > 1L && is.null(response) && is.null(subject_to)) {
    stop_several(fits, "`plot_ternary()` without `response` needs")
  }
  fit <- fits[[check_choice(response %||% names(fits)[[1L]], names(fits), "response")]]
  region <- mixture_region(fit)
  shown <- check_three_components(components, region$mixture$components)
  others <- setdiff(region$mixture$components, shown)
  settings <- check_blend_settings(at, fit, others, "at")
  settings <- utils::modifyList(as.list(colMeans(region$blends))[others], settings)
  settings <- held_settings(fit, settings)
  rules <- read_limits(subject_to, fits)
  slice <- ternary_slice(region, shown, vapply(settings[others], as.double, 1))

  outline <- ternary_position(slice$corners, slice)
  axes <- lapply(1:2, function(j) seq(min(outline[, j]), max(outline[, j]), length.out = 201L))
  grid <- ternary_blends(as.matrix(expand.grid(axes)), slice)
  inside <- in_slice(grid, slice)
  fixed <- matrix(slice$fixed, sum(inside), length(others), TRUE, list(NULL, others))
  blends <- cbind(grid[inside, , drop = FALSE], fixed)[, region$mixture$components, drop = FALSE]
  response <- predict_blends(fit, blends, settings)
  on_grid <- function(z) {
    list(x = axes[[1L]], y = axes[[2L]], z = replace(matrix(NA_real_, 201L, 201L), inside, z))
  }
  responses <- if (length(rules) > 0L) predict_each(fits, blends, settings)
  margins <- lapply(rules, limit_margins, blends, responses)
  missed <- Reduce(pmax, Map(limit_misses, rules, margins))
  drawn <- slice$on_slice | in_slice(slice$design, slice)
  design <- ternary_position(slice$design[drawn, , drop = FALSE], slice)
  limits <- apply(outline, 2L, range) + c(-0.13, 0.13)
  panel <- c(ternary_axes(slice), list(
    kind = "ternary", draw = draw_ternary, caption = ternary_caption(settings, rules),
    margins = lapply(margins, on_grid), ruled_out = if (length(rules) > 0L) on_grid(missed),
    canvas = list(
      main = paste("Fitted", names(fit$model)[1L]), xlim = limits[, 1L], ylim = limits[, 2L]
    ),
    surface = on_grid(response),
    levels = contour_levels(levels, response),
    outline = data.frame(x = outline[, 1L], y = outline[, 2L]),
    design = data.frame(x = design[, 1L], y = design[, 2L], pch = 1L + 18L * slice$on_slice[drawn])
  ))
  surface <- data.frame(blends, fit = response, check.names = FALSE)
  surface$allowed <- if (length(rules) > 0L) missed <= 1e-12
  value <- structure(surface, region = slice$corners, design = slice$design)
  list(value = value, panels = list(ternary = panel))
}

# By how much each blend misses a limit, as a share of the largest margin.
limit_misses <- function(limit, margins) {
  (if (limit$equal) abs(margins) else -margins) / max(abs(margins), .Machine$double.xmin)
}

ternary_caption <- function(settings, limits) {
  texts <- paste(vapply(limits, `[[`, "", "text"), collapse = " & ")
  parts <- c(describe_settings("At", settings), if (nzchar(texts)) paste("Grey fails", texts))
  if (length(parts) > 0L) paste(parts, collapse = ". ")
}

draw_limits <- function(panel) {
  shade <- panel$ruled_out
  if (!is.null(shade)) {
    graphics::.filled.contour(shade$x, shade$y, shade$z, c(1e-12, 2), grDevices::grey(0.55, 0.8))
  }
  for (margin in panel$margins) {
    if (min(margin$z, na.rm = TRUE) < 0 && max(margin$z, na.rm = TRUE) > 0) {
      lapply(grDevices::contourLines(margin, levels = 0), graphics::lines, lwd = 2, lty = 2)
    }
  }
}

draw_ternary <- function(panel, ...) {
  old <- graphics::par(mar = c(0.5, 0.5, 3.5, 0.5))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(panel$canvas$xlim, panel$canvas$ylim, asp = 1)
  contours <- draw_contours(panel$surface, panel$levels)
  draw_limits(panel)
  do.call(graphics::segments, panel$segments)
  for (i in seq_len(nrow(panel$text))) {
    draw_scale_text(panel$text[i, ])
  }
  graphics::polygon(panel$outline, lwd = 2)
  do.call(graphics::points, panel$design)
  label_contours(contours, point_boxes(panel$design$x, panel$design$y))
  panel$legend <- design_key(panel$design$pch)
  draw_heading(panel, list(...))
}

design_key <- function(symbols) {
  labels <- c("Design point", "Design point from another slice")
  shown <- c(19L, 1L) %in% symbols
  plot_key(labels[shown], "black", pch = c(19L, 1L)[shown])
}

# The scales' text has its room in the units of the plot, so it shrinks with a small one.
draw_scale_text <- function(text) {
  inches <- diff(graphics::grconvertX(0:1, "user", "inches"))
  text$cex <- text$cex * min(1, max(0.6, inches / (14 * text_line())))
  do.call(graphics::text, c(text, xpd = NA))
}

check_three_components <- function(components, all) {
  if (length(all) < 3L) {
    stop_keel(
      "A ternary plot needs three components.", "The mixture has two.", "Use `plot_trace()`."
    )
  }
  found <- if (is.atomic(components)) {
    match(components, if (is.numeric(components)) seq_along(all) else all)
  }
  if (length(found) != 3L || anyNA(found) || anyDuplicated(found) > 0L) {
    stop_keel(
      paste0("`components` must be three of ", format_names(all), "."),
      if (length(found) > 0L) paste0("It has ", format_names(components), ".")
    )
  }
  all[found]
}

# The part of the region where the other components are `fixed`: its limits and `corners`, the
# `design` scaled into it, and the `map` from blends to the page.
ternary_slice <- function(region, shown, fixed) {
  total <- region$mixture$total
  rest <- total - sum(fixed)
  lower <- region$lower[shown]
  upper <- region$upper[shown]
  others <- names(fixed)
  outside <- pmax(region$lower[others] - fixed, fixed - region$upper[others]) > 0.002 * total
  if (any(outside) || min(rest - sum(lower), sum(upper) - rest, upper - lower) < 1e-9 * total) {
    stop_keel(
      "`at` must leave the three `components` room to vary in the region of the experiment.",
      if (any(outside)) {
        paste0("It is outside the limits of ", format_names(others[outside]), ".")
      } else {
        paste0(
          "They must sum to ", format(rest), ", within the limits ",
          format_list(paste(signif(lower, 4L), "to", signif(upper, 4L))), "."
        )
      },
      "Choose other values, or widen the region with `lower` and `upper` in `scheffe()`."
    )
  }
  corners <- region_corners(lower, upper, rest)
  blends <- region$blends[rowSums(region$blends[, shown]) > 1e-9 * total, , drop = FALSE]
  design <- rest * proportions(blends[, shown, drop = FALSE], 1L)
  list(
    fixed = fixed, lower = lower, upper = upper, corners = corners, design = design,
    on_slice = colSums(abs(t(blends[, others, drop = FALSE]) - fixed) > 0.002 * total) == 0,
    map = ternary_map(corners)
  )
}

in_slice <- function(blends, slice) {
  margin <- 1e-9 * max(slice$upper - slice$lower)
  colSums(t(blends) < slice$lower - margin | t(blends) > slice$upper + margin) == 0
}

# At a corner, two components are at a limit. The corners come in order round the region.
region_corners <- function(lower, upper, rest) {
  corners <- do.call(rbind, lapply(1:3, function(j) {
    x <- as.matrix(expand.grid(Map(c, lower, upper)))
    x[, j] <- rest - rowSums(x[, -j])
    x[pmax(lower[j] - x[, j], x[, j] - upper[j]) < 1e-9 * rest, , drop = FALSE]
  }))
  corners <- corners[!duplicated(round(corners / rest, 9L)), ]
  around <- scale(corners, scale = FALSE)
  corners[order(atan2(around[, 1L], around[, 2L])), ]
}

# Those that the surface crosses.
contour_levels <- function(levels, response) {
  if (length(levels) == 1L) {
    levels <- pretty(response, check_count(levels, max = 1000))
  } else if (!is.numeric(levels) || length(levels) == 0L || !all(is.finite(levels))) {
    stop_keel("`levels` must be a count, or two or more finite heights.", describe(levels))
  }
  levels <- sort(unique(as.double(levels)))
  span <- range(response)
  # A flat surface has only its rounding errors to show.
  levels[levels > span[1L] & levels < span[2L] & diff(span) > 1e-10 * max(abs(span))]
}

# Fills the bands, and draws and returns the lines between them.
draw_contours <- function(surface, levels) {
  span <- range(surface$z, na.rm = TRUE)
  colours <- grDevices::hcl.colors(2L * length(levels) + 3L, "YlGnBu", rev = TRUE)
  breaks <- c(span[1L] - max(abs(span), 1), levels, span[2L] + max(abs(span), 1))
  graphics::.filled.contour(surface$x, surface$y, surface$z, breaks, colours[-1L])
  contours <- if (length(levels) > 0L) grDevices::contourLines(surface, levels = levels)
  for (contour in contours) {
    graphics::lines(contour, col = plot_colours$point)
  }
  contours
}
