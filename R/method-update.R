#' Fit a model again with changes
#'
#' As [update()] for `lm()`. When `method` changes to one that lacks `k` or `d`,
#' the old call's value of that constant is dropped. Likewise a new `vcov`, `cluster`
#' or `time` drops those of the old ones that would contradict it. A term that leaves the formula
#' leaves a formula in `free` too. In a mixture model, `. ~ . - x1:x2` drops that
#' blending term: see [scheffe()]. Data that are not visible from here are sought where
#' the formula was written.
#'
#' @param object A fit.
#' @param formula. Changes to the formula. See [update.formula()].
#' @param ... Arguments of [keel()] to change. `NULL` removes one.
#' @param evaluate If `FALSE`, return the new call.
#' @return A fit, or a call.
#' @examples
#' fit <- keel(y ~ ., hald, k = "hkb")
#' update(fit, . ~ . - x3)
#' update(fit, method = "liu")
#' @export
update.keel <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- object$call
  if (!missing(formula.)) {
    check_can(object, "`update()` of the formula")
    call$formula <- update_formula(object, check_change(formula., object))
    if (rlang::is_call(call$free, "~")) call$free <- free_after(object, call)
  }
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (!rlang::is_named2(changes)) {
    stop_keel("The changes in `...` must be named, as in `k = 0.1`.")
  }
  names(changes) <- full_names(rlang::names2(changes), object)
  if (identical(changes$method, "model.frame")) {
    # As for `lm()`. car asks for this.
    changes$method <- NULL
    call <- call[c(TRUE, names(call)[-1L] %in% frame_arguments)]
    call[[1L]] <- quote(stats::model.frame)
    call$drop.unused.levels <- TRUE
  }
  if ("method" %in% names(changes)) {
    method <- ...elt(match("method", names(changes))) %||% "ridge"
    lacks <- names(Filter(is.null, check_method(method)[c("k", "d")]))
    call <- call[!rlang::names2(call) %in% lacks]
  }
  if (rlang::is_call(call$vcov, "~")) {
    names(call)[names(call) == "vcov"] <- "cluster"
  }
  call <- call[!rlang::names2(call) %in% outdated_errors(object, changes, parent.frame())]
  for (name in names(changes)) {
    if (name %in% names(call) || !is.null(changes[[name]])) {
      call[[name]] <- changes[[name]]
    }
  }
  if (!check_flag(evaluate)) {
    return(call)
  }
  explain_failure(
    eval(call, with_own_data(object, parent.frame())),
    "`update()` must be able to run the fit's call from here.",
    "Give again any argument whose value is gone, such as `data`."
  )
}

# `env`, with any variable of the fit's call that is visible only from where its formula was
# written.
with_own_data <- function(fit, env) {
  home <- environment(fit$terms)
  value <- function(name, env) {
    found <- try_eval(as.name(name), NULL, env)
    # Where `data` or `df` has gone, a function of that name is left.
    if (!is.function(found)) found
  }
  names <- if (!is.null(home)) all.vars(fit$call)
  unseen <- Filter(function(name) is.null(value(name, env)), names)
  values <- Filter(Negate(is.null), sapply(unseen, value, home, simplify = FALSE))
  if (length(values) == 0L) env else list2env(values, parent = env)
}

frame_arguments <- c("formula", "data", "subset", "weights", "na.action", "offset")

# Those of the call's `vcov`, `cluster` and `time` that `changes` would contradict.
outdated_errors <- function(fit, changes, env) {
  all <- c("vcov", "cluster", "time")
  given <- names(Filter(Negate(is.null), changes[intersect(names(changes), all)]))
  own <- grouped_by(fit$se_type)
  if ("vcov" %in% given) {
    vcov <- try_eval(changes$vcov, NULL, env)
    wanted <- if (!inherits(vcov, "formula")) grouped_by(error_type(vcov) %||% fit$se_type)
    return(setdiff(all, wanted))
  }
  if (length(given) > 0L) {
    return(if (!identical(given, own)) all)
  }
  if (identical(own, "cluster") && "cluster" %in% names(changes)) all
}

check_change <- function(change, fit) {
  # `as.formula()` would make a formula of a data frame's names.
  is_data <- is.data.frame(change) || is.matrix(change) || rlang::is_bare_list(change)
  formula <- if (!is_data) or_else(stats::as.formula(change), error = function(error) NULL)
  if (length(formula) < 2L) {
    stop_keel(
      "`formula.` must be a formula, such as `. ~ . - x1`.", describe(change),
      if (is_data) {
        paste0(
          "To add rows, fit again to the old and the new together, as `",
          if (!has_rows(fit)) "chunks" else "data", " = `."
        )
      } else {
        "Name any other change, as in `method = \"liu\"`."
      }
    )
  }
  formula
}

update_formula <- function(fit, change) {
  old <- stats::formula(fit)
  if ("scheffe" %in% c(all.names(old), all.names(change))) {
    update_blends(old, change, attr(fit$terms, "mixture")$components)
  } else {
    stats::update(old, change)
  }
}

# The argument `free` of `call`, less the terms that its formula has dropped from `fit`.
free_after <- function(fit, call) {
  if ("." %in% all.vars(call$free)) {
    return(call$free)
  }
  named <- free_names(stats::as.formula(call$free), fit$terms)
  among <- function(terms) !is.na(match_terms(named, attr(terms, "term.labels")))
  dropped <- among(fit$terms) & !among(stats::terms(call$formula, allowDotAsName = TRUE))
  if (!any(dropped)) {
    return(call$free)
  }
  str2lang(paste("~", if (all(dropped)) "1" else paste(named[!dropped], collapse = " + ")))
}

# The arguments that `names` stand for, in the function that made `fit`.
full_names <- function(names, fit) {
  maker <- if (is.null(fit$terms)) "keel_fit" else if (!has_rows(fit)) "keel_chunked" else "keel"
  known <- setdiff(names(formals(get(maker))), "...")
  if (maker == "keel_chunked") {
    known <- setdiff(c(known, names(formals(keel))), c("...", "data"))
  }
  full <- known[pmatch(names, known, duplicates.ok = TRUE)]
  unknown <- names[is.na(full)]
  if (length(unknown) > 0L) {
    stop_keel(
      paste0("Each change must be an argument of `", maker, "()`."),
      describe_unknown(unknown), advise_fitting(unknown, known)
    )
  }
  full
}
