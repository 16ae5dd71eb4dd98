# The printouts of several responses.

#' @rdname keel-multi
#' @param digits Significant digits to print.
#' @param n The most coefficients to print.
#' @export
print.keel_multi <- function(x, digits = max(3L, getOption("digits") - 3L), ..., n = NULL) {
  check_dots(print_arguments)
  digits <- check_count(digits, max = 22)
  fits <- lapply(unclass(x), check_fit, "x")
  first <- fits[[1L]]
  print_call(attr(x, "call"))
  for (name in names(fits)) {
    print_wrapped(name, ": ", describe_estimator(fits[[name]]))
    notes <- c(describe_base(fits[[name]]), describe_tuning(fits[[name]]))
    writeLines(strwrap(notes, max(getOption("width"), 40L), indent = 2L, exdent = 4L))
  }
  errors <- if (has_errors(first)) paste0("Errors: ", describe_errors(first))
  lapply(c(describe_penalties(first), errors), print_wrapped)
  cat("\nCoefficients:\n")
  shown <- leading_positions(coefficient_ranking(first), n, first$df.residual)
  print(stats::coef(x)[shown, , drop = FALSE], digits = digits)
  print_left_off(length(shown), length(first$coefficients))
  cat("\n")
  invisible(x)
}

#' @export
print.keel_joint <- function(x, n = 10, digits = 3, ...) {
  if (!has_flags(x)) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  title <- paste0(
    "Joint influence on ", format_list(attr(x, "responses")), ", by ", attr(x, "deletion"),
    " deletion"
  )
  print_flagged(x, title, "cases", n, digits)
}
