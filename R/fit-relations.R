# How the columns that a fit left out depend on those that it kept.

# How each column that `state` has `left` out follows from the `kept` ones: measured from the
# `centres`, it is those columns times its `slopes`. A shrunk fit leaves out only the columns that
# the free ones explain, so its relations are to the free ones alone.
column_relations <- function(reduction, state, unshrunk) {
  columns <- seq_len(nrow(reduction$means) - 1L)
  root <- reduction$root[, columns, drop = FALSE] / sqrt(reduction$weight)
  centres <- reduction$means[columns, 1L]
  if (state$intercept %in% c("none", "implied")) {
    root <- rbind(centres, root)
  }
  if (!reports_intercept(state)) {
    centres[] <- 0
  }
  kept <- state$kept
  left <- setdiff(columns, kept)
  slopes <- matrix(0, length(kept), length(left))
  shrunk <- shrunk_in(state) - reports_intercept(state)
  used <- unshrunk | !kept %in% shrunk | state$intercept == "implied"
  if (any(used) && length(left) > 0L) {
    part <- function(columns) root[, columns, drop = FALSE]
    slopes[used, ] <- core(rs_column_slopes(part(kept[used]), part(left)))
  }
  list(
    kept = kept, left = left, centres = centres, slopes = slopes, cases = reduction$cases,
    spreads = apply(root, 2L, function(x) norm(as.matrix(x), "F")),
    sizes = abs(reduction$means[columns, 1L])
  )
}

# A small matrix with the cross products of the weighted model matrix.
design_root <- function(fit) {
  reduction <- fit_reduction(fit)
  means <- sqrt(reduction$weight) * c(1, reduction$means[, 1L])
  root <- rbind(means, cbind(numeric(nrow(reduction$root)), reduction$root))
  root <- root[, -c(if (!has_intercept(fit)) 1L, ncol(root)), drop = FALSE]
  colnames(root) <- names(fit$coefficients)
  root
}

# A refit to fewer rows may lose a column, which then depends on others. This gives the positions of
# those others' coefficients: they have taken up its effect, and no longer mean what they did.
confounded <- function(fit, again) {
  state <- again$state
  if ((!is_unshrunk(fit) && is.null(state$sweep)) || all(fit$state$kept %in% state$kept)) {
    return(integer())
  }
  relations <- column_relations(fit_reduction(again), state, is_unshrunk(fit))
  lost <- relations$left %in% fit$state$kept
  left <- relations$left[lost]
  slopes <- relations$slopes[, lost, drop = FALSE]
  sizes <- relations$spreads + abs(relations$centres)
  shares <- rbind(
    if (has_intercept(fit)) relations$centres[left] - relations$centres[state$kept] %*% slopes,
    slopes * relations$spreads[state$kept]
  )
  takes <- rowSums(sweep(abs(shares), 2L, 1e-7 * sizes[left], ">")) > 0
  kept_in(state)[utils::head(takes, length(kept_in(state)))]
}

# Which `rows` of `x`, and in which `columns`, depart from a column's relation to the others.
#
# A few of the fit's rows usually show the relations, and cost little. They have all those of the
# whole, and perhaps more, so the rest of the rows are needed only if `x` breaks one.
broken_relations <- function(fit, x, tol) {
  count <- max(500, 10 * length(fit$coefficients))
  while (is.null(fit$absorbed) && 4 * count < (fit$rows$n %||% 0)) {
    rows <- take_rows(fit$rows, spread_positions(count, fit$rows$n))
    if (max(rows$weights %||% 1) > 0) {
      reduction <- core(rs_reduce(rows))
      state <- core(rs_solve_reduction(reduction, fit$spec))$state
      broken <- departures(column_relations(reduction, state, is_unshrunk(fit)), x, tol)
      if (!any(broken$rows)) {
        return(broken)
      }
    }
    count <- 8 * count
  }
  departures(column_relations(fit_reduction(fit), fit$state, is_unshrunk(fit)), x, tol)
}

# Which `rows`, and in which `columns`, break the `relations` by more than rounding allows.
departures <- function(relations, rows, tol) {
  kept <- relations$kept
  left <- relations$left
  total <- function(x, slopes) x[, left, drop = FALSE] + x[, kept, drop = FALSE] %*% slopes
  # A column is dropped when 1e-7 of its length is left, and all of that may lie in one row.
  allowed <- relations$spreads * (tol + 1e-7 * sqrt(relations$cases)) + 1e-13 * relations$sizes
  parts <- by_strips(rows, function(x, positions) {
    centred <- sweep(x, 2L, relations$centres)
    bounds <- total(sweep(tol * abs(centred), 2L, allowed, "+"), abs(relations$slopes))
    broken <- abs(total(centred, -relations$slopes)) > bounds & !is.na(rowSums(x))
    list(rows = rowSums(broken) > 0, columns = left[colSums(broken) > 0])
  })
  lapply(c(rows = "rows", columns = "columns"), function(name) unlist(lapply(parts, `[[`, name)))
}

# `fit` with the state of all its columns, none of them free or dropped, under the prior weights
# alone. It serves to describe the design: its coefficients do not belong to that state.
with_plain_state <- function(fit) {
  spec <- utils::modifyList(fit$spec, list(method = "ridge", penalties = NULL, constant = NULL))
  base <- if (has_rows(fit)) {
    core(rs_least_squares(fit$rows, spec))
  } else {
    core(rs_solve_reduction(fit$factor, spec))
  }
  fit$state <- base$state
  fit
}
