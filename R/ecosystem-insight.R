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
  switch(tolower(type), model = effective_df(x) + 1, normal = Inf, test_df(new_inference(x)))
}

# The method for `lm()` uses only `predict()`, `vcov()` and the methods above.
#' @exportS3Method insight::get_predicted
get_predicted.keel <- function(x, ...) {
  method <- insight_method("get_predicted", "lm")
  takes <- names(c(formals(method), formals(insight_method("get_predicted_ci", "default"))))
  check_dots("", onward = c(takes, "newdata", "type", "transform"), hook = TRUE)
  method(x, ...)
}

# insight's own methods move the likelihood of a transformed response to the response's scale.
#' @exportS3Method insight::get_loglikelihood
get_loglikelihood.keel <- function(x, estimator = "ML", REML = FALSE, check_response = FALSE,
                                   verbose = TRUE, ...) {
  check_dots(hook = TRUE)
  estimator <- check_choice(toupper(estimator %||% "ML"), c("ML", "REML", "OLS"), "estimator")
  x <- as_known_model(x)
  # With `na.exclude`, insight would set padded weights beside the residuals.
  if (inherits(x$na.action, "exclude")) {
    class(x$na.action) <- "omit"
  }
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
  utils::getS3method("get_predictions", "lm", envir = asNamespace("ggeffects"))(model, ...)
}

glance_extras <- c("logLik", "k", "d", "components", "edf")

# What modelsummary adds to performance's common measures.
glance_more_keel <- function(x, ...) {
  row <- as.data.frame(glance.keel(x))
  row[intersect(glance_extras, names(row))]
}

# insight takes a class that is not on its list for no model, and misses its transformed response.
as_known_model <- function(fit) {
  structure(fit, class = union(class(fit), "lm"))
}

insight_method <- function(generic, class) {
  utils::getS3method(generic, class, envir = asNamespace("insight"))
}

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
