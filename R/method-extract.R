#' Extract the parts of a fit
#'
#' These work as they do for [lm()], on a fit from [keel()] or [keel_fit()].
#'
#' `sigma()` and `df.residual()` are least squares', whatever the method, since
#' shrinkage would bias them; see [keel-robust] for a robust fit's `sigma()`.
#' Unlike `lm()`, a fit has no degrees of freedom if exact copies of rows give them all.
#' `deviance()` is the fit's own weighted residual sum
#' of squares. `logLik()` counts the effective degrees of freedom, the trace of
#' the hat matrix, so [AIC()] and [BIC()] compare shrunk fits fairly.
#'
#' @param object,x,formula A fit.
#' @param scale For `coef()`: `"original"` units, or the `"working"` design's, in
#'   which the intercept is the fit at the columns' centre. For `extractAIC()`: a
#'   known error variance, or zero.
#' @param complete Whether to keep the coefficients that are `NA`.
#' @param type For `residuals()`, as in [residuals.lm()]. For `weights()`: the
#'   `"prior"` weights, or a robust fit's `"robustness"` or `"leverage"` weights.
#' @param nsim,seed As in [simulate()].
#' @param data,subset,na.action For `model.frame()` and `model.matrix()`: other
#'   data, some of their rows, or another way with missing values. Each that is
#'   not given is the fit's own, except that `model.matrix()` codes every row of
#'   `data`, whatever the fit's `subset`.
#' @param xlev,contrasts.arg These must be the fit's own, if they are given.
#' @param ... Must be empty. See [keel-arguments].
#' @return What the same method returns for `lm()`.
#' @examples
#' fit <- keel(y ~ ., hald)
#' coef(fit)
#' coef(fit, scale = "working")
#' c(sigma(fit), df.residual(fit), AIC(fit))
#' @name keel-methods
NULL

#' @rdname keel-methods
#' @export
coef.keel <- function(object, scale = c("original", "working"), complete = TRUE, ...) {
  check_dots()
  values <- object$coefficients
  if (check_choice(scale, c("original", "working")) == "working") {
    values <- working_coefficients(object)
  }
  if (check_flag(complete)) values else values[!is.na(values)]
}

#' @rdname keel-methods
#' @export
fitted.keel <- function(object, ...) {
  check_dots()
  check_can(object, "`fitted()`")
  stats::napredict(object$na.action, object$fitted.values)
}

#' @rdname keel-methods
#' @export
residuals.keel <- function(object,
                           type = c("working", "response", "deviance", "pearson", "partial"),
                           ...) {
  check_dots()
  check_can(object, "`residuals()`")
  check_caller(object, "stats::lm.influence", steps = 2L)
  type <- check_choice(type, c("working", "response", "deviance", "pearson", "partial"))
  weighted <- type %in% c("deviance", "pearson")
  values <- stats::naresid(
    object$na.action,
    if (weighted) weighted_residuals(object) else object$residuals
  )
  if (type == "partial") values + stats::predict(object, type = "terms") else values
}

#' @rdname keel-methods
#' @importFrom stats weights
#' @export
weights.keel <- function(object, type = c("prior", "robustness", "leverage"), ...) {
  check_dots()
  if (identical(type, "working")) {
    # sandwich asks for these, as it would of a `glm()`.
    check_can(object, "A sandwich covariance")
    return(stats::naresid(object$na.action, working_weights(object)))
  }
  type <- check_choice(type, c("prior", "robustness", "leverage"))
  if (type == "prior") {
    if (!is.null(object$call$weights)) {
      check_can(object, "`weights()` of the cases")
    }
    return(stats::naresid(object$na.action, object$weights))
  }
  check_can(object, "`weights()` of the cases")
  values <- robust_weights(object, type) %||% rep(1, row_count(object))
  stats::naresid(object$na.action, stats::setNames(values, names(object$residuals)))
}

#' @rdname keel-methods
#' @importFrom stats nobs
#' @export
nobs.keel <- function(object, ...) {
  check_dots("use.fallback")
  as_count(case_count(object))
}

#' @rdname keel-methods
#' @importFrom stats simulate
#' @export
simulate.keel <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots()
  check_can(object, "`simulate()`")
  n <- row_count(object)
  nsim <- check_count(nsim, max = 1e6)
  check_cells(nsim * n, "Use a smaller `nsim`.")
  state <- use_seed(seed)
  # A case with no weight has no finite variance.
  weights <- object$weights %||% rep(1, n)
  spread <- stats::sigma(object) / sqrt(replace(weights, weights == 0, NA))
  draws <- object$fitted.values + spread * matrix(stats::rnorm(n * nsim), n)
  dimnames(draws) <- list(names(object$fitted.values), paste0("sim_", seq_len(nsim)))
  structure(as.data.frame(stats::napredict(object$na.action, draws)), seed = state)
}

#' @rdname keel-methods
#' @export
formula.keel <- function(x, ...) {
  check_dots("env")
  check_caller(x, "stats::expand.model.frame")
  stats::formula(stats::terms(x))
}

#' @rdname keel-methods
#' @export
terms.keel <- function(x, ...) {
  check_dots("data")
  check_caller(x, lmtest_refits)
  x$terms %||% attr(matrix_frame(x, integer()), "terms")
}

# nolint start: object_name_linter.

#' @rdname keel-methods
#' @export
model.frame.keel <- function(formula, data = NULL, subset = NULL, na.action = NULL, xlev = NULL,
                             ...) {
  check_dots()
  check_own_coding(xlev, formula$xlevels, "xlev")
  if (is.null(data) && is.null(subset) && is.null(na.action)) {
    check_can(formula, "`model.frame()`")
    return(selected_frame(stored_frame(formula)) %||% matrix_frame(formula))
  }
  other_frame(formula, data, subset %||% formula$call$subset, na.action, response = TRUE)
}

#' @rdname keel-methods
#' @export
model.matrix.keel <- function(object, data = NULL, subset = NULL, na.action = NULL, xlev = NULL,
                              contrasts.arg = NULL, ...) {
  check_dots()
  check_own_coding(xlev, object$xlevels, "xlev")
  check_own_coding(contrasts.arg, object$contrasts, "contrasts.arg")
  source <- if (is.null(subset) && is.null(na.action)) {
    if (is.null(data)) {
      check_can(object, "`model.matrix()`")
      list(rows = fit_rows(object), cases = names(object$residuals))
    } else {
      new_data(object, data, default_na_action(data))
    }
  } else {
    subset <- subset %||% if (is.null(data)) object$call$subset
    frame <- other_frame(object, data, subset, na.action, response = is.null(data))
    columns <- frame_columns(attr(frame, "terms"), frame, object$contrasts)
    list(rows = column_rows(columns), cases = row.names(frame))
  }
  design_matrix(object, source)
}

# nolint end

# Columns that were coded in another way would not match the coefficients.
check_own_coding <- function(given, own, name) {
  if (length(given) > 0L && !(is.list(given) && identical(given, own[names(given)]))) {
    stop_keel(
      paste0("`", name, "` must be the fit's own, or `NULL`."), "It differs from the fit's.",
      "To code the data in another way, give the formula in place of the fit."
    )
  }
}

# The frame of a formula fit, made again. `subset` is a value or an expression.
other_frame <- function(fit, data, subset, na_action, response) {
  check_can(fit, "`model.frame()` with `data`, `subset` or `na.action`")
  if (is.null(data) && !has_rows(fit)) {
    stop_keel(
      "`subset` and `na.action` need data to act on.", "This fit is from `keel_chunked()`.",
      "Give `data`.",
      class = "unsupported"
    )
  }
  na_action <- na_action %||% call_value(fit, "na.action")
  if (!is.null(data) && is.null(subset)) {
    return(new_frame(fit, data, na_action %||% default_na_action(data), response))
  }
  extras <- as.list(fit$call)[intersect(c("offset", if (response) "weights"), names(fit$call))]
  data <- model_data(data %||% call_value(fit, "data"), "data", fit$terms, c(extras, list(subset)))
  evaluate_frame(
    if (response) fit$terms else stats::delete.response(fit$terms), data, "data",
    c(extras, list(
      subset = subset, xlev = fit$xlevels,
      na.action = skip_if_complete(na_action %||% default_na_action(data))
    ))
  )
}

# The model matrix of `source`, which has `rows` and `cases`.
design_matrix <- function(fit, source) {
  x <- rows_matrix(source$rows, seq_along(fit$coefficients) - has_intercept(fit))
  dimnames(x) <- list(source$cases, names(fit$coefficients))
  structure(x, assign = fit$assign, contrasts = fit$contrasts)
}

# The model frame that a fit from a matrix would have had. Past R's limit for a
# formula, the matrix is one variable.
matrix_frame <- function(fit, cases = seq_len(row_count(fit))) {
  x <- rows_matrix(take_rows(fit_rows(fit), cases))
  labels <- make.unique(c("y", slope_labels(fit)))[-1L]
  colnames(x) <- labels
  data <- data.frame(
    y = add_offset(rows_response(fit_rows(fit)), fit$offset)[cases],
    row.names = make.unique(names(fit$residuals)[cases])
  )
  if (ncol(x) > max_variables) data$x <- x else data[labels] <- as.data.frame(x)
  formula <- stats::as.formula(if (has_intercept(fit)) "y ~ ." else "y ~ . - 1", baseenv())
  frame <- stats::model.frame(formula, data)
  frame[["(weights)"]] <- fit$weights[cases]
  frame[["(offset)"]] <- fit$offset[cases]
  frame
}
