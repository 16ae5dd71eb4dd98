# The printout of `summary()`.

#' @rdname summary.keel
#' @export
print.summary.keel <- function(x, digits = max(3L, getOption("digits") - 3L),
                               symbolic.cor = x$symbolic.cor, # nolint: object_name_linter.
                               ..., n = NULL) {
  check_dots(print_arguments, onward = setdiff(names(formals(stats::printCoefmat)), "..."))
  digits <- check_count(digits, max = 22)
  shown <- leading_positions(x$ranking %||% seq_along(x$aliased), n, x$df[2L])
  print_call(x$call)
  cat(x$description, "", sep = "\n")
  print_residuals(x, digits)
  print_coefficient_table(x, shown, digits, ...)
  cat(
    "\n", describe_sigma(x), ": ",
    format(signif(x$robust_scale %||% x$sigma, digits)), " on ",
    format(x$t_df, digits = digits, scientific = FALSE), " degrees of freedom\n",
    sep = ""
  )
  omitted <- stats::naprint(x$na.action)
  if (nzchar(omitted)) {
    cat("  (", omitted, ")\n", sep = "")
  }
  print_explained(x, digits)
  print_weighted_down(x$weighted_down)
  if (!is.null(x$correlation)) {
    among <- which(!x$aliased) %in% shown
    print_correlation(x$correlation[among, among, drop = FALSE], digits, check_flag(symbolic.cor))
  } else if (isTRUE(symbolic.cor)) {
    warn_unused("symbolic.cor", "on a summary that was made without `correlation = TRUE`.")
  }
  cat("\n")
  invisible(x)
}

print_residuals <- function(x, digits) {
  if (is.null(x$residuals)) {
    return()
  }
  cat(if (x$weighted) "Weighted ", "Residuals:\n", sep = "")
  quartiles <- stats::quantile(x$residuals, names = FALSE)
  names(quartiles) <- c("Min", "1Q", "Median", "3Q", "Max")
  print(zapsmall(quartiles, digits + 1L), digits = digits)
  cat("\n")
}

print_coefficient_table <- function(x, shown, digits, ...,
                                    na.print = "NA") { # nolint: object_name_linter.
  if (length(x$aliased) == 0L) {
    return(cat("No coefficients\n"))
  }
  cat("Coefficients:")
  if (any(x$aliased)) {
    cat(" (", sum(x$aliased), " not defined because of singularities)", sep = "")
  }
  cat("\n")
  table <- with_aliased(x, printed_table(x))[shown, , drop = FALSE]
  places <- list(
    cs.ind = which(colnames(table) %in% c("Estimate", "Unshrunk", "Std. Error")),
    tst.ind = match("t value", colnames(table))
  )
  given <- list(table, digits = digits, na.print = na.print, ...)
  do.call(stats::printCoefmat, c(given, places[!names(places) %in% names(given)]))
  print_left_off(length(shown), length(x$aliased))
  cat(paste0(describe_table(x), "\n", recycle0 = TRUE), sep = "")
  lapply(x$notes, print_wrapped)
}

# Whether the table shows the base estimate beside the shrunk one.
has_halves <- function(x) x$vcov_type == "unshrunk" && !is_unshrunk(x) && !all(x$total_test)

# A summary that an earlier release saved has no `se_type`.
is_classical <- function(x) (x$se_type %||% "iid") == "iid"

printed_table <- function(x) {
  table <- x$coefficients
  base <- if (has_halves(x)) cbind(Unshrunk = x$unshrunk[, 1L], x$unshrunk[, 2L, drop = FALSE])
  df <- if (!is_classical(x)) round(x$test_df, 1L)
  cbind(table[, 1:2, drop = FALSE], base, table[, 3L, drop = FALSE], df, table[, 4L, drop = FALSE])
}

print_correlation <- function(correlation, digits, symbolic) {
  if (ncol(correlation) < 2L) {
    return()
  }
  cat("\nCorrelation of Coefficients:\n")
  if (symbolic) {
    return(print(stats::symnum(correlation, abbr.colnames = NULL)))
  }
  shown <- format(round(correlation, 2L), nsmall = 2L, digits = digits)
  shown[upper.tri(shown, diag = TRUE)] <- ""
  print(shown[-1L, -ncol(shown), drop = FALSE], quote = FALSE)
}

describe_table <- function(x) {
  if (is_unshrunk(x)) {
    return(if (is_classical(x)) {
      "Standard errors: sampling (nothing is shrunk, so they are the total too)"
    })
  }
  if (x$vcov_type == "sampling") {
    return("Standard errors: sampling (they leave out the bias of shrinking)")
  }
  c(
    "Standard errors: total (sampling error and the expected bias of shrinking)",
    if (has_halves(x)) "Tests: unshrunk, since shrinking changes the estimate and not the evidence"
  )
}

describe_sigma <- function(x) {
  if (!is.null(x$robust_scale)) {
    return("Robust residual scale")
  }
  borrowed <- isTRUE(x$plain_base) && !is_unshrunk(x) && x$df[[2L]] > 0
  paste0("Residual standard error", if (borrowed) " (least squares)")
}

print_explained <- function(x, digits) {
  number <- function(value) formatC(value, digits = digits, width = 1L)
  if (!identical(x$r.squared, 0)) {
    cat(
      "Multiple R-squared: ", number(x$r.squared), ",  Adjusted R-squared: ",
      number(x$adj.r.squared), "\n",
      sep = ""
    )
  }
  f <- x$fstatistic
  if (!is_classical(x) && anyNA(f)) {
    print_wrapped(
      "No F test of the ", f[[2L]], " slopes: too few ", group_unit(x$se_type),
      "s determine them."
    )
  } else if (!is.null(f)) {
    p_value <- stats::pf(f[[1L]], f[[2L]], f[[3L]], lower.tail = FALSE)
    cat(
      "F-statistic", if (!is_unshrunk(x)) " (least squares)", ": ", number(f[[1L]]), " on ",
      f[[2L]], " and ", format(round(f[[3L]], 1L), scientific = FALSE), " DF,  p-value: ",
      format.pval(p_value, digits = digits), "\n",
      sep = ""
    )
  }
}

print_weighted_down <- function(weighted_down) {
  for (type in names(weighted_down)) {
    weights <- weighted_down[[type]]
    shown <- utils::head(weights, 10L)
    cases <- c(
      sprintf("%s (%.3f)", names(shown), shown),
      if (length(weights) > 10L) paste(format_count(length(weights) - 10L), "more")
    )
    print_wrapped(
      "Cases with a ", type, " weight under 0.5: ",
      if (length(cases) == 0L) "none" else format_list(cases, most = Inf)
    )
  }
}
