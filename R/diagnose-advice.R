# From a draft to the call that returns it, and from a call to the text that the user can paste.

# Where a fit's data are, for a user who works in `env`:
#
# * `data`, which may be a time series (`is_series`), if they are still as they were, and the `rows`
#   of them that the fit used, out of `count`.
# * `route`: "call" if `update()` can run the fit's call, "frame" if the model frame can stand in
#   for the data, and otherwise "none".
# * `is_home`, whether `as_keel()` can find them too. `fit` is the fit, able to find them.
find_source <- function(fit, env) {
  if (is.null(fit$terms) || !has_rows(fit)) {
    return(list(route = if (has_its_data(fit, env)) "call" else "none", fit = fit))
  }
  # The data may be an expression that draws random numbers.
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(if (!is.null(seed)) assign(".Random.seed", seed, globalenv()))
  here <- with_own_data(fit, env)
  data <- try_eval(fit$call[["data"]], NULL, here)
  moved <- fit
  if (!is.null(fit$call[["data"]])) {
    environment(moved$terms) <- here
  }
  count <- NROW(try_eval(fit$terms[[2L]], if (is.list(data)) data, environment(moved$terms)))
  rows <- or_else(
    suppressWarnings(data_columns(moved, vector_grouping(seq_len(count), "cluster"))[[1L]]),
    function(error) NULL
  )
  if (is.null(rows) || !has_its_data(fit, here)) {
    return(list(route = if (is_own_data(fit)) "frame" else "none", fit = fit))
  }
  is_home <- !is.name(fit$call[["data"]]) ||
    identical(data, try_eval(fit$call[["data"]], NULL, environment(fit$terms)))
  list(
    route = "call", data = if (is.matrix(data)) as.data.frame(data) else data, rows = rows,
    count = count, is_series = stats::is.ts(data), is_home = is_home,
    fit = if (is_home) fit else moved
  )
}

# Whether the variables that the fit's call takes its data from are to be found in `env`.
has_its_data <- function(fit, env) {
  sources <- as.list(fit$call)[c("formula", "data", "x", "y", "chunks")]
  is_there <- function(source) {
    # It is `d` in `subset(d, x > 0)` and in `d$x`.
    while (is.call(source) && length(source) > 1L && !rlang::is_call(source, c("::", "~"))) {
      source <- source[[2L]]
    }
    # Where `data` or `df` has gone, a function of that name is left.
    !is.name(source) || !is.function(try_eval(source, NULL, env) %||% identity)
  }
  all(vapply(sources, is_there, NA))
}

# Whether the model frame has all that is needed to fit the model again.
is_own_data <- function(fit) {
  variables <- as.list(attr(fit$terms, "variables"))[-1L]
  plain <- vapply(Filter(is.name, variables), as.character, "")
  !is.null(stored_frame(fit)) && all(all.vars(fit$terms) %in% plain) &&
    !any(c("weights", "offset", "absorb", "cluster", "time") %in% names(fit$call))
}

# `update()` of the fit with these arguments, or `NULL` if it could not run.
update_call <- function(source, arguments, formula = NULL) {
  if (source$route == "frame") {
    formula <- formula %||% quote(. ~ .)
    arguments$data <- quote(model.frame(fit))
    if (!is.null(source$fit$call$subset) && is.null(arguments$subset)) {
      arguments["subset"] <- list(NULL)
    }
  }
  if (source$route != "none") as.call(c(quote(update), quote(fit), formula, arguments))
}

draft_call <- function(draft) {
  fit <- draft$fit
  errors <- error_arguments(draft)
  arguments <- c(
    if (is.null(fit$terms)) matrix_arguments(draft),
    if (!is.null(draft$absorb)) list(absorb = column_argument(list(draft$absorb))),
    if (!is.null(draft$robust)) list(robust = "mm"), deletion_argument(draft)
  )
  formula <- if (!is.null(fit$terms)) formula_change(draft)
  if (length(arguments) == 0L && is.null(formula) && !isFALSE(draft$source$is_home)) {
    return(as.call(c(quote(as_keel), quote(fit), errors)))
  }
  # A value for each coefficient would not suit other terms.
  is_tied <- !is.null(c(fit_spec(fit)$target, fit_spec(fit)$control$penalty_factor))
  if (!(is_tied && has_new_terms(draft))) update_call(draft$source, c(arguments, errors), formula)
}

error_arguments <- function(draft) {
  errors <- draft$errors
  named <- column_argument(errors$ways)
  if (is.null(named)) {
    return(if (!is.null(errors)) list(vcov = errors$type))
  }
  stats::setNames(list(named), grouped_by(errors$type))
}

# A formula of these columns, or whatever the user gave for one.
column_argument <- function(columns) {
  expressions <- Filter(Negate(is.null), lapply(columns, `[[`, "expression"))
  given <- Find(Negate(is.null), lapply(columns, `[[`, "given"))
  if (length(expressions) > 0L) call("~", sum_of(expressions)) else given
}

sum_of <- function(expressions, start = NULL, sign = "+") {
  Reduce(function(sum, term) call(sign, sum, term), c(start, expressions))
}

formula_change <- function(draft) {
  if (has_new_terms(draft)) {
    expressions <- function(units) lapply(units, `[[`, "expression")
    dropped <- setdiff(expressions(model_units(draft$fit)), expressions(draft$units))
    right <- sum_of(expressions(added_units(draft)), sum_of(dropped, quote(.), "-"))
    call("~", draft$response %||% quote(.), right)
  }
}

matrix_arguments <- function(draft) {
  added <- added_units(draft)
  # A formula's `I(x^2)` and `x:z` are plain arithmetic here.
  arithmetic <- function(x) {
    if (rlang::is_call(x, "I")) {
      return(arithmetic(x[[2L]]))
    }
    if (rlang::is_call(x, ":")) call("*", arithmetic(x[[2L]]), arithmetic(x[[3L]])) else x
  }
  columns <- lapply(added, function(unit) arithmetic(unit$expression))
  names(columns) <- vapply(added, function(unit) unit$labels[[1L]], "")
  c(
    if (length(added) > 0L) list(x = as.call(c(quote(cbind), draft$fit$call[["x"]], columns))),
    if (!is.null(draft$response)) list(y = draft$response)
  )
}

deletion_argument <- function(draft) {
  fit <- draft$fit
  source <- draft$source
  if (is.null(draft$without)) {
    return(NULL)
  }
  gone <- as.double(sort(source$rows[draft$without] %||% draft$without))
  if (is.null(fit$terms)) {
    weights <- fit$call$weights %||% call("rep", 1, as.double(row_count(fit)))
    return(list(weights = call("replace", weights, gone, 0)))
  }
  if (is.null(fit$call$subset) || source$route == "frame") {
    return(list(subset = call("-", gone)))
  }
  list(subset = bquote(setdiff(seq_len(.(as.double(source$count)))[.(fit$call$subset)], .(gone))))
}

# A function that writes a call as the user would, who calls the fit `expression` in `env`.
adviser <- function(expression, env, is_keel) {
  if (!is.language(expression) || identical(expression, quote(.))) {
    expression <- quote(fit)
  }
  force(is_keel)
  exports <- getNamespaceExports("keel")
  function(call) {
    if (is.null(call)) {
      return("")
    }
    # The user's own expressions may have a variable called `fit`, so only these places are changed.
    named <- function(call, is_updated = FALSE) {
      if (!is.call(call) || length(call) < 2L) {
        return(if (is_updated && !is_keel) named(quote(as_keel(fit))) else expression)
      }
      name <- as.character(call[[1L]])
      call[[2L]] <- named(call[[2L]], name == "update")
      if (identical(call$data, quote(model.frame(fit)))) {
        call$data[[2L]] <- expression
      }
      if (name %in% exports && !exists(name, env)) {
        call[[1L]] <- call("::", quote(keel), call[[1L]])
      }
      call
    }
    gsub("([(=] ?~)", "\\1 ", paste(trimws(deparse(named(call), 500L)), collapse = "\n"))
  }
}
