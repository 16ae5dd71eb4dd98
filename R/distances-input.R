# What `robust_distances()` measures. Each reader returns `rows` and `columns` for
# `row_distances()`, the `labels` of all the columns, and for each row of the result its name and
# the row that it shows, or `NA`.

fit_cases <- function(fit) {
  if (inherits(fit, "keel")) {
    fit <- check_fit(fit, "x")
    check_can(fit, "`robust_distances()`")
    rows <- fit_rows(fit)
    assign <- fit_columns(fit)$assign
    labels <- names(fit$residuals)
    columns <- slope_labels(fit)
  } else {
    x <- stats::model.matrix(fit)
    weights <- if (inherits(fit, "glm")) fit$prior.weights else fit$weights
    rows <- new_rows(list(x), nrow(x), weights = if (!is.null(weights)) as.double(weights))
    assign <- attr(x, "assign")
    labels <- rownames(x)
    columns <- colnames(x)
  }
  layout <- case_layout(labels, rows$weights, fit$na.action)
  list(
    rows = rows,
    columns = continuous_columns(fit$terms, assign),
    labels = columns,
    shown = layout$rows %||% seq_len(rows$n),
    names = unique_labels(layout$labels),
    residuals = scaled_residuals(fit)
  )
}

# Residuals over the fit's scale. Classes built on "lm", such as "glm", have other residuals.
scaled_residuals <- function(fit) {
  if (inherits(fit, "keel") || class(fit)[[1L]] %in% c("lm", "aov")) {
    unname(weighted_residuals(fit)) / (fit$robust_scale %||% stats::sigma(fit))
  }
}

table_cases <- function(x) {
  if (is.numeric(x) && length(dim(x)) <= 2L) {
    x <- as.matrix(plain_column(x))
    labels <- rownames(x)
    blocks <- list(x = x)
  } else if (is.data.frame(x)) {
    labels <- attr(x, "row.names")
    text <- Filter(is_category, as.list(x))
    Map(check_not_text, text, names(text))
    blocks <- Filter(is_quantity, lapply(x, plain_column))
  } else if (inherits(x, "keel_multi")) {
    stop_several(x, "`x` must be")
  } else {
    stop_keel(
      "`x` must be a numeric matrix, a data frame, or a fit from `keel()` or `lm()`.",
      describe(x)
    )
  }
  n <- nrow(x)
  blocks <- lapply(blocks, as_doubles)
  width <- sum(vapply(blocks, NCOL, 1L))
  if (width == 0L) {
    stop_no_continuous_column()
  }
  # One quick pass spares finite data the searches for gaps and for infinities.
  finite <- core(rs_all_finite(blocks))
  complete <- if (finite) rep(TRUE, n) else do.call(stats::complete.cases, unname(blocks))
  if (!any(complete)) {
    stop_keel(
      "`x` must have rows with no missing value.",
      if (n == 0L) "It has no rows." else "Every row has one.",
      "Leave out the columns that are mostly missing.",
      class = "too_few_rows"
    )
  }
  rows <- new_rows(blocks, n, weights = if (!all(complete)) as.double(complete))
  columns <- if (is.matrix(x)) colnames(x)
  columns <- columns %||% unlist(Map(column_labels, names(blocks), blocks), use.names = FALSE)
  if (!finite) {
    check_finite_rows(rows, columns, TRUE)
  }
  list(
    rows = rows,
    columns = seq_len(width),
    labels = columns,
    shown = replace(seq_len(n), !complete, NA),
    names = unique_labels(labels %||% seq_len(n))
  )
}

stop_no_continuous_column <- function() {
  stop_keel(
    "`x` must have a continuous column: a numeric one with more than two values.",
    "It has none.",
    "For the leverage of cases in a model of factors alone, use `hatvalues()`.",
    class = "no_continuous_column"
  )
}
