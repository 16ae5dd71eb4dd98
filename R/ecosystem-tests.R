# Methods for lmtest, multcomp and car. Left alone, they give keel's own tests: of the base
# estimate, with the fit's errors. A covariance from the user goes with the fit's own coefficients.

# nolint start: object_name_linter.

#' @exportS3Method lmtest::coeftest
coeftest.keel <- function(x, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) {
    check_dots("save")
  }
  inference <- new_inference(x)
  table <- lmtest::coeftest.default(x, vcov., df %||% test_df(inference), ...)
  if (!is.null(vcov.) || has_squares(x)) {
    return(table)
  }
  tests <- coefficient_tests(inference, df)
  table[kept_positions(x), ] <- c(coefficient_table(inference)[, 1:2], tests$t, tests$p)
  notes <- c(
    if (inference$type == "unshrunk") "tests of the unshrunk estimates",
    if (has_errors(x)) paste(x$se_type, "errors")
  )
  title <- paste0(attr(table, "method"), if (length(notes) > 0L) paste0(" (", toString(notes), ")"))
  structure(table, tests = tests, method = title, class = c("keel_coeftest", class(table)))
}

# lmtest's method would centre each interval on the shrunk estimate, and takes one `df` for all.
#' @export
confint.keel_coeftest <- function(object, parm = NULL, level = 0.95, ...) {
  check_dots()
  test_limits(attr(object, "tests"), rownames(object), parm, level)
}

#' @exportS3Method lmtest::coefci
coefci.keel <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) {
    check_dots()
  }
  inference <- new_inference(x)
  if (is.null(vcov.)) {
    return(test_limits(coefficient_tests(inference, df), names(x$coefficients), parm, level))
  }
  lmtest::coefci.default(x, parm, level, vcov., df %||% test_df(inference), ...)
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
  # lmtest makes the fits and lays out the table. It hands each fit to `name`, once and in order.
  fits <- list()
  label <- function(fit) {
    fits[[length(fits) + 1L]] <<- fit
    if (is.null(name)) paste(deparse(stats::formula(fit)), collapse = "\n") else name(fit)
  }
  covariance <- vcov %||% unit_covariance
  # Its F would want degrees of freedom that a wide fit lacks.
  theirs <- if (is.null(vcov)) "Chisq" else test
  if (!is.null(vcov)) {
    object <- tested_model(new_inference(object, "total"))
  }
  table <- if (...length() == 0L && !has_intercept(object)) {
    lmtest::waldtest.default(object, . ~ 0, vcov = covariance, test = theirs, name = label)
  } else {
    lmtest::waldtest.default(object, ..., vcov = covariance, test = theirs, name = label)
  }
  Map(function(a, b) check_same_absorbed(list(a, b)), fits[-1L], fits[-length(fits)])
  if (is.null(vcov)) with_nested_tests(table, fits, test) else table
}

#' @exportS3Method multcomp::modelparm
modelparm.keel <- function(model, coef. = NULL, vcov. = NULL, df = NULL, ...) {
  if (is.null(vcov.)) {
    check_dots()
  }
  # `glht()` asks once for the names, and again when it has its contrasts.
  contrasts <- foreign_caller("multcomp::glht.matrix")$frame$linfct
  used <- if (!is.null(contrasts)) used_coefficients(model, contrasts)
  own <- !is.null(coef.) || !is.null(vcov.)
  inference <- if (own) new_inference(model, "total") else matrix_inference(model, used)
  # multcomp hands `...` to `coef()` too, though they are meant for the covariance.
  covariance <- if (is.function(vcov.)) vcov.(model, ...) else vcov.
  foreign_method("multcomp", "modelparm")(
    inference$tested, coef. %||% stats::coef, covariance %||% used_covariance(inference, used),
    # Its t distribution takes whole degrees of freedom.
    df %||% max(1, floor(test_df(inference)))
  )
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
  if (!has_squares(model) && length(left_to_car(...)) == 0L) {
    return(test_hypothesis(new_inference(model), hypothesis.matrix, rhs, test, singular.ok, ...))
  }
  method <- car_method("linearHypothesis", has_squares(model) && singular.ok)
  car_table(method, model, hypothesis.matrix, rhs, test = test, singular.ok = singular.ok, ...)
}

test_hypothesis <- function(inference, hypothesis, rhs, test, singular.ok, vcov. = NULL,
                            coef. = NULL, error.df = NULL, suppress.vcov.msg = NULL,
                            verbose = FALSE) {
  fit <- inference$fit
  if (!singular.ok) {
    check_singular_ok("III", use = "`linearHypothesis()`")
  }
  table <- car_method("linearHypothesis", FALSE)(
    inference$tested, hypothesis, rhs, test = test, vcov. = unit_covariance(fit),
    singular.ok = TRUE, suppress.vcov.msg = TRUE, error.df = 1
  )
  set <- hypothesis_set(fit, hypothesis, rhs)
  tests <- wald_tests(inference, list(set), keep_constant = FALSE)
  df <- if (test == "F" && !is.na(tests[, "error_df"])) tests[, "error_df"] else test_df(inference)
  table$Res.Df <- df + c(tests[, "df"], 0)
  table[2L, 2:4] <- c(tests[, "df"], utils::tail(wald_columns(fit, tests, test), 2L))
  tested <- if (tests[, "total"] == 1) new_inference(fit, "total") else inference
  used <- used_coefficients(fit, set$matrix)
  rows <- set$matrix[, used, drop = FALSE]
  covariance <- covariance_matrix(tested)
  attr(table, "value")[] <- set$matrix %*% tested$tested$coefficients[kept_positions(fit)] - set$rhs
  attr(table, "vcov")[] <- rows %*% covariance[used, used, drop = FALSE] %*% t(rows)
  if (check_flag(verbose)) {
    print(c(set, attributes(table)[c("value", "vcov")]))
  }
  with_wald_notes(table, tested, tests, "the hypothesis")
}

#' @exportS3Method car::Confint
Confint.keel <- function(object, ..., vcov. = NULL) {
  check_dots("", onward = c("estimate", "parm", "level"))
  if (is.null(vcov.)) {
    return(car_method("Confint", FALSE)(object, ...))
  }
  car_method("Confint", TRUE)(tested_model(new_inference(object, "total")), ..., vcov. = vcov.)
}

# car reads its VIFs from `vcov()`, which gives least squares' alone.
#' @exportS3Method car::vif
vif.keel <- function(mod, type = c("terms", "predictor"), ...) {
  check_dots()
  mod <- with_errors(mod, NULL)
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
