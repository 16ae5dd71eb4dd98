# New rows for a fit, coded as its own were.

# A list with `rows`, `offset`, `cases` and, for a formula fit, `frame`. With
# `response`, the frame has the response and any weights too.
new_data <- function(fit, newdata, na_action = stats::na.pass, response = FALSE) {
  if (is.null(fit$terms)) {
    columns <- match_columns(fit, newdata)
    frame <- NULL
  } else {
    frame <- new_frame(fit, newdata, na_action, response)
    columns <- frame_columns(attr(frame, "terms"), frame, fit$contrasts)
  }
  rows <- column_rows(columns)
  if (!is.null(fit$absorbed$expressions)) {
    rows <- absorb_new_rows(fit, rows, frame_groups(fit$absorbed, frame))
  }
  list(
    rows = rows,
    columns = columns,
    offset = if (!is.null(frame)) frame_offset(frame),
    cases = if (is.null(frame)) columns$cases %||% seq_len(columns$n) else row.names(frame),
    frame = frame
  )
}

# The rows of such a list, with the response and the weights as the fit's own rows have them.
response_rows <- function(new) {
  rows <- new$rows
  rows$y <- numeric()
  if (rows$n > 0L) {
    response <- names(new$frame)[1L]
    y <- check_response(new$frame[[1L]], response)
    weights <- new$frame[["(weights)"]]
    rows <- new_design(new$columns, y, response, TRUE, weights, new$offset, new$cases)$rows
  }
  rows$absorbed <- new$rows$absorbed
  rows$y <- rows$y - (level_responses(rows) %||% 0)
  rows
}

new_frame <- function(fit, newdata, na_action, response) {
  terms <- if (response) fit$terms else stats::delete.response(fit$terms)
  extras <- as.list(fit$call)[intersect(c("offset", if (response) "weights"), names(fit$call))]
  groups <- if (has_absorbed(fit)) grouping_values(fit$absorbed, newdata, name = "newdata")
  newdata <- model_data(newdata, "newdata", terms, extras)
  check_new_kinds(fit, terms, extras, newdata)
  frame <- evaluate_frame(
    terms, newdata, "newdata", c(extras, groups, na.action = skip_if_complete(na_action))
  )
  if (is.data.frame(newdata) && nrow(frame) + length(stats::na.action(frame)) != nrow(newdata)) {
    absent <- setdiff(all.vars(terms), names(newdata))
    stop_keel(
      "`newdata` must hold the model's variables.",
      paste0("It lacks ", format_names(absent), "."),
      class = "data"
    )
  }
  classes <- attr(fit$terms, "dataClasses")
  for (name in used_variables(terms, frame)) {
    frame[[name]] <- conform_column(frame[[name]], name, classes[[name]], fit$xlevels[[name]])
  }
  frame
}

# For a fit from a matrix: columns by name where both have names, else in order.
match_columns <- function(fit, newdata) {
  labels <- slope_labels(fit)
  if (is.atomic(newdata) && is.null(dim(newdata)) && length(labels) > 1L && !is.null(newdata)) {
    newdata <- t(newdata)
  }
  by_name <- fit$named_columns && !is.null(colnames(newdata))
  misplaced <- by_name && !identical(colnames(newdata), labels)
  if (misplaced && !anyDuplicated(labels) && all(labels %in% colnames(newdata))) {
    newdata <- if (is.matrix(newdata) || inherits(newdata, "Matrix")) {
      newdata[, labels, drop = FALSE]
    } else {
      as.data.frame(newdata)[labels]
    }
  }
  columns <- matrix_columns(newdata, "newdata")
  if (length(columns$labels) != length(labels) || (by_name && any(columns$labels != labels))) {
    stop_keel(
      paste0("`newdata` must have the columns of `x`: ", format_names(labels), "."),
      if (by_name) {
        paste0("It has ", format_names(columns$labels), ".")
      } else {
        paste0("It has ", length(columns$labels), " columns.")
      },
      class = "data"
    )
  }
  # A matrix cannot say that a column holds dates.
  if (!is.matrix(newdata)) check_block_kinds(fit, columns)
  check_finite_rows(column_rows(columns), labels, allow_missing = TRUE)
  columns
}

# `terms` and `extras` are the parts of the fit's model that are to be evaluated in `newdata`.
check_new_kinds <- function(fit, terms, extras, newdata) {
  kinds <- attr(fit$terms, "kinds")
  used <- unique(c(attr(terms, "response"), attr(terms, "offset"), predictor_positions(terms)))
  variables <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[used[used > 0L] + 1L]
  for (expression in c(variables, extras)) {
    for (name in intersect(all.vars(expression), names(newdata))) {
      kind <- kinds[[name]] %||% column_kind(.subset2(stored_frame(fit), name))
      x <- plain_column(newdata[[name]])
      # A bare category is matched by its labels, and checked against numbers, in the frame.
      labelled <- is.name(expression) && (is_category(x) || is_category(kind))
      differs <- !labelled && is_other_kind(x, kind)
      if (differs && !reads_alike(expression, name, kind, newdata, terms)) {
        stop_other_kind(name, x, kind, expression)
      }
    }
  }
}

# For a fit from a matrix, whose blocks keep the classes of a data frame's columns.
check_block_kinds <- function(fit, columns) {
  timed <- function(blocks) {
    rep(lapply(blocks, function(x) if (is_time(x)) x else numeric()), block_widths(blocks))
  }
  if (!any(vapply(c(fit$rows$x, columns$blocks), is_time, NA))) {
    return(invisible())
  }
  old <- timed(fit$rows$x)
  new <- timed(columns$blocks)
  for (j in seq_along(old)) {
    if (describe_kind(old[[j]]) != describe_kind(new[[j]])) {
      stop_other_kind(slope_labels(fit)[[j]], new[[j]], old[[j]])
    }
  }
}

# New `rows` with the levels of `values` coded as the fit's own were.
absorb_new_rows <- function(fit, rows, values) {
  absorb <- fit$absorbed
  known <- function(codes, x, name, labels) {
    unseen <- is.na(codes) & !is.na(x)
    if (any(unseen)) {
      conform_levels(unique(x[unseen]), name, labels)
    }
    codes
  }
  variables <- Map(function(x, values, name) {
    known(match_labels(x, values), x, name, as.character(values))
  }, values, absorb$values, absorb$names)
  codes <- Map(function(term, factor, name) {
    codes <- variables[[term[1L]]]
    for (i in seq_along(factor$cells)) {
      j <- term[i + 1L]
      pairs <- pair_codes(codes, variables[[j]], length(absorb$values[[j]]))
      codes <- match(pairs, factor$cells[[i]])
    }
    if (anyNA(codes) && length(term) > 1L) {
      labels <- do.call(paste, c(unname(values[term]), sep = ":"))
      known(
        codes, replace(labels, !stats::complete.cases(variables[term]), NA), name, factor$labels
      )
    }
    codes
  }, absorb$terms, absorb$factors, names(absorb$terms))
  rows$absorbed <- c(absorbed_codes(absorb, codes), fit$rows$absorbed[c("means", "weights")])
  rows
}

# The same from the argument of `predict()`, which a fit with no formula needs.
absorb_given_levels <- function(fit, rows, absorb) {
  count <- if (is.null(fit$terms)) length(fit$absorbed$terms) else 0L
  given <- if (!is.null(absorb)) vector_grouping(absorb, "absorb")
  values <- if (!is.null(given)) stats::setNames(grouping_values(given, n = rows$n), given$names)
  if (length(values) != count) {
    stop_keel(
      "`absorb` must give the new rows' levels of each factor that `keel_fit()` absorbed.",
      paste0("It has ", length(values), " factors, and the fit takes ", count, "."),
      if (!is.null(fit$terms)) "Put a formula's factors in `newdata`."
    )
  }
  if (count == 0L) {
    return(rows)
  }
  named <- setequal(names(values), fit$absorbed$names)
  absorb_new_rows(fit, rows, if (named) values[fit$absorbed$names] else values)
}

# An argument of the fit's call, looked up where its formula was written, as `lm()`'s methods do.
call_value <- function(fit, name) {
  rule <- paste0("The fit's `", name, "` must be visible from where its formula was written.")
  explain_failure(eval(fit$call[[name]], environment(fit$terms)), rule, class = "data")
}
