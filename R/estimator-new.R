#' Define a shrinkage estimator
#'
#' An estimator is its shrinkage factor g: the share that it keeps of the base
#' estimate along an eigenvector of A = Z'WZ, as a function of the eigenvalue.
#' Give g as a formula, and use the result as `method` in [keel()],
#' [keel_chunked()] or [simulate_risk()]. Every rule, covariance, base,
#' diagnostic and plot then works with it, and a saved fit carries it.
#'
#' @section The formula:
#' It is made of `lambda`, `k`, `d`, numbers, `+`, `-`, `*`, `/`, `^`,
#' comparisons, `sqrt()`, `exp()`, `log()`, `abs()`, `pmin()`, `pmax()` and
#' `ifelse()`, and has at most 200 of those. It is never run as R code. The
#' factor must be finite at each eigenvalue of the design.
#'
#' @section Rules:
#' Any of [shrinkage_rules()] can choose the constants. A criterion is minimised
#' for this estimator, over k from 0 to infinity or over d from 0 to 1. With both
#' constants, k is chosen first, as for ridge. `"guarded"` looks at d from -1 to 2
#' if none from 0 to 1 passes the guard. A number that you give may be any.
#'
#' @section Influence:
#' Exact deletion finds the eigenvalues of the other rows, at a cost of p^2 a case
#' where ridge takes p. No bound holds for every factor, so [group_influence()]
#' and [fragility()] enumerate sets or say that their answer is not proved. There
#' is no `"approximate"` deletion.
#'
#' @param factor A one-sided formula for g.
#' @param name What to call it. By default, the formula.
#' @param k,d The default rule or value of each constant that the formula has.
#'   If it has one, the default is `"guarded"`. If both, `k = "hkb"` and `d = "mse"`.
#' @return An object of class `"keel_estimator"`.
#' @seealso `vignette("estimators")`, and [keel()] for those that are built in.
#' @examples
#' mine <- keel_estimator(~ (lambda - k) / (lambda + k), "mine")
#' fit <- keel(Employed ~ ., longley, mine, k = "gcv")
#' fit
#' head(case_influence(fit))
#'
#' # Gradient descent, stopped early.
#' keel(Employed ~ ., longley, keel_estimator(~ 1 - exp(-lambda / k), k = "gcv"))
#' @export
keel_estimator <- function(factor, name = NULL, k = NULL, d = NULL) {
  check_supplied(factor)
  if (!rlang::is_formula(factor, lhs = FALSE)) {
    stop_keel(
      "`factor` must be a one-sided formula.",
      if (rlang::is_formula(factor)) "It has a left side." else describe(factor),
      "For example, `~ lambda / (lambda + k)`."
    )
  }
  if (!is.null(name) && !(rlang::is_string(name) && nzchar(name))) {
    stop_keel("`name` must be one string.", describe(name))
  }
  estimator <- new_estimator(name, factor)
  estimator$name <- estimator$label <- unname(name) %||% estimator$factor
  estimator[c("k", "d")] <- list(
    check_constant(k, "k", estimator), check_constant(d, "d", estimator)
  )
  estimator
}
