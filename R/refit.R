# Fitting again. Every function that needs a fit's estimator on other data comes here.

# `fit`, with its columns scaled again and its rules run again, after any of these changes:
#
# * `y` and `weights` have a value for each of the fit's rows. `y` is less any offset.
# * `positions` are the rows to take. They must be in order, and may repeat.
# * `columns` are the slopes to keep, by position, and `extra` is one or more others, shrunk as
#   usual, and called by their column names.
# * `absorb` is a factor to absorb, in a fit that has none, with a value for each row.
# * `spec` is another estimator, from `new_spec()`.
#
# With `errors`, it has the kind of errors that `fit` has. Otherwise they are the classical ones.
#
# The result is for keel's own use. It has no call, no model frame, no offset and no cases' names.
refit <- function(fit, y = NULL, weights = NULL, positions = NULL, columns = NULL, extra = NULL,
                  spec = NULL, errors = FALSE, absorb = NULL) {
  design <- design_of(fit)
  design$spec <- if (is.null(spec)) fit$spec else bind_design(spec, design)
  # Robust distances are slow to find, and stay the same while the predictors' rows do.
  moved <- !is.null(weights) || !is.null(positions) || !is.null(columns)
  distances <- fit$robustness$distances
  if (!is.null(distances) && (!moved || is.numeric(design$spec$control$distances))) {
    design$spec$control$distances <- unname(distances[positions %||% TRUE])
  }
  if (!is.null(columns)) {
    design <- with_columns(design, columns, extra)
  }
  if (!is.null(design$rows)) {
    design <- with_rows(design, y, weights, positions)
  }
  if (!is.null(absorb)) {
    design <- with_absorbed(design, absorb)
  }
  spec <- design$spec
  base <- base_estimate(design, spec)
  if (is.numeric(spec$components)) {
    spec$components <- min(spec$components, length(base$state$eigenvalues))
  }
  request <- if (errors) fit$errors$request
  if (!is.null(request) && !is.null(positions)) {
    request$ways <- lapply(request$ways, `[`, positions)
  }
  with_errors(shrink_base(base, design, spec, NULL), request)
}

# `refit()`, or `NULL` if the rows that are left do not define the estimator.
refit_if_defined <- function(fit, ...) {
  undefined <- function(error) NULL
  tryCatch(
    refit(fit, ...),
    keel_error_factor = undefined, keel_error_tied_components = undefined,
    keel_error_no_df = undefined, keel_error_no_rows = undefined
  )
}

# A robust fit that had no base to shrink, as the weighted fit that it is.
with_weights_held <- function(fit) {
  weights <- working_weights(fit)
  fit$spec[c("robust", "least_squares")] <- list("none", TRUE)
  refit(fit, weights = weights)
}

# A least-squares fit's estimator, on an MM base.
with_mm_base <- function(fit) {
  changes <- list(robust = "mm", least_squares = FALSE, cross_validates = FALSE)
  changes <- c(changes, robust_rules(fit))
  fit$spec[names(changes)] <- changes
  refit(fit)
}

# What takes the place of the fit's rules that leave cases out, which a robust fit lacks.
robust_rules <- function(fit) {
  lapply(Filter(function(rule) grepl("^(loo|cv)", rule), fit_rules(fit)), function(rule) "gcv")
}

# As much of a fit's design as fitting it again needs.
design_of <- function(fit) {
  list(
    rows = fit$rows, reduction = fit$factor, terms = fit$terms, columns = fit_columns(fit),
    labels = names(fit$coefficients), intercept = has_intercept(fit), about_mean = fit$about_mean,
    absorbed = fit$absorbed[names(fit$absorbed) != "coefficients"], has_case_names = FALSE
  )
}

with_rows <- function(design, y, weights, positions) {
  rows <- design$rows
  rows$y <- y %||% rows_response(rows)
  rows["weights"] <- list(weights %||% rows$weights)
  if (!is.null(positions)) {
    rows <- take_rows(rows, positions)
    if (!is.null(design$spec$folds$labels)) {
      design$spec$folds$labels <- design$spec$folds$labels[positions]
    }
  }
  design$rows <- if (is.null(rows$absorbed)) rows else sweep_levels(rows)
  design
}

with_absorbed <- function(design, codes) {
  grouping <- vector_grouping(codes, "absorb")
  design <- absorb_design(design, grouping, grouping$vectors)
  design$spec[c("intercept", "listed")] <- list("absorbed", length(design$labels))
  design
}

with_columns <- function(design, columns, extra) {
  spec <- design$spec
  slopes <- design$columns$labels
  count <- if (is.null(extra)) 0L else NCOL(extra)
  labels <- colnames(extra) %||% "(added)"
  # `x` has `before` values, then one for each slope, and then those of any absorbed columns.
  choose <- function(x, added, before = 0L) {
    after <- seq_along(x) > before + length(slopes)
    if (!is.null(x)) c(x[seq_len(before)], x[before + columns], rep_len(added, count), x[after])
  }
  assign <- design$columns$assign
  design$labels <- choose(design$labels, labels, design$intercept)
  design$columns <- list(
    labels = choose(slopes, labels), assign = choose(assign, max(0L, assign) + 1L)
  )
  spec$target <- choose(spec$target, 0, design$intercept)
  spec$penalties <- choose(spec$penalties, 1)
  spec$constant <- choose(spec$constant, 0)
  spec$listed <- if (!is.null(spec$listed)) length(design$labels)
  if (is.null(design$rows)) {
    links <- list(new_links(columns, seq_along(columns)))
    design$reduction <- recode_reduction(design$reduction, links, 0 * columns)
    if (!is.null(spec$folds)) {
      spec$folds$factors <- lapply(spec$folds$factors, recode_reduction, links, 0 * columns)
    }
  } else {
    added <- if (!is.null(extra)) list(as_block(extra, design$rows))
    design$rows$x <- c(chosen_blocks(design$rows, columns), added)
  }
  design$spec <- spec
  design
}

# The blocks that hold `columns`. Only one that is split is written out.
chosen_blocks <- function(rows, columns) {
  widths <- block_widths(rows$x)
  owners <- rep(seq_along(widths), widths)[columns]
  lapply(unique(owners), function(block) {
    own <- columns[owners == block]
    if (length(own) == widths[block]) {
      return(rows$x[[block]])
    }
    check_cells(as.double(rows$n) * length(own), "Use `anova()`, which fits nothing again.")
    as_block(rows_matrix(rows, own), rows)
  })
}

# `x`, which has a value for each of `rows`, as a block. The other blocks still hold the incomplete
# rows that were left out, so this one is given places for those too.
as_block <- function(x, rows) {
  if (is.null(rows$selection)) {
    return(x)
  }
  height <- function(block) {
    if (!is.list(block)) {
      return(NROW(block))
    }
    block$height %||% height(block$codes %||% block$parts[[1L]])
  }
  block <- matrix(0, height(rows$x[[1L]]), NCOL(x))
  block[rows$selection, ] <- x
  block
}
