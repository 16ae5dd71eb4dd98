#' Can this regression be trusted?
#'
#' Runs keel's checks on a fit, and says in plain words what is wrong and which
#' call to make next.
#'
#' A `"problem"` is something that changes the fit and that chance rarely gives: on
#' clean, well-conditioned data with normal errors, fewer than one fit in ten has
#' any. A `"note"` is worth knowing, but clean data often have some. A flagged
#' case is one to look at, not one to delete.
#'
#' @section The checks:
#' Each finds a problem when:
#' * `"outliers"`: the cases that an MM fit rejects are out of line, and matter.
#' * `"masking"`: a group is out of line, and moves the fit a tenth further than its
#'   members' own effects could add up to; or two cases with Cook's distances under
#'   0.5 together move it out of its 95% confidence region, and clean data would be
#'   expected to have less than one such pair.
#' * `"cases"`: one case is out of line and matters, or alone determines a slope; or
#'   the residuals follow a curve, by Tukey's test; or their spread more than doubles
#'   from one end of the fitted values to the other.
#' * `"fragility"`: a slope owes its significance at 5% to cases that are out of
#'   line, or to far fewer than its t value implies. For a robust fit, its sign.
#' * `"collinearity"`: a column is aliased, or a variance inflation factor is over
#'   10, after any shrinking.
#' * `"shrinkage"`: a shrunk fit predicts left-out cases clearly worse than it would
#'   without shrinking.
#'
#' Cases are *out of line* by the F test for deleting them from least squares, with
#' Bonferroni's allowance for all the sets of that size. Half of that allowance is
#' shared out by leverage. They *matter* if deleting them moves some combination of
#' the coefficients by a standard error, or lowers the error's standard deviation by
#' a tenth.
#'
#' The checks assume independent errors of equal variance, given the weights, so a
#' curve or an unequal spread can pass for outliers. For clustered data, see
#' [cluster_influence()].
#'
#' @section What is left out:
#' A check that cannot run is a `"note"` that starts "Not checked". A fit from
#' [keel_chunked()] has no rows to check, there is no MM fit with absorbed factors,
#' and most checks need residual degrees of freedom. On large data the searches look
#' at the rows and slopes that are most likely to matter, and the findings say so.
#'
#' @param fit A fit, from keel or [lm()].
#' @return A data frame of class `"keel_diagnosis"`, with a row for each check, the
#'   gravest first: `check`, `severity` (`"problem"`, `"note"` or `"fine"`), `finding`,
#'   and `advice`, which is the text of a call to run next, or empty.
#' @seealso [collinearity()], [case_influence()], [group_influence()], [keel-robust],
#'   [fragility()], [compare_fits()].
#' @examples
#' diagnose(lm(stack.loss ~ ., stackloss))
#'
#' fit <- keel(Employed ~ ., longley)
#' diagnose(fit)
#' @export
diagnose <- function(fit, cluster = NULL, time = NULL) {
  expression <- substitute(fit)
  given <- list(cluster = substitute(cluster), time = substitute(time))
  env <- parent.frame()
  check_supplied(fit)
  advise <- adviser(expression, env, inherits(fit, "keel"))
  fit <- check_fit(fit)
  source <- find_source(fit, env)
  columns <- structure_columns(
    fit, source, check_evaluates(cluster, "cluster"), check_evaluates(time, "time"), given
  )
  # The warnings of the fits that are tried are not about the user's.
  suppressWarnings(classes = "keel_warning", {
    findings <- diagnose_rows(fit, source, columns)
    findings$collinearity <- diagnose_collinearity(fit, source, faulty_cases(findings))
    findings$shrinkage <- if (!is_unshrunk(fit)) diagnose_shrinkage(fit, source)
    flag <- function(name) vapply(findings, function(found) isTRUE(found[[name]]), NA)
    field <- function(name) unname(vapply(findings, `[[`, "", name))
    findings <- findings[order(match(field("severity"), severities), !flag("is_first"))]
    pictures <- lapply(Filter(is_problem, findings), function(found) found$picture())
  })
  structure(
    list(
      check = names(findings), severity = field("severity"), finding = field("finding"),
      advice = unname(vapply(findings, function(found) advise(found$advice), ""))
    ),
    row.names = seq_along(findings), class = c("keel_diagnosis", "data.frame"),
    cases = stats::nobs(fit), estimator = describe_estimator(fit), base = describe_base(fit)[1L],
    errors = if (has_errors(fit)) describe_errors(fit), symptoms = names(which(flag("is_symptom"))),
    is_partial = any(flag("is_partial")),
    pictures = if (length(pictures) > 0L) pictures else sound_picture(fit)
  )
}

sound_picture <- function(fit) {
  if (has_rows(fit)) {
    list(residuals = new_picture(
      fit$fitted.values, weighted_residuals(fit), "Fitted value", "Residual", "smooth",
      shown = counted_rows(fit_rows(fit))
    ))
  }
}
