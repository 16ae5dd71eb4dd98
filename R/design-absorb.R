# Absorbed factors. The one with the most levels is swept out: each column has its mean in each
# level taken off. The others become dummy columns that are not shrunk. They stand after the model's
# own columns, and their coefficients are not reported.

# The frame's terms beside absorbed factors, which hold the constant and replace their own terms.
without_absorbed_terms <- function(absorb, frame) {
  terms <- attr(frame, "terms")
  uses <- term_variables(terms)
  quantities <- vapply(unclass(frame)[seq_len(nrow(uses))], is_quantity, NA)
  repeated <- seq_len(ncol(uses)) %in% match_terms(names(absorb$terms), colnames(uses)) &
    colSums(uses & quantities) == 0
  if (any(repeated)) {
    terms <- select_terms(terms, which(!repeated))
  }
  attr(terms, "intercept") <- as.integer(is.null(attr(terms, "mixture")))
  terms
}

# `design` with the factors in `absorb` swept out. `values` has each variable's for its rows.
absorb_design <- function(design, absorb, values) {
  counted <- if (!is.null(design$rows$weights) && min(design$rows$weights) == 0) {
    design$rows$weights > 0
  }
  found <- group_levels(absorb, values, counted, design$cases)
  variables <- found$variables
  factors <- found$terms
  sizes <- vapply(factors, function(factor) length(factor$labels), 1)
  if (min(sizes) == 0) {
    stop_keel("A fit needs at least one case.", "No row has a positive weight.", class = "no_rows")
  }
  categories <- vapply(values, is_category, NA)
  warn_if_level_slips(stats::setNames(lapply(variables, `[[`, "labels"), absorb$names)[categories])
  absorb$vectors <- NULL
  absorb$values <- lapply(variables, `[[`, "values")
  absorb$factors <- lapply(factors, `[`, c("labels", "cells"))
  absorb$largest <- which.max(sizes)
  others <- sizes[-absorb$largest]
  check_size(design$rows$n, length(design$columns$labels) + sum(others - 1), others, paste0(
    "Only the factor with the most levels, ", format_names(names(absorb$largest)),
    ", needs no columns. For two factors of this size, see fixest."
  ))
  # A case of no weight in a level of its own is fitted as in the first, as `lm()` would.
  codes <- lapply(factors, function(x) {
    if (has_gaps(x$codes)) replace(x$codes, is.na(x$codes), 1L) else x$codes
  })
  design$rows$absorbed <- absorbed_codes(absorb, codes, design$rows$selection)
  design$rows <- sweep_levels(design$rows, sizes[[absorb$largest]])
  design$absorbed <- absorb
  design[c("intercept", "about_mean", "labels")] <- list(FALSE, TRUE, design$columns$labels)
  design
}

# The largest factor's `codes`, and blocks for the `others`, whose rows are those of the data.
absorbed_codes <- function(absorb, codes, selection = NULL) {
  block <- function(codes, factor) {
    if (!is.null(selection)) {
      codes <- replace(rep(NA_integer_, max(selection)), selection, as.integer(codes))
    }
    indicator_block(codes, seq_along(factor$labels) - 1L)
  }
  list(
    codes = codes[[absorb$largest]],
    others = unname(Map(block, codes[-absorb$largest], absorb$factors[-absorb$largest]))
  )
}

# Finds the mean of each column in each level of the largest absorbed factor, and takes the
# response's means off it. The core takes the columns' means off as it reads the rows.
sweep_levels <- function(rows, count = length(rows$absorbed$weights)) {
  whole <- new_rows(c(rows$x, rows$absorbed$others), rows$n, rows$y, rows$weights, rows$selection)
  found <- core(rs_level_means(whole, rows$absorbed$codes, count))
  rows$y <- found$within
  rows$absorbed[c("means", "weights")] <- found[c("means", "weights")]
  rows
}
