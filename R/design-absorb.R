# Absorbed factors. The one with the most levels is swept out: each column has its mean in each
# level taken off. The others become dummy columns that are not shrunk. They stand after the model's
# own columns, and their coefficients are not reported.

# The terms of `absorb`: for each, the positions of its variables among the `expressions`.
absorbed_terms <- function(absorb) {
  uses <- grouping_terms(absorb)
  if (is.null(uses)) {
    stop_keel(
      "`absorb` must be a one-sided formula of factors, such as `~ firm + year`.",
      if (!inherits(absorb, "formula")) describe(absorb)
    )
  }
  expressions <- attr(uses, "variables")
  list(
    # The model frame holds them as it does the weights.
    expressions = stats::setNames(expressions, paste0("absorb", seq_along(expressions))),
    names = rownames(uses),
    terms = sapply(colnames(uses), function(term) unname(which(uses[, term])), simplify = FALSE)
  )
}

# The same for `keel_fit()`, with the `values` too.
absorbed_vectors <- function(absorb, n) {
  several <- is.list(absorb) && !inherits(absorb, "POSIXlt")
  values <- if (several) as.list(absorb) else list(absorb = absorb)
  if (length(values) == 0L || !all(vapply(values, is.atomic, NA)) || any(lengths(values) != n)) {
    stop_keel(
      "`absorb` must be a vector with a value for each row, or a list of such vectors.",
      describe(absorb), paste0("There are ", format_count(n), " rows.")
    )
  }
  names <- rlang::names2(values)
  names <- make.unique(ifelse(nzchar(names), names, paste0("absorb", seq_along(values))))
  list(
    names = names, terms = stats::setNames(as.list(seq_along(values)), names),
    values = lapply(values, plain_column)
  )
}

absorbed_values <- function(expressions, frame) {
  lapply(unclass(frame)[paste0("(", names(expressions), ")")], selected, frame)
}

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
  variables <- Map(absorbed_levels, values, absorb$names, list(counted), list(design$cases))
  factors <- lapply(absorb$terms, function(term) Reduce(cross_levels, variables[term]))
  sizes <- vapply(factors, function(factor) length(factor$labels), 1)
  if (min(sizes) == 0) {
    stop_keel("A fit needs at least one case.", "No row has a positive weight.", class = "no_rows")
  }
  categories <- vapply(values, is_category, NA)
  warn_if_level_slips(stats::setNames(lapply(variables, `[[`, "labels"), absorb$names)[categories])
  absorb$values <- lapply(variables, `[[`, "values")
  absorb$factors <- lapply(factors, `[`, c("labels", "cells"))
  absorb$largest <- which.max(sizes)
  width <- length(design$columns$labels) + sum(sizes[-absorb$largest] - 1)
  core(rs_check_size(design$rows$n, width))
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

# The distinct `values` of a variable in the `counted` rows, their `labels`, and each row's `codes`.
absorbed_levels <- function(x, name, counted, cases) {
  if (NCOL(x) != 1L || !is.atomic(x) || is.complex(x) || is.raw(x)) {
    stop_keel(
      paste0(format_names(name), " must be one column of categories."), describe(x), class = "data"
    )
  }
  if (has_gaps(x)) {
    check_finite(x, name, cases)
  }
  cases <- if (is.null(counted)) x else x[counted]
  if (is.factor(x)) {
    used <- tabulate(cases, nlevels(x)) > 0L
    codes <- if (all(used)) x else replace(cumsum(used), !used, NA)[x]
    levels <- levels(x)[used]
    return(list(values = levels, labels = levels, codes = codes, counted = counted))
  }
  values <- sort(unique(cases))
  list(values = values, labels = as.character(values), codes = match(x, values), counted = counted)
}

# The combinations of two factors' levels that occur. `cells` has those of each crossing so far.
cross_levels <- function(first, second) {
  size <- length(second$labels)
  pairs <- pair_codes(first$codes, second$codes, size)
  cells <- sort(unique(pairs[first$counted %||% TRUE]))
  list(
    labels = paste(
      first$labels[(cells - 1) %/% size + 1], second$labels[(cells - 1) %% size + 1], sep = ":"
    ),
    cells = c(first$cells, list(cells)), codes = match(pairs, cells), counted = first$counted
  )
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
