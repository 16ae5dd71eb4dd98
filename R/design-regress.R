# Least squares for keel's own purposes, with none of a fit's bookkeeping.

# As much of a spec as the core needs for least squares.
least_squares_spec <- function(intercept) {
  list(method = "ols", scale = "unit", intercept = if (intercept) "free" else "none")
}

# Least squares on `rows`: a list with its `fitted` values, `residuals` and `rank`.
regress_rows <- function(rows, intercept) {
  spec <- least_squares_spec(intercept)
  core(rs_shrink(core(rs_least_squares(rows, spec))$state, spec, rows))
}

# The coefficients that `spec` gives on a `state` with no intercept and `width` columns. A column
# that is left out gets zero.
shrunk_coefficients <- function(state, spec, width) {
  replace(numeric(width), state$kept, core(rs_shrink(state, spec, NULL))$coefficients)
}
