# sandwich builds each covariance as bread %*% meat %*% bread, from these methods. Its `vcovCL()`
# and `sandwich()` are not generic, so the transpose that a map which is not symmetric needs on the
# right must come from the bread itself.

#' @importFrom methods new setClass setMethod
setClass("keel_bread", contains = "matrix")
setMethod("%*%", c("ANY", "keel_bread"), function(x, y) x %*% t(y))

#' @export
t.keel_bread <- function(x) {
  t(x@.Data)
}

# nolint start: object_name_linter.

#' @exportS3Method sandwich::bread
bread.keel <- function(x, ...) {
  check_dots()
  check_can(x, "A sandwich covariance")
  map <- core(rs_score_map(x, slope_rows(x)))
  # sandwich divides by the rows, and clubSandwich by the cases.
  n <- if (is.null(foreign_caller("clubSandwich::vcov_CR"))) row_count(x) else case_count(x)
  dimnames(map) <- rep(list(kept_labels(x)), 2L)
  size <- sqrt(abs(diag(map)))
  symmetric <- all(abs(map - t(map)) <= 1e-12 * outer(size, size), na.rm = TRUE)
  if (symmetric) n * map else new("keel_bread", n * map)
}

#' @exportS3Method sandwich::estfun
estfun.keel <- function(x, ...) {
  check_dots()
  check_can(x, "A sandwich covariance")
  caller <- foreign_caller(paste0("sandwich::", sandwich_callers))
  scale <- if (is.null(caller)) 1 else meat_scale(x, sub(".*::", "", caller$name), caller$frame)
  scores <- core(rs_scores(x, fit_rows(x), sqrt(scale) * score_multipliers(x)))
  dimnames(scores) <- list(names(x$residuals), kept_labels(x))
  stats::naresid(x$na.action, scores)
}

#' @exportS3Method sandwich::vcovHC
vcovHC.keel <- function(x, type = "HC3", omega = NULL, sandwich = TRUE, ...) {
  check_dots("", onward = "bread.")
  types <- c("HC3", "const", "HC", "HC0", "HC1", "HC2", "HC4", "HC4m", "HC5")
  type <- check_choice(type %||% "HC3", types, "type")
  check_can(x, "A sandwich covariance")
  if (!is.null(omega) || !check_flag(sandwich) || ...length() > 0L) {
    # sandwich would count the cases of weight zero, and miss their leverages.
    return(sandwich::vcovHC.default(without_zero_weights(x), type, omega, sandwich, ...))
  }
  rows <- c(influence_rows(x), type = sub("^HC$", "HC0", type))
  covariance <- core(rs_sandwich(x, slope_rows(x), rows, score_multipliers(x)))
  if (any(is.nan(covariance)) && !type %in% c("const", "HC", "HC0", "HC1")) {
    warn_keel(
      paste0("The ", type, " covariance needs every leverage to be under 1."),
      "A case is fitted exactly whatever its response, so the covariance is `NaN`.",
      "Use `type = \"HC1\"`, or `absorb` the factor that has a level of one case.",
      class = "undefined"
    )
  }
  `dimnames<-`(covariance, rep(list(kept_labels(x)), 2L))
}

# clubSandwich's method for `lm()` reads least squares' hat matrix from the listed columns.
#' @exportS3Method clubSandwich::vcovCR
vcovCR.keel <- function(obj, cluster, type, ...) {
  check_dots("", onward = c("target", "inverse_var", "form"))
  check_can(obj, "`clubSandwich::vcovCR()`")
  if (missing(cluster)) {
    stop_keel("`vcovCR()` needs `cluster`, with a value for each row.")
  }
  foreign_method("clubSandwich", "vcovCR", "lm")(without_padding(obj), cluster, type, ...)
}

# nolint end

# The functions that read the scores, and are not generic.
sandwich_callers <- c(
  "meat", "meatCL", "meatHAC", "meatHC", "meatPC", "meatPL", "vcovOPG", "bwAndrews", "bwNeweyWest"
)

# The multiple of the scores' squares that makes one of them right, given the `arguments` of its
# call. It takes the scores' rows for the cases, and their columns for all the coefficients. If no
# multiple would do, there is an error or a warning.
meat_scale <- function(fit, meat, arguments) {
  check_meat(fit, meat, arguments)
  listed <- length(kept_positions(fit))
  counted <- c(row_count(fit), row_count(fit) - listed)
  right <- c(case_count(fit), case_count(fit) - max(listed, fit$rank))
  adjustment <- function(sizes, less = 0) (sizes[[1L]] - less) / sizes[[2L]]
  if (min(right) <= 0) {
    return(1)
  }
  if (meat != "meatCL") {
    scale <- if (isTRUE(arguments$adjust)) adjustment(right) / adjustment(counted) else 1
    return(if (meat == "vcovOPG") 1 / scale else scale)
  }
  # sandwich's default is HC1 for least squares, which it knows by the class "lm", and else HC0.
  type <- arguments$type
  if (!identical(type %||% if (is_plain_fit(fit)) "HC1", "HC1")) {
    return(1)
  }
  scale <- adjustment(right, 1) / if (is.null(type)) 1 else adjustment(counted, 1)
  if (scale != 1 && isTRUE(arguments$multi0)) {
    warn_keel(
      "With `multi0`, this covariance's small-sample factor differs from that of `lm()`.",
      advice = "Give `type = \"HC0\"`, or give `cluster` to `keel()`.", class = "unsupported"
    )
  }
  scale
}

check_meat <- function(fit, meat, arguments) {
  if (meat %in% c("meatHC", "meatPC", "vcovOPG")) {
    check_can(fit, foreign_use(paste0("sandwich::", meat)))
  }
  if (meat == "meatCL" && isTRUE(arguments$type %in% c("HC2", "HC3"))) {
    check_can(fit, "A clustered HC2 or HC3 from sandwich")
  }
  if (startsWith(meat, "bw") || (meat == "meatHAC" && arguments$prewhite > 0)) {
    check_can(fit, "A prewhitened or automatic HAC from sandwich")
  }
  if (meat %in% c("meatCL", "meatHAC", "meatPC", "meatPL") && any(fit$weights == 0)) {
    warn_keel(
      "This covariance counts the cases of weight zero, in its small-sample factors and its lags.",
      advice = "Leave them out with `subset`.", class = "zero_weights"
    )
  }
}
