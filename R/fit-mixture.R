# The constant that a mixture holds. It is in the span of the columns, but is not one of them.

holds_constant <- function(fit) {
  !is.null(attr(fit$terms, "mixture")) && is.null(fit$absorbed) && !is.na(constant_holder(fit))
}

constant_holder <- function(fit) {
  discrete <- attr(fit$terms, "dataClasses") %in% c("factor", "ordered", "character", "logical")
  constant_term(fit$terms, !discrete)
}

# For each coefficient, the order of its blending term, or `NA` if it has none.
coefficient_orders <- function(fit) {
  orders <- rep(NA_character_, length(fit$assign))
  mixture <- attr(fit$terms, "mixture")
  if (is.null(mixture)) {
    return(orders)
  }
  blends <- blend_orders(mixture)
  for (term in which(term_variables(fit$terms)[mixture$label, ])) {
    own <- fit$assign == term
    orders[own] <- blends[crossed_positions(names(fit$coefficients)[own], names(blends))]
  }
  orders
}

# In a term such as `z:scheffe(...)`, each column is a blending term times a column of `z`. This
# gives, for each of the `labels`, the position of its blending term among `blends`. They repeat in
# runs, whose length is the number of columns of the variables before them.
crossed_positions <- function(labels, blends) {
  enclose <- function(x) paste0(":", x, ":")
  for (run in seq_len(length(labels) %/% length(blends))) {
    positions <- rep(seq_along(blends), each = run, length.out = length(labels))
    if (all(mapply(grepl, enclose(blends[positions]), enclose(labels), fixed = TRUE))) break
  }
  positions
}

# For each column, 1 if it is among the linear blending terms that sum to one in every row, and
# otherwise 0.
constant_shares <- function(fit) {
  as.double(fit$assign == constant_holder(fit) & coefficient_orders(fit) %in% "Linear")
}

# The same for the `columns` of a frame that is yet to be fitted. `NULL` if they hold no constant.
mixture_constant <- function(frame, columns) {
  model <- list(
    terms = attr(frame, "terms"), assign = columns$assign,
    coefficients = stats::setNames(nm = columns$labels)
  )
  if (holds_constant(model)) constant_shares(model)
}

# The coefficients, among those that are not `NA`, with which the model would predict one in every
# row.
constant_coefficients <- function(fit) {
  ones <- constant_shares(fit)
  kept <- kept_positions(fit)
  if (all(ones[-kept] == 0)) {
    return(ones[kept])
  }
  # The columns that explain an aliased component take its share.
  x <- reduction_rows(fit_reduction(fit))[, seq_along(ones), drop = FALSE]
  sums <- drop(x %*% ones)
  x <- x[, kept, drop = FALSE]
  spec <- least_squares_spec(FALSE)
  base <- core(rs_least_squares(new_rows(list(x), nrow(x), sums), spec))
  shares <- shrunk_coefficients(base$state, spec, ncol(x))
  replace(shares, abs(shares) * apply(abs(x), 2L, max) < 1e-7 * max(abs(sums)), 0)
}

# A model from `lm()` has its mixture in its frame.
fit_mixture <- function(fit) {
  term <- Position(function(x) inherits(x, "scheffe"), fit$model)
  attr(fit$terms, "mixture") %||%
    if (!is.na(term)) c(attr(fit$model[[term]], "mixture"), variable = names(fit$model)[term])
}
