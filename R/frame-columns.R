# Columns as users load them, turned into plain numbers and factors.

# `data` with its columns plain, so that terms such as `log(x)` see numbers.
plain_data <- function(data, name) {
  if (is.null(data) || is.environment(data)) {
    return(data)
  }
  if (is.matrix(data) && !is.null(colnames(data))) {
    data <- as.data.frame(data)
  }
  if (!is.list(data) || (length(data) > 0L && is.null(names(data)))) {
    stop_keel(paste0("`", name, "` must be a data frame."), describe(data))
  }
  plain_columns(data)
}

plain_columns <- function(data) {
  wrapped <- vapply(data, is.object, NA)
  wrapped[wrapped] <- vapply(unclass(data)[wrapped], is_wrapped, NA)
  if (!any(wrapped)) {
    return(data)
  }
  columns <- unclass(data)
  columns[wrapped] <- lapply(columns[wrapped], plain_column)
  class(columns) <- if (is.data.frame(data)) "data.frame"
  columns
}

is_wrapped <- function(x) {
  inherits(x, c("integer64", "haven_labelled", "labelled", "POSIXlt")) && !is.factor(x)
}

plain_column <- function(x) {
  if (!is_wrapped(x)) {
    return(x)
  }
  if (inherits(x, "POSIXlt")) {
    return(as.POSIXct(x))
  }
  if (inherits(x, "integer64")) {
    # Its bits are not those of the number, and only bit64's method reads them.
    rlang::check_installed("bit64", "to read an `integer64` column.")
    return(structure(suppressWarnings(as.double(x)), dim = dim(x), dimnames = dimnames(x)))
  }
  values <- as.vector(unclass(x))
  # SPSS files declare their own codes for missing values.
  range <- attr(x, "na_range") %||% c(NA, NA)
  declared <- values %in% attr(x, "na_values") | (values >= range[1L] & values <= range[2L])
  replace(values, which(declared), NA)
}

# Whether a model matrix takes `x` as numbers. Dates and times count.
is_quantity <- function(x) {
  is.double(x) || (is.integer(x) && !is.factor(x))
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
