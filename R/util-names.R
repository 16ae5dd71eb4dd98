# From the names or positions that a user gives, to positions.

# The positions of named coefficients.
match_coefficients <- function(names, labels, argument) {
  if (identical(names, labels)) {
    return(seq_along(labels))
  }
  positions <- match(names, labels)
  # A name that needs backticks in a formula may come without them.
  positions[is.na(positions)] <- match(encodeString(names[is.na(positions)], quote = "`"), labels)
  if (anyNA(positions)) {
    stop_keel(
      paste0("`", argument, "` must name coefficients of the model."),
      paste0("The model has no ", format_names(names[is.na(positions)], "or"), "."),
      paste0("The coefficients are ", format_names(labels), ".")
    )
  }
  positions
}

# As `match()`, but `b:a` is `a:b`, and backticks do not count.
match_terms <- function(names, labels) {
  key <- function(x) {
    parts <- strsplit(gsub("`", "", as.character(x), fixed = TRUE), ":", fixed = TRUE)
    vapply(parts, function(parts) paste(sort(parts, method = "radix"), collapse = ":"), "")
  }
  found <- match(names, labels)
  if (anyNA(found)) {
    found[is.na(found)] <- match(key(names[is.na(found)]), key(labels))
  }
  found
}

# Positions among `labels`, to take or, if negative, to leave out.
check_positions <- function(x, labels, name, whose = "coefficients'") {
  whole <- is.numeric(x) && all(abs(x) %in% seq_along(labels))
  if (!whole || length(unique(sign(x))) > 1L) {
    stop_keel(
      sprintf("`%s` must hold %s names, or positions from 1 to %d.", name, whose, length(labels)),
      describe(x)
    )
  }
  seq_along(labels)[x]
}

# A matrix may repeat a row's name, and a data frame may not.
unique_labels <- function(labels) {
  if (is.character(labels)) make.unique(replace(labels, is.na(labels), "NA")) else labels
}

# The positions of the coefficients that the argument `name` gives, by name or by position.
find_coefficients <- function(x, labels, name) {
  if (is.character(x)) match_coefficients(x, labels, name) else check_positions(x, labels, name)
}
