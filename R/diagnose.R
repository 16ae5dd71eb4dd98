#' Can this regression be trusted?
#'
#' Says in plain words what is wrong with a regression, what that does to its
#' conclusions, and which call mends it.
#'
#' One fault shows as many symptoms: a missing logarithm gives a curve, an unequal
#' spread and outliers at once. So each check offers its explanation, the best is
#' taken as the cause and mended, and the other checks look at what is left.
#'
#' A `"problem"` is something that chance rarely gives and that matters: on sound
#' data, fewer than one fit in ten has any. Its advice returns the mended fit, and
#' includes the mends of the form, the errors and the cases that stand above it.
#' `diagnose()` of that fit knows what has been mended. Where nothing mends a
#' problem, the advice is empty and the finding says so. A `"note"` is worth knowing,
#' and its advice may be only a closer look.
#'
#' A mend is a suggestion from the data alone. Check a flagged case before you leave
#' it out, and a new term against what you know of the subject. The tests of a mended
#' fit do not allow for its form having been chosen from the same data.
#'
#' @section The checks:
#' * `"form"` tries a logarithm, square, cube or spline of each predictor, a product of
#'   two, and the familiar powers of the response. The mend is the new formula.
#' * `"dependence"` looks for errors that are alike within groups, or follow each other in
#'   time. The mend is `cluster`, `time` or `vcov = "HAC"`, and `absorb` too if the
#'   groups' levels bias a slope.
#' * `"spread"` looks for errors whose size follows a predictor or the fitted value. The
#'   mend is `vcov = "HC2"`.
#' * `"outliers"` are cases that an MM fit rejects. `"masking"` is a group that moves the
#'   fit further than its members' effects add up to. `"cases"` are single ones that are
#'   out of line, or alone determine a slope. The mend is `robust = "mm"`, or `subset` for
#'   cases that it would keep. A robust fit that sets aside over a fifth is a problem.
#' * `"fragility"` is a slope that owes its significance to cases that are out of line,
#'   or to far fewer than its t value implies. For a robust fit, its sign.
#' * `"collinearity"` is an aliased column, or a variance inflation factor over 10 in a
#'   slope that is not significant. Powers and products are left aside. Ridge is advised
#'   only where it steadies the estimates and predicts no worse.
#' * `"shrinkage"` is a shrunk fit that predicts left-out cases clearly worse than its
#'   base, with k and d chosen again each time. The mend is `method = "ols"`.
#'
#' With many rows every test rejects, so a fault must also *matter*. A new term must
#' lower the error's standard deviation by a twentieth, or by half of that if it moves
#' another slope, and a spline or a new response by a tenth. Dependence or an unequal spread must
#' change some interval by a quarter, or account for a tenth of that deviation. Cases
#' must move some combination of the coefficients by a standard error, or lower it by
#' a tenth. A curve, a drift or a spread must also show without the cases that may be
#' outliers.
#'
#' Cases are *out of line* by the F test for deleting them from least squares, with
#' Bonferroni's allowance for all the sets of that size. Half of that allowance is
#' shared out by leverage. Cases that move the fit far need less evidence.
#'
#' @section Groups and time:
#' `"dependence"` looks in all the columns of the model's data, and says which it
#' tried. Groups are factors, text, and whole numbers that act as labels and not as
#' quantities. Ranges of the response are not groups. Fewer than about eight groups,
#' or seasons, are taken for a term that the model lacks. Time is a date, a column
#' with a name such as `year` or `week`, or the order of the rows, unless those are
#' sorted by the response. Columns with gaps are passed over.
#'
#' @section What is left out:
#' A check that cannot run is a `"note"` that starts "Not checked". A fit from
#' [keel_chunked()] has no rows to check, and most checks need residual degrees of
#' freedom. With absorbed factors or over 100 columns, outliers are found by trimming
#' least squares. In a shrunk fit with about as many columns as cases, or more, they are
#' those that a robust ridge fit sets aside: see [keel-robust]. If the data are
#' gone, or the fit is from a matrix, groups must be
#' given as `cluster`. On large data the searches look at a sample, or at the rows
#' and slopes that are most likely to matter, and the findings say so.
#'
#' @param fit A fit, from keel or [lm()].
#' @param cluster,time The groups, or the time, to check for dependence, in place of
#'   those that are found in the data. Each is a one-sided formula or a vector, as for
#'   [keel()].
#' @return A data frame of class `"keel_diagnosis"`, with a row for each check, the
#'   cause first: `check`, `severity` (`"problem"`, `"note"` or `"fine"`), `finding`,
#'   and `advice`, which is the text of a call, or empty. To fit a screen, the printout
#'   may only name the checks that are no problem. `plot()` draws the evidence for each
#'   problem, from at most a few thousand cases, and returns its points invisibly.
#' @seealso [keel-errors], [keel-robust], [collinearity()], [case_influence()],
#'   [group_influence()], [fragility()].
#' @examples
#' model <- lm(weight ~ Time + Diet, ChickWeight)
#' found <- diagnose(model)
#' found
#' plot(found)
#'
#' mended <- eval(str2lang(found$advice[2]))
#' diagnose(mended)
#'
#' diagnose(lm(stack.loss ~ ., stackloss))
#' diagnose(lm(Employed ~ ., longley))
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
    findings <- with_wide_outliers(diagnose_rows(fit, source, columns), fit, source)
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
