#' @rdname diagnose
#' @param x A result of `diagnose()`.
#' @param ... Graphical parameters for `plot()`. Otherwise it must be empty.
#' @export
print.keel_diagnosis <- function(x, ...) {
  columns <- c("check", "severity", "finding", "advice")
  if (is.null(attr(x, "cases")) || !all(columns %in% names(x))) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  problems <- sum(x$severity == "problem")
  skipped <- startsWith(x$finding, "Not checked")
  print_wrapped(
    if (problems == 0L) "No" else problems, if (problems > 1L) " problems" else " problem",
    " found in a fit to ", format_count(attr(x, "cases")), " cases",
    if (any(skipped) || isTRUE(attr(x, "is_partial"))) ", by the checks that could run"
  )
  errors <- if (!is.null(attr(x, "errors"))) paste("Errors:", attr(x, "errors"))
  for (line in c(paste("Estimator:", attr(x, "estimator")), attr(x, "base"), errors)) {
    print_wrapped(line)
  }
  cat("\n")
  # The less there is to say of a check, the sooner it is cut to its name.
  briefs <- list(
    FALSE, x$severity == "fine" & x$check != "dependence", x$severity == "fine",
    x$severity == "fine" | (x$severity == "note" & !skipped)
  )
  for (brief in briefs) {
    lines <- diagnosis_lines(x, brief | x$check %in% attr(x, "symptoms"))
    if (length(lines) <= screen_lines) {
      break
    }
  }
  cat(lines, sep = "\n")
  invisible(x)
}

# With the heading, that makes a screen of 24.
screen_lines <- 20L

# Checks with the same finding share a line, and those that are `brief` are only named.
diagnosis_lines <- function(x, brief) {
  marks <- format(c(problem = "PROBLEM", note = "note", fine = "fine"), width = 9L)
  is_symptom <- x$check %in% attr(x, "symptoms")
  texts <- replace(x$finding, brief, ifelse(x$severity == "note", "See `$finding`.", "")[brief])
  texts[is_symptom] <- "Nothing more, once the rest is allowed for."
  advice <- replace(x$advice, brief, "")
  is_long <- nchar(advice) > 240L
  advice[is_long] <- paste0("the call in `$advice[", which(is_long), "]`")
  keys <- paste(x$severity, texts, advice)
  unlist(lapply(which(!duplicated(keys)), function(i) {
    text <- paste0(toString(x$check[keys == keys[i]]), if (nzchar(texts[i])) ": ", texts[i])
    lines <- strwrap(text, max(getOption("width"), 40L) - 9L)
    lines <- c(lines, if (nzchar(advice[i])) paste("Next:", advice[i]))
    paste0(c(marks[x$severity[i]], rep(strrep(" ", 9L), length(lines) - 1L)), lines)
  }))
}
