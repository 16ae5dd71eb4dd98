# The warning that shrinking a mixture's constant has spoilt the fit.

# A mixture has no intercept, so shrinking pulls its constant toward zero too, and the fit depends
# on the response's origin. This warns if the fit is much worse than the same k and d would give for
# the centred response, and by more than shrinking every coefficient of pure noise would cost.
warn_if_constant_shrunk <- function(fit) {
  if (is_unshrunk(fit) || !is.null(fit$spec$constant) || !holds_constant(fit)) {
    return(invisible())
  }
  left <- unexplained_shares(fit)
  loss <- left$own - left$centred
  visible <- loss > 0.25 || (loss > 0.05 && loss > left$centred)
  if (isTRUE(visible) && !isTRUE(loss < 2 * fit$rank * left$noise)) {
    shown <- formatC(1 - c(left$own, left$centred), digits = 2L, format = "f")
    warn_keel(
      "Shrinking the constant that the mixture holds has spoilt the fit.",
      paste0("R-squared is ", shown[1L], ". For the centred response it is ", shown[2L], "."),
      "Use `free = ~ 1` to leave the constant unshrunk.",
      class = "constant_shrunk"
    )
  }
}

# As shares of the response's sum of squares about its mean: the fit's `own` residual sum of
# squares, that of the same estimator for the `centred` response, and the variance of the `noise`.
unexplained_shares <- function(fit) {
  if (!is.null(fit$robustness$weights)) {
    fit$rows$weights <- (fit$rows$weights %||% 1) * fit$robustness$weights
  }
  reduction <- fit_reduction(fit)
  rows <- reduction_rows(reduction)
  last <- ncol(rows)
  x <- rows[, -last, drop = FALSE]
  spread <- norm(reduction$root[, last, drop = FALSE], "F")
  level <- sum(reduction$means[, 1L] * c(-(fit$spec$target %||% numeric(last - 1L)), 1))
  residuals <- rows[, last] - x %*% replace(fit$coefficients, is.na(fit$coefficients), 0)

  # The estimator is linear, so the constant's part of the residuals is that of a response of ones.
  reduction$root[, last] <- 0
  reduction$means[last, ] <- c(1, 0)
  spec <- fit$spec
  spec[c("k", "d", "target")] <- list(fit$k, fit$d, NULL)
  ones <- shrunk_coefficients(core(rs_solve_reduction(reduction, spec))$state, spec, ncol(x))
  constant <- level * (reduction_rows(reduction)[, last] - x %*% ones)
  spread <- max(spread, 1e-8 * abs(level) * sqrt(reduction$weight))
  list(
    own = sum((residuals / spread)^2), centred = sum(((residuals - constant) / spread)^2),
    noise = (fit$shrunk$sigma / spread)^2
  )
}
