# Saved fits. This is the only file that knows how earlier releases laid a fit out: every function
# that takes a fit passes it through `current_fit()` first.

# `fit` in this release's format. `name` is the argument that holds it.
current_fit <- function(fit, name) {
  if (inherits(fit, "keel_multi")) {
    stop_several(fit, paste0("`", name, "` must be"))
  }
  if (!inherits(fit, "keel") || !is.list(fit)) {
    stop_keel(
      paste0("`", name, "` must be a fit from `keel()`, `keel_fit()` or `lm()`."), describe(fit)
    )
  }
  if (identical(fit$format_version, format_version)) {
    return(fit)
  }
  if (!is_number(fit$format_version) || fit$format_version > format_version) {
    stop_keel(
      paste0("`", name, "` must come from this version of keel, or an earlier one."),
      "Its `format_version` is not one that this version knows.",
      "Update keel, or fit the model again.",
      class = "format"
    )
  }
  for (upgrade in upgrades[seq_along(upgrades) >= fit$format_version]) {
    fit <- upgrade(fit)
  }
  fit$format_version <- format_version
  fit
}

# Release 0.1.0 had no free terms but the intercept, whose value it called the `level`, and no
# absorbed factors, components, folds or estimators from formulas.
from_format_1 <- function(fit) {
  fit[c("components", "program", "whole_frame", "absorbed")] <- list(NULL)
  fit$state$free <- as.double(fit$state$level)
  fit$state$level <- NULL
  fit$spec[c("estimator", "program", "components", "free", "folds")] <- list(NULL)
  fit$spec$cross_validates <- FALSE
  fit$shrunk$beyond_guard <- FALSE
  if (!is.null(fit$robustness)) {
    # Its covariance made no allowance for rejected cases, and a refit must match it.
    fit$spec$asymptotic <- TRUE
  } else if (fit$spec$least_squares && !is.null(fit$rows)) {
    fit$spec$folds <- list(count = min(10L, fit$rows$n), seed = fit$spec$control$seed)
  }
  fit
}

# Release 0.2.0 had only the classical errors, and looked for absorbed factors where the model's
# formula was written.
from_format_2 <- function(fit) {
  fit[c("se_type", "errors")] <- list("iid", NULL)
  fit$shrunk$near_saturation <- FALSE
  if (!is.null(fit$absorbed)) {
    fit$absorbed[c("argument", "env")] <- list("absorb", environment(fit$terms))
  }
  fit
}

# The i-th takes a fit from format i to the next.
upgrades <- list(from_format_1, from_format_2)
