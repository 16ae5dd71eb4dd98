# A mixture: the names of its `components`, their `total`, and any `lower` and `upper` bounds, in
# the data's units. Blends are the rows of a matrix with a column for each component.

# The mixture that the blends `x` belong to. They must sum to a constant.
new_mixture <- function(x, lower = NULL, upper = NULL, total = NULL) {
  total <- if (is.null(total)) common_total(x) else check_number(total, min = 0, open = TRUE)
  check_sums(x, total)
  check_not_negative(x, total)
  bounded_mixture(colnames(x), total, lower, upper)
}

bounded_mixture <- function(components, total, lower, upper) {
  mixture <- list(
    components = components,
    total = total,
    lower = read_bounds(lower, components, 0),
    upper = read_bounds(upper, components, total)
  )
  check_bounds(mixture)
  mixture
}

# Vectors, matrices and data frames side by side, as one matrix with a name for every column.
blend_matrix <- function(parts) {
  columns <- do.call(c, unname(Map(component_columns, parts, names(parts))))
  if (length(columns) < 2L || anyDuplicated(names(columns)) > 0L) {
    stop_keel(
      "A mixture must have two or more components, each with its own name.",
      paste0("It has ", if (length(columns) > 0L) format_names(names(columns)) else "none", ".")
    )
  }
  x <- do.call(cbind, Map(check_component, columns, names(columns), length(columns[[1L]])))
  if (length(parts) == 1L) {
    rownames(x) <- rownames(parts[[1L]])
  }
  x
}

component_columns <- function(part, name) {
  if (is.data.frame(part)) {
    return(as.list(part))
  }
  if (!is.matrix(part)) {
    return(stats::setNames(list(part), name))
  }
  positions <- seq_len(ncol(part))
  names(positions) <- colnames(part) %||% sprintf("%s%d", name, positions)
  lapply(positions, function(j) part[, j])
}

check_component <- function(values, name, n) {
  values <- plain_column(values)
  rule <- paste0("The component ", format_names(name), " must ")
  if (!is.numeric(values) && !(is.logical(values) && all(is.na(values)))) {
    check_not_text(values, name)
    stop_keel(
      paste0(rule, "be numeric."), describe_type(values),
      "Give `order`, `lower` and `upper` by name, and process variables outside `scheffe()`.",
      class = "data"
    )
  }
  if (length(values) != n) {
    stop_keel(paste0(rule, "have as many values as the first, ", n, "."), describe(values))
  }
  check_finite(as.double(values), name, allow_missing = TRUE)
}

# How far a row's sum may be from the total: half a unit in the last recorded place for each
# component, as thirds written 0.33 need, but from 0.2% to 2% of the total.
rounding_allowance <- function(x, total) {
  on_grid <- function(unit) all(abs(x / unit - round(x / unit)) < 1e-4, na.rm = TRUE)
  unit <- Find(on_grid, 10^(round(log10(total)) - 2:4), nomatch = 0)
  (1 + 1e-9) * min(max(ncol(x) * unit / 2, 0.002 * total), 0.02 * total)
}

# One or 100 if the rows sum to that but for rounding, and otherwise the median sum.
common_total <- function(x) {
  sums <- sort(rowSums(x))
  if (length(sums) == 0L) {
    return(1)
  }
  fits <- function(total) {
    errors <- abs(sums - total)
    min(errors) <= 0.002 * total && stats::median(errors) <= rounding_allowance(x, total)
  }
  median <- signif(sums[[length(sums) %/% 2L + 1L]], 12L)
  Find(fits, c(1, 100), nomatch = if (median > 0 && is.finite(median)) median else 1)
}

check_sums <- function(x, total) {
  sums <- rowSums(x)
  off <- which(abs(sums - total) > rounding_allowance(x, total))
  if (length(off) > 0L) {
    stop_keel(
      paste0("The components of a mixture must sum to a constant, here ", format(total), "."),
      paste0("They do not in ", format_row_values(x, off, sums[off]), "."),
      c(
        "Correct those rows, or add the component that is missing.",
        "If the sum does vary, drop `scheffe()` and use `method = \"compound\"` with an intercept."
      ),
      class = "mixture_sum"
    )
  }
}

check_not_negative <- function(x, total) {
  negative <- x < -0.002 * total
  if (any(negative, na.rm = TRUE)) {
    stop_keel(
      "The components of a mixture must not be negative.",
      format_offenders(x, negative, "is negative"),
      "Give the original proportions.",
      class = "mixture_negative"
    )
  }
}

# A bound for every component, from one number, one for each, or some by name.
read_bounds <- function(bounds, components, default, name = deparse(substitute(bounds))) {
  if (is.null(bounds)) {
    return(NULL)
  }
  given <- names(bounds)
  matches <- if (is.null(given)) {
    length(bounds) %in% c(1L, length(components))
  } else {
    all(given %in% components) && anyDuplicated(given) == 0L
  }
  if (!is.numeric(bounds) || !all(is.finite(bounds)) || !matches) {
    stop_keel(
      paste0("`", name, "` must have a finite number for each of ", format_names(components), "."),
      if (is.null(given)) describe(bounds) else paste0("It names ", format_names(given), "."),
      "Give them in order, or give some of them by name.",
      class = "mixture_bounds"
    )
  }
  full <- stats::setNames(rep(default, length(components)), components)
  replace(full, given %||% components, as.double(bounds))
}

# The bounds on both sides, with 0 and the total for those that were not given.
mixture_limits <- function(mixture) {
  each <- function(value) vapply(mixture$components, function(name) value, 1)
  list(lower = mixture$lower %||% each(0), upper = mixture$upper %||% each(mixture$total))
}

check_bounds <- function(mixture) {
  limits <- mixture_limits(mixture)
  total <- mixture$total
  crossed <- limits$lower < 0 | limits$lower > limits$upper | limits$upper > total
  finding <- if (sum(limits$lower) >= total * (1 - 1e-9)) {
    paste0("The lower bounds sum to ", format(sum(limits$lower)), ", which is not less.")
  } else if (sum(limits$upper) <= total * (1 + 1e-9)) {
    paste0("The upper bounds sum to ", format(sum(limits$upper)), ", which is not more.")
  } else if (any(crossed)) {
    paste0(
      "0 <= `lower` <= `upper` <= ", format(total), " fails for ",
      format_names(mixture$components[crossed]), "."
    )
  }
  if (!is.null(finding)) {
    stop_keel(
      paste0("The bounds must leave room for blends that sum to ", format(total), "."),
      finding,
      "Give the bounds in the units of the data: proportions or percentages.",
      class = "mixture_bounds"
    )
  }
}

check_within_bounds <- function(x, mixture) {
  limits <- mixture_limits(mixture)
  slack <- rounding_allowance(x, mixture$total) / ncol(x)
  outside <- t(t(x) < limits$lower - slack | t(x) > limits$upper + slack)
  if (any(outside, na.rm = TRUE)) {
    stop_keel(
      "The bounds must hold for every row of the data.",
      format_offenders(x, outside, "is outside its bounds"),
      "Widen `lower` or `upper`, and give them in the units of the data.",
      class = "mixture_bounds"
    )
  }
}

# A sentence on the first component that has a `wrong` cell.
format_offenders <- function(x, wrong, fault) {
  j <- which(colSums(wrong, na.rm = TRUE) > 0)[[1L]]
  rows <- which(wrong[, j])
  where <- format_row_values(x, rows, x[rows, j])
  paste0(format_names(colnames(x)[j]), " ", fault, " in ", where, ".")
}

# Rows by name, each with a value: "rows 3 (0.9) and 7 (1.2)".
format_row_values <- function(x, rows, values) {
  labels <- paste0(rownames(x)[rows] %||% rows, " (", signif(values, 6L), ")")
  format_rows(seq_along(rows), labels)
}
