# A state is what the core knows of a fit before any shrinking: how the columns were centred and
# scaled, the eigenvalues and eigenvectors of their cross products, and the base estimate.

# The cases, less one for each direction that the shrunk, free and absorbed columns span.
residual_df <- function(state) {
  df <- state$cases - length(state$alpha) - length(state$free) - sum(state$absorbed)
  # Copies of a row say nothing of sigma, so they count only if other rows leave some too.
  if (df > sum(state$copies)) df else 0
}

# The positions, among all the coefficients, of those that are not `NA`. `state$kept` numbers the
# core's columns, which have no intercept, and of which only the first `listed` are the model's own.
kept_in <- function(state) {
  kept <- state$kept[state$kept <= (state$listed %||% Inf)]
  if (reports_intercept(state)) c(1, kept + 1) else kept
}

reports_intercept <- function(state) {
  state$intercept %in% c("free", "shrunk")
}

spread_coefficients <- function(values, state, labels) {
  all <- stats::setNames(rep(NA_real_, length(labels)), labels)
  all[kept_in(state)] <- values
  all
}

# The positions, among all the coefficients, of those that the estimator shrinks.
shrunk_in <- function(state) {
  if (!is.null(state$sweep)) {
    # `sweep$shrunk` counts the core's columns, of which the first is the constant even where no
    # intercept is reported. So that one is given the place before the first coefficient.
    places <- c(if (state$intercept != "none") 0, state$kept) + reports_intercept(state)
    return(places[state$sweep$shrunk])
  }
  if (state$intercept == "free") state$kept + 1 else kept_in(state)
}
