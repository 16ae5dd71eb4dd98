# What the user asked to fit, checked and with the defaults filled in.

robust_bases <- c("none", "huber", "mm", "mallows", "schweppe")

new_spec <- function(method, k, d, robust, scale, shrink_intercept, target, control,
                     free = NULL, components = NULL) {
  estimator <- check_method(method)
  method <- estimator$name
  robust <- check_choice(robust, robust_bases, "robust")
  control <- check_control(control)
  if (!is.null(control$k0) && !identical(estimator, estimators$ridge)) {
    stop_keel(
      "`k0` belongs to ridge alone.",
      paste0("`method` is ", format_strings(method), "."),
      "Drop `k0`, or use `shrink_intercept = TRUE`."
    )
  }
  spec <- list(
    method = method,
    estimator = if (!is.null(estimator$program)) estimator,
    program = estimator$program,
    k = check_constant(k, "k", estimator),
    d = check_constant(d, "d", estimator),
    components = check_components(components, estimator, control),
    k0 = control$k0,
    robust = robust,
    least_squares = robust == "none" && is.null(control$base),
    scale = check_choice(scale, c("unit", "sd", "none"), "scale"),
    shrink_intercept = check_flag(shrink_intercept, "shrink_intercept"),
    target = target,
    control = control,
    free = check_free(free)
  )
  c(spec, cross_validates = cross_validates(spec))
}

# Completes `spec` with all that depends on the design.
bind_design <- function(spec, design) {
  if (!design$intercept && !is.null(spec$k0)) {
    stop_keel("`k0` is the intercept's constant.", "The model has no intercept.", "Drop `k0`.")
  }
  shrunk <- spec$shrink_intercept && is.null(spec$k0)
  spec$intercept <- if (!design$intercept) "none" else if (shrunk) "shrunk" else "free"
  if (!is.null(spec$target)) {
    spec$target <- check_target(spec$target, design$labels, spec$intercept)
  }
  absorbed <- design$rows$absorbed
  if (!is.null(absorbed)) {
    spec[c("intercept", "listed")] <- list("absorbed", length(design$labels))
  }
  spec <- bind_penalties(spec, design$columns, design$frame)
  if (!is.null(spec$penalties)) {
    spec$penalties <- c(spec$penalties, numeric(sum(block_widths(absorbed$others))))
  }
  bind_folds(spec, design)
}

# One value for each coefficient. NaN stands for an intercept that was not given.
check_target <- function(target, labels, intercept) {
  if (!is.numeric(target) || !all(is.finite(target))) {
    stop_keel(
      "`target` must hold finite numbers.",
      if (is.numeric(target)) "Some are missing or infinite." else describe(target)
    )
  }
  full <- numeric(length(labels))
  if (intercept == "free") {
    full[1L] <- NaN
  }
  slopes <- if (intercept == "none") seq_along(labels) else seq_along(labels)[-1L]
  positions <- if (rlang::is_named(target)) {
    match_coefficients(names(target), labels, "target")
  } else if (length(target) == length(labels)) {
    seq_along(labels)
  } else if (length(target) %in% c(1L, length(slopes))) {
    slopes
  } else {
    stop_keel(
      "`target` must have one value for each coefficient or for each slope, or have names.",
      paste0("It has ", length(target), " values for ", length(labels), " coefficients."),
      paste0("The coefficients are ", format_names(labels), ".")
    )
  }
  full[positions] <- as.double(plain_column(target))
  full
}

check_absorbing <- function(spec) {
  obstacle <- if (!spec$least_squares) {
    c("a base other than least squares", "Put the factors in the formula, and name them in `free`.")
  } else if (spec$shrink_intercept || !is.null(spec$k0)) {
    c("a shrunk intercept", "The factors hold the constant, so drop `shrink_intercept` and `k0`.")
  }
  if (!is.null(obstacle)) {
    stop_keel(
      paste0("`absorb` cannot go with ", obstacle[1L], "."), advice = obstacle[2L],
      class = "unsupported"
    )
  }
}

# The spec of a base estimate that is not shrunk.
unshrunk_spec <- function(robust = "none") {
  new_spec("ols", NULL, NULL, robust, "unit", FALSE, NULL, keel_control())
}
