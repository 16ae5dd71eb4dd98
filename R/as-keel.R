#' Use a model from `lm()`, fixest or estimatr
#'
#' `as_keel()` gives the same least-squares model as a keel fit, with its weights,
#' offset, subset, contrasts and `na.action`. Every function of keel's that takes a
#' fit does this for you, so call it only to save the time of doing it often, or to
#' [update()] the model to another estimator.
#'
#' The rows come from the model's stored frame, so the data may have changed or
#' gone. A model fitted with `model = FALSE` has no such frame: its data are read
#' again, and refused unless they still give the same fit.
#'
#' A class built on `"lm"`, such as that of [aov()], is accepted if it holds a
#' least-squares fit. One of several responses gives a list of fits: see [keel-multi].
#' Those of [glm()] and `MASS::rlm()` are refused.
#'
#' `lm()` drops a column that is very nearly a combination of earlier ones, where
#' keel drops only one that is so to rounding error. If they differ, the result is
#' keel's fit, with a warning of class `"keel_warning_aliased"` that names the columns.
#'
#' @section fixest and estimatr:
#' A model from `fixest::feols()` or `estimatr::lm_robust()` keeps its fixed effects,
#' weights, dropped rows and standard errors. It does not store its rows, so its data
#' must still be there. keel fits them again, and checks that it gets the model's
#' coefficients and standard errors. It refuses:
#'
#' * instruments, varying slopes, several responses and models that are not linear;
#' * errors that it does not have, such as Newey and West's, Conley's, estimatr's
#'   weighted CR2, or fixest's default for two ways of clustering, which scales both by
#'   the smaller number of clusters. Give `vcov`, `cluster` or `time` to use keel's own.
#'
#' The tests are the model's too, with one exception. Under HC2, which is `lm_robust()`'s
#' default, keel has Satterthwaite's degrees of freedom where they have n - p, so its
#' p-values are larger.
#'
#' Rows that fixest dropped stay dropped. But keel does not drop a row that a later
#' deletion leaves alone in its level, so its n and G can then be a little larger.
#'
#' @param model A fit from [lm()], [aov()], `fixest::feols()` or
#'   `estimatr::lm_robust()`, or a keel fit.
#' @param vcov,cluster,time The errors that the fit is to have, as for [keel()]. They
#'   replace any that it has, and nothing is fitted again. So every case of the fit
#'   needs a cluster.
#' @param ... Must be empty.
#' @return A fit as from [keel()], with `method = "ols"`.
#' @seealso [diagnose()]
#' @examples
#' model <- lm(Employed ~ ., longley)
#' fit <- as_keel(model)
#' update(fit, method = "ridge")
#' summary(as_keel(model, time = ~ Year))
#'
#' group_influence(model, size = 2, top = 3)
#' @export
as_keel <- function(model, vcov = NULL, cluster = NULL, time = NULL, ...) {
  check_no_others("as_keel")
  if (!missing(model) && is_multi(model)) {
    return(several_as_keel(model, list(vcov = vcov, cluster = cluster, time = time), match.call()))
  }
  check_supplied(model)
  errors <- error_choice(vcov, cluster, time)
  given <- !vapply(list(vcov = vcov, cluster = cluster, time = time), is.null, NA)
  fit <- check_fit(model, errors = !any(given))
  if (!any(given)) {
    return(fit)
  }
  if (!is.null(errors)) {
    check_can(fit, "`as_keel()` with `vcov`, `cluster` or `time`")
  }
  groups <- if (!is.null(errors$grouping)) {
    # A row of weight zero counts for nothing, so any case's cluster will do for it.
    lapply(case_groups(fit, errors$grouping), `[`, match(
      seq_len(fit$rows$n), counted_rows(fit$rows), nomatch = 1L
    ))
  }
  fit$call <- as.call(c(
    as.list(fit$call)[!rlang::names2(fit$call) %in% names(given)],
    as.list(match.call())[names(which(given))]
  ))
  with_errors(fit, error_request(errors, groups, fit$rows$n))
}

# `errors` has the values of the arguments, and `call` their code.
several_as_keel <- function(model, errors, call) {
  if (inherits(model, "mlm")) {
    frame <- model[["model"]] %||% lm_frame(model, "model")
    model <- mlm_fits(model, frame, function(one) lm_fit(one, "model"), lm_call(model))
  }
  given <- Filter(Negate(is.null), errors)
  if (length(given) == 0L) {
    return(model)
  }
  restate <- function(old) {
    as.call(c(as.list(old)[!rlang::names2(old) %in% names(errors)], as.list(call)[names(given)]))
  }
  fits <- lapply(unclass(model), function(fit) {
    replace(do.call(as_keel, c(list(fit), given)), "call", list(restate(fit$call)))
  })
  new_multi(fits, restate(attr(model, "call")), attr(model, "response"))
}

# What each class that is known not to be least squares of one response should give way to.
other_models <- c(
  glm = "For a Gaussian model with the identity link, use `lm()`.",
  mlm = "Pick one response from `as_keel(model)`, as in `as_keel(model)[[1]]`.",
  rlm = "For a robust fit, use `keel()` with `robust = \"huber\"` or `robust = \"mm\"`."
)

lm_fit <- function(model, name) {
  other <- intersect(class(model), names(other_models))
  if (length(other) > 0L || !inherits(model[["terms"]], "terms")) {
    stop_not_least_squares(model, name, unname(other_models[utils::head(other, 1L)]))
  }
  frame <- model[["model"]] %||% lm_frame(model, name)
  attr(frame, "terms") <- model$terms
  design <- frame_design(frame, model[["contrasts"]], categories = names(frame))
  fit <- fit_design(design, unshrunk_spec(), lm_call(model))
  as_made <- class(model)[[1L]] %in% c("lm", "aov")
  as_stored <- !is.null(model[["model"]]) && !any(vapply(frame, is_wrapped, NA))
  same_columns <- identical(as.character(names(model$coefficients)), names(fit$coefficients))
  if (!same_columns || !((as_made && as_stored) || is_least_squares_of(model, fit))) {
    if (as_made) stop_other_data(name, "They now give another fit.")
    stop_not_least_squares(model, name)
  }
  warn_if_aliased_otherwise(model, fit)
  fit
}

lm_frame <- function(model, name) {
  class(model) <- "lm"
  on_failure(stats::model.frame(model), function(error) {
    stop_other_data(name, conditionMessage(error))
  })
}

# The call of `keel()` that gives the model. It runs whether or not keel is attached.
lm_call <- function(model) {
  shared <- c("data", "weights", "subset", "na.action", "offset", "contrasts")
  given <- as.list(model[["call"]])
  formula <- stats::formula(model$terms)
  attributes(formula) <- NULL
  as.call(c(
    quote(keel::keel), formula = given[["formula"]] %||% formula,
    given[intersect(names(given), shared)], method = "ols"
  ))
}

# Whether the rows of `fit` and the model's coefficients give its residuals, and those solve the
# normal equations, all to within the backward error of a QR decomposition.
is_least_squares_of <- function(model, fit) {
  weights <- fit$weights %||% 1
  if (length(model$residuals) != fit$rows$n || any(weights != (model[["weights"]] %||% 1))) {
    return(FALSE)
  }
  size <- function(values) norm(as.matrix(as.double(values)), "F")
  used <- !is.na(model$coefficients)
  x <- sqrt(weights) * stats::model.matrix(fit)[, used, drop = FALSE]
  y <- sqrt(weights) * fit$rows$y
  residuals <- sqrt(weights) * as.double(model$residuals)
  lengths <- apply(x, 2L, size)
  misses <- c(
    size(y - x %*% model$coefficients[used] - residuals),
    abs(crossprod(sweep(x, 2L, lengths, "/"), residuals))
  )
  magnitude <- size(y) + sum(lengths * abs(model$coefficients[used]))
  isTRUE(max(misses) <= (1000 + fit$rows$n) * .Machine$double.eps * magnitude)
}

stop_not_least_squares <- function(model, name, advice = NULL) {
  stop_keel(
    paste0("`", name, "` must be a least-squares fit of one response, or a fit from `keel()`."),
    describe(model), advice,
    class = "unsupported"
  )
}

stop_other_data <- function(name, finding) {
  stop_keel(
    paste0("The data of `", name, "` must be as they were when it was fitted."), finding,
    "Fit it again, with the default of `model = TRUE`.",
    class = "data"
  )
}

warn_if_aliased_otherwise <- function(model, fit) {
  theirs <- is.na(model$coefficients)
  ours <- is.na(fit$coefficients)
  columns <- function(which) format_names(names(fit$coefficients)[which])
  if (any(theirs != ours)) {
    warn_keel(
      "keel's fit differs from `lm()`'s, since they do not find the same columns aliased.",
      c(
        if (any(theirs & !ours)) paste0("keel keeps ", columns(theirs & !ours), "."),
        if (any(ours & !theirs)) paste0("keel drops ", columns(ours & !theirs), ".")
      ),
      "For the two to agree, leave those columns out of the formula.",
      class = "aliased"
    )
  }
}

# A keel fit in the current format, which another package's model is made into. So keep the result.
check_fit <- function(fit, name = deparse(substitute(fit)), errors = TRUE) {
  check_supplied(fit, name)
  if (inherits(fit, package_models) && is.list(fit)) {
    return(package_fit(fit, name, errors))
  }
  is_lm <- inherits(fit, "lm") && !inherits(fit, "keel") && is.list(fit)
  if (is_lm) lm_fit(fit, name) else current_fit(fit, name)
}
