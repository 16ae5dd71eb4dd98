# A draft is the user's model with the mends that `diagnose()` has chosen so far.
#
# * `fit` is the user's, and `source` says how to reach its data: see `find_source()`.
# * `units` are the model's terms, as `model_units()` gives them. `y` and `response` are the values
#   and the expression of a new response, and `power` is its place on the ladder.
# * `errors`, `absorb`, `robust` and `without` are the other mends. `errors` is a list of a `type`
#   and its `ways`, which like `absorb` are columns from `structure_columns()`.
# * `weights` and `whiten` are no mends, but let later checks allow for what has been found. The
#   first evens the spread and leaves out outliers, and the second takes dependence out of
#   residuals.
# * `plain` is least squares with the draft's terms and weights, and `is_new` says that nothing has
#   been revised.
# * `remedy` describes the last mend, for `settle()`.

new_draft <- function(fit, source) {
  is_own <- is_plain_fit(fit) || fit$df.residual == 0
  plain <- if (is_own) fit else refit(fit, spec = unshrunk_spec())
  list(
    fit = fit, source = source, units = model_units(fit), plain = plain, whiten = identity,
    is_new = TRUE
  )
}

revise <- function(draft, ...) {
  changes <- list(..., is_new = FALSE)
  draft[names(changes)] <- changes
  if (any(c("units", "y", "weights", "absorb") %in% names(changes))) {
    draft$plain <- draft_fit(draft, draft$weights, unshrunk_spec())
  }
  draft
}

draft_weights <- function(draft) draft$plain$weights %||% rep(1, row_count(draft$fit))

# The draft's terms and response, with other `weights` or another estimator.
draft_fit <- function(draft, weights = NULL, spec = NULL) {
  added <- added_units(draft)
  columns <- if (length(added) > 0L) as.integer(unlist(lapply(draft$units, `[[`, "columns")))
  extra <- do.call(cbind, lapply(added, unit_values, seq_len(row_count(draft$fit))))
  refit(
    draft$fit, draft$y, weights, columns = columns, extra = extra, spec = spec,
    absorb = draft$absorb$codes
  )
}

# The draft's residuals, with its spread evened and its dependence taken out.
innovations <- function(draft) {
  plain <- draft$plain
  residuals <- unname(weighted_residuals(plain)) / stats::sigma(plain)
  if (!is.null(plain$weights)) {
    residuals[plain$weights == 0] <- 0
  }
  draft$whiten(residuals)
}

# Least squares for the response that would have those residuals.
whitened_fit <- function(draft) {
  plain <- draft$plain
  if (identical(draft$whiten, identity)) {
    return(plain)
  }
  weights <- draft_weights(draft)
  errors <- stats::sigma(plain) * innovations(draft) / sqrt(replace(weights, weights == 0, 1))
  refit(plain, rows_response(fit_rows(plain)) - unname(plain$residuals) + errors)
}

# An MM fit to more cases than this is slow, so least squares without the outliers stands for it.
max_robust_cases <- 20000L

# The fit that the draft's advice returns.
mended_fit <- function(draft) {
  fit <- draft$fit
  gone <- c(draft$without, if (stats::nobs(fit) > max_robust_cases) draft$robust$set)
  is_robust <- !is.null(draft$robust) && stats::nobs(fit) <= max_robust_cases
  mended <- fit
  if (has_new_terms(draft) || !is.null(c(draft$absorb, draft$robust, gone))) {
    weights <- if (!is.null(gone)) weights_without(fit, gone)
    mended <- draft_fit(draft, weights, if (is_robust) unshrunk_spec("mm"))
  } else if (is.null(draft$errors)) {
    return(fit)
  }
  with_errors(mended, errors_request(draft$errors %||% own_errors(fit)))
}

added_units <- function(draft) Filter(function(unit) is.null(unit$columns), draft$units)

has_new_terms <- function(draft) !is.null(draft$y) || length(added_units(draft)) > 0L

# The errors that a fit has, as a draft holds them.
own_errors <- function(fit) {
  request <- fit$errors$request
  if (is.null(request)) {
    return(NULL)
  }
  given <- Find(function(x) rlang::is_call(x, "~"), as.list(fit$call)[c("cluster", "vcov")])
  way <- function(codes, name) {
    list(codes = codes, name = name, expression = if (!is.null(given)) str2lang(name))
  }
  ways <- utils::head(request$ways, 2L)
  list(type = request$type, ways = Map(way, ways, rep_len(c(request$names, ""), length(ways))))
}

errors_request <- function(errors) {
  if (is.null(errors)) {
    return(NULL)
  }
  codes <- lapply(unname(errors$ways), `[[`, "codes")
  if (length(codes) == 2L) {
    pairs <- pair_codes(codes[[1L]], codes[[2L]], max(codes[[2L]]))
    codes[[3L]] <- match(pairs, unique(pairs))
  }
  list(type = errors$type, ways = codes)
}

# Units ----

# A unit is a term of the model, or a column of a matrix. It has:
#
# * `expression`, as a formula has it, and the `labels` of its coefficients.
# * `kind`: "number", "factor" or "other".
# * `columns`, its positions among the slopes of the user's fit, or `NULL` if a mend added it.
# * `values`, a function of the rows' positions.
# * `is_alone`, whether no other term has its variables, and `is_bent`, whether a mend has made its
#   own coefficient mean something else.
new_unit <- function(expression, labels, kind, values, columns = NULL, is_alone = FALSE) {
  list(
    expression = expression, labels = labels, kind = kind, values = values, columns = columns,
    is_alone = is_alone, is_bent = FALSE
  )
}

unit_values <- function(unit, positions) {
  matrix(unit$values(positions), length(positions), dimnames = list(NULL, unit$labels))
}

unit_name <- function(unit) {
  if (length(unit$labels) == 1L && unit$kind == "number") unit$labels else deparse1(unit$expression)
}

max_form_columns <- 300L

model_units <- function(fit) {
  columns <- fit_columns(fit)
  unit <- function(expression, kind, own, is_alone = FALSE) {
    values <- function(positions) rows_matrix(take_rows(fit_rows(fit), positions), own)
    new_unit(expression, columns$labels[own], kind, values, own, is_alone)
  }
  by_column <- function(matrix, own) {
    lapply(seq_along(own), function(j) unit(bquote(.(matrix)[, .(1 * j)]), "number", own[[j]]))
  }
  if (length(columns$labels) > max_form_columns) {
    return(list(unit(NULL, "other", seq_along(columns$labels))))
  }
  if (is.null(fit$terms)) {
    return(by_column(fit$call[["x"]], seq_along(columns$labels)))
  }
  expressions <- lapply(term_labels(fit), str2lang)
  variables <- lapply(expressions, data_names)
  shared <- unlist(variables)[duplicated(unlist(variables))]
  uses <- term_variables(fit$terms)
  classes <- attr(fit$terms, "dataClasses")[seq_len(nrow(uses))]
  units <- lapply(unique(columns$assign), function(term) {
    own <- which(columns$assign == term)
    class <- if (sum(uses[, term]) == 1L) classes[[which(uses[, term])]] else "product"
    if (startsWith(class, "nmatrix") && is.name(expressions[[term]]) && length(own) > 1L) {
      return(by_column(expressions[[term]], own))
    }
    kind <- switch(class,
      numeric = , nmatrix.1 = "number", factor = , ordered = , character = , logical = "factor",
      "other"
    )
    list(unit(expressions[[term]], kind, own, !any(variables[[term]] %in% shared)))
  })
  unlist(units, recursive = FALSE)
}

# As `all.vars()`, but `d$x` and `m[, 1]` are one variable each.
data_names <- function(expression) {
  if (is.name(expression) || rlang::is_call(expression, c("$", "[", "[["))) {
    return(deparse1(expression))
  }
  if (is.call(expression)) unique(unlist(lapply(as.list(expression)[-1L], data_names)))
}
