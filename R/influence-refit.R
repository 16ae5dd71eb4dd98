# The fit without each case in turn, scaled and tuned again.

# A list of `coefficients`, with a column for each case left out, and the `constants` k and d that
# were chosen without it. Where it can, the core takes the case out of the cross products. It gives
# `NaN` where that would lose accuracy, and those cases are fitted again from the rows.
refit_cases <- function(fit) {
  rows <- fit_rows(fit)
  spec <- fit_spec(fit)
  width <- 2L + length(all_coefficients(fit))
  check_cells(as.double(width) * rows$n, "Use `deletion = \"exact\"`.")
  by_rows <- tunes_on_rows(spec) || is.function(spec$k) || is.function(spec$d)
  basis <- if (spec$least_squares && !by_rows) {
    core(rs_refit_basis(rows))
  }
  refit_batch <- function(first, count) {
    values <- matrix(NaN, width, count)
    if (!is.null(basis)) {
      values <- core(rs_refit(basis, spec, rows, first, count))
    }
    for (i in which(is.nan(values[1L, ]))) {
      values[, i] <- refit_from_rows(fit, first + i - 1)
    }
    values
  }
  batches <- warn_once(
    in_batches(rows$n, refit_batch, "Refitting", size = if (is.null(basis)) 1 else 64)
  )
  values <- do.call(cbind, batches)
  list(
    coefficients = values[-(1:2), , drop = FALSE],
    constants = list(k = values[1L, ], d = values[2L, ])[c(!is.null(fit$k), !is.null(fit$d))]
  )
}

# k, d and every coefficient without one case. They are `NaN` if the other rows cannot be fitted.
refit_from_rows <- function(fit, case) {
  counts <- !isTRUE(fit$weights[case] == 0)
  rest <- if (counts) refit_if_defined(fit, weights = weights_without(fit, case))
  if (is.null(rest)) {
    return(NaN)
  }
  coefficients <- all_coefficients(rest)
  c(rest$k %||% 0, rest$d %||% 0, replace(coefficients, is.na(coefficients), 0))
}
