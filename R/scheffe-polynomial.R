# The columns of Scheffe's polynomial, and the order that each belongs to.

scheffe_orders <- c("linear", "quadratic", "special_cubic", "cubic")

blend_order_names <- c("Linear", "Quadratic", "Special cubic", "Cubic")

# Which of the pairs, the pairs times their difference, and the triples there are.
has_orders <- function(mixture) {
  match(mixture$order, scheffe_orders) >= c(2L, 4L, 3L) &
    length(mixture$components) >= c(2L, 2L, 3L)
}

polynomial_columns <- function(x, mixture) {
  labels <- mixture$components
  has <- has_orders(mixture)
  width <- ncol(x) + sum(choose(ncol(x), c(2, 2, 3))[has])
  check_width(width)
  check_size(nrow(x), width)
  core(rs_check_memory(4 * nrow(x) * width, "Use a lower `order`."))

  products <- function(size) {
    sets <- asplit(utils::combn(ncol(x), size), 1L)
    values <- Reduce(`*`, lapply(sets, function(j) x[, j, drop = FALSE]))
    colnames(values) <- do.call(paste, c(lapply(sets, function(j) labels[j]), sep = ":"))
    values
  }
  differences <- function() {
    pairs <- utils::combn(ncol(x), 2L)
    values <- products(2L) * (x[, pairs[1L, ], drop = FALSE] - x[, pairs[2L, ], drop = FALSE])
    colnames(values) <- paste0(
      colnames(values), ":(", labels[pairs[1L, ]], "-", labels[pairs[2L, ]], ")"
    )
    values
  }
  # `cbind()` would take `NULL` for a column if there were no rows.
  parts <- list(x, if (has[1L]) products(2L), if (has[2L]) differences(), if (has[3L]) products(3L))
  do.call(cbind, parts[c(TRUE, has)])
}

# The order of each column of the polynomial, named by the column.
blend_orders <- function(mixture) {
  count <- length(mixture$components)
  empty <- matrix(0, 0L, count, dimnames = list(NULL, mixture$components))
  labels <- colnames(polynomial_columns(empty, mixture))
  sizes <- c(count, choose(count, c(2, 2, 3)) * has_orders(mixture))
  orders <- stats::setNames(rep(blend_order_names[c(1L, 2L, 4L, 3L)], sizes), labels)
  orders[!labels %in% mixture$without]
}
