# How well a fit fits: the length of its residuals, and the variation that it explains.

# The length of the weighted residuals, less those that a robust base rejected.
accepted_norm <- function(fit) {
  if (has_acceptance(fit)) robust_lack(fit, "accepted") else fit$shrunk$residual_norm
}

# Half the logarithm of the determinant of X'WX.
log_volume <- function(fit) {
  check_can(fit, "`logLik(REML = TRUE)`")
  state <- fit$state
  if (state$intercept == "implied") {
    state <- with_plain_state(fit)$state
  }
  free <- rep(state$weight, length(state$free))
  if (!is.null(fit$absorbed)) {
    free <- c(free[-1L], fit$rows$absorbed$weights)
  }
  sweep <- state$sweep
  volume <- if (!is.null(sweep)) {
    determinant(sweep$basis[!seq_len(nrow(sweep$basis)) %in% sweep$shrunk, , drop = FALSE])$modulus
  }
  0.5 * sum(log(c(state$eigenvalues, free))) + sum(log(state$scales)) - sum(volume)
}

# The length of the residuals, as the likelihood takes it. A robust fit's comes from their
# tau-scale, which charges a fixed amount for a rejected case. So fits can be compared although each
# has its own scale, and none gains by rejecting cases. An exact robust fit has no likelihood, since
# its ties would beat any model.
profile_norm <- function(fit) {
  if (!has_acceptance(fit)) {
    return(fit$shrunk$residual_norm)
  }
  norm <- if (lacks_scale(fit)) 0 else robust_lack(fit, "tau")
  if (norm > 0) norm else NA_real_
}

robust_lack <- function(fit, measure, scale = 0) {
  if (has_wide_weights(fit)) {
    fit$rank <- floor(effective_df(fit))
  }
  core(rs_robust_lack(fit, measure, as.double(scale)))
}

# R-squared, from the lengths of the response and of the residuals, since the sums of squares could
# overflow.
explained_variation <- function(fit) {
  means <- as.integer(fit$about_mean)
  if (fit$rank <= means) {
    return(list(r.squared = 0, adj.r.squared = 0))
  }
  total <- fit$response_norms[[2L - means]]
  unexplained <- if (has_acceptance(fit)) {
    robust_lack(fit, "unexplained")
  } else {
    (fit$shrunk$residual_norm / total)^2
  }
  n <- case_count(fit)
  left <- n - fit$shrunk$edf
  list(
    r.squared = 1 - unexplained,
    adj.r.squared = if (left > 0) 1 - unexplained * (n - means) / left else NaN
  )
}

# The normal log likelihood of `n` errors, at the variance that makes it largest.
log_likelihood <- function(fit, n) {
  0.5 * fit$log_weights - n * (0.5 * (log(2 * pi) + 1 - log(n)) + log(profile_norm(fit)))
}
