# The squared distances that a normal row passes with probability `alpha`.

# `constants` is one of `tail_constants`.
distance_cutoff <- function(alpha, n, dimension, coverage, constants) {
  start <- stats::qchisq(alpha, dimension, lower.tail = FALSE)
  if (!can_calibrate(n, dimension)) {
    return(start)
  }
  shape <- tail_terms(n, dimension, coverage) %*% constants
  gap <- function(log_cutoff) distance_tail(exp(log_cutoff), n, dimension, shape) - alpha
  exp(stats::uniroot(gap, log(start) + c(-1, 1), extendInt = "downX", tol = 1e-10)$root)
}

# With two rows a dimension, the subset's covariance is close to singular and the small-sample
# corrections are at their limit. The flags then only say which rows lie outside the subset.
can_calibrate <- function(n, dimension) {
  n > 2 * dimension
}

# The chance that a normal row's robust distance exceeds `cutoff`. A row that helps to make the
# final covariance has nearly a beta distribution, and one that is left out of it nearly an F
# (Hardin and Rocke 2005; Cerioli 2010). The columns of `shape` set the share of rows that bad luck
# leaves out, the scales of the beta and of the F, and the F's two degrees of freedom. Whatever they
# are, the limit for many rows is chi-squared.
distance_tail <- function(cutoff, n, dimension, shape) {
  thin <- dimension / n
  unlucky <- stats::plogis(shape[, 1L] + log(thin)) / 2
  spare <- (n - dimension - 1) * (1 - unlucky)
  size <- spare + dimension + 1
  inside <- cutoff * size / (size - 1)^2 / exp(thin * shape[, 2L])
  outside <- cutoff / stats::qchisq(0.975, dimension) / exp(5 * thin * shape[, 3L])
  freedom <- 1 + cbind(dimension, n) * exp(shape[, 4:5, drop = FALSE])
  (1 - unlucky) * stats::pbeta(inside, dimension / 2, spare / 2, lower.tail = FALSE) +
    unlucky * stats::pf(outside, freedom[, 1L], freedom[, 2L], lower.tail = FALSE)
}

# What the shape is linear in. Each term is bounded, so that no size extrapolates wildly.
tail_terms <- function(n, dimension, coverage) {
  thin <- pmin(sqrt(5 * dimension / n), 1.5)
  low <- 1 / sqrt(pmin(dimension, 50))
  trim <- trimming(n, dimension, coverage)
  # Rounding the subset's size up matters in a small sample.
  parity <- trim - 2 * (n - coverage) / (n - dimension)
  cbind(
    1, thin, low, trim, thin^2, low^2, trim^2, thin * low, thin * trim, low * trim,
    thin * low * trim, thin * low^2, low^2 * trim, low^3, parity, trim^4, thin * trim^4,
    low * trim^4, thin^2 * trim, thin^2 * low, (1 - trim)^8, low * (1 - trim)^8
  )
}

# A classical distance has an exact beta distribution (Wilks 1963). A result from an earlier
# release has no `alpha`, and one cutoff for both distances.
classical_cutoff <- function(distances) {
  alpha <- attr(distances, "alpha")
  if (is.null(alpha)) {
    return(attr(distances, "cutoff"))
  }
  n <- sum(!is.na(distances$robust))
  dimension <- attr(distances, "dimension")
  (n - 1)^2 / n * stats::qbeta(alpha, dimension / 2, (n - dimension - 1) / 2, lower.tail = FALSE)
}
