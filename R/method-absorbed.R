#' The effects of absorbed factors
#'
#' `keel(absorb = )` leaves the coefficients of those factors out of the fit's
#' list. This gives them.
#'
#' A prediction is the sum of one effect from each factor, the listed
#' coefficients' part, and any offset. The factor with the most levels holds the
#' constant, so the fit has no intercept, and each other factor's first level
#' has the effect zero. As in [lm()], an effect is `NA` where the factors do not
#' determine it, and predictions take it for zero.
#'
#' @param fit A fit with `absorb`.
#' @return A list with a named vector for each factor.
#' @examples
#' fit <- keel(mpg ~ wt + hp + disp, mtcars, absorb = ~ carb + am)
#' absorbed_effects(fit)
#' @export
absorbed_effects <- function(fit) {
  fit <- check_fit(fit)
  if (!has_absorbed(fit)) {
    stop_keel(
      "`fit` must have absorbed factors.", "It was fitted without `absorb`.",
      "A factor in the formula has its effects in `coef()`."
    )
  }
  level_effects(fit)
}
