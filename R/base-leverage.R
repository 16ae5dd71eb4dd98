# The leverage weights of the GM estimators.

gm_bases <- c("mallows", "schweppe")

# A list of `weights` and squared `distances`, one of each for a row. It is `NULL` unless `spec`
# asks for a GM estimator.
design_leverage <- function(design, spec) {
  # With no case at all, the fit itself has the better message.
  if (!spec$robust %in% gm_bases || max(design$rows$weights %||% 1) == 0) {
    return(NULL)
  }
  columns <- continuous_columns(design$terms, design$columns$assign)
  own <- spec$control$distances
  own <- if (is.numeric(own)) align_cases(own, design, "distances")
  row_leverage(design$rows, columns, spec, own)
}

# The same from `rows` and the positions of their continuous `columns`. `distances`, if given, has
# one for each row.
row_leverage <- function(rows, columns, spec, distances = NULL) {
  control <- spec$control
  if (is.null(distances)) {
    found <- row_distances(rows, columns, control$distances, control$seed)
    # A column that stays out for its ties can still hold a wild value.
    distances <- found$robust + found$wildness
  } else {
    found <- new_hull(rows, columns)
    core(rs_release_distances(found$handle))
  }
  cutoff <- stats::qchisq(control$alpha, max(found$dimension, 1L), lower.tail = FALSE)
  list(weights = core(rs_leverage_weights(spec, distances, cutoff)), distances = distances)
}
