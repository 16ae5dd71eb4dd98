# Methods for insight, on which marginaleffects and modelsummary rest. Its defaults do the rest.

#' @importFrom stats family
#' @export
family.keel <- function(object, ...) {
  check_dots()
  stats::gaussian()
}

# nolint start: object_name_linter.

#' @exportS3Method insight::find_statistic
find_statistic.keel <- function(x, ...) {
  check_dots("verbose", hook = TRUE)
  "t-statistic"
}

#' @exportS3Method insight::find_algorithm
find_algorithm.keel <- function(x, ...) {
  check_dots("verbose", hook = TRUE)
  list(algorithm = if (is_plain_fit(x)) "OLS" else describe_estimator(x))
}

#' @exportS3Method insight::get_statistic
get_statistic.keel <- function(x, ...) {
  check_dots("verbose", hook = TRUE)
  tests <- stats::coef(summary(x))
  table <- data.frame(Parameter = gsub("`", "", rownames(tests)), Statistic = unname(tests[, 3L]))
  structure(table, statistic = find_statistic.keel(x))
}

#' @exportS3Method insight::get_df
get_df.keel <- function(x, type = "residual", ...) {
  check_dots("verbose", hook = TRUE)
  # This one wants those of the residuals, to divide their sum of squares.
  if (!is.null(foreign_caller("performance::performance_rse"))) {
    x <- with_errors(x, NULL)
  }
  switch(tolower(type), model = effective_df(x) + 1, normal = Inf, test_df(new_inference(x)))
}

#' @exportS3Method insight::n_parameters
n_parameters.keel <- function(x, ...) {
  check_dots(c("remove_nonestimable", "only_estimable"), hook = TRUE)
  absorbed <- if (has_absorbed(x)) max(0, x$rank - length(kept_positions(x))) else 0L
  insight_method("n_parameters", "default")(x, ...) + absorbed
}

# The method for `lm()` uses only `predict()`, `vcov()` and the methods above.
#' @exportS3Method insight::get_predicted
get_predicted.keel <- function(x, data = NULL, ...) {
  method <- insight_method("get_predicted", "lm")
  takes <- names(c(formals(method), formals(insight_method("get_predicted_ci", "default"))))
  check_dots("", onward = c(takes, "newdata", "type", "transform"), hook = TRUE)
  if (is.null(data) && !"newdata" %in% ...names()) {
    check_can(x, "`predict()` without `newdata`")
  }
  method(as_known_model(as_counted(x)), data = data, ...)
}

#' @exportS3Method insight::get_data
get_data.keel <- function(x, ..., source = "environment", additional_variables = NULL) {
  check_dots(c("", "effects", "component"), hook = TRUE)
  x <- without_named_rows(as_counted(x))
  more <- additional_variables
  if (!isTRUE(more)) {
    more <- c(if (is.character(more)) more, absorbed_variables(x))
  }
  method <- insight_method("get_data", "default")
  data <- method(x, ..., source = source, additional_variables = more)
  if (!has_rows(x) || is.null(data) || nrow(data) == row_count(x)) {
    return(data)
  }
  own_data_rows(x, data) %||% method(x, source = "mf", verbose = FALSE)
}

# insight would take each error from the listed columns and `vcov()`. That leaves out the absorbed
# effects, and fails if some coefficient has no error.
#' @exportS3Method insight::get_predicted_ci
get_predicted_ci.keel <- function(x, predictions = NULL, data = NULL, se = NULL, ci = 0.95,
                                  ci_type = "confidence", vcov = NULL, ...) {
  check_dots(c("ci_method", "dispersion_method", "vcov_args", "verbose"), hook = TRUE)
  if (!is.null(ci) && is.null(se) && is.null(attr(predictions, "iterations"))) {
    if (!is.null(vcov)) {
      check_can(x, "A prediction's error from `vcov()`")
    } else if (has_absorbed(x) || has_errors(x)) {
      found <- stats::predict(x, data, se.fit = TRUE)
      se <- sqrt(found$se.fit^2 + (ci_type == "prediction") * found$residual.scale^2)
    }
  }
  insight_method("get_predicted_ci", "default")(
    x, predictions, data = data, se = se, ci = ci, ci_type = ci_type, vcov = vcov, ...
  )
}

# insight's own methods move the likelihood of a transformed response to the response's scale.
#' @exportS3Method insight::get_loglikelihood
get_loglikelihood.keel <- function(x, estimator = "ML", REML = FALSE, check_response = FALSE,
                                   verbose = TRUE, ...) {
  check_dots(hook = TRUE)
  estimator <- check_choice(toupper(estimator %||% "ML"), c("ML", "REML", "OLS"), "estimator")
  # With `na.exclude`, insight would set padded weights beside the residuals.
  x <- as_known_model(as_classical(x))
  if (check_flag(REML) || estimator == "REML") {
    return(insight_method("get_loglikelihood", "default")(
      x, check_response = check_response, verbose = verbose, REML = TRUE
    ))
  }
  by_case <- is_plain_fit(x) && has_rows(x)
  if (estimator == "OLS" && !by_case) {
    stop_keel("`estimator = \"OLS\"` needs least squares, with its rows.", class = "unsupported")
  }
  method <- insight_method("get_loglikelihood", if (by_case) "lm" else "default")
  if (by_case) {
    return(method(x, estimator, check_response = check_response, verbose = verbose))
  }
  method(x, check_response = check_response, verbose = verbose)
}

#' @exportS3Method insight::get_datagrid
get_datagrid.keel <- function(x, ...) {
  method <- insight_method("get_datagrid", "default")
  takes <- names(c(formals(method), formals(insight_method("get_datagrid", "data.frame"))))
  check_dots("", onward = takes, hook = TRUE)
  structure(method(as_known_model(x), ...), model = x)
}

# performance's comparisons take their models from here, and drop any of a class that is not on
# insight's list. Only the first model chooses the method.
#' @exportS3Method insight::ellipsis_info
ellipsis_info.keel <- function(objects, ..., only_models = TRUE, verbose = TRUE) {
  models <- c(if (!missing(objects)) list(objects), list(...))
  is_fit <- vapply(models, inherits, NA, "keel")
  check_dots(c("", rlang::names2(models)[vapply(models, is.list, NA)]))
  tests <- paste0("performance::test_", c("likelihoodratio", "performance", "vuong", "wald"))
  if (!is.null(foreign_caller(paste0(tests, ".default")))) {
    warn_once(lapply(models[is_fit], check_can, "performance's test of models"))
  }
  models[is_fit] <- lapply(models[is_fit], as_known_model)
  written <- c(if (!missing(objects)) substitute(objects), as.list(substitute(list(...)))[-1L])
  names(models) <- vapply(written, deparse1, "")
  method <- insight_method("ellipsis_info", "default")
  if (length(models) == 1L) {
    models <- models[[1L]]
  }
  method(models, only_models = only_models, verbose = verbose)
}

# Where modelsummary looks first for the foot of its table.
#' @exportS3Method performance::model_performance
model_performance.keel <- function(model, metrics = "all", verbose = TRUE, ...) {
  check_dots(hook = TRUE)
  model <- as_classical(model)
  row <- as.list(glance.keel(model))
  likelihood <- get_loglikelihood.keel(model, check_response = TRUE, verbose = verbose)
  df <- attr(likelihood, "df")
  measures <- c(
    AIC = stats::AIC(likelihood),
    AICc = stats::AIC(likelihood, k = 2 * row$nobs / (row$nobs - df - 1)),
    BIC = stats::AIC(likelihood, k = log(row$nobs)),
    R2 = row$r.squared, R2_adjusted = row$adj.r.squared,
    RMSE = if (has_rows(model)) norm(as.matrix(model$residuals), "F") / sqrt(row_count(model)),
    Sigma = row$sigma, row[intersect(glance_extras, names(row))]
  )
  measures <- measures[chosen_metrics(metrics, names(measures))]
  structure(as.data.frame(measures), class = c("performance_model", "data.frame"))
}

#' @exportS3Method performance::r2
r2.keel <- function(model, ...) {
  check_dots(refused = c(ci = "keel has no interval for R-squared."), hook = TRUE)
  explained <- explained_variation(model)
  structure(
    list(
      R2 = c(R2 = explained$r.squared), R2_adjusted = c("adjusted R2" = explained$adj.r.squared)
    ),
    model_type = "Linear", class = "r2_generic"
  )
}

# nolint end

find_transformation_keel <- function(x, ...) {
  check_dots(c("include_all", "verbose"), hook = TRUE)
  insight_method("find_transformation", "default")(as_known_model(x), ...)
}

# ggeffects' default gives no intervals. Its method for `lm()` uses only `predict()` and insight.
get_predictions_keel <- function(model, ...) {
  arguments <- list(...)
  if (!is.null(arguments[["vcov"]]) || identical(arguments[["interval"]], "prediction")) {
    check_can(model, "A prediction's error from `vcov()`")
  }
  foreign_method("ggeffects", "get_predictions", "lm")(model, ...)
}

glance_extras <- c("logLik", "k", "d", "components", "edf")

# What modelsummary adds to performance's common measures.
glance_more_keel <- function(x, vcov_type = NULL, ...) {
  row <- as.data.frame(glance.keel(x))
  row <- row[intersect(glance_extras, names(row))]
  if (has_errors(x) && !isTRUE(vcov_type %in% c("vector", "matrix", "function"))) {
    row$vcov.type <- sub(", for .*? (spread|correlation)|, clustered", "", describe_errors(x))
  }
  row
}

# insight reads the data again, and drops only the rows that the formula finds incomplete. `NULL`
# unless the fit's own rows can be found among those, with their response.
own_data_rows <- function(fit, data) {
  rows <- data[match(names(fit$residuals), row.names(data)), , drop = FALSE]
  response <- or_else(new_response(fit, rows), function(error) NULL)
  if (isTRUE(all.equal(as.double(response), unname(fit$fitted.values + fit$residuals)))) rows
}

performance_mse_keel <- function(model, ...) {
  if (has_rows(model)) {
    return(foreign_method("performance", "performance_mse")(model, ...))
  }
  if (is.null(model$call$weights)) {
    return(stats::deviance(model) / stats::nobs(model))
  }
  warn_keel(
    "A mean square of the residuals needs the rows.",
    "This fit was made from chunks, and keeps only their weighted sum.", class = "no_rows"
  )
  NA_real_
}

insight_method <- function(generic, class) foreign_method("insight", generic, class)

chosen_metrics <- function(metrics, measures) {
  if (identical(metrics, "all")) {
    return(measures)
  }
  if (identical(metrics, "common")) {
    metrics <- c("AIC", "BIC", "R2", "R2_adj", "RMSE")
  }
  key <- function(x) sub("_adjusted$", "_adj", tolower(x))
  for_other_models <- c("rmse", "logloss", "log_loss", "pcp", "score", "icc")
  unknown <- !key(metrics) %in% c(key(measures), for_other_models)
  if (any(unknown)) {
    warn_keel(
      paste0("`metrics` must be among ", format_strings(measures, "and"), "."),
      paste0("It has ", format_strings(metrics[unknown], "and"), "."),
      class = "argument"
    )
  }
  measures[key(measures) %in% key(metrics)]
}
