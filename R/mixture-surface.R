# The fitted surface of a mixture, as its plots and `best_blend()` see it.

# A list with the fit's `mixture`, its design's `blends`, and the `lower` and `upper` limits of
# the region: the bounds if there are any, and otherwise the range of the design.
mixture_region <- function(fit, use = "A plot of a mixture") {
  mixture <- fit_mixture(fit)
  if (is.null(mixture)) {
    stop_keel(
      "`fit` must be a mixture model.", "keel finds no `scheffe()` term in it.",
      "Fit one as `keel(y ~ scheffe(x1, x2, x3, order = \"quadratic\"), data)`."
    )
  }
  check_can(fit, use)
  linear <- fit$model[[mixture$variable]][, seq_along(mixture$components), drop = FALSE]
  rownames(linear) <- row.names(fit$model)
  blends <- from_pseudo(linear[counted_rows(fit_rows(fit)), , drop = FALSE], mixture)
  limits <- if (is.null(c(mixture$lower, mixture$upper))) {
    list(lower = apply(blends, 2L, min), upper = apply(blends, 2L, max))
  } else {
    mixture_limits(mixture)
  }
  c(list(mixture = mixture, blends = blends), limits)
}

# Values at which to hold some of the components and process variables, as a named list.
check_blend_settings <- function(values, fit, components, name) {
  if (is.matrix(values)) {
    values <- as.data.frame(values)
  }
  values <- if (is.null(values) || rlang::is_vector(values)) as.list(values) else list(values)
  if (is.null(names(values)) && length(values) == length(components)) {
    names(values) <- components
  }
  known <- c(components, process_variables(fit))
  named <- rlang::names2(values)
  if (!all(named %in% known) || anyDuplicated(named) > 0L || any(lengths(values) != 1L)) {
    stop_keel(
      paste0("`", name, "` must be a named list or vector, with one value for each name."),
      if (any(nzchar(named))) paste0("It names ", format_names(named), "."),
      paste0("It may name ", if (length(known) > 0L) format_names(known) else "nothing here", ".")
    )
  }
  for (component in intersect(named, components)) {
    check_number(values[[component]], paste0(name, "$", component), min = 0)
  }
  if (anyNA(values, recursive = TRUE)) {
    stop_keel(paste0("`", name, "` must have no missing values."))
  }
  values
}

# The expressions for the model's variables other than the mixture, named as in the frame. Offsets
# and absorbed factors are among them.
process_expressions <- function(fit) {
  expressions <- as.list(attr(fit$terms, "predvars"))[-1L]
  names(expressions) <- names(fit$model)[seq_along(expressions)]
  used <- c(used_variables(fit$terms, fit$model), names(expressions)[attr(fit$terms, "offset")])
  extras <- c(list(), offset = fit$call$offset, absorbed_grouping(fit)$expressions)
  names(extras) <- sprintf("(%s)", names(extras))
  extras <- extras[names(extras) %in% names(fit$model)]
  c(expressions[setdiff(used, fit_mixture(fit)$variable)], extras)
}

process_variables <- function(fit) {
  setdiff(unlist(lapply(process_expressions(fit), all.vars)), fit_mixture(fit)$components)
}

# `blends` as new data for the fit. Process variables are at their values in `settings`, or else at
# their mean or their most common level.
blend_data <- function(fit, blends, settings) {
  mixture <- fit_mixture(fit)
  rows <- fit$model[counted_rows(fit_rows(fit)), , drop = FALSE]
  frame <- rows[rep(1L, nrow(blends)), , drop = FALSE]
  frame[[mixture$variable]] <- scheffe_columns(blends, mixture)
  known <- c(as.data.frame(blends), settings[!names(settings) %in% mixture$components])
  known <- lapply(known, rep, length.out = nrow(blends))
  expressions <- process_expressions(fit)
  for (name in names(expressions)) {
    absorbed <- name %in% group_columns(absorbed_grouping(fit))
    values <- if (any(all.vars(expressions[[name]]) %in% names(known))) {
      env <- if (absorbed) absorbed_grouping(fit)$env else environment(fit$terms)
      evaluate_setting(expressions[[name]], known, env)
    } else {
      typical_values(rows[[name]], nrow(blends), absorbed)
    }
    if (!absorbed) {
      class <- attr(fit$terms, "dataClasses")[[name]]
      values <- conform_column(values, name, class, fit$xlevels[[name]])
    }
    frame[[name]] <- values
  }
  rows <- column_rows(frame_columns(fit$terms, frame, fit$contrasts))
  if (has_absorbed(fit)) {
    rows <- absorb_new_rows(fit, rows, frame_groups(absorbed_grouping(fit), frame))
  }
  list(rows = rows, offset = frame_offset(frame))
}

predict_blends <- function(fit, blends, settings) {
  predict_response(fit, blend_data(fit, blends, settings), NULL)$fit
}

evaluate_setting <- function(expression, known, env) {
  rule <- paste0("The surface needs a value for each of ", format_names(all.vars(expression)), ".")
  values <- explain_failure(eval(expression, known, env), rule)
  if (NROW(values) != length(known[[1L]])) {
    name <- format_names(deparse1(expression))
    stop_keel(rule, paste(name, "does not have one value for each blend."))
  }
  values
}

typical_values <- function(x, n, categories) {
  if (categories || !is_quantity(x)) {
    return(rep(x[which.max(tabulate(match(x, x)))], n))
  }
  means <- colMeans(as.matrix(as_doubles(unclass(x))))
  if (is.matrix(x)) matrix(means, n, ncol(x), byrow = TRUE) else rep(means, n)
}

# A caption such as "At x4 = 0.08, z = high".
describe_settings <- function(word, settings) {
  values <- vapply(settings, function(value) format(value, digits = 3L), "")
  pairs <- paste(names(settings), values, sep = " = ", collapse = ", ")
  if (length(settings) > 0L) paste(word, pairs)
}
