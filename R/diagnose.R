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
diagnose <- function(fit) {
  advise <- adviser(substitute(fit), parent.frame())
  given <- fit
  fit <- check_fit(fit)
  # Among equals, outliers come first, since they can cause all the rest.
  findings <- c(
    diagnose_rows(fit),
    list(collinearity = diagnose_collinearity(fit)),
    if (!is_unshrunk(fit)) list(shrinkage = diagnose_shrinkage(fit))
  )
  findings <- findings[order(match(vapply(findings, `[[`, "", "severity"), severities))]
  field <- function(name) unname(vapply(findings, `[[`, "", name))
  structure(
    list(
      check = names(findings), severity = field("severity"), finding = field("finding"),
      advice = unname(vapply(findings, function(found) advise(found$calls, given, fit), ""))
    ),
    row.names = seq_along(findings), class = c("keel_diagnosis", "data.frame"),
    cases = stats::nobs(fit), estimator = describe_estimator(fit), base = describe_base(fit)[1L]
  )
}

# A function that writes advice as the user would, who calls the fit `expression` in `env`.
adviser <- function(expression, env) {
  if (!is.language(expression) || identical(expression, quote(.))) {
    expression <- quote(fit)
  }
  exports <- getNamespaceExports("keel")
  function(calls, given, fit) {
    updates <- vapply(calls, function(call) "update" %in% all.names(call), NA)
    call <- calls[!updates | has_its_data(fit, env)][1L][[1L]]
    if (is.null(call)) {
      return("")
    }
    if ("update" %in% all.names(call) && !inherits(given, "keel")) {
      call <- do.call(substitute, list(call, list(fit = quote(as_keel(fit)))))
    }
    hidden <- Filter(function(name) !exists(name, env), intersect(all.names(call), exports))
    names <- sapply(hidden, function(name) call("::", quote(keel), as.name(name)), simplify = FALSE)
    deparse1(do.call(substitute, list(call, c(list(fit = expression), names))), collapse = "\n")
  }
}

# Whether the variables that the fit's call takes its data from are to be found in `env`.
has_its_data <- function(fit, env) {
  sources <- as.list(fit$call)[c("formula", "data", "x", "y", "chunks")]
  if (is.null(fit$call[["data"]]) && is.null(fit$call[["chunks"]])) {
    sources <- c(sources, as.list(attr(fit$terms, "variables"))[-1L])
  }
  is_there <- function(source) {
    # It is `d` in `subset(d, x > 0)` and in `d$x`.
    while (is.call(source) && length(source) > 1L && !rlang::is_call(source, c("::", "~"))) {
      source <- source[[2L]]
    }
    # Where `data` or `df` has gone, a function of that name is left.
    !is.name(source) || !is.function(get0(as.character(source), env, ifnotfound = identity))
  }
  all(vapply(sources, is_there, NA))
}

diagnose_rows <- function(fit) {
  checks <- c("outliers", "masking", "cases", "fragility")
  obstacle <- rows_obstacle(fit)
  if (!is.null(obstacle)) {
    return(stats::setNames(rep(list(not_checked(obstacle)), length(checks)), checks))
  }
  screen <- screen_cases(fit)
  outliers <- find_outliers(screen)
  # Outliers could bend the model's form, so it is judged without them.
  clean <- if (has_outliers(outliers)) outliers$rest else screen$plain
  form <- if (clean$df.residual >= 3 && stats::sigma(clean) > rounding_error(clean)) {
    Filter(Negate(is.null), list(diagnose_curve(clean), diagnose_spread(clean)))
  }
  list(
    outliers = diagnose_outliers(screen, outliers, is_misshapen = length(form) > 0L),
    masking = diagnose_masking(screen, outliers$set),
    cases = diagnose_cases(screen, outliers, form), fragility = diagnose_fragility(screen)
  )
}

rows_obstacle <- function(fit) {
  if (!has_rows(fit)) {
    "a fit from chunks keeps no rows"
  } else if (has_given_base(fit)) {
    "a `base` that was given cannot be found again without a case"
  } else if (fit$rank == 0L) {
    "the fit has no coefficient"
  } else if (fit$df.residual < 2 && (is_unshrunk(fit) || fit$df.residual > 0)) {
    "there are too few cases for the coefficients"
  } else if (!isTRUE(stats::sigma(fit) > rounding_error(fit))) {
    "the fit is exact, for all of the cases or for most"
  }
}
