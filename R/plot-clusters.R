#' @rdname cluster_influence
#' @param which The panels: `"cooks_d"` sets each cluster's distance against its
#'   leverage, and `"coefficient"` shows a coefficient without each cluster.
#' @param term The name of that coefficient. By default it is the first slope that
#'   has a jackknife variance.
#' @param id_n How many of the most extreme clusters to label in each panel.
#'   Unless it is 0, up to ten flagged clusters are labelled as well.
#' @param ... Graphical parameters for `plot()`. Otherwise it must be empty.
#' @export
plot.keel_clusters <- function(x, which = if (is.null(term)) "cooks_d" else "coefficient",
                               term = NULL, id_n = 3, ...) {
  check_dots(graphical_arguments)
  draw_plot(clusters_plot_data(x, which, term, id_n), ...)
}

clusters_plot_data <- function(x, which = if (is.null(term)) "cooks_d" else "coefficient",
                               term = NULL, id_n = 3) {
  chosen <- check_panels(which, c("cooks_d", "coefficient"))
  data <- x[c("size", "hat", "cooks_d", "flagged")]
  cutoffs <- attr(x, "cutoffs")
  panels <- list(cooks_d = cluster_distance_panel(data, cutoffs, id_n))
  if ("coefficient" %in% chosen) {
    j <- plotted_coefficient(attr(x, "changes"), term)
    estimate <- attr(x, "coefficients")[j]
    data$coefficient <- unname(estimate - attr(x, "changes")[, j])
    panels$coefficient <- cluster_coefficient_panel(data, estimate, cutoffs, id_n)
  }
  list(value = data, panels = panels[chosen])
}

plotted_coefficient <- function(changes, term) {
  labels <- colnames(changes)
  if (is.null(term)) {
    return(order(is.na(colSums(changes)), labels == "(Intercept)")[[1L]])
  }
  if (!rlang::is_string(term)) {
    stop_keel("`term` must be the name of one coefficient.", describe(term))
  }
  match_coefficients(term, labels, "term")
}

cluster_distance_panel <- function(data, cutoffs, id_n) {
  undefined <- row.names(data)[is.nan(data$cooks_d)]
  canvas <- list(
    main = "Cluster influence", xlab = "Leverage of the cluster", ylab = "Cook's distance",
    xlim = padded_range(data$hat, cutoffs[["hat"]]),
    ylim = padded_range(0, data$cooks_d, cutoffs[["cooks_d"]])
  )
  cluster_panel(
    data, cutoffs, canvas, data$hat, data$cooks_d, top_cases(data$cooks_d, id_n),
    straight_line(h = cutoffs[["cooks_d"]], v = cutoffs[["hat"]]),
    if (length(undefined) > 0L) paste("No distance for", format_list(undefined, most = 4L))
  )
}

cluster_coefficient_panel <- function(data, estimate, cutoffs, id_n) {
  canvas <- list(
    main = paste(names(estimate), "without each cluster"), xlab = "Cluster", ylab = "Coefficient",
    ylim = padded_range(data$coefficient, estimate)
  )
  cluster_panel(
    data, cutoffs, canvas, seq_len(nrow(data)), data$coefficient,
    top_cases(abs(data$coefficient - estimate), id_n), straight_line(h = unname(estimate), lty = 1L)
  )
}

# Names the `largest` clusters, and the flagged ones that are furthest beyond a cut-off.
cluster_panel <- function(data, cutoffs, canvas, x, y, largest, line, note = NULL) {
  flagged <- data$flagged & is.finite(y)
  beyond <- pmax(data$hat / cutoffs[["hat"]], data$cooks_d / cutoffs[["cooks_d"]], na.rm = TRUE)
  worst <- top_cases(replace(beyond, !flagged, NA), if (length(largest) > 0L) 10L else 0L)
  named <- union(largest, worst)
  count <- sum(flagged[named])
  label <- paste0(
    "Flagged for leverage or Cook's distance",
    if (count > 0L && count < sum(flagged)) paste0(": ", count, " of ", sum(flagged), " named")
  )
  xy_panel(
    canvas, case_marks(x, y, row.names(data), named, flag_colours(flagged), 1L + 18L * flagged),
    list(line),
    legend = if (any(flagged)) plot_key(label, plot_colours$flagged, pch = 19L), caption = note
  )
}
