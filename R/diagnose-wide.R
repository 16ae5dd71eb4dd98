# The check of `diagnose()` for outliers, where there are too few cases for a robust base.

# Clean data have a case set aside now and then, but hardly ever one this many scales out.
far_error <- 6

# `findings`, with the outliers that a robust ridge fit sets aside, if that is the fit to ask.
with_wide_outliers <- function(findings, fit, source) {
  robust <- wide_robust_fit(fit)
  if (is.null(robust)) {
    return(findings)
  }
  errors <- abs(weighted_residuals(robust)) / robust$robust_scale
  set <- which(robust_weights(robust, "robustness") == 0)
  set <- unname(set[order(-errors[set])])
  if (length(set) == 0L) {
    findings$outliers <- new_finding("fine", "A robust ridge fit sets no case aside.")
    return(findings)
  }
  resists <- has_wide_weights(fit)
  text <- c(
    if (resists) "This fit" else "A robust ridge fit", " sets aside ", format_cases(set, fit),
    ". The others miss ", if (length(set) > 1L) "them by up to " else "it by ",
    rough_number(max(errors[set])), " times their usual error.",
    if (resists) " It resists them already."
  )
  changes <- c(list(robust = "mm"), robust_rules(fit))
  picture <- function() {
    new_picture(
      robust$fitted.values, weighted_residuals(robust), "Fitted value of the robust fit",
      "Residual", flagged = set, labels = set_labels(utils::head(set, 5L), fit),
      shown = counted_rows(fit_rows(fit))
    )
  }
  findings$outliers <- new_finding(
    if (!resists && max(errors[set]) > far_error) "problem" else "note", text,
    if (!resists) update_call(source, changes), set = set, picture = picture, is_cause = TRUE
  )
  findings$cases <- as_symptom(findings$cases, set)
  findings
}

# `NULL` unless the robust form of `fit` takes its weights from a ridge fit.
wide_robust_fit <- function(fit) {
  if (has_wide_weights(fit)) {
    return(fit)
  }
  eligible <- has_rows(fit) && has_plain_base(fit) && !has_absorbed(fit) && !has_errors(fit)
  if (eligible && !is_unshrunk(fit) && fit$df.residual < fit$rank / 4) {
    robust <- tryCatch(with_mm_base(fit), keel_error = function(error) NULL)
    if (has_wide_weights(robust)) robust
  }
}
