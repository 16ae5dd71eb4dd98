#' Covariance and confidence intervals of the coefficients
#'
#' How far a shrunk estimate may be from the truth, and what the data say about a
#' coefficient, are two questions. So a shrunk fit has three covariances.
#'
#' * `"unshrunk"` is that of the base estimate: least squares', or the robust one's.
#'   It is the default for tests and for `confint()`, whose intervals are then about
#'   the unshrunk estimate. They hold at every true value of the coefficients
#'   (Obenchain 1977). A coefficient that only shrinking can estimate has `NA` in this
#'   matrix, and keeps its `"total"` test and interval.
#' * `"total"`, the default for `vcov()` and for predictions, is the shrunk
#'   estimate's sampling covariance plus the expected square of its bias. The true
#'   coefficients are taken as random, with a variance estimated from the data. Its
#'   intervals cover at about the stated rate on average over the coefficients, but can
#'   miss the one large effect among many small ones four times in five.
#'   `vignette("methods")` has the formula.
#' * `"sampling"` is the covariance of the estimator with k and d taken as
#'   fixed. The papers and other packages print this one. It ignores the bias,
#'   so its intervals are too short.
#'
#' For least squares all three are `lm()`'s. Each allows for the fit's `vcov`,
#' `cluster` or `time`: see [keel-errors].
#'
#' @param object A fit.
#' @param type,vcov_type `"total"`, `"sampling"` or `"unshrunk"`.
#' @param complete Whether to keep rows and columns for the coefficients that
#'   are `NA`.
#' @param parm Coefficients, by name or position. All by default.
#' @param level The confidence level.
#' @param method `"wald"` uses the covariance and Student's t. `"bootstrap"`
#'   resamples the residuals, and has no use for `vcov_type`.
#' @param ... Must be empty. See [keel-arguments].
#' @return A matrix, in the original units.
#' @examples
#' fit <- keel(Employed ~ ., longley)
#' sqrt(diag(vcov(fit)))
#' sqrt(diag(vcov(fit, type = "sampling")))
#' confint(fit)
#' confint(fit, vcov_type = "total")
#' confint(fit, method = "bootstrap", seed = 1)
#' @export
vcov.keel <- function(object, type = c("total", "sampling", "unshrunk"), complete = TRUE, ...) {
  check_dots()
  covariance <- covariance_matrix(new_inference(object, type, "type"))
  labels <- names(object$coefficients)
  if (!check_flag(complete) || ncol(covariance) == length(labels)) {
    return(covariance)
  }
  positions <- match(seq_along(labels), kept_positions(object))
  `dimnames<-`(covariance[positions, positions, drop = FALSE], list(labels, labels))
}
