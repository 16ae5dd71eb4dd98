#' Pseudocomponents of a mixture
#'
#' Rescales a constrained mixture so that its bounds become the sides of a whole simplex. That
#' eases the collinearity of a Scheffe model. [scheffe()] does it for you when given bounds.
#'
#' With total \eqn{T}, lower bounds give L-pseudocomponents, \eqn{(x_i - L_i) / (T - \sum L)}, and
#' upper bounds give U-pseudocomponents, \eqn{(U_i - x_i) / (\sum U - T)}. With both, the kind
#' with the smaller divisor is used, as its simplex fits the region more closely; a tie goes to
#' L. With neither, the components are divided by their total.
#'
#' @param x A matrix or data frame with a column for each component, or a vector for one blend.
#' @param lower,upper Bounds on the components, in the units of the data: one number for all, one
#'   for each in order, or some of them by name.
#' @param inverse If `TRUE`, `x` holds pseudocomponents, and the original components are returned.
#' @param total What the original components sum to. By default it is found from the rows; for
#'   the inverse it is 1, or 100 if a bound exceeds 1.
#'
#' @return `x` with its values transformed. Pseudocomponents sum to 1.
#' @examples
#' blends <- data.frame(a = c(0.2, 0.6, 0.2), b = c(0.1, 0.1, 0.5), c = c(0.7, 0.3, 0.3))
#' pseudo <- pseudocomponents(blends, lower = c(0.2, 0.1, 0.3))
#' pseudo
#' pseudocomponents(pseudo, lower = c(0.2, 0.1, 0.3), inverse = TRUE)
#' @export
pseudocomponents <- function(x, lower = NULL, upper = NULL, inverse = FALSE, total = NULL) {
  check_supplied(x)
  if (!is.data.frame(x) && !(is.numeric(x) && length(dim(x)) <= 2L)) {
    stop_keel("`x` must be a numeric matrix, a data frame, or one blend as a vector.", describe(x))
  }
  blends <- blend_matrix(list(x = if (length(dim(x)) < 2L) t(x) else x))
  if (check_flag(inverse)) {
    check_sums(blends, 1)
    bounds <- c(lower, upper)
    total <- total %||% if (is.numeric(bounds) && isTRUE(any(bounds > 1))) 100 else 1
    total <- check_number(total, min = 0, open = TRUE)
    values <- from_pseudo(blends, bounded_mixture(colnames(blends), total, lower, upper))
  } else {
    mixture <- new_mixture(blends, lower, upper, total)
    check_within_bounds(blends, mixture)
    values <- to_pseudo(blends, mixture)
  }
  x[] <- if (is.data.frame(x)) as.data.frame(values) else values
  x
}

# Pseudocomponents are (x - origin) / (total - sum(origin)), for either kind.
pseudo_origin <- function(mixture) {
  origins <- Filter(Negate(is.null), mixture[c("lower", "upper")])
  if (length(origins) == 0L) {
    return(numeric(length(mixture$components)))
  }
  sizes <- vapply(origins, function(origin) abs(1 - sum(origin) / mixture$total), 1)
  origins[[which.min(round(sizes, 9L))]]
}

to_pseudo <- function(x, mixture) {
  origin <- pseudo_origin(mixture)
  (x - rep(origin, each = nrow(x))) / (mixture$total - sum(origin))
}

from_pseudo <- function(x, mixture) {
  origin <- pseudo_origin(mixture)
  x * (mixture$total - sum(origin)) + rep(origin, each = nrow(x))
}
