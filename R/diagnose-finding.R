# A finding of `diagnose()`, and the phrases that findings share.

severities <- c("problem", "note", "fine")

# `advice` is a call in terms of `fit`. A check that finds more than chance gives adds, in `...`:
#
# * `chance`, the log of a bound on the chance of such evidence in sound data.
# * `mend`, a function that gives a draft with the fault mended, and `picture`, one that gives what
#   the plot shows. They are called only for the finding that is chosen as a cause.
# * `set`, the cases that it names.
new_finding <- function(severity, text, advice = NULL, ...) {
  list(severity = severity, finding = paste(text, collapse = ""), advice = advice, ...)
}

not_checked <- function(reason, advice = NULL) {
  new_finding("note", c("Not checked: ", reason, "."), advice)
}

is_problem <- function(finding) identical(finding$severity, "problem")

add_text <- function(finding, ...) {
  replace(finding, "finding", paste(c(finding$finding, ...), collapse = ""))
}

# Points, of which the `flagged` are coloured and the first of those have `labels`. `guide` is
# "smooth", "series", "diagonal" or "none", and `curve` has the `x` and `y` of any further lines.
new_picture <- function(x, y, xlab, ylab, guide = "none", curve = NULL, flagged = integer(),
                        labels = character(), shown = seq_along(x)) {
  if (length(shown) > robust_sample) {
    shown <- shown[unique(spread_positions(robust_sample, length(shown)))]
  }
  flagged <- utils::head(flagged, robust_sample)
  shown <- c(flagged, setdiff(shown, flagged))
  list(
    x = as.double(x[shown]), y = as.double(y[shown]), xlab = xlab, ylab = ylab, guide = guide,
    curve = curve, flagged = length(flagged), labels = labels
  )
}

# "case 4", or "cases 4, 7 and 9". Of a long set, it names the first.
format_cases <- function(set, fit) {
  most <- max(3L, sum(cumsum(nchar(set_labels(utils::head(set, 10L), fit))) <= 60L))
  labels <- set_labels(if (length(set) <= most) sort(set) else set, fit)
  paste(if (length(set) == 1L) "case" else "cases", format_list(labels, most = most))
}

format_terms <- function(terms, most = 4L) {
  terms <- unique(terms)
  named <- vapply(utils::head(terms, most + 1L), format_names, "")
  format_list(named[seq_along(terms)], most = if (length(terms) == most + 1L) most + 1L else most)
}

rough_number <- function(x, digits = 2L) {
  vapply(signif(x, digits), format, "", big.mark = ",", scientific = 4L)
}

percent <- function(share) paste0(rough_number(100 * share), "%")

capitalised <- function(text) sub("^(.)", "\\U\\1", paste(text, collapse = ""), perl = TRUE)

# What deleting cases does, as the end of a sentence.
describe_effect <- function(shift, ratio) {
  if (is.na(shift)) {
    "leaves a coefficient undetermined"
  } else if (shift > 1000) {
    "leaves an almost exact fit"
  } else if (shift > 1 || ratio <= 1 / 0.9) {
    c("moves the fit by ", rough_number(shift), " standard errors")
  } else {
    c("lowers the error's standard deviation by ", percent(1 - 1 / ratio))
  }
}
