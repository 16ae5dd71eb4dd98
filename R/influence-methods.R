#' Base R's influence measures, for any estimator
#'
#' These are the columns of [case_influence()], and the changes in the
#' coefficients from the same pass. With `method = "ols"` they equal the values
#' for [lm()].
#'
#' [dffits()], [covratio()] and [influence.measures()] are not generic. They
#' would return least squares' values, so they do not accept a keel fit.
#' [case_influence()] has the columns `dffits` and `covratio`.
#'
#' @param model A fit.
#' @param deletion How the fit without a case is found. See [case_influence()].
#' @param type For `rstandard()`: `"sd.1"` for residuals of unit variance, or
#'   `"predictive"` for leave-one-out errors.
#' @param sd A standard deviation of the errors to use in place of [sigma()]. A
#'   robust fit takes none.
#' @param do.coef For `influence()`: whether to give the changes in the coefficients.
#' @param ... Must be empty. `lm()`'s `infl`, `res` and `hat` are refused, since
#'   they would be least squares'.
#' @return A vector with one value for each case. `dfbeta()` gives a matrix of
#'   the full fit's coefficients less those without each case, and `dfbetas()`
#'   the same over their sampling standard errors, with s from the other cases.
#'   `influence()` gives the list that [lm.influence()] does.
#' @examples
#' fit <- keel(y ~ ., hald)
#' hatvalues(fit)
#' round(dfbetas(fit), 2)
#' @importFrom stats hatvalues
#' @export
hatvalues.keel <- function(model, ...) {
  check_dots(refused = lm_influence_parts())
  case_measure(model, "hat", "`hatvalues()`")
}

#' @rdname hatvalues.keel
#' @importFrom stats rstandard
#' @export
rstandard.keel <- function(model, type = c("sd.1", "predictive"), sd = NULL, ...) {
  check_dots(refused = lm_influence_parts())
  if (check_choice(type, c("sd.1", "predictive")) == "predictive") {
    warn_unused("sd", "with `type = \"predictive\"`.")
    return(case_measure(model, "predictive", "`rstandard()`"))
  }
  case_measure(model, "rstandard", "`rstandard()`") * sigma_ratio(model, sd)
}

#' @rdname hatvalues.keel
#' @importFrom stats rstudent
#' @export
rstudent.keel <- function(model, ...) {
  check_dots(refused = lm_influence_parts())
  case_measure(model, "rstudent", "`rstudent()`")
}

#' @rdname hatvalues.keel
#' @importFrom stats cooks.distance
#' @export
cooks.distance.keel <- function(model, deletion = "exact", sd = NULL, ...) {
  check_dots(refused = lm_influence_parts())
  distances <- case_measure(model, "cooks_d", "`cooks.distance()`", check_deletion(deletion, model))
  distances * sigma_ratio(model, sd)^2
}

#' @rdname hatvalues.keel
#' @importFrom stats dfbeta
#' @export
dfbeta.keel <- function(model, deletion = "exact", ...) {
  check_dots(refused = lm_influence_parts())
  coefficient_changes(model, "`dfbeta()`", deletion)$changes
}

#' @rdname hatvalues.keel
#' @importFrom stats dfbetas
#' @export
dfbetas.keel <- function(model, deletion = "exact", ...) {
  check_dots(refused = lm_influence_parts())
  pass <- coefficient_changes(model, "`dfbetas()`", deletion)
  classical <- new_inference(with_errors(model, NULL), "sampling")
  errors <- standard_errors(classical)[kept_positions(model)]
  pass$changes / outer(pass$measures$sigma / stats::sigma(model), unname(errors))
}

#' @rdname hatvalues.keel
#' @importFrom stats influence
#' @export
influence.keel <- function(model, do.coef = TRUE, ...) { # nolint: object_name_linter.
  check_dots()
  pass <- if (check_flag(do.coef)) {
    coefficient_changes(model, "`influence()`", "exact")
  } else {
    influence_pass(model, "`influence()`")
  }
  by_case <- function(values) name_cases(values, pass$layout)
  c(
    list(hat = by_case(pass$measures$hat)), if (do.coef) list(coefficients = pass$changes),
    list(
      sigma = by_case(pass$measures$sigma),
      wt.res = by_case(lay_out(weighted_residuals(model), pass$layout))
    )
  )
}

lm_influence_parts <- function() {
  refusals(c("infl", "res", "hat"), "Leave it out: the measures come from the fit's estimator.")
}

# What turns a measure in units of the fit's s into one in units of `sd`.
sigma_ratio <- function(fit, sd) {
  if (is.null(sd)) {
    return(1)
  }
  check_can(fit, "`sd` in `rstandard()` or `cooks.distance()`")
  stats::sigma(fit) / check_number(sd, min = 0, open = TRUE)
}

case_measure <- function(fit, name, use, deletion = "exact") {
  pass <- influence_pass(fit, use, deletion)
  name_cases(pass$measures[[name]], pass$layout)
}

coefficient_changes <- function(fit, use, deletion) {
  pass <- influence_pass(fit, use, check_deletion(deletion, fit), changes = TRUE)
  pass$changes <- name_cases(pass$changes, pass$layout)
  colnames(pass$changes) <- kept_labels(fit)
  pass
}
