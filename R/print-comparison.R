#' @rdname compare_fits
#' @param digits Significant digits to print.
#' @export
print.keel_comparison <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(print_arguments)
  digits <- check_count(digits, max = 22)
  table <- as.data.frame.data.frame(x)
  if (length(x[["coefficients"]]) > 0L) {
    cat("Coefficients:\n")
    print(x$coefficients, digits = digits)
    cat("\n")
  }
  print(table[names(table) != "coefficients"], digits = digits)
  if (isFALSE(attr(x, "comparable"))) {
    print_wrapped(
      "These fits have different working designs, so their bias2, variance and mse do not compare."
    )
  }
  invisible(x)
}
