#' @rdname diagnose
#' @param x A result of `diagnose()`.
#' @param ... Must be empty.
#' @export
print.keel_diagnosis <- function(x, ...) {
  columns <- c("check", "severity", "finding", "advice")
  if (is.null(attr(x, "cases")) || !all(columns %in% names(x))) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  problems <- sum(x$severity == "problem")
  print_wrapped(
    if (problems == 0L) "No" else problems, if (problems > 1L) " problems" else " problem",
    " found in a fit to ", format_count(attr(x, "cases")), " cases",
    if (any(startsWith(x$finding, "Not checked"))) ", by the checks that could run"
  )
  for (line in c(paste("Estimator:", attr(x, "estimator")), attr(x, "base"))) {
    print_wrapped(line)
  }
  cat("\n")
  marks <- format(c(problem = "PROBLEM", note = "note", fine = "fine"), width = 9L)
  margin <- strrep(" ", 9L)
  for (i in seq_len(nrow(x))) {
    lines <- strwrap(paste0(x$check[i], ": ", x$finding[i]), max(getOption("width"), 40L) - 9L)
    lines <- c(lines, if (nzchar(x$advice[i])) paste("Next:", x$advice[i]))
    cat(paste0(c(marks[x$severity[i]], rep(margin, length(lines) - 1L)), lines), sep = "\n")
  }
  invisible(x)
}
