# The values at which a mixture's process variables are held.

# `settings`, with each process variable that it lacks at its mean or its most common level. One
# that the frame has only inside a term, as in `log(heat)`, is read from the data. If those are
# gone it stays out, and `blend_data()` holds the term itself.
held_settings <- function(fit, settings) {
  expressions <- process_expressions(fit)
  counted <- counted_rows(fit_rows(fit))
  absorbed <- group_columns(absorbed_grouping(fit))
  for (name in setdiff(process_variables(fit), names(settings))) {
    uses <- names(Filter(function(code) name %in% all.vars(code), expressions))
    bare <- Find(function(use) is.name(expressions[[use]]), uses)
    values <- if (is.null(bare)) data_variable(fit, name) else selected_rows(fit, bare, counted)
    if (!is.null(values) && NCOL(values) == 1L) {
      categories <- any(uses %in% absorbed) || !all(vapply(fit$model[uses], is_quantity, NA))
      settings[[name]] <- if (categories) typical_values(values, 1L, TRUE) else mean(values)
    }
  }
  settings
}

selected_rows <- function(fit, column, rows) fit$model[rows, column, drop = FALSE][[1L]]

# The cases' values of a variable of the fit's data. `NULL` if it is not one, or cannot be found.
data_variable <- function(fit, name) {
  formula <- stats::as.formula(call("~", as.name(name)), env = environment(fit$terms))
  tryCatch(
    case_groups(fit, formula_grouping(formula, "at"))[[1L]],
    keel_error = function(error) NULL
  )
}
