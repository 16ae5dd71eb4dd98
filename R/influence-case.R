#' The influence of each case
#'
#' Leverage, standardised residuals and the effect of deleting each case, for
#' every estimator. With `method = "ols"` each measure equals base R's.
#'
#' @section Deleting a case:
#' * `"exact"` applies the same estimator to the other rows, with no refit. It
#'   holds k, d and the full data's scaling. For a robust fit it holds the final
#'   weights too.
#' * `"approximate"` is the formula of Lukman and Ayinde (2018), for `"ridge"`, `"liu"`
#'   and `"two_parameter"`. It is exact for ridge. For the others it can rank the
#'   wrong case first, and is here for comparison with their paper.
#' * `"refit"` is what [keel()] gives on the other rows: scaled again, with k and
#'   d chosen again. It adds the columns `k` and `d`, the constants without the
#'   case. It updates the fit's factorisation, except for robust fits, `"loo"`
#'   and your own rules, which go back to the rows for each case.
#'
#' @section Cut-offs:
#' A case is flagged if it crosses any of these, where n is the number of cases
#' and p the rank. They are conventions, not tests: in large data they flag a few
#' percent of ordinary cases.
#'
#' | Measure | Cut-off |
#' |---|---|
#' | `hat` | Twice the mean, or a leverage of 1 |
#' | `rstudent` | The two-sided 5% point of t, with Bonferroni's correction |
#' | `dffits` | 2 sqrt(p / n) |
#' | `cooks_d`, `cooks_d_cov` | 4 / n |
#'
#' @section With no residual degrees of freedom:
#' Least squares then has no s, as when there are more columns than cases. For a
#' method that shrinks, `rstudent` is the case's leave-one-out error over its
#' standard error, which comes from the fit to the other cases. The errors are
#' ridge's, at the fit's k (at 1 for `"liu"` and `"sk"`). Its cut-off takes t on one
#' less than the fit's own degrees of freedom.
#'
#' A leverage near 1 is then the rule, and flags nothing by itself. Nor does
#' `cooks_d_cov`, since the sampling covariance is singular.
#'
#' @param fit A fit. The fits of several responses give `hat`, a joint `cooks_d` and
#'   `flagged`: see [keel-multi].
#' @param deletion How the fit without a case is found. See below.
#' @param newdata Rows that the fit was made from, with their response. This is
#'   how to score a fit from [keel_chunked()], a chunk at a time. The measures mean
#'   nothing for rows that were not in the fit.
#' @return A data frame of class `"keel_influence"`, with the cut-offs in its
#'   attribute `"cutoffs"` and a row for each case:
#'   * `hat`, the diagonal of the estimator's hat matrix H.
#'   * `residual`, as from [residuals()].
#'   * `rstandard` and `rstudent`: the residual over its standard error, with
#'     least squares' s, and with s from the other cases. A robust fit uses its
#'     own s for both.
#'   * `dffits`: the change in the case's fitted value, over its standard error.
#'   * `cooks_d`: Cook's distance, the change in all the fitted values.
#'   * `cooks_d_cov`: the change in the coefficients, in the metric of their
#'     sampling covariance.
#'   * `flagged`.
#'   * `covratio`, the last column: the determinant of the estimator's sampling
#'     covariance without the case, over that with it. Below 1, the fit is more
#'     precise without the case. It flags nothing. It is `NaN` where keel has no
#'     exact value: for a robust fit, for `"refit"` of a shrunk one, for
#'     `"compound"` with dependent columns, and for a case whose deletion lowers
#'     the rank. Absorbed effects count among the coefficients.
#'
#'   As in base R, a case of zero weight has no row, and a case with `hat` of 1
#'   gets `NaN`. With one residual degree of freedom, so do `rstudent` and `dffits`.
#'   A case with a wild value, whose `hat` only rounds to 1, has all its measures:
#'   they come from a fit to the other rows.
#' @seealso [group_influence()] for cases that hide each other,
#'   [local_influence()], [hatvalues.keel()].
#' @examples
#' fit <- keel(Employed ~ ., longley, method = "liu", d = 0.9)
#' influence <- case_influence(fit)
#' influence
#' plot(influence, which = "cooks_d")
#'
#' case_influence(keel(y ~ ., hald), deletion = "refit")
#' @export
case_influence <- function(fit, deletion = c("exact", "approximate", "refit"), newdata = NULL) {
  if (!missing(fit) && is_multi(fit)) {
    return(joint_influence(as_keel(fit), deletion, newdata))
  }
  fit <- check_fit(fit)
  deletion <- check_deletion(deletion, fit)
  pass <- influence_pass(fit, "`case_influence()`", deletion, newdata)
  cutoffs <- influence_cutoffs(fit)
  columns <- c(
    pass$measures[setdiff(names(pass$measures), c("sigma", "predictive", "covratio"))],
    list(flagged = core(rs_flag(pass$measures[names(cutoffs)], cutoffs))),
    pass$constants, pass$measures["covratio"]
  )
  structure(
    columns,
    row.names = pass$layout$labels, class = c("keel_influence", "data.frame"),
    cutoffs = cutoffs, deletion = deletion, estimator = describe_estimator(fit)
  )
}

check_deletion <- function(deletion, fit) {
  deletion <- check_choice(deletion, c("exact", "approximate", "refit"))
  if (deletion == "approximate" && !has_form(fit, c("ols", "ridge", "liu", "two_parameter"))) {
    stop_keel(
      "`deletion = \"approximate\"` is defined for \"ridge\", \"liu\" and \"two_parameter\".",
      paste0(
        "`method` is ", format_strings(fit$method),
        if (!is.null(fit$components)) ", with `components`", "."
      ),
      "Use `deletion = \"exact\"`, which is as quick."
    )
  }
  deletion
}

# The one pass on which every measure of a case rests.
influence_pass <- function(fit, use, deletion = "exact", newdata = NULL, changes = FALSE) {
  source <- if (is.null(newdata)) {
    check_can(fit, use)
    list(rows = influence_rows(fit), layout = fit_layout(fit))
  } else {
    member_rows(fit, newdata, deletion)
  }
  refits <- if (deletion == "refit") refit_cases(fit)
  pass <- core(rs_case_influence(fit, source$rows, refits$coefficients %||% deletion, changes))
  if (has_wide_weights(fit)) {
    pass$measures <- with_set_aside(pass$measures, fit)
  }
  layout <- source$layout
  excluded <- list(hat = 0, sigma = stats::sigma(fit))
  list(
    layout = layout,
    measures = Map(
      function(values, name) lay_out(values, layout, excluded[[name]] %||% NA),
      pass$measures, names(pass$measures)
    ),
    constants = lapply(refits$constants, lay_out, layout),
    changes = lay_out(pass$changes, layout, 0)
  )
}

# A case that a wide robust fit set aside is a new case to it. So its residual is judged against
# the errors with which the fit predicts new cases.
with_set_aside <- function(measures, fit) {
  aside <- robust_weights(fit, "robustness") == 0
  ratios <- weighted_residuals(fit)[aside] / fit$robust_scale
  measures$rstandard[aside] <- measures$rstudent[aside] <- ratios
  measures$dffits[aside] <- 0
  measures
}

# Rows of the fit's own data, given again.
member_rows <- function(fit, newdata, deletion) {
  check_can(fit, "`case_influence()` with `newdata`")
  if (deletion == "refit") {
    stop_keel(
      "`newdata` needs exact or approximate deletion.",
      "`deletion = \"refit\"` needs all the rows.",
      "Leave `newdata` out to score the fit's own rows.",
      class = "unsupported"
    )
  }
  action <- if (inherits(fit$na.action, "exclude")) {
    stats::na.exclude
  } else {
    default_na_action(newdata)
  }
  new <- new_data(fit, newdata, action, response = TRUE)
  frame <- new$frame
  rows <- response_rows(new)
  rows$prior <- rows$weights
  list(
    rows = rows,
    layout = case_layout(attr(frame, "row.names"), rows$weights, attr(frame, "na.action"))
  )
}

influence_cutoffs <- function(fit) {
  n <- stats::nobs(fit)
  wide <- fit$df.residual == 0 && !is_unshrunk(fit)
  df <- if (wide || fit$df.residual > 0) deleted_df(fit) else 0
  c(
    hat = min(2 * effective_df(fit) / n, if (!wide) 1 - 1e-8),
    rstudent = if (df > 0) stats::qt(0.025 / n, df, lower.tail = FALSE) else Inf,
    dffits = 2 * sqrt(fit$rank / n),
    cooks_d = 4 / n,
    cooks_d_cov = if (wide) Inf else 4 / n
  )
}
