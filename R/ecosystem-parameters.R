# parameters, on which modelsummary's table rests. Its defaults would centre each interval on the
# shrunk estimate, and give every test the same degrees of freedom. They serve with `vcov`.

model_parameters_keel <- function(model, ...) {
  arguments <- list(...)
  # parameters would hide the class of a refusal.
  if (identical(arguments[["standardize"]], "refit")) {
    check_can(model, "`datawizard::standardize()`")
  } else if (is.character(arguments[["standardize"]])) {
    check_can(model, "`parameters::standardize_info()`")
  }
  table <- foreign_method("parameters", "model_parameters")(as_known_model(model), ...)
  if (has_errors(model) && is.null(arguments[["vcov"]]) && all(is.finite(table$df_error))) {
    tests <- parameter_tests(model)
    own <- tests$df[match(table$Parameter, tests$Parameter)]
    table$df_error <- if (!is.null(table$df_error)) own
  }
  structure(table, object_name = deparse1(substitute(model)))
}

ci_keel <- function(x, ci = 0.95, dof = NULL, method = NULL, ...) {
  if (!has_own_tests(x, method, ...)) {
    return(foreign_method("parameters", "ci")(x, ci = ci, dof = dof, method = method, ...))
  }
  tests <- parameter_tests(x, dof, method)
  do.call(rbind, lapply(ci, function(level) {
    limits <- unname(test_limits(tests, names(x$coefficients), tests$position, level))
    data.frame(tests["Parameter"], CI = level, CI_low = limits[, 1L], CI_high = limits[, 2L])
  }))
}

p_value_keel <- function(model, dof = NULL, method = NULL, ...) {
  if (!has_own_tests(model, method, ...)) {
    return(foreign_method("parameters", "p_value")(model, dof = dof, method = method, ...))
  }
  parameter_tests(model, dof, method)[c("Parameter", "p")]
}

has_own_tests <- function(fit, method, ..., vcov = NULL) {
  !has_squares(fit) && is.null(vcov) &&
    tolower(method %||% "wald") %in% c("wald", "residual", "normal")
}

parameter_tests <- function(fit, df = NULL, method = NULL) {
  df <- df %||% if (identical(tolower(method), "normal")) Inf
  cbind(Parameter = gsub("`", "", kept_labels(fit)), coefficient_tests(new_inference(fit), df))
}

# datawizard leaves alone a class that is not on insight's list. It hands `update()` the formula's
# variables alone, so the fit's errors are put back afterwards.
standardize_keel <- function(x, ...) {
  x <- current_fit(x, "x")
  check_can(x, "`datawizard::standardize()`")
  x <- without_named_rows(as_counted(x))
  classical <- with_errors(x, NULL)
  classical$call <- x$call[!rlang::names2(x$call) %in% c("vcov", "cluster", "time")]
  scaled <- foreign_method("datawizard", "standardize")(as_known_model(classical), ...)
  with_errors(structure(scaled, class = class(x)), x$errors$request)
}
