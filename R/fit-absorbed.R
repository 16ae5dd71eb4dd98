# The effects of the factors in `absorb`.

# For each factor, a named vector. The largest holds the constant, and the others start at zero.
level_effects <- function(fit) {
  absorb <- fit$absorbed
  labels <- lapply(absorb$factors, `[[`, "labels")
  others <- seq_along(labels)[-absorb$largest]
  owners <- factor(rep(others, lengths(labels)[others] - 1L), others)
  effects <- labels
  effects[others] <- lapply(split(absorb$coefficients, owners), function(own) c(0, own))
  means <- fit$rows$absorbed$means
  effects[[absorb$largest]] <- core(
    rs_predict(new_rows(list(means), nrow(means)), c(0, -all_coefficients(fit), 1))
  )
  Map(stats::setNames, effects, labels)
}

# What the absorbed factors add to the fit's own rows, on average.
mean_absorbed_effect <- function(fit) {
  if (is.null(fit$absorbed)) {
    return(0)
  }
  predicted <- function(rows) linear_predictor(fit, rows)
  mean(predicted(fit$rows) - predicted(unswept_rows(fit$rows)))
}
