# The user's own base estimate, as the core reads it: `coefficients` in the order of `labels`, and
# for a fitted model their `covariance`. An `NA` marks an aliased column, as in `lm()`, and is zero.
given_base <- function(base, labels) {
  if (is.null(base)) {
    return(NULL)
  }
  fitted <- !is.numeric(base)
  values <- if (fitted) from_base_model(stats::coef(base), base) else drop(base)
  positions <- base_positions(values, labels)
  known <- !is.na(values)
  list(
    coefficients = replace(numeric(length(labels)), positions[known], as.double(values[known])),
    covariance = if (fitted) base_covariance(base, values, positions)
  )
}

from_base_model <- function(value, base) {
  value <- or_else(value, error = identity)
  if (inherits(value, "error") || is.null(value)) {
    stop_keel(
      "`base` must be coefficients, or a fitted model with `coef()` and `vcov()` methods.",
      describe(base),
      "Give its coefficients as numbers, which take least squares' covariance.",
      parent = value
    )
  }
  value
}

base_positions <- function(values, labels) {
  vector <- is.numeric(values) && length(dim(values)) <= 1L
  if (!vector || length(values) != length(labels)) {
    stop_keel(
      "`base` must have one number for each coefficient.",
      if (vector) {
        paste0("It has ", length(values), " for ", length(labels), " coefficients.")
      } else {
        "Its coefficients are not a numeric vector."
      },
      paste0("The coefficients are ", format_names(labels), ".")
    )
  }
  if (any(is.infinite(values) | is.nan(values)) || (length(values) > 0L && all(is.na(values)))) {
    stop_keel("`base` must hold finite numbers.", "Some are missing or infinite.")
  }
  # `lm(y ~ x)` puts the matrix's name before each column's, where `keel_fit(x, y)` does not.
  if (!rlang::is_named(values) || all(endsWith(names(values), labels))) {
    return(seq_along(labels))
  }
  positions <- match_coefficients(names(values), labels, "base")
  if (anyDuplicated(positions)) {
    stop_keel(
      "`base` must name each coefficient once.",
      paste0("It repeats ", format_names(labels[positions[duplicated(positions)]]), ".")
    )
  }
  positions
}

base_covariance <- function(base, values, positions) {
  found <- from_base_model(as.matrix(stats::vcov(base)), base)
  known <- !is.na(values)
  if (all(dim(found) == length(values))) {
    found <- found[known, known, drop = FALSE]
  } else if (!is.null(names(values)) && all(names(values)[known] %in% colnames(found))) {
    chosen <- match(names(values)[known], colnames(found))
    found <- found[chosen, chosen, drop = FALSE]
  }
  if (!is.numeric(found) || any(dim(found) != sum(known)) || !all(is.finite(found))) {
    stop_keel(
      "`vcov()` of `base` must be finite, with a row and a column for each coefficient.",
      advice = "Give `coef(base)` instead, which takes least squares' covariance."
    )
  }
  covariance <- matrix(0, length(values), length(values))
  covariance[positions[known], positions[known]] <- found
  covariance
}
