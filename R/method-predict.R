#' Predict from a fit
#'
#' As [predict.lm()]. A row with a missing value gets `NA`. There is a warning if a
#' prediction would need a coefficient that is `NA`.
#'
#' @param object A fit.
#' @param newdata A data frame, or for a fit from [keel_fit()] a matrix. By
#'   default, the rows of the fit.
#' @param se.fit Whether to return standard errors.
#' @param interval `"confidence"` for the mean response, or `"prediction"` for a
#'   new one.
#' @param level The confidence level.
#' @param vcov_type `"total"` or `"sampling"`, or `"unshrunk"` for the base estimate's
#'   predictions and errors. See [vcov.keel()].
#' @param type `"response"`, or `"terms"` for each term's part, centred.
#' @param weights For prediction intervals: the new cases' weights, as numbers
#'   or as a one-sided formula in `newdata`. They are 1 by default, or the fit's
#'   own weights when there is no `newdata`.
#' @param offset For a fit from [keel_fit()] that has an offset: the new rows'.
#' @param absorb For a fit from [keel_fit()] with `absorb`: the new rows' levels.
#' @param na.action What to do with missing values in `newdata`.
#' @param terms With `type = "terms"`: which, by name or position. All by default.
#' @param pred.var For prediction intervals: the variance of each new response
#'   about its mean, in place of `sigma()` squared over `weights`.
#' @param df Degrees of freedom of `scale`.
#' @param rankdeficient What to do about rows of `newdata` that would need a
#'   coefficient that is `NA`. `"warnif"` warns if there are any, and `"simple"`
#'   whenever a coefficient is `NA`. `"NA"` predicts `NA` for them, and `"NAwarn"`
#'   warns too. `"non-estim"` lists them in an attribute of that name.
#' @param tol How far, for its size, a row may depart from the relations among the
#'   fit's columns before it needs such a coefficient.
#' @param ... Must be empty. See [keel-arguments].
#' @param scale A standard deviation of the errors to use in place of [sigma()].
#'   A shrunk fit takes it with `vcov_type = "sampling"`, and a robust fit does not.
#' @return A vector; with `interval`, a matrix with the columns `fit`, `lwr` and
#'   `upr`; with `se.fit`, a list of `fit`, `se.fit`, `df` and `residual.scale`.
#'   Under HC2 and CR2, `df` has a value for each row.
#'   For terms, `interval` gives that list with the matrices `lwr` and `upr` too.
#' @examples
#' fit <- keel(y ~ ., hald)
#' predict(fit, data.frame(x1 = 10, x2 = 50, x3 = 10, x4 = 25), interval = "prediction")
#' @export
predict.keel <- function(object, newdata, se.fit = FALSE, # nolint start: object_name_linter.
                         interval = c("none", "confidence", "prediction"), level = 0.95,
                         vcov_type = "total", type = c("response", "terms"), weights = NULL,
                         offset = NULL, na.action = stats::na.pass, terms = NULL, pred.var = NULL,
                         df = Inf,
                         rankdeficient = c("warnif", "simple", "non-estim", "NA", "NAwarn"),
                         tol = 1e-6, ..., scale = NULL, absorb = NULL) { # nolint end
  check_dots()
  interval <- check_choice(interval, c("none", "confidence", "prediction"))
  by_term <- check_choice(type, c("response", "terms")) == "terms"
  uncertain <- check_flag(se.fit) || interval != "none"
  if (missing(newdata)) {
    newdata <- NULL
  }
  inference <- new_inference(object, vcov_type)
  idle <- idle_in_prediction(inference, newdata, uncertain, interval, by_term, pred.var, scale)
  for (when in names(idle)) {
    warn_unused(idle[[when]], when)
  }
  if (uncertain && !is.null(scale)) {
    inference <- with_known_scale(inference, scale, df)
  }
  new <- if (is.null(newdata)) {
    own_data(object)
  } else {
    prediction_data(object, newdata, na.action, offset, absorb, rankdeficient, tol)
  }
  result <- if (by_term) {
    predict_terms(inference$tested, new, if (uncertain) inference, terms)
  } else {
    predict_response(inference$tested, new, if (uncertain) inference)
  }
  if (interval != "none") {
    noise <- 0
    if (interval == "prediction") {
      noise <- prediction_noise(inference, pred.var, weights, newdata, new)
    }
    result <- with_limits(result, t_multiple(inference, level, result$df), noise)
  }
  prediction_result(inference, result, new, se.fit)
}

# The arguments that can have no effect, named by the reason.
idle_in_prediction <- function(inference, newdata, uncertain, interval, by_term, variance, scale) {
  fit <- inference$fit
  of_base <- inference$type == "unshrunk"
  list(
    "without `newdata`." = c("offset", "absorb", "na.action", "rankdeficient", "tol"),
    "on a fit from `keel_fit()`." = "na.action",
    "without `se.fit` or `interval`." = c(if (!of_base) "vcov_type", "scale"),
    "without `interval`." = "level",
    "without `interval = \"prediction\"`." = c("weights", "pred.var"),
    "beside `pred.var`." = "weights",
    "without `scale`." = "df",
    "without `type = \"terms\"`." = "terms"
  )[c(
    is.null(newdata), is.null(fit$terms), !uncertain, interval == "none", interval != "prediction",
    !is.null(variance), is.null(scale), !by_term
  )]
}

with_known_scale <- function(inference, scale, df) {
  fit <- inference$fit
  check_can(fit, "`scale` in `predict()`")
  proportional <- has_plain_base(fit) && inference$type != "total" && fit$df.residual > 0
  if (!is_plain_fit(fit) && !proportional) {
    stop_keel(
      "`scale` needs standard errors that are a multiple of least squares' `sigma()`.",
      "This fit's are not.",
      "Use `pred.var`, or `vcov_type = \"sampling\"` if the fit is shrunk.",
      class = "unsupported"
    )
  }
  scale <- check_number(scale, min = 0, open = TRUE)
  df <- if (identical(df, Inf)) df else check_number(df, min = 0, open = TRUE)
  with_scale(inference, scale, df)
}

with_limits <- function(result, multiple, noise) {
  margin <- multiple * Mod(complex(real = result$se.fit, imaginary = noise))
  limits <- list(lwr = result$fit - margin, upr = result$fit + margin)
  if (is.matrix(result$fit)) {
    return(c(result, limits))
  }
  result$fit <- cbind(fit = result$fit, lwr = limits$lwr, upr = limits$upr)
  result
}

prediction_result <- function(inference, result, new, with_errors) {
  constant <- attr(result$fit, "constant")
  pad <- function(values) stats::napredict(new$omitted, replace(values, new$blank, NA))
  df <- if (length(result$df) > 1L) pad(result$df) else result$df
  result <- lapply(result[names(result) != "df"], pad)
  attr(result$fit, "constant") <- constant
  attr(result$fit, "non-estim") <- new$reported # nolint: object_name_linter.
  if (!with_errors && is.null(result$lwr)) {
    return(result$fit)
  }
  c(result, list(df = df, residual.scale = inference$sigma))
}

own_data <- function(fit) {
  check_can(fit, "`predict()` without `newdata`")
  list(
    rows = fit_rows(fit), offset = fit$offset, cases = names(fit$residuals), omitted = fit$na.action
  )
}

prediction_data <- function(fit, newdata, na_action, offset, absorb, rankdeficient, tol) {
  new <- new_data(fit, newdata, na_action)
  new$rows <- absorb_given_levels(fit, new$rows, absorb)
  new <- c(new, treat_undetermined(fit, new, rankdeficient, tol))
  takes_offset <- is.null(fit$terms) && !is.null(fit$offset)
  if (takes_offset == is.null(offset)) {
    stop_keel(
      "`offset` goes with `newdata` exactly when the fit is from `keel_fit()` and has an offset.",
      if (takes_offset) "It is missing." else "This fit takes none.",
      if (takes_offset) "Give the new rows' offset." else "Put a formula's offset in `newdata`."
    )
  }
  if (takes_offset) {
    new$offset <- as.vector(check_per_row(offset, "offset", new$rows$n))
  }
  new
}

# A list with the predictions as `fit`, and with an `inference` their standard errors as `se.fit`,
# and the `df` of those.
predict_response <- function(fit, new, inference) {
  values <- add_offset(linear_predictor(fit, new$rows), new$offset)
  by_case <- function(x) stats::setNames(replace(x, is.na(values), NA), new$cases)
  result <- list(fit = by_case(values))
  if (!is.null(inference)) {
    result$se.fit <- by_case(prediction_errors(inference, new$rows))
    result$df <- contrast_df(inference, new$rows)
    warn_if_no_errors(inference, result)
  }
  result
}

warn_if_no_errors <- function(inference, result) {
  fit <- inference$fit
  lacking <- which(is.na(result$se.fit) & !is.na(result$fit))
  if (has_errors(fit) && !lacks_scale(fit) && length(lacking) > 0L) {
    warn_keel(
      paste0("The prediction has no ", fit$se_type, " error in ", format_rows(lacking), "."),
      if (has_absorbed(fit)) {
        "It rests on an absorbed level's effect, which has none."
      } else {
        paste0("It rests on what one ", group_unit(fit$se_type), " alone determines.")
      },
      "Differences between predictions may still have one, and so may `vcov = \"iid\"`.",
      class = "undefined"
    )
  }
}

predict_terms <- function(fit, new, inference, terms) {
  assign <- fit$assign[fit$assign > 0L]
  rows <- unswept_rows(new$rows)
  means <- numeric(length(assign))
  if (has_intercept(fit) || has_absorbed(fit)) {
    check_can(fit, "`predict(type = \"terms\")` about the means")
    own <- unswept_rows(fit_rows(fit))
    means <- Reduce(`+`, by_strips(own, function(x, positions) colSums(x / own$n)))
  }
  labels <- term_labels(fit)
  chosen <- if (is.null(terms)) seq_along(labels) else check_terms(terms, labels)
  by_term <- function(measure) {
    parts <- by_strips(rows, function(x, positions) {
      x <- sweep(x, 2L, means)
      part <- function(term) measure(new_rows(list(replace(x, assign[col(x)] != term, 0)), nrow(x)))
      matrix(vapply(chosen, part, numeric(nrow(x))), nrow(x), length(chosen))
    })
    `dimnames<-`(do.call(rbind, parts), list(new$cases, labels[chosen]))
  }
  slopes <- replace(fit$coefficients, fit$assign == 0L, 0)
  result <- list(fit = by_term(function(rows) linear_predictor(fit, rows, slopes)))
  attr(result$fit, "constant") <- mean_absorbed_effect(fit) +
    linear_predictor(fit, new_rows(list(t(means)), 1L))
  if (!is.null(inference)) {
    result$se.fit <- by_term(function(rows) prediction_errors(inference, rows, intercept = 0))
    result$df <- test_df(inference)
  }
  result
}

check_terms <- function(terms, labels) {
  if (!is.character(terms)) {
    return(check_positions(terms, labels, "terms", "terms'"))
  }
  if (!all(terms %in% labels)) {
    stop_keel(
      paste0("`terms` must be among the model's: ", format_names(labels), "."),
      paste0("It has ", format_names(setdiff(terms, labels)), ".")
    )
  }
  match(terms, labels)
}

# The standard deviation of each new response about its mean.
prediction_noise <- function(inference, variance, weights, newdata, new) {
  if (is.null(variance)) {
    return(inference$sigma / sqrt(prediction_weights(inference$fit, weights, newdata, new)))
  }
  fits <- is.numeric(variance) && length(variance) %in% c(1L, new$rows$n)
  if (!fits || any(variance < 0, na.rm = TRUE)) {
    stop_keel(
      "`pred.var` must be one variance, or one for each row, and none may be negative.",
      describe(variance)
    )
  }
  sqrt(as.vector(variance))
}

prediction_weights <- function(fit, weights, newdata, new) {
  if (is.null(weights)) {
    return((if (is.null(newdata)) fit$weights) %||% 1)
  }
  if (inherits(weights, "formula")) {
    data <- newdata %||% selected_frame(stored_frame(fit))
    weights <- eval(weights[[length(weights)]], data, environment(weights))
  }
  if (is_number(weights)) {
    weights <- rep(weights, new$rows$n)
  }
  check_weights(weights, new$rows$n, new$cases)
}
