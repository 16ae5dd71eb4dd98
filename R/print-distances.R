#' @rdname robust_distances
#' @param n The most cases to print. The farthest come first.
#' @param digits The number of significant digits.
#' @param ... Not used. Other arguments are an error, but for those of `print()` itself.
#' @export
print.keel_distances <- function(x, n = 10, digits = 4, ...) {
  # Other packages filter rows and keep the attributes.
  if (!all(c("robust", "flagged") %in% names(x)) || !identical(nrow(x), attr(x, "cases"))) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  n <- if (identical(n, Inf)) n else check_count(n)
  cat(
    "Squared robust distances (", toupper(attr(x, "method")),
    if (attr(x, "exhaustive")) ", every subset tried", ") in ", format_dimensions(x), "\n",
    sum(x$flagged, na.rm = TRUE), " of ", sum(!is.na(x$robust)),
    " cases are beyond the cutoff of ", format(attr(x, "cutoff"), digits = digits), ".\n",
    if (has_few_rows(x)) "With under five rows for each dimension, the list is fragile.\n",
    if (length(attr(x, "left_out")) > 0L) {
      paste0("Left out, as half tied or times a dummy: ", format_names(attr(x, "left_out")), ".\n")
    },
    "\n",
    sep = ""
  )
  print(x[utils::head(order(-x$robust), n), ], digits = digits)
  if (nrow(x) > n) {
    cat("... and ", nrow(x) - n, " more. Use `print(n = Inf)` to see them.\n", sep = "")
  }
  invisible(x)
}
