# Plots of case, local and group influence.

# A spike for each case. Those beyond `cutoff`, in size, are coloured.
index_panel <- function(values, labels, title, cutoff, id_n, signed = FALSE) {
  cutoffs <- if (signed) c(-cutoff, cutoff) else cutoff
  index <- seq_along(values)
  canvas <- list(
    main = title, xlab = "Case", ylab = "",
    xlim = padded_range(index, pad = 0.02), ylim = padded_range(0, values, cutoffs, pad = 0.1)
  )
  cases <- case_marks(
    index, values, labels, top_cases(abs(values), id_n), flag_colours(abs(values) > cutoff),
    spikes = TRUE
  )
  xy_panel(canvas, cases, list(straight_line(h = 0, lty = 1L), straight_line(h = cutoffs)))
}

measure_titles <- c(
  hat = "Leverage", rstudent = "Studentised residual", dffits = "DFFITS",
  cooks_d = "Cook's distance", cooks_d_cov = "Cook's distance, covariance metric",
  residual = "Residual", rstandard = "Standardised residual",
  k = "k without the case", d = "d without the case"
)

#' @rdname case_influence
#' @param which The measures to plot against the case's index, by name or number.
#' @param id_n The number of cases to label in each panel.
#' @param ... Graphical parameters.
#' @export
plot.keel_influence <- function(x, which = c("hat", "rstudent", "dffits", "cooks_d"), id_n = 3,
                                ...) {
  check_dots(graphical_arguments)
  draw_plot(influence_plot_data(x, which, id_n), ...)
}

influence_plot_data <- function(x, which = c("hat", "rstudent", "dffits", "cooks_d"), id_n = 3) {
  panels <- check_panels(which, intersect(names(measure_titles), names(x)))
  make <- function(name) {
    values <- x[[name]]
    title <- measure_titles[[name]]
    if (name %in% c("k", "d")) {
      centre <- stats::median(values, na.rm = TRUE)
      named <- top_cases(abs(values - centre), id_n)
      cases <- case_marks(seq_along(values), values, row.names(x), named)
      xy_panel(list(main = title, xlab = "Case", ylab = name), cases, list(straight_line(centre)))
    } else {
      cutoff <- unname(attr(x, "cutoffs")[name]) %||% NA
      index_panel(values, row.names(x), title, cutoff, id_n, name %in% c("rstudent", "dffits"))
    }
  }
  list(value = x[panels], panels = sapply(panels, make, simplify = FALSE))
}

#' @rdname local_influence
#' @param which The panels: `"l_max"`, with lines at twice the size that its
#'   elements would have if they were equal, and `"curvature"`, with a line at
#'   twice the mean.
#' @param id_n The number of cases to label in each panel.
#' @param ... Graphical parameters.
#' @export
plot.keel_local <- function(x, which = "l_max", id_n = 5, ...) {
  check_dots(graphical_arguments)
  draw_plot(local_plot_data(x, which, id_n), ...)
}

local_plot_data <- function(x, which = "l_max", id_n = 5) {
  panels <- check_panels(which, c("l_max", "curvature"))
  # `data.frame()` would take longer to check the cases' names than the plot takes.
  data <- structure(
    list(l_max = unname(case_direction(x)), curvature = unname(x$curvature)),
    row.names = names(x$curvature), class = "data.frame"
  )
  cutoffs <- c(
    l_max = 2 / sqrt(sum(!is.na(data$l_max))), curvature = 2 * mean(data$curvature, na.rm = TRUE)
  )
  make <- function(name) {
    index_panel(
      data[[name]], row.names(data), paste0(name, ": ", attr(x, "perturbed")), cutoffs[[name]],
      id_n, signed = name == "l_max" && !is.matrix(x$l_max)
    )
  }
  list(value = data, panels = sapply(panels, make, simplify = FALSE))
}

#' @rdname group_influence
#' @param id_n The number of sets to label: the largest, the most masked, and then
#'   the next largest. The plot sets each one's distance against the sum of its
#'   members' own, so masked sets lie above the diagonal.
#' @param ... Graphical parameters.
#' @export
plot.keel_groups <- function(x, id_n = 5, ...) {
  check_dots(graphical_arguments)
  draw_plot(groups_plot_data(x, id_n), ...)
}

groups_plot_data <- function(x, id_n = 5) {
  data <- data.frame(
    alone = x$cooks_d / x$masking, together = x$cooks_d,
    row.names = make.unique(format_sets(x$cases, most = 4L))
  )
  canvas <- list(
    main = "Group against single influence", xlab = "Sum of the members' own Cook's distances",
    ylab = "Cook's distance of the set",
    # Sets often share a member, so they crowd together, and their labels are long.
    xlim = padded_range(data$alone, 0.9 * data$alone, 1.1 * data$alone, pad = 0.15),
    ylim = padded_range(data$together, data$alone, pad = 0.1)
  )
  masked <- x$masking > 2
  most_masked <- top_cases(replace(x$masking, !masked, NA), 1L)
  named <- unique(append(top_cases(data$together, id_n), most_masked, 1L))
  cases <- case_marks(
    data$alone, data$together, row.names(data), utils::head(named, id_n), flag_colours(masked), 19L
  )
  lines <- list(straight_line(a = 0, b = 1, lty = 1L), straight_line(a = 0, b = 2))
  legend <- plot_key(c("No masking", "Twice the sum"), plot_colours$guide, 1:2)
  list(value = data, panels = list(groups = xy_panel(canvas, cases, lines, legend = legend)))
}
