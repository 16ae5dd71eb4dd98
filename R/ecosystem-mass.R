#' @exportS3Method MASS::dropterm
dropterm.keel <- function(object, ..., sorted = FALSE) { # nolint: object_name_linter.
  sort_terms(drop1.keel(object, ...), sorted)
}

#' @exportS3Method MASS::addterm
addterm.keel <- function(object, ..., sorted = FALSE) { # nolint: object_name_linter.
  sort_terms(add1.keel(object, ...), sorted)
}

sort_terms <- function(table, sorted) {
  if (check_flag(sorted)) table[order(table[["AIC"]] %||% table[["Cp"]]), ] else table
}
