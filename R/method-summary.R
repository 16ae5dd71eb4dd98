#' Summarise a fit
#'
#' As [summary.lm()], with the estimator, its constants and the rules that chose
#' them, the effective degrees of freedom, and the largest variance inflation
#' factor (VIF) before and after shrinking.
#'
#' The F test is least squares'. Shrinking changes the estimates, not the
#' evidence that the predictors matter.
#'
#' With over 100 coefficients, or over 30 and no residual degrees of freedom, only
#' the leading 20 are printed: up to ten that are not shrunk, such as the intercept,
#' and then the largest in working units. [coef()] always has them all.
#'
#' @param object,x A fit, or its summary.
#' @param vcov_type The standard errors: `"total"` or `"sampling"`. See
#'   [vcov.keel()].
#' @param digits Significant digits to print.
#' @param n How many coefficients to print, or `Inf` for all.
#' @param correlation Whether to add the `correlation` of the coefficients, from
#'   the covariance that `vcov_type` names.
#' @param symbolic.cor Whether to print it in symbols, with [symnum()].
#' @param ... When a summary is printed, arguments of [printCoefmat()], such as
#'   `signif.stars`. See [keel-arguments].
#' @return A list of class `"summary.keel"`. As for `lm()` it has
#'   `coefficients`, `sigma`, `df`, `r.squared`, `adj.r.squared` and
#'   `fstatistic`. It adds `edf`, the effective degrees of freedom, and
#'   `max_vif`. For a [robust fit][keel-robust] it adds `robust_scale` and
#'   `weighted_down`, the weights under 0.5, named by case.
#' @examples
#' summary(keel(Employed ~ ., longley))
#' coef(summary(keel(y ~ ., hald, "liu"), vcov_type = "sampling"))
#' @export
summary.keel <- function(object, vcov_type = "total", correlation = FALSE,
                         symbolic.cor = FALSE, ...) { # nolint: object_name_linter.
  check_dots()
  inference <- new_inference(object, vcov_type)
  summary <- list(
    call = object$call,
    terms = object$terms,
    residuals = weighted_residuals(object),
    weighted = !is.null(object$weights) && diff(range(object$weights)) > 0,
    coefficients = t_tests(inference),
    aliased = is.na(object$coefficients),
    ranking = coefficient_ranking(object),
    sigma = stats::sigma(object),
    df = c(object$rank, object$df.residual, length(object$coefficients)),
    t_df = sigma_df(object),
    method = object$method,
    program = fit_spec(object)$program,
    components = object$components,
    k = object$k,
    d = object$d,
    edf = effective_df(object),
    max_vif = largest_vifs(object),
    vcov_type = inference$type,
    robust = object$robust,
    robust_scale = object$robust_scale,
    weighted_down = weighted_down(object),
    na.action = object$na.action
  )
  check_flag(symbolic.cor)
  if (check_flag(correlation)) {
    errors <- summary$coefficients[, "Std. Error"]
    summary$correlation <- covariance_matrix(inference) / outer(errors, errors)
    summary$symbolic.cor <- symbolic.cor
  } else if (symbolic.cor) {
    warn_unused("symbolic.cor", "without `correlation = TRUE`.")
  }
  summary$description <- describe_fit(object, summary$max_vif)
  structure(c(summary, explained_variation(object)), class = "summary.keel")
}

# A summary's table, with a row of `NA` for each aliased coefficient.
with_aliased <- function(x) {
  table <- x$coefficients[match(seq_along(x$aliased), which(!x$aliased)), , drop = FALSE]
  rownames(table) <- names(x$aliased)
  table
}

# The coefficients' positions: up to ten that are free, then the rest by size in working units.
coefficient_ranking <- function(fit) {
  free <- setdiff(kept_positions(fit), shrunk_positions(fit))
  sizes <- abs(stats::coef(fit, "working"))
  union(utils::head(free, 10L), order(replace(sizes, free, -1), decreasing = TRUE))
}
