# A robust base estimate, and what the fit keeps of it.

robust_base <- function(design, spec) {
  given <- given_base(spec$control$base, design$labels)
  leverage <- design_leverage(design, spec)
  can_be_wide <- !spec$robust %in% gm_bases && is.null(given) && !is_unshrunk(spec)
  found <- tryCatch(
    core(rs_robust_base(design$rows, spec, leverage$weights, given)),
    keel_error_no_df = function(error) if (!can_be_wide) stop(error)
  )
  if (is.null(found) || (can_be_wide && is_crowded(found, design, spec))) {
    return(wide_base(design, spec))
  }
  warn_of_outcome(found, spec)
  warn_of_dispute(design$labels[kept_in(found$base$state)[found$disputed]])
  ones <- rep(1, design$rows$n)
  c(found$base, list(
    converged = found$converged,
    robust_scale = found$scale,
    # The estimate is the least-squares fit with weights `prior * leverage * weights`.
    # Schweppe's u cancels from that, since u * psi(t) = r * psi(t) / (t * sigma).
    robustness = list(
      weights = found$weights,
      leverage = if (spec$robust == "mallows") leverage$weights else ones,
      u = leverage$weights %||% ones,
      distances = leverage$distances,
      gram_weights = found$gram_weights,
      acceptance = found$acceptance,
      # Figures for the whole fit are kept apart from those with a value for each case.
      overall = list(sigma = found$error_scale, dominated = found$dominated)
    )
  ))
}

# Whether the columns so nearly match the cases in number that the base cannot tell an outlier. One
# that the user has set up with `gram` or `robust_scale` stands, unless its scale is zero.
is_crowded <- function(found, design, spec) {
  state <- found$base$state
  shrunk <- length(state$alpha)
  rank <- shrunk + length(state$free)
  if (found$outcome == "exact_fit" && any(found$weights == 0) && state$cases <= 20 * rank) {
    # Copies of the rows that the fit passes through make it look exact.
    rows <- take_rows(design$rows, counted_rows(design$rows))
    distinct <- sum(!duplicated(cbind(rows_matrix(rows), rows$y)))
    return(shrunk >= 5L && distinct - rank < max(3, shrunk / 4))
  }
  as_usual <- spec$control$gram == "auto" && identical(spec$control$robust_scale, "l1")
  as_usual && is.null(spec$asymptotic) && shrunk >= 8L &&
    state$cases - sum(state$copies) - rank < shrunk / 4
}

# With no base to shrink, the weights come from a ridge fit. The result is weighted least squares,
# which any estimator can shrink.
wide_base <- function(design, spec) {
  ridge <- new_spec("ridge", "reml", NULL, "none", "unit", FALSE, NULL, keel_control())
  found <- core(rs_wide_weights(design$rows, spec, ridge))
  if (found$scale < 1e-12 * stats::median(abs(design$rows$y))) {
    # The errors are those of rounding, as for a constant response.
    found[c("weights", "converged")] <- list(rep(1, design$rows$n), TRUE)
  }
  warn_of_outcome(list(outcome = if (found$converged) "converged" else "out_of_steps"), spec)
  rows <- design$rows
  rows$weights <- (rows$weights %||% 1) * found$weights
  ones <- rep(1, rows$n)
  c(core(rs_least_squares(rows, spec)), list(
    converged = found$converged,
    robust_scale = found$scale,
    robustness = list(
      weights = found$weights, leverage = ones, u = ones, gram_weights = found$weights,
      acceptance = found$weights, wide = list(set_aside = sum(found$weights == 0))
    )
  ))
}

warn_of_outcome <- function(found, spec) {
  control <- spec$control
  if (found$outcome == "out_of_steps") {
    warn_keel(
      "The robust fit did not converge.",
      paste0("It stopped at `max_iter` = ", format_count(control$max_iter), "."),
      paste0(
        "Raise `max_iter` or `tol` in `keel_control()`",
        if (has_moving_scale(spec)) ", or use `robust_scale = \"l1\"`", "."
      ),
      class = "convergence"
    )
  } else if (found$outcome == "collapsed") {
    warn_keel(
      paste0("The scale ", format_strings(control$robust_scale), " collapsed to zero."),
      "The fit passes through half of the cases, so it has no standard errors or tests.",
      "Use `robust_scale = \"l1\"` in `keel_control()`.",
      class = "scale_collapse"
    )
  } else if (found$outcome == "exact_fit" && any(found$weights == 0)) {
    warn_keel(
      "Most cases lie exactly on the robust fit, so its scale is zero and it has no tests.",
      paste0("The other ", format_count(sum(found$weights == 0)), " get no weight."),
      "If the response is rounded or has many ties, give `robust_scale` a number.",
      class = "exact_fit"
    )
  }
}

warn_of_dispute <- function(labels) {
  if (length(labels) > 0L) {
    warn_keel(
      "A coefficient should not rest on cases that disagree or were turned down.",
      paste0(
        format_names(labels), if (length(labels) == 1L) " does, so it is" else " do, so they are",
        " less certain than the standard errors say."
      ),
      "Look for a rare level of a factor, or a far-out value of a predictor, and check its cases.",
      class = "disputed"
    )
  }
}

has_moving_scale <- function(spec) {
  spec$robust != "mm" && spec$control$robust_scale %in% c("mad", "mad_centered")
}
