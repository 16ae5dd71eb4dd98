# Checks of single arguments. Each returns the value in the form that the core reads.

# One of `choices`, or a unique start of one. With `defaults`, the whole vector
# means its first element, as in `match.arg()`.
check_choice <- function(x, choices, name = deparse(substitute(x)), defaults = TRUE) {
  if (defaults && identical(x, choices)) {
    return(choices[[1L]])
  }
  found <- if (rlang::is_string(x)) pmatch(x, choices) else NA
  if (is.na(found)) {
    stop_keel(paste0("`", name, "` must be one of ", format_strings(choices), "."), describe(x))
  }
  choices[[found]]
}

check_supplied <- function(x, name = deparse(substitute(x))) {
  if (missing(x)) {
    stop_keel(paste0("`", name, "` must be given."), "It is missing, and has no default.")
  }
}

check_flag <- function(x, name = deparse(substitute(x))) {
  if (!rlang::is_bool(x)) {
    stop_keel(paste0("`", name, "` must be `TRUE` or `FALSE`."), describe(x))
  }
  isTRUE(x)
}

is_number <- function(x) {
  is.numeric(x) && length(x) == 1L && !is.na(x)
}

# One finite number from `min` to `max`, or strictly between them if `open`.
check_number <- function(x, name = deparse(substitute(x)), min = -Inf, max = Inf, open = FALSE) {
  inside <- function(x) if (open) x > min && x < max else x >= min && x <= max
  if (!is_number(x) || !is.finite(x) || !inside(x)) {
    stop_keel(
      paste0("`", name, "` must be one finite number", format_bounds(min, max, open), "."),
      describe(x)
    )
  }
  as.double(x)
}

# One whole number from `min` to `max`.
check_count <- function(x, name = deparse(substitute(x)), min = 1, max = .Machine$integer.max) {
  if (!is_number(x) || !all(x == round(x), x >= min, x <= max)) {
    stop_keel(
      paste0("`", name, "` must be one whole number", format_bounds(min, max, FALSE), "."),
      describe(x)
    )
  }
  as.double(x)
}

format_bounds <- function(min, max, open) {
  bounds <- c(
    if (is.finite(min)) paste(if (open) "above" else "at least", format_count(min)),
    if (is.finite(max)) paste(if (open) "below" else "at most", format_count(max))
  )
  if (length(bounds) > 0L) paste0(", ", paste(bounds, collapse = " and ")) else ""
}

# Infinity is allowed, since a rule reports it when the data show no signal.
check_penalty <- function(value, name) {
  if (!is_number(value) || value < 0) {
    stop_keel(paste0("`", name, "` must be one number, zero or more."), describe(value))
  }
  as.double(value)
}
