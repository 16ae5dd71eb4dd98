#' Several responses
#'
#' `keel(cbind(y1, y2) ~ ...)`, [keel_fit()] with a matrix `y`, and [as_keel()] of such a model
#' from `lm()` each give a list of class `"keel_multi"`. It holds an ordinary fit for each response,
#' so `fits$y1` takes every function.
#'
#' The fits share their rows: as in `lm()`, a row that lacks one response is left out for all. Each
#' has its own k and d, and its own robustness weights. `vcov`, `cluster` and `time` apply to each.
#'
#' These take the whole list. Any other function stops, and says how to pick one response.
#'
#' | Function | Gives |
#' |---|---|
#' | `coef()`, `fitted()`, `residuals()`, `predict()` | A column for each response |
#' | `print()`, `summary()` | The coefficients side by side; each fit's summary |
#' | `tidy()` | The fits' tables, with a column `response` |
#' | `update()`, `formula()`, `nobs()` | As for one fit |
#' | [case_influence()] | Each case's joint influence |
#' | [best_blend()], [plot_ternary()] | One response, within limits on the others |
#'
#' @section Joint influence:
#' A case can be ordinary in each response and yet break the relation between them. The joint
#' `cooks_d` is tr(S⁻¹Δ'X'WXΔ) / (pm), where Δ has a column for each of the m responses, with the
#' change in its p coefficients when the case is deleted. Some authors leave out the m. With it,
#' the distance is the mean of the responses' own if they are uncorrelated.
#'
#' S is the covariance of the errors, from least squares' residuals or, where least squares has
#' none, from the fits' own. A response that is a sum of others adds nothing, and does not count in
#' m. `hat` is the mean of the fits' leverages, which differ only if their constants do. Robust fits
#' weight the cases differently for each response, and have no joint distance.
#'
#' Responses that are shrunk by different amounts move differently when any case goes. If their
#' errors are closely related, that can outweigh the case's own residuals, so look at `"ols"` too.
#'
#' @section Large data:
#' The fits hold one copy of the predictors. With a least-squares base and many rows, they also
#' share their passes over the rows. The coefficients then agree with those of single fits to about
#' ten digits. [saveRDS()] writes the predictors once for each response.
#'
#' @param object,x The fits.
#' @param ... Passed to the method for each fit.
#' @examples
#' fits <- keel(cbind(mpg, qsec) ~ wt + hp + disp, mtcars)
#' fits
#' predict(fits, data.frame(wt = 3, hp = 120, disp = 200))
#' case_influence(fits)
#' confint(fits$qsec)
#' @name keel-multi
NULL

# Each fit has its own `format_version`, so a saved list opens as its fits do. `call` and
# `response`, the left side of any formula, are those of the whole.
new_multi <- function(fits, call, response = NULL) {
  structure(fits, call = call, response = response, class = "keel_multi")
}

is_multi <- function(x) inherits(x, c("keel_multi", "mlm"))

# The fits of the responses in `frame`. `make_design` takes the frame of one. `spec` is `NULL` if
# the fits can share no work.
frame_fits <- function(frame, data, make_design, fit_one, call, spec) {
  y <- .subset2(frame, 1L)
  terms <- attr(frame, "terms")
  code <- response_code(terms[[2L]], y)
  # `cbind()` would take a factor's codes for numbers.
  for (name in Filter(is.name, code)) {
    check_response(try_eval(name, data, environment(terms)) %||% 0, as.character(name))
  }
  first <- make_design(with_response(frame, response_column(y, 1L), code[[1L]]))
  designs <- Map(function(j, code, name) {
    own <- with_response(first$frame, response_column(y, j), code)
    design <- with_design_response(first, selected(.subset2(own, 1L), own), name)
    replace(design, c("frame", "terms"), list(own, attr(own, "terms")))
  }, seq_along(code), code, names(code))
  fits <- fit_each(stats::setNames(designs, names(code)), spec, fit_one)
  new_multi(with_own_calls(fits, call, terms, data), call, terms[[2L]])
}

# The same for the columns of `y`. `make_design` takes one of them.
matrix_fits <- function(y, make_design, fit_one, call, spec) {
  code <- response_code(call$y, y)
  first <- make_design(stats::setNames(response_column(y, 1L), if (is.matrix(y)) rownames(y)))
  design <- function(j, name) with_design_response(first, response_column(y, j), name)
  designs <- stats::setNames(Map(design, seq_along(code), names(code)), names(code))
  with_call <- function(fit, code) replace(fit, "call", list(replace(call, "y", list(code))))
  new_multi(Map(with_call, fit_each(designs, spec, fit_one), code), call)
}

# A model from `lm()`, as the fits of its responses. `convert` takes the model of one.
mlm_fits <- function(model, frame, convert, call) {
  attr(frame, "terms") <- model$terms
  y <- .subset2(frame, 1L)
  code <- response_code(model$terms[[2L]], y)
  fits <- Map(function(code, j) {
    own <- with_response(frame, response_column(y, j), code)
    one <- `class<-`(model, if (is.null(model[["model"]])) c("rebuilt", "lm") else "lm")
    one[c("model", "terms", "residuals")] <- list(own, attr(own, "terms"), model$residuals[, j])
    one$coefficients <- stats::setNames(model$coefficients[, j], rownames(model$coefficients))
    convert(one)
  }, code, seq_along(code))
  data <- try_eval(call$data, NULL, environment(model$terms))
  new_multi(with_own_calls(fits, call, model$terms, data), call, model$terms[[2L]])
}

with_design_response <- function(design, y, name) {
  y <- check_per_row(check_response(y, name), name, design$rows$n, design$cases)
  design$rows$y <- if (is.null(design$offset)) y else y - design$offset
  design
}

# Gives each fit the call that would fit it alone, to the same rows.
with_own_calls <- function(fits, call, terms, data) {
  value <- function(code) try_eval(code, data, environment(terms))
  gaps <- !is.null(fits[[1L]]$na.action) && anyNA(value(terms[[2L]]))
  lapply(fits, function(fit) {
    call$formula <- call("~", fit$terms[[2L]], fit$terms[[3L]])
    if (gaps) {
      # A row that lacks the fit's own response is left to `na.action`.
      shared <- bquote(stats::complete.cases(.(terms[[2L]])) | is.na(.(fit$terms[[2L]])))
      call$subset <- if (is.null(call$subset)) {
        shared
      } else if (is.numeric(value(call$subset))) {
        bquote(Filter(function(row) (.(shared))[row], seq_along(.(shared))[.(call$subset)]))
      } else if (is.logical(value(call$subset))) {
        bquote((.(call$subset)) & (.(shared)))
      } else {
        call$subset
      }
    }
    replace(fit, "call", list(call))
  })
}

# `fit_one` takes a design, a call and an `estimate` or `NULL`, as `fit_design()` does.
fit_each <- function(designs, spec, fit_one) {
  shared <- if (!is.null(spec)) shared_estimates(designs, spec)
  Map(function(design, name, j) {
    withCallingHandlers(
      fit_one(design, NULL, shared[[j]]),
      keel_warning = function(condition) {
        condition$message <- paste0("For ", format_names(name), ": ", condition$message)
        warning(condition)
        invokeRestart("muffleWarning")
      }
    )
  }, designs, names(designs), seq_along(designs))
}
