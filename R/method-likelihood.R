# How well a fit fits: its scale, its likelihood and the variation that it explains.

#' @rdname keel-methods
#' @importFrom stats sigma
#' @export
sigma.keel <- function(object, ...) {
  check_dots("use.fallback")
  error_sigma(object)
}

#' @rdname keel-methods
#' @export
deviance.keel <- function(object, ...) {
  check_dots()
  accepted_norm(object)^2
}

#' @rdname keel-methods
#' @param REML For `logLik()`: whether to give the restricted likelihood, which
#'   only least squares has.
#' @export
logLik.keel <- function(object, REML = FALSE, ...) { # nolint: object_name_linter.
  check_dots()
  cases <- stats::nobs(object)
  n <- if (check_flag(REML)) cases - object$rank else cases
  value <- log_likelihood(object, n) - if (REML) log_volume(object) else 0
  structure(value, nall = cases, nobs = n, df = effective_df(object) + 1, class = "logLik")
}

#' @rdname keel-methods
#' @param fit A fit.
#' @param k For `extractAIC()`, which [step()] uses: the penalty for each degree
#'   of freedom.
#' @importFrom stats extractAIC
#' @export
extractAIC.keel <- function(fit, scale = 0, k = 2, ...) {
  check_dots()
  n <- stats::nobs(fit)
  lack <- if (check_number(scale, min = 0) == 0) {
    n * (2 * log(profile_norm(fit)) - log(n))
  } else if (has_acceptance(fit)) {
    robust_lack(fit, "excess", sqrt(scale))
  } else {
    stats::deviance(fit) / scale - n
  }
  c(effective_df(fit), lack + check_number(k) * effective_df(fit))
}
