#' Plots for ggplot2
#'
#' `ggplot2::autoplot()` draws what [plot()] draws, from the same numbers, for a
#' fit and for each result that has a plot. It needs ggplot2 3.4 or later.
#'
#' Several panels become the facets of one plot, and axes that differ among them
#' are named in the facets' titles. To add your own layers, ask for one panel with
#' `which`: a logarithmic axis holds logarithms unless every panel shares it.
#'
#' @param object A fit, or a result of [case_influence()], [cluster_influence()],
#'   [collinearity()], [diagnose()], [fragility()], [group_influence()], [local_influence()],
#'   [robust_distances()], [shrinkage_path()] or [simulate_risk()].
#' @param ... The arguments of the object's `plot()` method that choose what is
#'   drawn: `which`, `id_n`, `term`, `along` and `criterion`. For a fit, also
#'   `caption`, `labels`, `smooth`, `qqline` and the `levels` of Cook's distance. In
#'   place of graphical parameters, add a theme.
#' @return A ggplot. Where `plot()` returns a data frame, that is its `data`.
#' @examples
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   fit <- keel(Employed ~ ., longley)
#'   print(ggplot2::autoplot(fit))
#'   print(ggplot2::autoplot(shrinkage_path(fit), which = "trace") + ggplot2::theme_minimal())
#' }
#' @aliases keel-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.keel <- function(object, ...) { # nolint start: object_name_linter.
  autoplot_from(fit_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_influence <- function(object, ...) {
  autoplot_from(influence_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_local <- function(object, ...) {
  autoplot_from(local_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_groups <- function(object, ...) {
  autoplot_from(groups_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_clusters <- function(object, ...) {
  autoplot_from(clusters_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_fragility <- function(object, ...) {
  autoplot_from(fragility_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_diagnosis <- function(object, ...) {
  autoplot_from(diagnosis_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_distances <- function(object, ...) {
  autoplot_from(distances_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_collinearity <- function(object, ...) {
  autoplot_from(collinearity_plot_data, object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_risk <- function(object, ...) {
  autoplot_from(function(x) risk_plot_data(x) %||% stop_partial("simulate_risk"), object, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.keel_path <- function(object, ...) {
  if (!is_whole_path(object)) {
    stop_partial("shrinkage_path")
  }
  autoplot_from(path_plot_data, object, ...)
}

# nolint end

# `make` is one of the `*_plot_data()` functions.
autoplot_from <- function(make, object, ...) {
  takes <- names(formals(make))[-1L]
  do.call(check_dots, list(if (length(takes) > 0L) "", onward = takes), envir = parent.frame())
  rlang::check_installed("ggplot2", version = "3.4.0")
  assemble_ggplot(make(object, ...))
}

stop_partial <- function(maker) {
  stop_keel(
    paste0("`object` must have the rows and columns that `", maker, "()` gave it."),
    advice = "Give a part of it to `ggplot2::ggplot()`."
  )
}
