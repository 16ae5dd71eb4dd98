# A design: the rows as the core reads them, with the names and the formula's
# parts that the fit keeps.

# `columns` has `blocks`, `n`, `labels` and `assign`. `response` is `y`'s name.
new_design <- function(columns, y, response, intercept, weights = NULL, offset = NULL,
                       cases = NULL, frame = NULL, xlevels = NULL, about_mean = intercept) {
  n <- columns$n
  if (n == 0L) {
    stop_keel("A fit needs at least one row.", "No rows are left.", class = "no_rows")
  }
  check_width(length(columns$labels))
  has_case_names <- !is.null(cases)
  cases <- cases %||% as.character(seq_len(n))
  y <- check_per_row(y, response, n, cases)
  if (!is.null(offset)) {
    offset <- as.vector(check_per_row(offset, "offset", n, cases))
    y <- y - offset
  }
  weights <- check_weights(weights, n, cases)
  list(
    rows = column_rows(columns, y, weights),
    log_weights = if (is.null(weights)) 0 else sum(log(weights[weights > 0])),
    columns = columns,
    labels = c(if (intercept) "(Intercept)", columns$labels),
    intercept = intercept,
    about_mean = about_mean,
    offset = offset,
    cases = cases,
    has_case_names = has_case_names,
    frame = frame,
    terms = attr(frame, "terms"),
    xlevels = xlevels
  )
}

# One finite double for each row.
check_per_row <- function(x, name, n, cases = NULL) {
  x <- numeric_column(x, name)
  if (length(x) != n) {
    stop_keel(
      paste0(format_names(name), " must have one value for each row."),
      paste0("It has ", length(x), " values, and there are ", n, " rows.")
    )
  }
  check_finite(x, name, cases)
}

check_weights <- function(weights, n, cases) {
  if (is.null(weights)) {
    return(NULL)
  }
  weights <- as.vector(check_per_row(weights, "weights", n, cases))
  if (min(weights) < 0) {
    stop_keel(
      "`weights` must not be negative.",
      paste0("They are negative in ", format_rows(which(weights < 0), cases), "."),
      "Use a weight of zero to leave a case out.",
      class = "data"
    )
  }
  weights
}

# Names the variable that is not finite, or else the product of variables.
check_finite_design <- function(design) {
  used <- if (!is.null(design$frame)) used_variables(design$terms, design$frame)
  for (name in used) {
    check_finite(selected(design$frame[[name]], design$frame), name, design$cases)
  }
  check_finite_rows(design$rows, design$columns$labels)
}
