# A column has no coefficient because it is constant or depends on others. If a new row breaks
# that relation, then the data cannot say what it predicts.

# Warns, or not, as `action` asks. Returns the rows of `new` to leave `blank`, and those to be
# `reported` in the attribute "non-estim".
treat_undetermined <- function(fit, new, action, tol) {
  actions <- c("warnif", "simple", "non-estim", "NA", "NAwarn")
  action <- check_choice(action, actions, "rankdeficient")
  tol <- check_number(tol, min = 0, open = TRUE)
  if (!anyNA(all_coefficients(fit))) {
    return(if (action == "non-estim") list(reported = integer()))
  }
  if (action == "simple") {
    warn_keel(
      "Some predictions may not be determined by the data.", "The fit has a coefficient of `NA`.",
      "Use `rankdeficient = \"NA\"` to find them.",
      class = "undetermined"
    )
    return()
  }
  broken <- broken_relations(fit, new$rows, tol)
  rows <- broken$rows
  labels <- slope_labels(fit)[broken$columns]
  if (any(rows) && action %in% c("warnif", "NAwarn")) {
    warn_keel(
      "Some predictions are not determined by the data.",
      paste0(
        "In the fit, ", format_names(unique(replace(labels, is.na(labels), "absorb"))),
        " did not vary apart from the other columns. In `newdata` it does, in ",
        format_rows(which(rows), new$cases), "."
      ),
      if (action == "warnif") "The predictions take its coefficient for zero.",
      class = "undetermined"
    )
  }
  list(
    blank = if (startsWith(action, "NA")) rows,
    reported = if (action == "non-estim") stats::setNames(which(rows), new$cases[rows])
  )
}
