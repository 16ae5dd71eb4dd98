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
  invisible(x)
}

# One for each row.
fragility_sentences <- function(x, digits = 2) {
  vapply(seq_len(nrow(x)), function(i) {
    term <- format_names(x$term[i])
    if (identical(x$size[i], 0L)) {
      return(paste0(term, " is zero already."))
    }
    change <- describe_change(x$goal[i], attr(x, "paths")[[i]], attr(x, "level"), digits)
    if (is.na(x$size[i])) describe_none(x, i, term, change) else describe_set(x, i, term, change)
  }, "")
}

# What the goal asks for, as `does` and as what a set would `do`, and the numbers that show it.
describe_change <- function(goal, path, level, digits) {
  ends <- path[c(1L, nrow(path)), ]
  from_to <- function(values) {
    values <- vapply(values, format, "", digits = digits)
    paste("from", values[1L], "to", values[2L])
  }
  numbers <- from_to(ends$estimate)
  if (goal == "sign") {
    does <- if (isTRUE(ends$estimate[2L] == 0)) "vanishes" else "changes sign"
    return(list(does = does, do = "change sign", numbers = paste0(", ", numbers)))
  }
  state <- paste0("significant at ", format(100 * (1 - level), digits = 6), "%")
  verbs <- c("becomes", "become")
  if (goal == "opposite") {
    state <- paste(state, "with the other sign")
  } else if (abs(ends$estimate[1L]) > ends$margin[1L]) {
    verbs <- c("is no longer", "cease to be")
  }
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

count_units <- function(x, count) {
  unit <- attr(x, "unit")
  if (count == 1) paste("single", unit) else paste0(format_count(count), " ", unit, "s")
}
