# The checks of `diagnose()` on the residuals as a whole, where the model's form is at fault rather
# than any case. They judge a least-squares fit, `plain`, and give a finding or NULL.

# Tukey's (1949) test: the squared fitted values, as one more predictor.
diagnose_curve <- function(plain) {
  df <- plain$df.residual
  fitted <- unname(plain$fitted.values) - (plain$offset %||% 0)
  spread <- max(fitted) - min(fitted)
  if (spread <= 1e6 * rounding_error(plain)) {
    return(NULL)
  }
  square <- refit(plain, y = ((fitted - mean(fitted)) / spread)^2, spec = unshrunk_spec())
  if (stats::sigma(square) <= 1e-8 * sqrt(max(plain$weights %||% 1))) {
    return(NULL)
  }
  parts <- weighted_residuals(square) * (weighted_residuals(plain) / stats::sigma(plain))
  share <- min(1, (sum(parts) / (df * stats::sigma(square)))^2)
  chance <- stats::pbeta(share, 1 / 2, (df - 1) / 2, lower.tail = FALSE, log.p = TRUE)
  # A bend that one case makes is that case's doing.
  if (is_out_of_line(chance, "curve") && share > 0.02 && max(parts / sum(parts)) < 0.5) {
    text <- c(
      "The residuals follow a curve, which explains ", rough_number(100 * share),
      "% of their variance: a term or a transformation is missing."
    )
    new_finding(if (share > 0.1) "problem" else "note", text, quote(plot(fit, which = 1)))
  }
}

# Compares the residuals' sizes in the lowest and the highest third of the fitted values. It uses
# their ranks and medians, which a few cases cannot sway.
diagnose_spread <- function(plain) {
  rows <- spread_rows(fit_rows(plain))
  sizes <- abs(unname(weighted_residuals(plain)[rows]))
  fitted <- plain$fitted.values[rows]
  # A case that is alone in its level has no residual to speak of.
  counted <- sizes > 1e-8 * stats::sigma(plain)
  cuts <- stats::quantile(fitted[counted], c(1, 2) / 3, names = FALSE)
  low <- sizes[counted & fitted <= cuts[[1L]]]
  high <- sizes[counted & fitted >= cuts[[2L]]]
  if (min(length(low), length(high)) < 10L || diff(cuts) <= 1e6 * rounding_error(plain)) {
    return(NULL)
  }
  ratio <- stats::median(high) / stats::median(low)
  chance <- log(stats::wilcox.test(low, high, exact = FALSE)$p.value)
  times <- max(ratio, 1 / ratio)
  if (is_out_of_line(chance, "spread") && times > 1.3) {
    text <- c(
      "The residuals are ", rough_number(times), " times as large at ",
      if (ratio > 1) "high fitted values as at low" else "low fitted values as at high",
      " ones, so the standard errors are in doubt."
    )
    new_finding(if (times > 2) "problem" else "note", text, quote(plot(fit, which = 3)))
  }
}
