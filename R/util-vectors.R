# Small operations on vectors and tables that several floors need.

# The positions of the `count` largest values of `score`.
top_cases <- function(score, count) {
  score <- as.double(score)
  count <- min(check_count(count, "id_n", min = 0), sum(!is.na(score)))
  # Only those that reach the last one's score need be put in order.
  high <- if (count > 0) which(score >= -sort(-score, partial = count)[count]) else integer()
  high[order(score[high], decreasing = TRUE)[seq_len(count)]]
}

# Steps of the golden ratio, which no period in the order of the rows can match.
spread_positions <- function(count, n) {
  sort(ceiling(n * ((seq_len(count) * (sqrt(5) - 1) / 2) %% 1)))
}

pair_codes <- function(first, second, size) {
  (as.integer(first) - 1) * size + as.integer(second)
}

add_offset <- function(values, offset) {
  if (is.null(offset)) values else values + offset
}

as_count <- function(x) {
  if (x <= .Machine$integer.max) as.integer(x) else x
}

# `NULL` on failure, which shows nothing: `relevel()`, for one, fails without its level.
try_eval <- function(expression, data, env) {
  or_else(suppressWarnings(eval(expression, data, env)), error = function(error) NULL)
}

# Some rows of a variable, as a matrix of numbers or of labels.
row_values <- function(x, rows = seq_len(NROW(x))) {
  if (is.null(x) || !is.atomic(x) || max(rows, 0) > NROW(x)) {
    return(NULL)
  }
  x <- if (is.matrix(x)) unclass(x)[rows, , drop = FALSE] else x[rows]
  matrix(if (is.factor(x)) as.character(x) else unclass(x), length(rows))
}

same_values <- function(a, b) {
  if (!identical(dim(a), dim(b)) || any(is.na(a) != is.na(b))) {
    return(FALSE)
  }
  # A matrix product may round differently for a different number of rows.
  near <- if (is.double(a) && is.double(b)) abs(a - b) <= 1e-12 * pmin(abs(a), abs(b)) else FALSE
  all(a == b | near, na.rm = TRUE)
}

is_category <- function(x) is.factor(x) || is.character(x)
