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
  n <- row_count(x)
  dimnames(map) <- rep(list(kept_labels(x)), 2L)
  size <- sqrt(abs(diag(map)))
  symmetric <- all(abs(map - t(map)) <= 1e-12 * outer(size, size), na.rm = TRUE)
  if (symmetric) n * map else new("keel_bread", n * map)
}

#' @exportS3Method sandwich::estfun
estfun.keel <- function(x, ...) {
  check_dots()
  check_can(x, "A sandwich covariance")
  if (any(x$weights == 0)) {
    warn_if_rows_count(sys.function(sys.parent()))
  }
  scores <- core(rs_scores(x, fit_rows(x), score_multipliers(x)))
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

# nolint end

# These meats are not generic, so a case of weight zero cannot be hidden from them.
warn_if_rows_count <- function(caller) {
  meats <- c(sandwich::meatCL, sandwich::meatHAC, sandwich::meatPL, sandwich::meatPC)
  if (any(vapply(meats, identical, NA, caller))) {
    warn_keel(
      "This covariance counts the cases of weight zero, in its small-sample factors and its lags.",
      advice = "Leave them out with `subset`.", class = "zero_weights"
    )
  }
}
