# A finding of `fragility()`, in words.

# Whether `x` is still as `fragility()` made it, and was not bound to another or cut down.
is_whole_fragility <- function(x) {
  columns <- c("term", "goal", "estimate", "size", "lower", "cases", "new_estimate")
  all(columns %in% names(x)) && length(attr(x, "paths")) == nrow(x)
}

#' @rdname fragility
#' @param x A result of `fragility()`.
#' @param digits Significant digits to print.
#' @export
print.keel_fragility <- function(x, digits = 2, ...) {
  if (!is_whole_fragility(x)) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  for (sentence in fragility_sentences(x, check_count(digits, max = 22))) {
    print_wrapped(sentence)
  }
  if (!is.null(attr(x, "clustering"))) {
    print_wrapped(
      "Clusters are deleted, but the test is not clustered. For one that is, ask this of `",
      attr(x, "clustering"), "`."
    )
  }
  invisible(x)
}

# One for each row.
fragility_sentences <- function(x, digits = 2) {
  vapply(seq_len(nrow(x)), function(i) {
    term <- format_names(x$term[i])
    if (identical(x$size[i], 0L)) {
      return(paste0(term, " is zero already."))
    }
    change <- describe_change(x, i, digits)
    paste0(
      if (is.na(x$size[i])) describe_none(x, i, term, change) else describe_set(x, i, term, change),
      describe_refit(x, i, digits)
    )
  }, "")
}

# What the goal asks for, as `does` and as what a set would `do`, and the numbers that show it.
describe_change <- function(x, i, digits) {
  goal <- x$goal[i]
  path <- attr(x, "paths")[[i]]
  ends <- path[c(1L, nrow(path)), ]
  from_to <- function(values) {
    values <- vapply(values, format, "", digits = digits)
    paste("from", values[1L], "to", values[2L])
  }
  numbers <- from_to(c(x$estimate[i], x$new_estimate[i]))
  if (goal == "sign") {
    does <- if (isTRUE(ends$estimate[2L] == 0)) "vanishes" else "changes sign"
    return(list(does = does, do = "change sign", numbers = paste0(", ", numbers)))
  }
  state <- paste0("significant at ", format(100 * (1 - attr(x, "level")), digits = 6), "%")
  verbs <- c("becomes", "become")
  if (goal == "opposite") {
    state <- paste(state, "with the other sign")
  } else if (abs(ends$estimate[1L]) > ends$margin[1L]) {
    verbs <- c("is no longer", "cease to be")
  }
  state <- paste(c(state, sprintf("by %s", attr(x, "tests")[i])), collapse = " ")
  t_values <- from_to(formatC(ends$estimate / ends$std_error, digits = 2, format = "f"))
  list(
    does = paste(verbs[1L], state), do = paste(verbs[2L], state),
    numbers = paste0(": it goes ", numbers, ", and t ", t_values)
  )
}

describe_set <- function(x, i, term, change) {
  size <- x$size[i]
  cases <- c(utils::head(x$cases[[i]], 5L), if (size > 5L) "...")
  fewer <- x$lower[i] - 1L
  paste0(
    "Without ", format_count(size), " of ", count_units(x, attr(x, "count")), " (",
    paste(cases, collapse = ", "), "), ", term, " ", change$does, change$numbers, ".",
    if (x$lower[i] == size) {
      if (fewer > 0L) paste0(" No ", count_units(x, fewer), " can do that.")
    } else if (fewer > 0L) {
      paste0(" A smaller set may exist, but no ", count_units(x, fewer), " can do that.")
    } else {
      " A smaller set may exist."
    }
  )
}

describe_none <- function(x, i, term, change) {
  fewer <- x$lower[i] - 1L
  sets <- paste(
    "No set of up to", format_count(attr(x, "most")), "of", count_units(x, attr(x, "count"))
  )
  if (fewer >= attr(x, "most")) {
    return(paste0(sets, " can make ", term, " ", change$do, "."))
  }
  paste0(
    sets, " was found to make ", term, " ", change$do, ". One may exist",
    if (fewer > 0L) paste0(", but no ", count_units(x, fewer), " can do that"), "."
  )
}

# What was held, and what a refit makes of the set.
describe_refit <- function(x, i, digits) {
  held <- attr(x, "held")
  confirmed <- x$confirmed[i]
  if (length(held) == 0L && !isFALSE(confirmed)) {
    return(NULL)
  }
  if (identical(attr(x, "deletion"), "refit")) {
    return(paste0(" Each fit finds ", format_list(held), " again."))
  }
  gives <- if (is.na(x$refit_estimate[i])) {
    "has no such estimate"
  } else {
    paste("gives", format(x$refit_estimate[i], digits = digits))
  }
  paste0(
    if (length(held) > 0L) paste0(" That is with ", format_list(held), " held."),
    if (isTRUE(confirmed)) {
      paste0(" A refit confirms it, and ", gives, ".")
    } else if (isFALSE(confirmed)) {
      paste0(" A refit ", gives, ", and does not confirm it: see `deletion = \"refit\"`.")
    } else if (!is.na(x$size[i])) {
      " No refit could check it, since the data are gone or have changed."
    }
  )
}

count_units <- function(x, count) {
  unit <- attr(x, "unit")
  if (count == 1) paste("single", unit) else paste0(format_count(count), " ", unit, "s")
}
