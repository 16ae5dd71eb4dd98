#' @rdname vcov.keel
#' @param replicates For the bootstrap: how many, at most 1,000,000.
#' @param seed For the bootstrap: as in [simulate()]. With `NULL` it follows
#'   [set.seed()].
#' @section The bootstrap:
#' Each replicate adds resampled residuals to the base estimate's fitted values,
#' finds the base estimate again, and chooses k and d again by the fit's rules. A
#' constant that you gave as a number stays fixed. The limits are percentiles of
#' the replicates, widened by the ratio of t's quantile to the normal's to allow for
#' the error in `sigma()`. They are the same for any number of threads.
#'
#' Least squares' residuals are weighted, centred and scaled to `sigma()`; where
#' it leaves none, as with more columns than cases, the fit's own are used. A
#' robust fit's are only inflated for the degrees of freedom, and its leverage
#' weights stay fixed, as the design does. A case that it rejected keeps its own
#' residual, with a random sign, and so stays rejected.
#'
#' These intervals allow for the tuning and for errors that are not normal. Like
#' `"sampling"`, they have no term for the bias of shrinking. They need independent
#' errors of one variance, so a fit with `vcov`, `cluster` or `time` refuses them.
#' @export
confint.keel <- function(object, parm, level = 0.95, vcov_type = "unshrunk",
                         method = c("wald", "bootstrap"), replicates = 2000, seed = NULL, ...) {
  check_dots()
  labels <- names(object$coefficients)
  chosen <- if (missing(parm)) seq_along(labels) else find_coefficients(parm, labels, "parm")
  level <- check_number(level, min = 0, max = 1, open = TRUE)
  inference <- new_inference(object, vcov_type)
  limits <- if (check_choice(method, c("wald", "bootstrap")) == "wald") {
    warn_unused(c("replicates", "seed"), "without `method = \"bootstrap\"`.")
    t_limits(inference, level)[chosen, , drop = FALSE]
  } else {
    warn_unused("vcov_type", "on the bootstrap.")
    bootstrap_limits(object, chosen, level, replicates, seed)
  }
  percents <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(limits) <- list(labels[chosen], paste(percents, "%"))
  limits
}
