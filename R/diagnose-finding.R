# A finding of `diagnose()`, and the phrases that findings share.

severities <- c("problem", "note", "fine")

# `calls` are in terms of `fit`. The advice is the first of them that can run.
new_finding <- function(severity, text, ...) {
  list(severity = severity, finding = paste(text, collapse = ""), calls = list(...))
}

not_checked <- function(reason, ...) {
  new_finding("note", c("Not checked: ", reason, "."), ...)
}

# "case 4", or "cases 4, 7 and 9". Of a long set, it names the first.
format_cases <- function(set, fit) {
  most <- max(3L, sum(cumsum(nchar(set_labels(utils::head(set, 10L), fit))) <= 30L))
  labels <- set_labels(if (length(set) <= most) sort(set) else set, fit)
  paste(if (length(set) == 1L) "case" else "cases", format_list(labels, most = most))
}

format_terms <- function(terms) {
  format_list(vapply(utils::head(terms, 5L), format_names, "")[seq_along(terms)], most = 4L)
}

rough_number <- function(x) {
  format(signif(x, 2L), big.mark = ",", scientific = 4L)
}

# What deleting cases does, as the end of a sentence.
describe_effect <- function(shift, ratio) {
  if (is.na(shift)) {
    "leaves a coefficient undetermined"
  } else if (shift > 1000) {
    "leaves an almost exact fit"
  } else if (shift > 1 || ratio <= 1 / 0.9) {
    c("moves the fit by ", rough_number(shift), " standard errors")
  } else {
    c("lowers the error's standard deviation by ", rough_number(100 * (1 - 1 / ratio)), "%")
  }
}
