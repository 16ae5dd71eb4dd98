# The check of `diagnose()` on single cases.

diagnose_cases <- function(screen, outliers, draft) {
  sole <- if (screen$df > 0) which(is_fitted_exactly(screen$tests))
  findings <- Filter(length, list(
    diagnose_single_cases(screen, outliers, draft), diagnose_sole_cases(screen, sole, draft)
  ))
  if (length(findings) == 0L) {
    return(new_finding("fine", "No single case stands out."))
  }
  ranks <- match(vapply(findings, `[[`, "", "severity"), severities)
  gravest <- findings[ranks == min(ranks)]
  if (is_problem(gravest[[1L]])) {
    return(gravest[[1L]])
  }
  text <- paste(vapply(gravest, `[[`, "", "finding"), collapse = " ")
  replace(gravest[[length(gravest)]], "finding", text)
}

diagnose_single_cases <- function(screen, outliers, draft) {
  fit <- screen$fit
  # No allowance makes a smaller residual rare.
  cases <- which(abs(screen$tests$rstudent) > 1.9)
  if (!has_plain_base(fit)) {
    # Outliers can turn least squares against cases that a robust fit predicts well.
    cases <- cases[which(abs(screen$own$rstudent[cases]) > 2.5)]
  }
  chances <- case_chances(screen, cases)
  shifts <- abs(screen$own$dffits[cases])
  ratios <- stats::sigma(fit) / screen$own$sigma[cases]
  look <- quote(case_influence(fit))
  strays <- function(chosen, grave) {
    chosen <- which(chosen)[order(-shifts[which(chosen)])]
    first <- chosen[[1L]]
    text <- c(
      "The others do not predict ", format_cases(cases[chosen], draft$fit), ". Deleting ",
      if (length(chosen) > 1L) format_cases(cases[first], draft$fit) else "it", " ",
      describe_effect(shifts[first], ratios[first]), "."
    )
    case_finding(grave, text, look, cases[chosen], min(chances[chosen]), screen, draft)
  }
  grave <- is_grave(screen, "cases", chances, shifts, ratios)
  swamped <- is_swamped(cases, outliers)
  if (any(grave)) {
    # A robust fit can go astray too, and then one case is the better explanation.
    swamped <- swamped & (outliers$chance %||% Inf) < min(chances[grave])
  }
  if (any(grave) && all(swamped[grave])) {
    text <- c(
      "The fit misses ", format_cases(cases[grave], draft$fit),
      " only because the outliers pull it away."
    )
    return(new_finding("note", text, look))
  }
  grave <- grave & !swamped
  if (any(grave)) {
    return(strays(grave, TRUE))
  }
  if (any(chances < log(0.05))) {
    return(strays(chances < log(0.05), FALSE))
  }
  leader <- which.max(screen$own$cooks_d)
  if (isTRUE(screen$own$cooks_d[leader] > 0.5)) {
    text <- c(
      "Deleting ", format_cases(leader, draft$fit), " ",
      describe_effect(abs(screen$own$dffits[leader]), 1), ", though its residual could be chance."
    )
    case_finding(FALSE, text, look, leader, NULL, screen, draft)
  }
}

# Which of `cases` the fit would pass near, but for the outliers.
is_swamped <- function(cases, outliers) {
  if (!has_outliers(outliers)) {
    return(logical(length(cases)))
  }
  errors <- weighted_residuals(outliers$rest)[cases] / stats::sigma(outliers$rest)
  !cases %in% outliers$set & abs(errors) < 2.5
}

# A case of leverage 1 is to be expected in a rare level of a factor, but not in a number's slope.
diagnose_sole_cases <- function(screen, sole, draft) {
  if (length(sole) == 0L) {
    return(NULL)
  }
  fit <- screen$fit
  plain <- screen$plain
  codes <- replace(integer(row_count(fit)), sole, 1L)
  changes <- core(rs_cluster_influence(plain, influence_rows(plain), codes, 1))
  lost <- kept_positions(plain)[is.nan(changes$changes)]
  given <- draft$fit
  numbers <- intersect(continuous_columns(given$terms, given$assign), which(given$assign > 0L))
  slopes <- lost[names(fit$coefficients)[lost] %in% names(given$coefficients)[numbers]]
  subject <- if (length(slopes) > 0L) {
    format_terms(names(fit$coefficients)[slopes])
  } else {
    if (length(sole) > 1L) "some levels of a factor" else "a level of a factor"
  }
  text <- c("Nothing but ", format_cases(sole, given), " determines ", subject, ".")
  if (length(slopes) == 0L) {
    return(new_finding("note", text, quote(case_influence(fit))))
  }
  picture <- function() {
    x <- rows_matrix(fit_rows(fit), slopes[[1L]] - has_intercept(fit))
    new_picture(
      x, rows_response(fit_rows(fit)), names(fit$coefficients)[slopes[[1L]]], "Response",
      flagged = sole, labels = set_labels(utils::head(sole, 5L), given)
    )
  }
  text <- c(text, " No other case can bear that estimate out, and only more data can mend it.")
  new_finding("problem", text, picture = picture)
}
