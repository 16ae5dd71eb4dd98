# What every standard error, test and interval reads. An inference is a list with:
#
# * `fit` and `type`, from which the core builds a root of the covariance. The root is built when it
#   is needed, since a wide fit's can be as large as its data.
# * `tested`, the fit whose coefficients are tested. For "unshrunk" that is the base estimate.
# * `df`, the degrees of freedom of a t value. Where each contrast has its own, the slopes' fewest.
# * `sigma`, the standard deviation of a new case's error.
# * `wants_base`, whether the base estimate's tests were asked of a shrunk fit.
# * `inestimable`, for "unshrunk": the coefficients that the rows do not determine.

new_inference <- function(fit, type = "unshrunk", name = "vcov_type") {
  type <- check_vcov_type(type, name)
  wants_base <- type == "unshrunk" && !is_unshrunk(fit)
  of_base <- wants_base && fit$df.residual > 0
  base <- if (of_base) core(rs_base_coefficients(fit))
  list(
    fit = fit, type = if (type == "unshrunk" && !of_base) "total" else type,
    tested = if (of_base) as_base(fit, base) else fit, df = fewest_df(fit),
    sigma = error_sigma(fit), wants_base = wants_base, inestimable = base$inestimable
  )
}

check_vcov_type <- function(type, name = "vcov_type") {
  check_choice(type, c("total", "sampling", "unshrunk"), name)
}

# The base estimate, as a fit that has coefficients, covariances and predictions.
as_base <- function(fit, found = core(rs_base_coefficients(fit))) {
  fit$coefficients <- by_coefficient(found$coefficients, fit)
  if (has_absorbed(fit)) {
    fit$absorbed$coefficients <- absorbed_coefficients(found, fit$state, fit$rows)
  }
  fit[c("method", "k", "d", "k0", "program", "components")] <- c(list("ols"), vector("list", 5L))
  fit
}

# Whether the base estimate was asked for, and has no test of each coefficient that is not `NA`: the
# rank is deficient, or no degrees of freedom are left. Those keep the "total" test.
lacks_base_test <- function(inference) {
  inference$inestimable %||% rep(inference$wants_base, length(kept_positions(inference$fit)))
}

# Degrees of freedom ----

# Those of s: the base's, or failing that Satterthwaite's for the shrunk fit's.
sigma_df <- function(fit) fit$shrunk$t_df

# The same for s without one case, on which a studentised residual rests.
deleted_df <- function(fit) {
  if (fit$df.residual > 0) fit$df.residual - 1 else max(1, sigma_df(fit) - 1, na.rm = TRUE)
}

fewest_df <- function(fit) {
  estimate <- fit$errors$estimate
  if (is.null(estimate)) {
    return(sigma_df(fit))
  }
  slopes <- if (has_intercept(fit)) estimate$df[-1L] else estimate$df
  c(sort(slopes), sort(estimate$df), estimate$type_df)[[1L]]
}

# The degrees of freedom to give a package that takes one number for every test.
test_df <- function(inference) inference$df

# One for each coefficient that is not `NA`.
coefficient_df <- function(inference) {
  inference$fit$errors$estimate$df %||% rep(inference$df, length(kept_positions(inference$fit)))
}

# Those of `contrasts`, which is a matrix with a column for each coefficient that is not `NA`, or
# rows to predict. One number, unless each contrast has its own. Under HC2, a fit from chunks gives
# the fewest that any contrast can have.
contrast_df <- function(inference, contrasts) {
  fit <- inference$fit
  if (!fit$se_type %in% c("HC2", "CR2")) {
    return(inference$df)
  }
  core(rs_contrast_df(fit, contrasts, 1, score_rows(fit), fit$errors$request))
}

# The inference if s were `sigma`, known with `df` degrees of freedom.
with_scale <- function(inference, sigma, df = inference$df) {
  inference$fit$state$sigma <- inference$tested$state$sigma <- inference$sigma <- sigma
  inference$df <- df
  inference
}

# A stand-in for the fit, for other packages' tests, which read `coef()`, `vcov()` and
# `df.residual()`.
tested_model <- function(inference) {
  replace(inference$tested, "df.residual", test_df(inference))
}

# Standard errors ----

# Of the coefficients that are not `NA`.
covariance_matrix <- function(inference) {
  covariance <- core(rs_covariance(inference$fit, inference$type))
  if (inference$wants_base && inference$type != "unshrunk") {
    covariance[] <- NA_real_
  }
  `dimnames<-`(covariance, rep(list(kept_labels(inference$fit)), 2L))
}

# One for each coefficient. They exist even where their squares would overflow.
standard_errors <- function(inference) {
  by_coefficient(core(rs_standard_errors(inference$fit, inference$type)), inference$fit)
}

# One for each of `rows`. `intercept` is the value in the intercept's column.
prediction_errors <- function(inference, rows, intercept = 1) {
  core(rs_prediction_errors(inference$fit, inference$type, rows, intercept))
}

# Tests and intervals ----

# The multiples of standard errors on `df` degrees of freedom that give two-sided intervals.
t_multiple <- function(inference, level, df = inference$df) {
  level <- check_number(level, min = 0, max = 1, open = TRUE)
  stats::qt((1 + level) / 2, replace(df, df <= 0, NaN))
}

# `lm()`'s table of what is tested, for the coefficients that are not `NA`.
t_tests <- function(inference) {
  kept <- kept_positions(inference$fit)
  estimates <- inference$tested$coefficients[kept]
  errors <- standard_errors(inference)[kept]
  if (inference$type == "unshrunk" && anyNA(errors)) {
    lacking <- lacks_base_test(inference)
    estimates[lacking] <- inference$fit$coefficients[kept][lacking]
    errors[lacking] <- standard_errors(new_inference(inference$fit, "total"))[kept][lacking]
  }
  t <- estimates / errors
  df <- coefficient_df(inference)
  p <- 2 * stats::pt(-abs(t), replace(df, df <= 0, NaN))
  cbind("Estimate" = estimates, "Std. Error" = errors, "t value" = t, "Pr(>|t|)" = p)
}

# The `tests` beside the fit's own estimates. With the base's tests, the errors are "total".
coefficient_table <- function(inference, tests = t_tests(inference)) {
  if (inference$type == "unshrunk") {
    fit <- inference$fit
    own <- cbind(fit$coefficients, standard_errors(new_inference(fit, "total")))
    tests[, 1:2] <- own[kept_positions(fit), ]
  }
  tests
}

# The limits of the intervals that go with `t_tests()`, in a row for each coefficient.
t_limits <- function(inference, level) {
  tests <- t_tests(inference)
  margin <- t_multiple(inference, level, coefficient_df(inference)) * tests[, 2L]
  limit <- function(sign) by_coefficient(tests[, 1L] + sign * margin, inference$fit)
  cbind(limit(-1), limit(1))
}
