#' Trace the response along each component of a mixture
#'
#' Starts from a reference blend and changes one component at a time, while the others keep their
#' ratios to each other. That is Cox's (1971) direction. A steep trace marks a component that
#' matters, and a flat one a component that only dilutes the rest.
#'
#' In Piepel's (1982) direction, what the others have above their lower limits keeps its ratios. It
#' is Cox's direction in L-pseudocomponents, and suits a region with lower bounds, which Cox's
#' soon leaves.
#'
#' Each trace ends where a component reaches a limit of the region: the bounds given to
#' [scheffe()] or, if there are none, the range of the design.
#'
#' @param fit A fit from [keel()] with [scheffe()] in its formula.
#' @param reference The reference blend in the units of the data: a value for each component, in
#'   order or by name. The default is the mean of the design. A named list may also give values
#'   for process variables, which are otherwise at their mean or their most common level.
#' @param direction `"cox"` or `"piepel"`.
#' @param ... Passed to [plot()], such as `main` or `ylim`.
#'
#' @return Invisibly, a data frame with a row for each point drawn: the `component` that varies,
#'   its `change` from the reference, the whole blend, and the `fit`. Its attribute `"reference"`
#'   is the reference blend.
#' @references
#' Cox, D. R. (1971). A note on polynomial response functions for mixtures. *Biometrika*, 58,
#' 155-159.
#'
#' Piepel, G. F. (1982). Measuring component effects in constrained mixture experiments.
#' *Technometrics*, 24, 29-39.
#' @seealso [plot_ternary()], [best_blend()]
#' @examples
#' fit <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, method = "ols")
#' plot_trace(fit)
#' plot_trace(fit, reference = c(x1 = 0.12, x2 = 0.2, x3 = 0.6, x4 = 0.08))
#' plot_trace(fit, direction = "piepel")
#' @export
plot_trace <- function(fit, reference = NULL, direction = c("cox", "piepel"), ...) {
  check_supplied(fit)
  draw_plot(trace_plot_data(fit, reference, direction), ...)
}

trace_plot_data <- function(fit, reference = NULL, direction = "cox") {
  fit <- check_fit(fit)
  piepel <- check_choice(direction, c("cox", "piepel")) == "piepel"
  region <- mixture_region(fit)
  components <- region$mixture$components
  settings <- check_blend_settings(reference, fit, components, "reference")
  settings <- held_settings(fit, settings)
  start <- reference_blend(settings, region)
  paths <- lapply(seq_along(components), trace_path, start, region, origin = piepel * region$lower)
  blends <- do.call(rbind, paths)
  varied <- rep(seq_along(components), vapply(paths, nrow, 1L))
  change <- blends[cbind(seq_along(varied), varied)] - unname(start)[varied]
  response <- predict_blends(fit, blends, settings)

  canvas <- list(
    xlim = range(change), ylim = range(response),
    main = paste0("Response along ", if (piepel) "Piepel" else "Cox", "'s directions"),
    xlab = "Change in the component", ylab = paste("Fitted", names(fit$model)[1L])
  )
  colours <- grDevices::hcl.colors(length(components), "Dark 3")
  lines <- lapply(seq_along(components), function(j) {
    curved_line(change[varied == j], response[varied == j], colours[j], lwd = 2)
  })
  last <- cumsum(tabulate(varied))
  ends <- list(x = change[last], y = response[last], labels = components, col = colours, side = 2L)
  panel <- xy_panel(
    canvas, lines = c(list(straight_line(v = 0)), lines), ends = ends,
    caption = describe_settings("From", utils::modifyList(as.list(start), settings))
  )
  trace <- data.frame(
    component = components[varied], change, blends, fit = response, check.names = FALSE
  )
  list(value = structure(trace, reference = start), panels = list(trace = panel))
}

reference_blend <- function(settings, region) {
  components <- region$mixture$components
  given <- components %in% names(settings)
  if (!any(given)) {
    return(colMeans(region$blends))
  }
  blend <- vapply(settings[components[given]], as.double, 1)
  total <- region$mixture$total
  if (!all(given) || abs(sum(blend) - total) > rounding_allowance(t(blend), total)) {
    stop_keel(
      paste0("`reference` must give every component, and they must sum to ", format(total), "."),
      if (all(given)) {
        paste0("They sum to ", format(sum(blend)), ".")
      } else {
        paste0("It lacks ", format_names(components[!given]), ".")
      }
    )
  }
  outside <- pmax(region$lower - blend, blend - region$upper) > 0.002 * total
  if (any(outside)) {
    stop_keel(
      "`reference` must lie in the region of the experiment.",
      paste0("It is outside the limits of ", format_names(components[outside]), "."),
      "To widen the region, give `lower` and `upper` to `scheffe()`."
    )
  }
  blend
}

# The blends in the region on the line from `start` through the vertex at which all the components
# but `j` are at their `origin`.
trace_path <- function(j, start, region, origin, points = 101L) {
  above <- pmax(start - origin, 0)
  # From the vertex itself, the others enter in equal parts.
  if (sum(above[-j]) <= 1e-12 * region$mixture$total) {
    above[] <- 1
  }
  direction <- -above / sum(above[-j])
  direction[j] <- 1
  moving <- direction != 0
  reach <- (cbind(region$lower, region$upper) - start)[moving, ] / direction[moving]
  ends <- c(min(0, max(apply(reach, 1L, min))), max(0, min(apply(reach, 1L, max))))
  steps <- sort(unique(c(0, seq(ends[1L], ends[2L], length.out = points))))
  path <- outer(steps, unname(direction)) + rep(start, each = length(steps))
  colnames(path) <- names(start)
  path
}
