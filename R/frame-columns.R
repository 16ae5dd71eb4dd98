# Columns as users load them, turned into plain numbers and factors.

# `data` with its columns plain, so that terms such as `log(x)` see numbers. A column stays as it is
# where `code`, whose functions are found from `env`, needs more of it than its numbers.
plain_data <- function(data, name, code = NULL, env = NULL) {
  if (is.null(data) || is.environment(data)) {
    return(data)
  }
  if (is.matrix(data) && !is.null(colnames(data))) {
    data <- as.data.frame(data)
  }
  if (!is.list(data) || (length(data) > 0L && is.null(names(data)))) {
    stop_keel(paste0("`", name, "` must be a data frame."), describe(data))
  }
  plain_columns(data, code, env)
}

plain_columns <- function(data, code = NULL, env = NULL) {
  wrapped <- vapply(data, is.object, NA)
  wrapped[wrapped] <- vapply(unclass(data)[wrapped], is_wrapped, NA)
  if (!any(wrapped)) {
    return(data)
  }
  columns <- unclass(data)
  columns[wrapped] <- Map(function(x, name) {
    if (is_read_whole(x, name, code, env)) without_declared_gaps(x) else plain_column(x)
  }, columns[wrapped], names(columns)[wrapped])
  class(columns) <- if (is.data.frame(data)) "data.frame"
  columns
}

# Whether a model matrix takes `x` as numbers. Dates and times count, and so do several columns of
# flags.
is_quantity <- function(x) {
  is.double(x) || (is.integer(x) && !is.factor(x)) || (is.logical(x) && NCOL(x) > 1L)
}

as_doubles <- function(x) {
  if (!is.double(x)) {
    if (!is_time(x)) x <- unclass(x)
    storage.mode(x) <- "double"
  }
  x
}

# `x` as doubles. It may be a matrix.
numeric_column <- function(x, name) {
  x <- plain_column(x)
  if (!is_quantity(x) && !is.logical(x)) {
    check_not_text(x, name)
    stop_keel(
      paste0(format_names(name), " must be numeric."),
      describe_type(x),
      if (is_category(x)) "For categories, use `keel()` with a formula.",
      class = "data"
    )
  }
  as_doubles(x)
}

describe_type <- function(x) {
  if (is.factor(x)) "It is a factor." else if (is.character(x)) "It is text." else describe(x)
}

check_response <- function(y, name) {
  y <- plain_column(y)
  rule <- function() paste0("The response, ", format_names(name), ", must be one numeric column.")
  if (NCOL(y) != 1L) {
    stop_keel(
      rule(), paste0("It is a matrix with ", NCOL(y), " columns."), "Fit each column on its own.",
      class = "data"
    )
  }
  if (is.data.frame(y)) {
    return(check_response(y[[1L]], name))
  }
  if (!is_quantity(y) && !is.logical(y)) {
    check_not_text(y, name, certain = TRUE)
    stop_keel(rule(), describe_type(y), "For a categorical response, see `glm()`.", class = "data")
  }
  as.vector(as_doubles(unclass(y)))
}

# The levels of a predictor that is not numeric; `NULL` for a logical one.
check_categories <- function(x, name, meant = FALSE) {
  if (is.logical(x)) {
    return(NULL)
  }
  check_category_type(x, name, meant)
  levels <- levels(as.factor(x))
  if (length(levels) < 2L) {
    stop_keel(
      paste0("The factor ", format_names(name), " must have at least two levels."),
      paste0("The rows that are used have only ", format_strings(c(levels, NA)[1L]), "."),
      "Leave it out of the formula.",
      class = "data"
    )
  }
  levels
}

check_category_type <- function(x, name, meant) {
  if (!is_category(x) || NCOL(x) != 1L) {
    stop_keel(
      paste0(format_names(name), " must be numeric, logical, text or a factor."),
      if (is.character(x)) "It is a matrix of text." else describe(x),
      class = "data"
    )
  }
  if (!meant) {
    check_not_text(x, name)
  }
}

check_finite <- function(x, name, cases = NULL, allow_missing = FALSE) {
  if (!is.atomic(x) || (is.double(x) && core(rs_all_finite(list(x))))) {
    return(x)
  }
  rows <- function(bad) format_rows(unique((which(bad) - 1L) %% NROW(x) + 1L), cases)
  if (any(is.infinite(x))) {
    stop_keel(
      paste0(format_names(name), " must be finite."),
      paste0("It is infinite (`Inf`) in ", rows(is.infinite(x)), "."),
      "Correct those values, or set them to `NA`. The logarithm of zero is a common cause.",
      class = "data"
    )
  }
  if (!allow_missing && anyNA(x)) {
    stop_keel(
      paste0(format_names(name), " must have no missing values."),
      paste0("It is `NA` in ", rows(is.na(x)), "."),
      "Remove those rows, or use `keel()` with `na.action = na.omit`.",
      class = "data"
    )
  }
  x
}

is_time <- function(x) {
  inherits(x, c("Date", "POSIXct", "difftime"))
}
