# Finding the terms whose value in one row depends on other rows. Such a term would mean something
# different in each chunk. No list of functions could cover the user's own, so a sample of rows is
# computed again in other company.

# A sample of `data`, with the `values` that `expressions` have there. `NULL` if there are none.
probe_rows <- function(expressions, data, env) {
  if (length(expressions) == 0L) {
    return(NULL)
  }
  data <- data[intersect(names(data), unlist(lapply(expressions, all.vars)))]
  values <- lapply(expressions, try_eval, data, env)
  spread <- round(seq(1, nrow(data), length.out = 6L))
  # Imputing, capping and ranking show in the gaps and at the extremes.
  telling <- Map(function(expression, value) {
    inputs <- unclass(data)[intersect(all.vars(expression), names(data))]
    rows <- unlist(lapply(c(inputs, list(value)), extreme_rows))
    unique(c(rows[rows <= nrow(data)], 1L, nrow(data)))
  }, expressions, values)
  rows <- sort(unique(c(spread, unlist(telling))))
  probe <- list(
    expressions = expressions, data = data[rows, , drop = FALSE],
    values = lapply(values, row_values, rows)
  )
  check_probe(probe, env)
  for (j in seq_along(expressions)) {
    for (i in match(telling[[j]], rows)) {
      # Twice, since `poly()` takes a second argument of length one for its degree.
      check_probe(probe, env, c(i, i), j)
    }
  }
  probe
}

extreme_rows <- function(x) {
  if (!is.atomic(x) || length(x) == 0L) {
    return(NULL)
  }
  x <- unclass(if (is.matrix(x)) x[, 1L] else x)
  ends <- if (is.numeric(x) || is.logical(x)) c(which.min(x), which.max(x))
  c(ends, if (anyNA(x)) which.max(is.na(x)))
}

check_probe <- function(probe, env, rows = seq_len(nrow(probe$data)),
                        chosen = seq_along(probe$values)) {
  for (j in chosen) {
    expression <- probe$expressions[[j]]
    inputs <- probe$data[rows, intersect(all.vars(expression), names(probe$data)), drop = FALSE]
    again <- row_values(try_eval(expression, inputs, env))
    before <- probe$values[[j]]
    if (!is.null(again) && !is.null(before) && !same_values(again, before[rows, , drop = FALSE])) {
      stop_not_row_wise(names(probe$expressions)[j])
    }
  }
}

# Checks the first chunk's sample beside a later one's. That finds what no one chunk shows, such as
# the mean of a column that is constant in each. Returns the first, with the levels of both.
merge_probes <- function(first, probe, env) {
  if (is.null(first)) {
    return(probe)
  }
  both <- first
  both$data <- stack_rows(first$data, probe$data)
  both$values <- Map(function(a, b, label) {
    if (is.null(a) || is.null(b)) {
      return(NULL)
    }
    if (ncol(a) != ncol(b)) stop_not_row_wise(label) else rbind(a, b)
  }, first$values, probe$values[names(first$values)], names(first$values))
  check_probe(both, env)
  first$data <- both$data[seq_len(nrow(first$data)), , drop = FALSE]
  first
}

stop_not_row_wise <- function(label) {
  stop_keel(
    "Each term must be computed from one row at a time, or it would differ between chunks.",
    paste0(format_names(label), " depends on the other rows, or on a vector outside the chunk."),
    paste(
      "Give its constants, as in `poly(x, 2, raw = TRUE)`, `I(x - 50)`,",
      "`scale(x, center = 50, scale = 10)`,",
      "`cut(x, c(0, 5, 10))` or `ns(x, knots = 5, Boundary.knots = c(0, 10))`."
    ),
    class = "data_dependent"
  )
}
