#' Covariance and confidence intervals of the coefficients
#'
#' A shrunk estimate is biased, so the spread of its sampling distribution
#' understates its error. keel offers both measures.
#'
#' * `"total"`, the default, adds the expected square of the bias. The true
#'   coefficients are taken as random, with a variance estimated from the data,
#'   and a larger or smaller one along any eigenvector where the data show such a
#'   coefficient. Its intervals cover at about the stated rate on average over the
#'   coefficients. They do not do so for each true value: at worst, a 95% interval
#'   of the default fit covers about 80% of the time. `vignette("methods")` has the
#'   formula.
#' * `"sampling"` is the covariance of the estimator with k and d taken as
#'   fixed. The papers and other packages print this one. It ignores the bias,
#'   so its intervals are too short.
#'
#' For least squares both are `lm()`'s.
#'
#' @param object A fit.
#' @param type,vcov_type `"total"` or `"sampling"`.
#' @param complete Whether to keep rows and columns for the coefficients that
#'   are `NA`.
#' @param parm Coefficients, by name or position. All by default.
#' @param level The confidence level.
#' @param method `"wald"` uses the covariance and t on the residual degrees of
#'   freedom. `"bootstrap"` resamples the residuals, and has no use for `vcov_type`.
#' @param ... Must be empty. See [keel-arguments].
#' @return A matrix, in the original units.
#' @examples
#' fit <- keel(Employed ~ ., longley)
#' sqrt(diag(vcov(fit)))
#' sqrt(diag(vcov(fit, type = "sampling")))
#' confint(fit)
#' confint(fit, method = "bootstrap", seed = 1)
#' @export
vcov.keel <- function(object, type = c("total", "sampling"), complete = TRUE, ...) {
  check_dots()
  covariance <- covariance_matrix(new_inference(object, type, "type"))
  labels <- names(object$coefficients)
  if (!check_flag(complete) || ncol(covariance) == length(labels)) {
    return(covariance)
  }
  positions <- match(seq_along(labels), kept_positions(object))
  `dimnames<-`(covariance[positions, positions, drop = FALSE], list(labels, labels))
}
