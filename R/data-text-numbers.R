# Numbers that were read as text. A model would take them for categories, with a
# level for almost every row, and say nothing.

plain_number <- "^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$"
decimal_comma <- "^[-+]?([0-9]{1,3}([. \u00a0\u202f][0-9]{3})+|[0-9]*),[0-9]+([eE][-+]?[0-9]+)?$"
grouped_number <- "^[-+]?[0-9]{1,3}([,. '\u00a0\u202f\u2019][0-9]{3})+([.][0-9]+)?$"
marked_number <- paste0(
  "^[-+\u2212]?[$\u20ac\u00a3]? ?[0-9][0-9,. ]*",
  "(\u00a0| )?[%$\u20ac\u00a3]?$"
)
missing_marks <- c(
  "", "na", "n/a", "n.a.", "nan", "null", "missing", "-", "--", ".", "?", "nd", "n.d.",
  "#n/a", "#div/0!", "#value!", "#num!", "#ref!"
)

# With `certain`, `x` cannot be categories, so any numbers in it were misread.
check_not_text <- function(x, name, certain = FALSE) {
  if (!is_category(x) || is.ordered(x)) {
    return(invisible())
  }
  values <- text_values(x)
  if (!mostly_numbers(values) || !(certain && is.character(x) || looks_misread(values, x))) {
    return(invisible())
  }
  cause <- text_cause(values)
  stop_keel(
    paste0(format_names(name), " holds numbers that were read as text."),
    cause[[1L]],
    c(cause[[2L]], if (!certain) "If its values are categories, use `factor()` in the formula."),
    class = c("text", "data")
  )
}

# Each distinct value with its count and its kind. `rows()` finds the first row of each, which is
# slow and seldom needed.
text_values <- function(x) {
  own <- if (is.factor(x)) levels(x) else unique(as.vector(x))
  count <- tabulate(if (is.factor(x)) x else match(x, own), length(own))
  used <- count > 0L & !is.na(own)
  own <- own[used]
  text <- trimws(iconv(enc2utf8(own), "UTF-8", "UTF-8", sub = "?"))
  kind <- rep("other", length(text))
  kind[tolower(text) %in% missing_marks] <- "missing"
  kind[grepl(marked_number, text)] <- "marked"
  kind[grepl(decimal_comma, text)] <- "comma"
  kind[grepl(grouped_number, text)] <- "grouped"
  kind[grepl(plain_number, text)] <- "plain"
  list(text = text, count = count[used], kind = kind, rows = function() match(own, x))
}

is_number_kind <- function(kind) {
  kind != "other" & kind != "missing"
}

mostly_numbers <- function(values) {
  sum(values$count[is_number_kind(values$kind)]) > sum(values$count[values$kind == "other"])
}

# Codes such as "1", "2" and "3+" are categories. Many distinct values, or marks
# that only a measurement would have, are not.
looks_misread <- function(values, x) {
  kind <- values$kind
  distinct <- sum(is_number_kind(kind))
  mostly_distinct <- distinct > max(3, sum(values$count) / 2)
  fractions <- any(kind == "plain" & grepl("[.][0-9]*[1-9]", values$text))
  if (all(kind == "plain")) {
    # No reader makes a factor of clean numbers, so a person did.
    return(if (is.factor(x)) mostly_distinct && fractions else mostly_distinct || fractions)
  }
  stray <- is.character(x) && (fractions || any(kind == "missing") || has_header(values))
  mostly_distinct || distinct > 10 || stray || any(kind %in% c("comma", "grouped"))
}

has_header <- function(values) {
  other <- values$kind == "other"
  if (!any(other) || any(values$count[other] > 1L)) {
    return(FALSE)
  }
  rows <- values$rows()
  max(rows[other]) <= 3L && max(rows[other]) < min(rows[is_number_kind(values$kind)])
}

# The finding, and the way out.
text_cause <- function(values) {
  example <- function(kinds) {
    rows <- replace(values$rows(), !values$kind %in% kinds, NA)
    i <- which.min(rows)
    paste0(format_strings(values$text[i]), " in row ", rows[i])
  }
  has <- function(kind) any(values$kind == kind)
  if (has_header(values)) {
    list(
      paste0("It starts with text, ", example("other"), ", as if a title stood above the header."),
      "Correct that value, or read the file again with `skip = ` so that the header comes first."
    )
  } else if (has("comma")) {
    list(
      paste0("It has decimal commas, such as ", example("comma"), "."),
      "Read the file again with `dec = \",\"`, or with `read.csv2()`."
    )
  } else if (has("grouped")) {
    list(
      paste0("It has thousands separators or decimal commas, such as ", example("grouped"), "."),
      "Remove the separators and use `as.numeric()`, or read the file with `dec = \",\"`."
    )
  } else if (has("missing") || has("other")) {
    list(
      paste0("It has a value that is not a number: ", example(c("missing", "other")), "."),
      "Correct it, or list it in `na.strings = ` when you read the file."
    )
  } else if (has("marked")) {
    list(
      paste0("Its numbers carry symbols, such as ", example("marked"), "."),
      "Remove the symbols, then use `as.numeric()`."
    )
  } else {
    list(
      paste0("Every value is a number, such as ", example("plain"), "."),
      "Convert it with `as.numeric(as.character(x))`."
    )
  }
}

# Under a title row, the header ends up in the data, and the columns get other names.
check_no_title <- function(variables, data) {
  if (!is.data.frame(data)) {
    return(invisible())
  }
  lacking <- setdiff(variables, names(data))
  for (name in names(Filter(is_category, data))) {
    top <- trimws(utils::head(data[[name]], 5L))
    found <- which(top %in% lacking | make.names(top) %in% lacking)
    if (length(found) > 0L) {
      stop_keel(
        paste0(format_names(top[found[1L]]), " must be the name of a column."),
        paste0(
          "It is a value in row ", found[1L], " of ", format_names(name),
          ", as if a title stood above the header. So the numbers were read as text."
        ),
        "Read the file again with `skip = `, so that the header is its first row.",
        class = c("text", "data")
      )
    }
  }
}
