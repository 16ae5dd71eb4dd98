# One chunk's part of a fit: the reduction of its rows, and what it takes to merge that with others.

chunk_part <- function(data, job) {
  given <- data
  data <- chunk_columns(given, job)
  if (is.null(data)) {
    return(list(omitted = 0))
  }
  frame <- chunk_frame(data, job, chunk_groups(given, job))
  terms <- attr(frame, "terms")
  expressions <- row_expressions(terms, job$extras)
  check_found(expressions, data, environment(job$formula))
  sums <- chunk_totals(frame, data)
  mentioned <- all.vars(as.expression(c(attr(terms, "variables"), job$extras)))
  data <- data[names(data) %in% mentioned]
  # A column that the formula only takes away, as in `. - id`, may be of any type.
  data[setdiff(names(data), unlist(lapply(expressions, all.vars)))] <- 1
  part <- list(
    omitted = length(attr(frame, "na.action")),
    sums = sums,
    types = vapply(data, column_type, ""),
    term_labels = attr(terms, "term.labels"),
    probe = probe_rows(Filter(is.call, expressions), data, environment(job$formula))
  )
  if (nrow(frame) == 0L) part else c(part, reduce_chunk(frame, data, job$xlev))
}

# A plain data frame, or `NULL` if there are no rows.
chunk_columns <- function(data, job) {
  if (is.null(data) || identical(nrow(data), 0L)) {
    return(NULL)
  }
  if (!is.data.frame(data) && !(is.matrix(data) && !is.null(colnames(data)))) {
    stop_keel(
      "`read` must turn each element of `chunks` into a data frame.",
      sub("^It", "Its result", describe(data)),
      "For paths of CSV files, use `read = read.csv`.",
      class = "data"
    )
  }
  data <- model_data(data, "chunks", job$formula, job$extras)
  check_variable_count(job$formula, data)
  check_model_operators(job$formula, data)
  check_no_long_labels(data)
  levels <- lapply(names(data), function(name) job$xlev[[name]])
  columns <- Map(chunk_column, unclass(data), levels)
  structure(columns, class = "data.frame", row.names = .row_names_info(data, 0L))
}

# Chunks' example rows are put together, and only some chunks may have such values.
check_no_long_labels <- function(data) {
  long <- names(Filter(is_long_integer, data))
  if (length(long) > 0L) {
    stop_keel(
      "In chunks, an identifier of over 15 digits must be text, except in `cluster`.",
      paste0(format_names(long[[1L]]), " is an `integer64`."),
      "Convert it in `read`, with `as.character()`.",
      class = "data"
    )
  }
}

# The values of the variables in `cluster`. Each must come from the chunk's own columns.
chunk_groups <- function(data, job) {
  if (!is.null(job$grouping)) {
    grouping <- c(job$grouping, env = environment(job$formula))
    data <- as.data.frame(data)
    check_found(stats::setNames(grouping$expressions, grouping$names), data, grouping$env)
    grouping_values(grouping, data, name = "chunks")
  }
}

chunk_column <- function(x, levels) {
  if (!is.null(levels) && !identical(levels(x), levels)) {
    # Other values are an error only in the rows that are used.
    factor(x, union(levels, as.character(unique(x))), ordered = is.ordered(x))
  } else if (is_blank(x) && !is.object(x)) {
    # Readers call a column of `NA` logical, which `cut()` and the like refuse.
    rep(NA_real_, length(x))
  } else {
    x
  }
}

is_blank <- function(x) {
  is.atomic(x) && is.null(dim(x)) && is.na(x[1L]) && all(is.na(x))
}

# What must be the same in each chunk. `NA` agrees with everything.
column_type <- function(x) {
  if (is_blank(x)) {
    NA_character_
  } else if (is.matrix(x)) {
    paste("a matrix with the columns", paste(colnames(x) %||% seq_len(ncol(x)), collapse = ", "))
  } else if (is_category(x)) {
    if (is.ordered(x)) "an ordered factor" else "text or a factor"
  } else if (is.numeric(x) || is.logical(x)) {
    mode(x)
  } else {
    paste(c(class(x)[1L], if (inherits(x, "difftime")) c("in", units(x))), collapse = " ")
  }
}

# The model frame, with each row's position in `data` as `(row)`.
chunk_frame <- function(data, job, groups) {
  arguments <- c(
    job$extras, groups,
    list(row = seq_len(nrow(data)), na.action = skip_if_complete(job$na_action))
  )
  if (!is.null(arguments$subset)) {
    arguments$subset <- as.call(list(check_chunk_subset, arguments$subset))
  }
  # What is amiss in the formula is said once, when the chunks are merged.
  suppressWarnings(
    frame_maker(job$formula)(job$formula, data, "chunks", arguments),
    classes = "keel_warning_mixture_term"
  )
}

check_chunk_subset <- function(keep) {
  if (!is.logical(keep) && !all(is.na(keep))) {
    stop_keel(
      "`subset` must be a condition on a chunk's columns, such as `year > 2000`.",
      "Positions and names of rows would be taken within each chunk."
    )
  }
  if (!is.null(keep)) as.logical(keep) else TRUE
}

# Everything that is computed for each row, by the name that an error gives it.
row_expressions <- function(terms, extras) {
  predictors <- predictor_positions(terms)
  positions <- c(attr(terms, "response"), attr(terms, "offset"), predictors)
  variables <- as.list(attr(terms, "variables"))[unique(positions) + 1L]
  arguments <- sprintf("%s = %s", names(extras), vapply(extras, deparse1, "", nlines = 1L))
  stats::setNames(c(variables, extras), c(vapply(variables, deparse1, ""), arguments))
}

# R would look outside the chunk, and use the same values for every chunk.
check_found <- function(expressions, data, env) {
  is_outside <- function(x) {
    !any(all.vars(x) %in% names(data)) && length(try_eval(x, data, env)) > 1L
  }
  outside <- vapply(expressions, is_outside, NA)
  if (any(outside)) {
    stop_keel(
      "Each variable must come from the chunk's own columns.",
      paste0(format_names(names(expressions)[outside][1L]), " does not."),
      "Add it to each chunk, in `read` if need be.",
      class = "data"
    )
  }
}

reduce_chunk <- function(frame, data, xlev) {
  terms <- attr(frame, "terms")
  response <- names(frame)[1L]
  y <- check_response(frame[[1L]], response)
  check_chunk_categories(frame, xlev)
  cells <- term_cells(frame)
  keys <- as.character(unlist(lapply(cells, `[[`, "keys")))
  check_width(length(keys))
  check_size(nrow(frame), length(keys))
  design <- new_design(
    list(blocks = lapply(cells, cell_block, frame), n = nrow(frame), labels = keys),
    y = y, response = response, intercept = attr(terms, "intercept") == 1L,
    weights = frame[["(weights)"]], offset = frame_offset(frame), cases = row.names(frame)
  )
  reduction <- withCallingHandlers(
    reduce_cells(design$rows, cells),
    keel_error_not_finite = function(error) {
      Map(check_finite, frame, frame_labels(frame), list(row.names(frame)))
    }
  )
  # The row of `data` in which each column's cell first occurs.
  firsts <- frame[["(row)"]][unlist(lapply(cells, `[[`, "rows"))]
  examples <- unique(c(frame[["(row)"]][1L], firsts))
  list(
    reduction = reduction, keys = keys, log_weights = design$log_weights,
    rows = as.double(nrow(frame)), examples = data[examples, , drop = FALSE],
    example_of = match(firsts, examples)
  )
}

check_chunk_categories <- function(frame, xlev) {
  terms <- attr(frame, "terms")
  for (name in used_variables(terms, frame)) {
    x <- frame[[name]]
    if (!is.null(xlev[[name]])) {
      conform_levels(unique(x), name, xlev[[name]])
    }
    if (!is_quantity(x)) {
      check_finite(x, name, row.names(frame))
    }
    if (!is_quantity(x) && !is.logical(x)) {
      # In a few rows, codes are mostly distinct too, and would pass for misread numbers.
      check_category_type(
        if (NROW(x) < 100L && is.null(dim(x))) rep(x, 3L) else x, name,
        meant = is_meant_factor(terms, frame, match(name, names(frame)), names(xlev))
      )
    }
  }
}
