# From a design to a fit: the base estimate, then the constants, then the object.

# An `estimate` has the `base` and the `shrunk` fit, if those were found with other responses'.
fit_design <- function(design, spec, call, estimate = NULL) {
  spec <- bind_design(spec, design)
  warn_if_reference_matters(spec, design)
  base <- estimate$base %||% base_estimate(design, spec)
  check_enough_components(spec$components, base$state)
  fit <- shrink_base(base, design, spec, call, estimate$shrunk)
  warn_if_constant_shrunk(fit)
  fit
}

# A list with the core's `state` and `response_norms`, and what `robust_base()` adds.
base_estimate <- function(design, spec) {
  withCallingHandlers(
    if (is.null(design$rows)) {
      core(rs_solve_reduction(design$reduction, spec))
    } else if (spec$least_squares) {
      core(rs_least_squares(design$rows, spec))
    } else if (spec$robust == "none") {
      core(rs_given_base(design$rows, spec, given_base(spec$control$base, design$labels)))
    } else {
      robust_base(design, spec)
    },
    keel_error_not_finite = function(error) check_finite_design(design)
  )
}

shrink_base <- function(base, design, spec, call, shrunk = NULL) {
  shrunk <- shrunk %||%
    core(rs_shrink(base$state, apply_user_rules(spec, base$state), design$rows))
  new_keel(shrunk, base, design, spec, call)
}

# Replaces each rule that is an R function by its answer.
apply_user_rules <- function(spec, state) {
  for (name in c("k", "d")) {
    if (is.function(spec[[name]])) {
      spec[[name]] <- list(computed = run_user_rule(spec[[name]], name, rule_input(state, spec)))
    }
  }
  spec
}

# Like the formulas for k, a rule sees only the components that are to be kept.
rule_input <- function(state, spec) {
  seen <- seq_len(min(length(state$alpha), if (is.numeric(spec$components)) spec$components))
  list(
    lambda = state$eigenvalues[seen], alpha = state$alpha[seen], sigma2 = state$sigma^2,
    n = state$cases, df = residual_df(state)
  )
}

run_user_rule <- function(rule, name, input) {
  value <- on_failure(rule(input), error = function(error) {
    stop_keel(
      paste0("The function given as `", name, "` failed."),
      advice = "It gets one list, with `lambda`, `alpha`, `sigma2`, `n` and `df`.",
      class = "rule", parent = error
    )
  })
  if (!is_number(value) || !(if (name == "k") value >= 0 else is.finite(value))) {
    stop_keel(
      paste0(
        "The function given as `", name, "` must return one ",
        if (name == "k") "number, zero or more." else "finite number."
      ),
      sub("^It", "Its result", describe(value)),
      if (input$df == 0) "With no degrees of freedom left, `sigma2` is `NaN`.",
      class = "rule"
    )
  }
  as.double(value)
}
