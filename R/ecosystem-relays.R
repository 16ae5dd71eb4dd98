# Generics for which the package's own method serves, once `abilities` has had its say and the fit
# is in the form that the method expects.

# For each generic, the `class` of that method, and the function that must `prepare` the fit.
relays <- function() {
  relay <- function(class, prepare, package, ...) {
    alike(list(class = class, prepare = prepare), paste0(package, "::", c(...)))
  }
  as_it_is <- function(fit, ...) fit
  c(
    relay(
      "lm", as_lm, "car",
      "boxCox", "ceresPlot", "hccm", "inverseResponsePlot", "leveragePlot", "mcPlot",
      "powerTransform"
    ),
    relay("default", as_lm, "car", "ceresPlots"),
    relay("lm", as_tested, "car", "confidenceEllipse"),
    relay("lm", as_classical, "car", "spreadLevelPlot"),
    relay("default", as_it_is, "car", "deltaMethod"),
    relay("default", as_it_is, "insight", "get_intercept"),
    relay(
      "default", as_counted, "insight",
      "get_modelmatrix", "get_residuals", "get_response", "get_weights"
    ),
    relay("lm", function(...) as_known_model(as_tested(...)), "parameters", "equivalence_test"),
    relay("lm", as_it_is, "parameters", "select_parameters"),
    relay("default", as_it_is, "parameters", "simulate_model"),
    relay("default", as_classical, "parameters", "standardize_info"),
    relay("default", as_lm, "performance", "check_collinearity"),
    relay(
      "default", as_classical, "performance",
      "check_autocorrelation", "check_heteroscedasticity", "check_model",
      "check_normality", "check_outliers", "check_predictions", "performance_mae", "r2_efron"
    )
  )
}

register_relay <- function(name, entry) {
  package <- sub("::.*", "", name)
  generic <- sub(".*::", "", name)
  when_loaded(package, function() {
    namespace <- asNamespace(package)
    theirs <- namespace[[paste(generic, entry$class, sep = ".")]]
    if (!is.null(theirs)) {
      # A real `lm` goes back to the generic, since its method may call `NextMethod()`.
      theirs <- if (identical(entry$prepare, as_lm)) namespace[[generic]] else theirs
      registerS3method(generic, "keel", relay_method(name, theirs, entry$prepare), namespace)
    }
  })
}

relay_method <- function(name, theirs, prepare) {
  force(prepare)
  first <- names(formals(theirs))[1L]
  method <- function(fit, ...) {
    fit <- current_fit(get(first), first)
    if (foreign_use(name) %in% names(abilities)) {
      check_can(fit, foreign_use(name))
    }
    # Their method may print the fit's name, or look for data where it was called.
    written <- eval(call("substitute", as.name(first)))
    label <- if (is.symbol(written)) written else quote(fit)
    scope <- new.env(parent = parent.frame())
    scope[[as.character(label)]] <- prepare(fit, ...)
    call <- as.call(c(theirs, label, quote(...)))
    onward <- rlang::new_function(formals(function(...) NULL), call, scope)
    on_failure(onward(...))
  }
  names(formals(method))[1L] <- first
  method
}

# For a test from one estimate, one matrix and one number of degrees of freedom.
as_tested <- function(fit, ...) {
  if (any(startsWith(as.character(...names()), "vcov"))) {
    return(tested_model(new_inference(fit, "total")))
  }
  check_can(fit, "A test from the whole of `vcov()`")
  tested_model(matrix_inference(fit))
}
