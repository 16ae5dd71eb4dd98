# What every standard error, test and interval reads. An inference is a list with:
#
# * `estimate`, the coefficients that are tested.
# * `fit` and `type`, from which the core builds a root of their covariance. The root is built when
#   it is needed, since a wide fit's can be as large as its data.
# * `df`, the degrees of freedom of a contrast's t value.
# * `sigma`, the standard deviation of a new case's error.

new_inference <- function(fit, type = "total", name = "vcov_type") {
  list(
    fit = fit, type = check_vcov_type(type, name), estimate = fit$coefficients,
    df = sigma_df(fit), sigma = error_sigma(fit)
  )
}

check_vcov_type <- function(type, name = "vcov_type") {
  check_choice(type, c("total", "sampling"), name)
}

# The degrees of freedom of s: the base's, or failing that Satterthwaite's for the shrunk fit's.
sigma_df <- function(fit) fit$shrunk$t_df

# The same for s without one case, on which a studentised residual rests.
deleted_df <- function(fit) {
  if (fit$df.residual > 0) fit$df.residual - 1 else max(1, sigma_df(fit) - 1, na.rm = TRUE)
}

# The inference if s were `sigma`, known with `df` degrees of freedom.
with_scale <- function(inference, sigma, df = inference$df) {
  inference$fit$state$sigma <- inference$sigma <- sigma
  inference$df <- df
  inference
}

# The degrees of freedom to give a package that takes one number for every test.
test_df <- function(inference) inference$df

# A stand-in for the fit, for other packages' tests, which take theirs from `df.residual()`.
tested_model <- function(inference) {
  fit <- inference$fit
  fit$df.residual <- test_df(inference)
  fit
}

# Of the coefficients that are not `NA`.
covariance_matrix <- function(inference) {
  covariance <- core(rs_covariance(inference$fit, inference$type))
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

# The multiple of a standard error that gives a two-sided interval.
t_multiple <- function(inference, level) {
  level <- check_number(level, min = 0, max = 1, open = TRUE)
  if (isTRUE(inference$df > 0)) stats::qt((1 + level) / 2, inference$df) else NaN
}

# `lm()`'s table of the coefficients that are not `NA`.
t_tests <- function(inference) {
  kept <- kept_positions(inference$fit)
  estimates <- inference$estimate[kept]
  errors <- standard_errors(inference)[kept]
  t <- estimates / errors
  p <- if (isTRUE(inference$df > 0)) 2 * stats::pt(-abs(t), inference$df) else t * NaN
  cbind("Estimate" = estimates, "Std. Error" = errors, "t value" = t, "Pr(>|t|)" = p)
}
