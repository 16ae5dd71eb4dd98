#' Summarise a fit
#'
#' As [summary.lm()], with the estimator, its constants and the rules that chose
#' them, the effective degrees of freedom, and the largest variance inflation
#' factor (VIF) before and after shrinking.
#'
#' Shrinking changes the estimates, not the evidence. So a shrunk fit's table has
#' two halves: its own estimate and standard error, and then the unshrunk estimate
#' with its error and its test. The F test and the residual standard error are
#' least squares' too. A coefficient that only shrinking can estimate, as when there
#' are more columns than rows, keeps the `"total"` test, and a note says so.
#'
#' With `vcov`, `cluster` or `time`, every error and test allows for that choice,
#' and F tests the listed slopes. See [keel-errors].
#'
#' With over 100 coefficients, or over 30 and no residual degrees of freedom, only
#' the leading 20 are printed: up to ten that are not shrunk, such as the intercept,
#' and then the largest in working units. [coef()] always has them all.
#'
#' @param object,x A fit, or its summary.
#' @param vcov_type The tests: `"unshrunk"`, or those of the shrunk estimate over its
#'   `"total"` or its `"sampling"` error. See [vcov.keel()].
#' @param digits Significant digits to print.
#' @param n How many coefficients to print, or `Inf` for all.
#' @param correlation Whether to add the `correlation` of the fit's own coefficients.
#' @param symbolic.cor Whether to print it in symbols, with [symnum()].
#' @param ... When a summary is printed, arguments of [printCoefmat()], such as
#'   `signif.stars`. See [keel-arguments].
#' @return A list of class `"summary.keel"`. As for `lm()` it has
#'   `coefficients`, `sigma`, `df`, `r.squared`, `adj.r.squared` and
#'   `fstatistic`. In `coefficients`, the estimate and its error are the fit's own,
#'   and t and p are those that `vcov_type` names. It adds `unshrunk`, the base
#'   estimate's own table; `test_df`, each test's degrees of freedom; `total_test`,
#'   which marks the tests that could not be the base's; `se_type`; `edf`, the
#'   effective degrees of freedom; and `max_vif`.
#'   For a [robust fit][keel-robust] it adds `robust_scale` and
#'   `weighted_down`, the weights under 0.5, named by case.
#' @examples
#' summary(keel(Employed ~ ., longley))
#' coef(summary(keel(y ~ ., hald, "liu"), vcov_type = "sampling"))
#' @export
summary.keel <- function(object, vcov_type = "unshrunk", correlation = FALSE,
                         symbolic.cor = FALSE, ...) { # nolint: object_name_linter.
  check_dots()
  inference <- new_inference(object, vcov_type)
  tests <- t_tests(inference)
  summary <- list(
    call = object$call,
    terms = object$terms,
    residuals = weighted_residuals(object),
    weighted = !is.null(object$weights) && diff(range(object$weights)) > 0,
    coefficients = coefficient_table(inference, tests),
    unshrunk = base_table(inference, tests),
    test_df = stats::setNames(coefficient_df(inference), rownames(tests)),
    total_test = stats::setNames(lacks_base_test(inference), rownames(tests)),
    se_type = object$se_type,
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
    vcov_type = check_vcov_type(vcov_type),
    plain_base = has_plain_base(object),
    robust = object$robust,
    robust_scale = object$robust_scale,
    weighted_down = weighted_down(object),
    na.action = object$na.action
  )
  check_flag(symbolic.cor)
  if (check_flag(correlation)) {
    errors <- summary$coefficients[, "Std. Error"]
    own <- if (inference$wants_base) new_inference(object, "total") else inference
    summary$correlation <- covariance_matrix(own) / outer(errors, errors)
    summary$symbolic.cor <- symbolic.cor
  } else if (symbolic.cor) {
    warn_unused("symbolic.cor", "without `correlation = TRUE`.")
  }
  summary$description <- describe_fit(object, summary$max_vif)
  summary$notes <- describe_tests(
    object, rownames(tests), summary$test_df, summary$total_test, is.na(summary$test_df)
  )
  summary <- c(summary, explained_variation(object), list(fstatistic = overall_f(object)))
  structure(summary, class = "summary.keel")
}

# The base estimate's own table, given the `tests` of `inference`.
base_table <- function(inference, tests) {
  if (!inference$wants_base && !is_unshrunk(inference$fit)) {
    inference <- new_inference(inference$fit)
    tests <- t_tests(inference)
  }
  tests[lacks_base_test(inference), ] <- NA
  tests
}

# A summary's table, with a row of `NA` for each aliased coefficient.
with_aliased <- function(x, table = x$coefficients) {
  table <- table[match(seq_along(x$aliased), which(!x$aliased)), , drop = FALSE]
  rownames(table) <- names(x$aliased)
  table
}

# The coefficients' positions: up to ten that are free, then the rest by size in working units.
coefficient_ranking <- function(fit) {
  free <- setdiff(kept_positions(fit), shrunk_positions(fit))
  sizes <- abs(stats::coef(fit, "working"))
  union(utils::head(free, 10L), order(replace(sizes, free, -1), decreasing = TRUE))
}
