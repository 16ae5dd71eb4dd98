# Errors that differ in spread, or are not independent. A fit keeps them as `errors`, and the core
# then uses their covariance of the base estimate in place of the classical one.
#
# A request is a list of a `type`, from "HC0" to "HC3", "CR0" to "CR3" or "HAC", and its `ways`. A
# way has an integer code from one up for each of the fit's rows: its cluster, or its period in
# time's order. The HC types have no way, and two ways are followed by the codes of their crossing.
# The `names` of the ways, and the `labels` of their codes, are for printing.

# `fit` with the errors of `request`, or with the classical ones if that is `NULL`. Its `errors`
# hold the `request`, and an `estimate` that has, beside the core's own fields:
#
# * `df`, the degrees of freedom of each coefficient that is not `NA`, or `NA` if it has no error.
# * `type_df`, which is n - p, G - 1 or the number of cosines. Every contrast has these degrees of
#   freedom, except under HC2 and CR2.
# * `counts`, of the clusters, periods or cases that have a weight, in each way.
# * `squares`, for CR2 with long clusters: each reduced to a square, so that tests need no rows.
#
# A fit from chunks needs the merged `part` of them all.
with_errors <- function(fit, request, part = NULL) {
  fit[c("se_type", "errors")] <- list(request$type %||% "iid", NULL)
  if (is.null(request)) {
    return(fit)
  }
  check_can(fit, "`vcov`, `cluster` or `time`")
  estimate <- if (is.null(part)) {
    check_can(fit, "A sandwich covariance")
    check_group_counts(request, fit$weights)
    core(rs_estimate_errors(fit, score_rows(fit), request))
  } else {
    core(rs_finish_errors(fit, part, request))
  }
  fit$errors <- list(request = request, estimate = estimate)
  if (request$type == "HAC") {
    warn_of_short_spells(fit)
  }
  fit
}

# The residuals of a short spell, such as the months since a law, sum to zero, and slow cosines see
# little else of them. So cut the series into as many stretches as the cosines can tell apart, and
# count those that carry each slope, by CR2's degrees of freedom. With under four cosines, every
# test has a note already.
warn_of_short_spells <- function(fit) {
  estimate <- fit$errors$estimate
  if (estimate$type_df < 4) {
    return()
  }
  periods <- fit$errors$request$ways[[1L]]
  places <- cumsum(tabulate(periods[(fit$weights %||% 1) > 0], max(periods)) > 0L)
  stretches <- as.integer(ceiling(places * (estimate$type_df + 1) / estimate$counts))
  request <- list(type = "CR2", ways = list(stretches[periods]))
  df <- core(rs_estimate_errors(fit, score_rows(fit), request))$df
  short <- kept_positions(fit) > has_intercept(fit) & !is.na(estimate$df) & (is.na(df) | df < 2.5)
  if (any(short)) {
    slopes <- format_names(kept_labels(fit)[short], most = 5L)
    warn_keel(
      paste0("HAC errors may be too small for ", slopes, "."),
      "Such an estimate rests on a short spell of the series, or on a few periods.",
      "Its 5% test can reject a true zero one time in five.",
      class = "short_spell"
    )
  }
}

# The cosine estimator has its first degree of freedom at four periods.
check_group_counts <- function(request, weights) {
  serial <- request$type == "HAC"
  for (codes in utils::head(request$ways, 2L)) {
    count <- sum(tabulate(if (is.null(weights)) codes else codes[weights > 0]) > 0L)
    if (serial && count < 4L) {
      stop_keel(
        "`vcov = \"HAC\"` needs at least four periods in `time`, and 32 for useful tests.",
        paste0("There ", if (count == 1L) "is 1." else paste0("are ", count, ".")),
        "For a short panel, cluster by its units, as in `cluster = ~ firm`.",
        class = c("errors", "data")
      )
    }
    if (count < 2L) {
      stop_one_cluster()
    }
  }
}

stop_one_cluster <- function() {
  stop_keel(
    "`cluster` must have at least two clusters.", "It has one.", class = c("errors", "data")
  )
}

# The fit's rows, with what the core needs to know of a robust base. `NULL` for a fit from chunks.
score_rows <- function(fit) {
  robust <- fit$robustness
  if (is.null(robust)) {
    return(fit$rows)
  }
  c(fit$rows, list(
    robustness = as.vector(robust$weights), leverage = as.vector(robust$leverage),
    bisquare = fit$robust == "mm", scale = fit$robust_scale
  ))
}
