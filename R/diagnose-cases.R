# The check of `diagnose()` on single cases. It also carries the findings on the model's `form`.

diagnose_cases <- function(screen, outliers, form) {
  sole <- if (screen$df > 0) which(is_fitted_exactly(screen$tests))
  findings <- list(diagnose_sole_cases(screen, sole), diagnose_single_cases(screen, outliers))
  findings <- c(form, Filter(Negate(is.null), findings))
  if (length(findings) == 0L) {
    return(new_finding("fine", "No single case stands out."))
  }
  ranks <- match(vapply(findings, `[[`, "", "severity"), severities)
  gravest <- findings[ranks == min(ranks)]
  replace(gravest[[1L]], "finding", paste(vapply(gravest, `[[`, "", "finding"), collapse = " "))
}

diagnose_single_cases <- function(screen, outliers) {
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
  matters <- does_matter(shifts, ratios)
  look <- quote(case_influence(fit))
  strays <- function(chosen) {
    chosen <- which(chosen)[order(-shifts[which(chosen)])]
    first <- chosen[[1L]]
    c(
      "The others do not predict ", format_cases(cases[chosen], fit), ". Deleting ",
      if (length(chosen) > 1L) format_cases(cases[first], fit) else "it", " ",
      describe_effect(shifts[first], ratios[first]), "."
    )
  }
  grave <- is_out_of_line(chances, "cases") & matters
  swamped <- is_swamped(cases, outliers)
  if (any(grave) && all(swamped[grave])) {
    text <- c(
      "The fit misses ", format_cases(cases[grave], fit), " only because the outliers pull it away."
    )
    return(new_finding("note", text, look))
  }
  grave <- grave & !swamped
  if (any(grave)) {
    return(new_finding("problem", strays(grave), look))
  }
  if (any(chances < log(0.05))) {
    return(new_finding("note", strays(chances < log(0.05)), look))
  }
  leader <- which.max(screen$own$cooks_d)
  if (isTRUE(screen$own$cooks_d[leader] > 0.5)) {
    text <- c(
      "Deleting ", format_cases(leader, fit), " ",
      describe_effect(abs(screen$own$dffits[leader]), 1), ", though its residual could be chance."
    )
    new_finding("note", text, look)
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
diagnose_sole_cases <- function(screen, sole) {
  if (length(sole) == 0L) {
    return(NULL)
  }
  fit <- screen$fit
  plain <- screen$plain
  codes <- replace(integer(row_count(fit)), sole, 1L)
  changes <- core(rs_cluster_influence(plain, influence_rows(plain), codes, 1))
  lost <- kept_positions(plain)[is.nan(changes$changes)]
  slopes <- intersect(lost[fit$assign[lost] > 0L], continuous_columns(fit$terms, fit$assign))
  subject <- if (length(slopes) > 0L) {
    format_terms(names(fit$coefficients)[slopes])
  } else {
    if (length(sole) > 1L) "some levels of a factor" else "a level of a factor"
  }
  text <- c("Nothing but ", format_cases(sole, fit), " determines ", subject, ".")
  new_finding(if (length(slopes) > 0L) "problem" else "note", text, quote(case_influence(fit)))
}
