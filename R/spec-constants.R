# The constants k and d, as the user gives them: a number, a rule's name, or a function.

check_constant <- function(value, name, estimator) {
  if (is.null(value)) {
    return(estimator[[name]])
  }
  check_has_constant(estimator, name)
  if (is.function(value)) {
    return(value)
  }
  if (rlang::is_string(value)) {
    # The core knows the rules. Asking now spares a long fit that could only fail.
    spec <- list(method = estimator$name, program = estimator$program)
    core(rs_check_tuning(replace(spec, name, value)))
    return(unname(value))
  }
  if (!is_number(value)) {
    stop_keel(
      paste0("`", name, "` must be one number, a function, or the name of a rule."),
      describe(value),
      if (is.numeric(value) && length(value) > 1L) {
        "To see the fit over many values, use `shrinkage_path()`."
      }
    )
  }
  if (name == "k") check_penalty(value, name) else check_number(value, name)
}

check_has_constant <- function(estimator, name) {
  if (is.null(estimator[[name]])) {
    having <- names(Filter(function(other) !is.null(other[[name]]), estimators))
    stop_keel(
      paste0("`", name, "` must be left out for a method that has none."),
      paste0("`method` is ", format_strings(estimator$name), "."),
      paste0("The methods with `", name, "` are ", format_strings(having, "and"), ".")
    )
  }
}
