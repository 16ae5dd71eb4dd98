# marginaleffects finds an error by moving each listed coefficient in turn. So it takes as known the
# absorbed effects, and the coefficients that have no error. That is right only if they cancel.

# marginaleffects calls this first. Later on it would hide the class of a refusal.
sanitize_model_keel <- function(model, ...) {
  caller <- foreign_caller(paste0("marginaleffects::", c("predictions", "comparisons")), steps = 2L)
  if (!is.null(caller) && is.null(substitute(newdata, caller$frame))) {
    check_can(model, "marginaleffects without `newdata`")
  }
  components <- attr(model$terms, "mixture")$components
  if (identical(caller$name, "marginaleffects::comparisons") && !isTRUE(caller$frame$cross)) {
    if (any(moved_variables(model, caller$frame) %in% components)) {
      check_can(model, "A change in one component")
    }
  }
  as_counted(model)
}

get_vcov_keel <- function(model, vcov = NULL, ...) {
  default <- function() foreign_method("marginaleffects", "get_vcov")(model, vcov = vcov, ...)
  uses <- c("predictions", "comparisons", "hypotheses", "joint_test")
  caller <- foreign_caller(paste0("marginaleffects::", uses))
  if (is.null(caller) || isFALSE(vcov)) {
    return(default())
  }
  use <- sub(".*::", "", caller$name)
  own <- is.null(vcov) || isTRUE(vcov)
  if (own && use != "joint_test") {
    advise_df(model, caller$frame$df)
  }
  if (use %in% c("hypotheses", "joint_test")) {
    if (own) check_can(model, "`marginaleffects::hypotheses()`")
    return(default())
  }
  lacking <- own & is.na(model$errors$estimate$df)
  if (!has_absorbed(model) && !any(lacking)) {
    return(default())
  }
  if (use == "predictions" || !cancels(model, lacking, caller$frame)) {
    warn_keel(
      "marginaleffects can give no errors for these estimates.",
      paste0(
        "They rest on ", if (any(lacking)) "coefficients that have none." else "absorbed effects."
      ),
      "Differences and slopes in the other `variables` have errors. So may `predict()`.",
      class = "undefined"
    )
    return(NULL)
  }
  if (any(lacking)) used_covariance(new_inference(model, "total"), !lacking) else default()
}

# Whether a comparison with these `arguments` is free of the absorbed effects, and of the
# coefficients that are `lacking` an error.
cancels <- function(fit, lacking, arguments) {
  fixed <- c(absorbed_variables(fit), variables_of(fit, fit$assign[kept_positions(fit)][lacking]))
  linear <- rlang::is_string(arguments$comparison) &&
    grepl("^(difference|dydx|dyex)", arguments$comparison)
  linear && !any(moved_variables(fit, arguments) %in% fixed)
}

moved_variables <- function(fit, arguments) {
  names(arguments$variables) %||% arguments$variables %||% variables_of(fit, TRUE)
}

variables_of <- function(fit, terms) {
  labels <- attr(stats::terms(fit), "term.labels")[terms]
  unlist(lapply(labels, function(label) all.vars(str2lang(label))))
}

# No method can set marginaleffects' degrees of freedom, and the normal is too sure with few.
advise_df <- function(fit, df) {
  own <- test_df(new_inference(fit))
  if (has_errors(fit) && identical(df %||% Inf, Inf) && isTRUE(own < 100)) {
    rlang::inform(
      paste0(
        "This fit's ", fit$se_type, " errors have about ", round(own), " degrees of freedom. ",
        "For t tests in place of z, give `df = \"residual\"`."
      ),
      class = "keel_message_df"
    )
  }
}
