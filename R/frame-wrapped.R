# Columns whose class holds more than their numbers: bit64's long integers, haven's labelled values,
# and times in parts. R's own functions would misread most of them.

is_wrapped <- function(x) {
  inherits(x, c("integer64", "haven_labelled", "labelled", "POSIXlt")) && !is.factor(x)
}

# Doubles, and the text that R makes of them, tell apart only integers of up to 15 digits.
is_long_integer <- function(x) {
  inherits(x, "integer64") && any(abs(plain_column(x)) >= 1e15, na.rm = TRUE)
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
  as.vector(unclass(without_declared_gaps(x)))
}

# SPSS files declare their own codes for missing values.
without_declared_gaps <- function(x) {
  if (is.null(attr(x, "na_values")) && is.null(attr(x, "na_range"))) {
    return(x)
  }
  values <- unclass(x)
  range <- attr(x, "na_range") %||% c(NA, NA)
  declared <- values %in% attr(x, "na_values") | (values >= range[1L] & values <= range[2L])
  `oldClass<-`(replace(values, which(declared), NA), oldClass(x))
}

# R's own functions that compare their arguments, or make categories of them.
label_functions <- c(
  "factor", "as.factor", "ordered", "as.ordered", "interaction", "as.character", "paste", "paste0",
  "==", "!=", "<", ">", "<=", ">=", "%%", "%/%", "duplicated", "substr", "substring"
)

# Whether `code` needs the column `x`, called `name`, in its own class. Only another package's
# function or the user's can read labels, as `haven::as_factor()` does.
is_read_whole <- function(x, name, code, env) {
  long <- is_long_integer(x)
  if (!(long || inherits(x, c("haven_labelled", "labelled")))) {
    return(FALSE)
  }
  needs <- function(taker) {
    home <- or_else(environment(find_function(taker, env)), function(error) NULL)
    own <- is.null(home) || environmentName(home) %in% c("base", "stats", "splines", "keel")
    !own || (long && sub("^base::", "", deparse1(taker)) %in% label_functions)
  }
  any(vapply(takers(code, as.name(name)), needs, NA))
}

find_function <- function(taker, env) {
  env <- env %||% baseenv()
  if (is.name(taker)) get(as.character(taker), env, mode = "function") else eval(taker, env)
}

# The functions in `code` to which `symbol` is given as it is.
takers <- function(code, symbol) {
  found <- list()
  pending <- Filter(is.call, c(list(), code))
  while (length(pending) > 0L) {
    arguments <- call_arguments(pending[[1L]])
    found <- c(found, if (any(vapply(arguments, identical, NA, symbol))) list(pending[[1L]][[1L]]))
    pending <- c(Filter(is.call, arguments), pending[-1L])
  }
  found
}
