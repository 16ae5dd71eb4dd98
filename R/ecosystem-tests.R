# Methods for lmtest, multcomp and car. Their defaults would give z and chi-squared tests, or take
# the wrong degrees of freedom when least squares has none left.

# nolint start: object_name_linter.

#' @exportS3Method lmtest::coeftest
coeftest.keel <- function(x, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) {
    check_dots("save")
  }
  lmtest::coeftest.default(x, vcov., df %||% test_df(new_inference(x)), ...)
}

#' @exportS3Method lmtest::coefci
coefci.keel <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) {
    check_dots()
  }
  lmtest::coefci.default(x, parm, level, vcov., df %||% test_df(new_inference(x)), ...)
}

#' @exportS3Method lmtest::waldtest
waldtest.keel <- function(object, ..., vcov = NULL, test = c("F", "Chisq"), name = NULL) {
  check_dots("")
  test <- check_choice(test, c("F", "Chisq"))
  if (lacks_scale(object)) {
    stop_keel(
      "`waldtest()` needs the covariance of the coefficients.",
      "This robust fit's scale is zero, so it has none.", "Give `robust_scale` a number.",
      class = "undefined"
    )
  }
  object <- tested_model(new_inference(object))
  if (...length() == 0L && !has_intercept(object)) {
    return(lmtest::waldtest.default(object, . ~ 0, vcov = vcov, test = test, name = name))
  }
  lmtest::waldtest.default(object, ..., vcov = vcov, test = test, name = name)
}

#' @exportS3Method multcomp::modelparm
modelparm.keel <- function(model, coef. = stats::coef, vcov. = NULL, df = NULL, ...) {
  if (is.null(vcov.)) {
    check_dots()
  }
  method <- utils::getS3method("modelparm", "default", envir = asNamespace("multcomp"))
  # multcomp's t distribution takes whole degrees of freedom.
  df <- df %||% max(1, floor(test_df(new_inference(model))))
  # It hands `...` to `coef()` too, though they are meant for the covariance.
  covariance <- if (is.function(vcov.)) vcov.(model, ...) else vcov.
  method(model, coef., covariance %||% stats::vcov(model, complete = FALSE), df)
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.keel <- function(model, hypothesis.matrix, rhs = NULL, test = c("F", "Chisq"),
                                  singular.ok = FALSE, ...) {
  check_dots(
    refused = car_refusals,
    onward = c("vcov.", "verbose", "coef.", "suppress.vcov.msg", "error.df")
  )
  test <- check_choice(test, c("F", "Chisq"))
  # Unless told that it need not, car looks for aliased columns in an `lm`'s own fields.
  singular.ok <- check_flag(singular.ok) || !anyNA(model$coefficients)
  method <- car_method("linearHypothesis", is_plain_fit(model) && singular.ok)
  car_table(method, model, hypothesis.matrix, rhs, test = test, singular.ok = singular.ok, ...)
}

# car reads its VIFs from `vcov()`, which gives least squares' alone.
#' @exportS3Method car::vif
vif.keel <- function(mod, type = c("terms", "predictor"), ...) {
  check_dots()
  if (check_choice(type, c("terms", "predictor")) == "predictor") {
    if (!is_plain_fit(mod) || any(mod$weights != 1) || anyNA(mod$coefficients)) {
      stop_keel(
        "`type = \"predictor\"` needs least squares, with no weights and no aliased column.",
        advice = "Use `type = \"terms\"`, or `collinearity()`.", class = "unsupported"
      )
    }
    return(car_method("vif", TRUE)(mod, type = "predictor"))
  }
  if (is_plain_fit(mod)) {
    # car warns of a missing intercept, which absorbed factors hold.
    quietly <- if (!has_absorbed(mod)) identity else suppressWarnings
    return(quietly(car_method("vif", FALSE)(mod)))
  }
  vifs <- stats::setNames(core(rs_inflation(mod))$after, shrunk_labels(mod))
  if (intercept_role(mod) == "shrunk") vifs[-1L] else vifs
}

# nolint end
