#' @rdname summary.keel
#' @export
print.keel <- function(x, digits = max(3L, getOption("digits") - 3L), ..., n = NULL) {
  check_dots(print_arguments)
  digits <- check_count(digits, max = 22)
  shown <- leading_positions(coefficient_ranking(x), n, x$df.residual)
  print_call(x$call)
  cat(describe_fit(x, largest_vifs(x)), "", sep = "\n")
  if (length(x$coefficients) == 0L) {
    cat("No coefficients\n")
  } else {
    cat("Coefficients:\n")
    print(format(x$coefficients[shown], digits = digits), print.gap = 2L, quote = FALSE)
    print_left_off(length(shown), length(x$coefficients))
  }
  cat("\n")
  invisible(x)
}

# Those of the `ranking` to print, in the model's order.
leading_positions <- function(ranking, n, residual_df) {
  n <- n %||% if (length(ranking) > (if (residual_df > 0) 100L else 30L)) 20L else Inf
  sort(utils::head(ranking, if (identical(n, Inf)) n else check_count(n)))
}

print_left_off <- function(shown, all) {
  if (shown < all) {
    print_wrapped(
      "... and ", format_count(all - shown), " more. These are the leading ", shown,
      ", by size in working units. See all with `coef()`, or `print(n = Inf)`."
    )
  }
}

print_call <- function(call) {
  # A call made by `do.call()` holds the data themselves.
  lines <- deparse(call, nlines = 7L)
  cat("\nCall:", if (length(lines) > 6L) c(lines[1:6], "    ...") else lines, "", sep = "\n")
}

#' @rdname keel_estimator
#' @param x An estimator.
#' @param ... Must be empty.
#' @export
print.keel_estimator <- function(x, ...) {
  check_dots(print_arguments)
  formula <- unclass(x)$factor
  default <- function(name) {
    rule <- x[[name]]
    if (!is.null(rule)) {
      paste(name, "=", if (is.function(rule)) "your rule" else deparse1(rule))
    }
  }
  defaults <- c(default("k"), default("d"))
  print_wrapped("Shrinkage estimator", if (x$label != formula) paste0(": ", x$label))
  print_wrapped("Factor: ", formula)
  if (length(defaults) > 0L) {
    print_wrapped("By default: ", paste(defaults, collapse = ", "))
  }
  invisible(x)
}

#' @export
print.scheffe <- function(x, ...) {
  check_dots(print_arguments)
  print(x[, , drop = FALSE], ...)
  invisible(x)
}
