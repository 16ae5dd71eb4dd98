# What a column's numbers mean: days or seconds, a factor's codes, a matrix's order. New data of
# another kind would give a prediction, and a wrong one. A kind is a column with no rows.

column_kind <- function(x) {
  if (is.null(x) || !(is.atomic(x) || is.data.frame(x))) {
    NULL
  } else if (length(dim(x)) == 2L) {
    matrix(0, 0L, ncol(x), dimnames = list(NULL, colnames(x)))
  } else if (is.factor(x) || is_time(x)) {
    unname(x[0L])
  } else if (is.character(x)) {
    character()
  } else {
    numeric()
  }
}

describe_kind <- function(x) {
  if (length(dim(x)) == 2L) {
    paste("a matrix with the columns", format_names(colnames(x) %||% seq_len(ncol(x))))
  } else if (is.factor(x)) {
    paste("a factor with the levels", format_strings(levels(x), "and", most = 8L))
  } else if (inherits(x, "difftime")) {
    paste("a `difftime` in", units(x))
  } else if (is_time(x)) {
    if (inherits(x, "Date")) "a `Date`" else "a `POSIXct` time"
  } else {
    if (is.character(x)) "text" else "numeric"
  }
}

# Records, in the terms of `frame`, the kinds of those columns of `data` that the frame does not
# hold as they are: those inside calls, such as `log(x)`, and those in `extras`. With `all`, for a
# frame that will not be kept, it records the others too.
record_kinds <- function(frame, data, extras, all = FALSE) {
  variables <- attr(attr(frame, "terms"), "variables")
  if (!all) {
    # Bare variables have one name each, and a call has more.
    plain <- length(all.names(variables)) == length(variables)
    variables <- if (!plain) Filter(is.call, as.list(variables))
  }
  names <- all.vars(as.expression(c(variables, extras[names(extras) != "subset"])))
  if (length(names) > 0L) {
    env <- environment(attr(frame, "terms")) %||% baseenv()
    find <- function(name) plain_column(data[[name]] %||% try_eval(as.name(name), NULL, env))
    kinds <- lapply(stats::setNames(nm = names), function(name) column_kind(find(name)))
    attr(attr(frame, "terms"), "kinds") <- kinds
  }
  frame
}

is_other_kind <- function(x, kind) {
  own <- column_kind(x)
  if (is.null(kind) || is.null(own)) {
    return(FALSE)
  }
  if (is.matrix(kind) || is.matrix(own)) {
    # Other names say nothing, but the fit's names in other places do.
    places <- match(colnames(own), colnames(kind))
    moved <- any(places != seq_along(places), na.rm = TRUE)
    return(moved && !identical(colnames(own), colnames(kind)))
  }
  same <- if (is.factor(kind)) {
    identical(levels(own), levels(kind))
  } else {
    !is.factor(own) && describe_kind(own) == describe_kind(kind)
  }
  !same && !all(is.na(x))
}

# Whether `expression` gives what it would if the column had the fit's kind, as `factor(x)` does.
reads_alike <- function(expression, name, kind, newdata, terms) {
  data <- as.list(newdata)
  given <- row_values(try_eval(expression, data, environment(terms)))
  converted <- or_else(suppressWarnings(as_kind(data[[name]], kind)), error = function(error) NULL)
  if (is.null(given) || is.null(converted)) {
    return(FALSE)
  }
  data[[name]] <- converted
  meant <- row_values(try_eval(expression, data, environment(terms)))
  !is.null(meant) && same_values(given, meant)
}

# `x` with the same meaning, in the form of `kind`. `NULL`, or an error, if it has no such form.
as_kind <- function(x, kind) {
  if (is.matrix(kind)) {
    x[, colnames(kind), drop = FALSE]
  } else if (is.factor(kind)) {
    x <- as.character(x)
    factor(x, union(levels(kind), x), ordered = is.ordered(kind))
  } else if (is.character(kind)) {
    as.character(x)
  } else if (inherits(kind, "difftime")) {
    if (inherits(x, "difftime")) as.difftime(as.double(x, units = units(kind)), units = units(kind))
  } else if (is_time(kind)) {
    if (is_category(x) || inherits(x, c("Date", "POSIXct"))) {
      if (inherits(kind, "Date")) as.Date(format(x)) else as.POSIXct(format(x))
    }
  } else if (is_category(x)) {
    numbers <- as.double(as.character(x))
    if (identical(is.na(numbers), unname(is.na(x)))) numbers
  }
}

stop_other_kind <- function(name, x, kind, expression = NULL) {
  if (is.numeric(kind) && !is.matrix(kind)) {
    check_not_text(x, name, certain = TRUE)
  }
  stop_keel(
    paste0(format_names(name), " must be ", describe_kind(kind), " in `newdata`, as in the fit."),
    paste0(
      "It is ", describe_kind(x), ", which ",
      if (is.call(expression)) format_names(rlang::as_label(expression)) else "the fit",
      " would misread."
    ),
    "Convert it before you predict.",
    class = c("kind", "data")
  )
}
