# Names, numbers and lists as they stand in messages and printouts.

# Names as `a`, `b` and `c`.
format_names <- function(x, last = "and", most = 8L) {
  format_list(ifelse(grepl("^`.*`$", x), x, paste0("`", x, "`")), last, most)
}

# Strings as "a", "b" or "c".
format_strings <- function(x, last = "or", most = Inf) {
  format_list(encodeString(as.character(x), quote = "\""), last, most)
}

format_list <- function(x, last = "and", most = 8L) {
  if (length(x) > most) {
    x <- c(x[seq_len(most)], paste(length(x) - most, "more"))
  }
  if (length(x) < 2L) {
    return(paste(x, collapse = ""))
  }
  paste(paste(x[-length(x)], collapse = ", "), last, x[length(x)])
}

# Positions as "rows 3 and 7", by their names if there are any.
format_rows <- function(rows, cases = NULL) {
  paste(if (length(rows) == 1L) "row" else "rows", format_list(cases[rows] %||% rows, most = 5L))
}

format_count <- function(x) {
  format(x, big.mark = ",", scientific = FALSE, trim = TRUE)
}

short_number <- function(x) {
  format(x, digits = 4L, trim = TRUE)
}

# A sentence that says what a rejected value is.
describe <- function(x) {
  if (is.null(x)) {
    "It is `NULL`."
  } else if (!is.atomic(x) || is.object(x)) {
    paste0("It has class ", format_strings(class(x)[1L]), ".")
  } else if (length(x) != 1L) {
    paste0("It has ", length(x), if (!is.numeric(x)) paste0(" ", typeof(x)), " values.")
  } else if (is.character(x)) {
    paste0("It is ", format_strings(x), ".")
  } else {
    paste0("It is ", format(x), ".")
  }
}

print_wrapped <- function(...) {
  cat(strwrap(paste0(...), exdent = 2L), sep = "\n")
}
