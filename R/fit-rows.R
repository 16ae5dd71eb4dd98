# The rows that the influence measures read, and how their results are laid out.

# A fit's rows, with the three kinds of weight that deletion needs. `weights` are those in A, the
# matrix of cross products that is shrunk. `prior` are the user's. A robust fit also has
# `base_weights`, under which its base estimate is a weighted least-squares fit. One with no base
# to shrink is a weighted fit and nothing more.
influence_rows <- function(fit) {
  rows <- fit$rows
  rows$prior <- rows$weights
  robustness <- fit$robustness
  if (has_wide_weights(fit)) {
    rows$prior <- rows$weights <- as.vector((rows$weights %||% 1) * robustness$weights)
  } else if (!is.null(robustness)) {
    prior <- rows$prior %||% 1
    rows$base_weights <- as.vector(prior * robustness$leverage * robustness$weights)
    if (!is.null(robustness$gram_weights)) {
      rows$weights <- as.vector(prior * robustness$gram_weights)
    }
  }
  rows
}

# `influence_rows()`, for a `use` that measures changes in the coefficients in standard errors.
rows_to_perturb <- function(fit, use) {
  check_can(fit, use)
  if (!isTRUE(error_sigma(fit) > 0) || fit$rank == 0L) {
    stop_keel(
      paste0(use, " measures changes in the coefficients against the error variance."),
      if (fit$rank == 0L) "This fit has no coefficient." else "This fit is exact, so it has none.",
      class = "undefined"
    )
  }
  influence_rows(fit)
}

# Row names for a table of the fit's rows: integers if the data had none, since
# a million strings cost more than the measures do.
case_labels <- function(fit) {
  if (!is.null(stored_frame(fit))) {
    frame_cases(stored_frame(fit))
  } else if (fit$has_case_names) {
    make.unique(paste(names(fit$residuals)))
  } else {
    seq_len(fit$rows$n)
  }
}

# Where each case stands in a table of measures. As in base R, a case of zero weight has no row
# there, and one that `na.exclude` left out has an empty row. Returns the `labels` of the table's
# rows, and for each the fit's row that it shows, or `NULL` if those are all there and in order.
case_layout <- function(labels, weights = NULL, omitted = NULL) {
  if (!inherits(omitted, "exclude") && (is.null(weights) || min(weights) > 0)) {
    return(list(rows = NULL, labels = labels))
  }
  rows <- stats::naresid(omitted, stats::setNames(seq_along(labels), labels))
  if (!is.null(weights)) {
    rows <- rows[is.na(rows) | weights[rows] > 0]
  }
  list(rows = unname(rows), labels = names(rows))
}

fit_layout <- function(fit) {
  case_layout(case_labels(fit), fit$weights, fit$na.action)
}

# `values`, which has one value or one row for each of the fit's rows, arranged by `layout`.
# `excluded` fills the rows that have no case.
lay_out <- function(values, layout, excluded = NA) {
  if (is.null(layout$rows)) {
    return(values)
  }
  values <- if (is.matrix(values)) values[layout$rows, , drop = FALSE] else values[layout$rows]
  replace(values, is.na(layout$rows), excluded)
}

name_cases <- function(values, layout) {
  labels <- as.character(layout$labels)
  if (is.matrix(values)) rownames(values) <- labels else names(values) <- labels
  values
}

# The weights under which the base estimate is least squares.
working_weights <- function(fit) {
  rows <- influence_rows(fit)
  rows$base_weights %||% rows$prior
}

# The same fit, less the rows that never counted.
without_zero_weights <- function(fit) {
  if (all(fit$weights > 0)) {
    return(fit)
  }
  kept <- fit$weights > 0
  take <- function(x) if (is.list(x)) x else x[kept]
  fit$rows <- take_rows(fit$rows, which(kept))
  if (!is.null(fit$spec$folds$labels)) {
    fit$spec$folds$labels <- fit$spec$folds$labels[kept]
  }
  if (has_errors(fit)) {
    fit$errors$request$ways <- lapply(fit$errors$request$ways, take)
  }
  by_case <- c("residuals", "fitted.values", "weights", "offset")
  fit[by_case] <- lapply(fit[by_case], take)
  fit["robustness"] <- list(if (!is.null(fit$robustness)) lapply(fit$robustness, take))
  fit[c("na.action", "model", "has_case_names")] <- list(NULL, NULL, TRUE)
  fit
}

set_labels <- function(set, fit) {
  as.character(case_labels(fit)[set])
}

# For a robust fit, its rows with the weights from which the core finds the derivative of the
# estimating equation. `NULL` for weighted least squares, where that derivative is X'WX.
slope_rows <- function(fit) {
  rows <- fit$rows
  robust <- fit$robustness
  if (!is.null(robust) && !has_wide_weights(fit)) {
    rows$weights <- as.vector((fit$weights %||% 1) * robust$leverage)
    c(rows, list(robustness = as.vector(robust$weights), bisquare = fit$robust == "mm"))
  }
}

# A case's score, its term in the estimating equation, is its row of the model matrix times this.
score_multipliers <- function(fit) {
  weights <- working_weights(fit)
  if (is.null(weights)) fit$residuals else weights * fit$residuals
}

# The base estimate's fitted values as `mean`, and a `pool` of its residuals to draw errors from.
# With `keep_rejected`, a case that a robust base rejected stays out of the pool, and has its `own`.
base_residuals <- function(fit, keep_rejected = FALSE) {
  check_can(fit, "A draw of residuals")
  acceptance <- if (keep_rejected) fit$robustness$acceptance
  core(rs_bootstrap_start(fit, fit$rows, fit$spec$least_squares, acceptance))
}

# The prior weights, with zero for the rows at the positions `set`.
weights_without <- function(fit, set) replace(fit$weights %||% rep(1, fit$rows$n), set, 0)
