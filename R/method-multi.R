# The methods of several responses. Each asks the fits in turn.

# A column for each response, from the vectors that `method` gives.
by_response <- function(fits, method, ...) {
  do.call(cbind, lapply(unclass(fits), method, ...))
}

#' @rdname keel-multi
#' @export
coef.keel_multi <- function(object, ...) by_response(object, stats::coef, ...)

#' @rdname keel-multi
#' @export
fitted.keel_multi <- function(object, ...) by_response(object, stats::fitted, ...)

#' @rdname keel-multi
#' @export
residuals.keel_multi <- function(object, ...) by_response(object, stats::residuals, ...)

#' @rdname keel-multi
#' @export
predict.keel_multi <- function(object, ...) {
  by_response(object, function(fit, ...) {
    predicted <- stats::predict(fit, ...)
    if (is.list(predicted) || is.matrix(predicted)) {
      stop_several(object, "`predict()` with `se.fit`, `interval` or `type = \"terms\"` needs")
    }
    predicted
  }, ...)
}

#' @rdname keel-multi
#' @export
summary.keel_multi <- function(object, ...) {
  summaries <- lapply(unclass(object), summary, ...)
  structure(summaries, names = paste("Response", names(object)), class = "listof")
}

#' @export
nobs.keel_multi <- function(object, ...) stats::nobs(object[[1L]], ...)

#' @export
formula.keel_multi <- function(x, ...) stats::formula(as_whole(x), ...)

#' @rdname keel-multi
#' @export
update.keel_multi <- function(object, ...) {
  call <- match.call()
  call[[1L]] <- update.keel
  call$object <- as_whole(object)
  eval(call, parent.frame())
}

# The first fit, with the call and the formula of them all.
as_whole <- function(fits) {
  fit <- check_fit(fits[[1L]], "object")
  fit$call <- attr(fits, "call")
  if (!is.null(fit$terms)) {
    fit$terms[[2L]] <- attr(fits, "response")
  }
  fit
}

# The generics that have a method for one fit alone. Their defaults would take the list for a
# model, and some would answer.
single_generics <- c(
  "add1", "alias", "anova", "case.names", "collinearity", "confint", "cooks.distance", "deviance",
  "df.residual", "dfbeta", "dfbetas", "drop1", "dummy.coef", "extractAIC", "family", "hatvalues",
  "influence", "kappa", "labels", "logLik", "model.frame", "model.matrix", "plot", "rstandard",
  "rstudent", "sigma", "simulate", "terms", "variable.names", "vcov", "weights", "car::Anova",
  "emmeans::recover_data", "generics::augment", "generics::glance", "ggplot2::autoplot",
  "ggplot2::fortify", "sandwich::bread", "sandwich::estfun", "sandwich::vcovHC"
)

#' @evalNamespace sprintf("S3method(%s,keel_multi,refuse_several)", single_generics)
#' @importFrom stats df.residual
refuse_several <- function(...) {
  stop_several(..1, paste(method_label(environment()), "needs"))
}
