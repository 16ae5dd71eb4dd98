# From a user's `cluster` to the fit's own rows, through `subset`, missing values and zero weights.

# A list of the clusters' `labels`, in sorted order, and of integer `codes`: for each of the fit's
# rows, the position of its cluster among the labels, or zero if the row has no weight.
cluster_codes <- function(fit, cluster) {
  grouping <- if (!is.null(cluster)) new_grouping(cluster, "cluster")
  ways <- length(grouping$terms)
  if (ways != 1L) {
    stop_keel(
      "`cluster` must give one way of clustering, as `~ firm` or a vector does.",
      if (is.null(cluster)) describe(cluster) else paste0("It gives ", ways, "."),
      if (ways > 1L) "Take one at a time, or their combinations, as in `~ firm:year`."
    )
  }
  found <- group_levels(grouping, case_groups(fit, grouping))$terms[[1L]]
  if (length(found$labels) < 2L) {
    stop_one_cluster()
  }
  codes <- as.integer(found$codes)
  if (length(codes) < fit$rows$n) {
    codes <- replace(integer(fit$rows$n), fit$weights > 0, codes)
  }
  list(codes = codes, labels = unique_labels(found$labels))
}

# The clusters of the fit's errors, as a factor for each way. `NULL` if it has none.
own_clusters <- function(fit) {
  request <- fit$errors$request
  way <- function(labels, codes) structure(codes, levels = unique_labels(labels), class = "factor")
  if (startsWith(fit$se_type, "CR") && has_rows(fit)) {
    ways <- Map(way, request$labels, request$ways[seq_along(request$labels)])
    stats::setNames(ways, request$names)
  }
}

# A column for each variable of `grouping`, with a value for each case of positive weight.
case_groups <- function(fit, grouping) {
  counted <- counted_rows(fit$rows)
  argument <- grouping$argument
  columns <- grouping$vectors %||% looked_up(fit, grouping)
  count <- NROW(columns[[1L]])
  lapply(columns, check_grouping_size, argument, count)
  if (count != length(counted)) {
    rows <- subset_rows(fit, count) %||% own_rows(fit, count, argument)
    columns <- take_columns(columns, rows[counted])
  }
  if (any(vapply(columns, anyNA, NA))) {
    gaps <- which(!do.call(stats::complete.cases, unname(as.list(columns))))
    stop_keel(
      paste0("`", argument, "` must not be missing for a case of the fit."),
      paste0("It is missing in ", format_rows(gaps, names(fit$residuals)[counted]), "."),
      "Leave those cases out, with `subset`.",
      class = "data"
    )
  }
  list2DF(as.list(columns), length(counted))
}

# `columns[rows, ]`, without the cost of its row names.
take_columns <- function(columns, rows) {
  list2DF(lapply(columns, selected, structure(list(), selection = rows)), length(rows))
}

# The values of a grouping's expressions. Those that the fit has kept need no data.
looked_up <- function(fit, grouping) {
  frame <- stored_frame(fit)
  absorbed <- paste0("(absorb", match(grouping$names, fit$absorbed$names), ")")
  kept <- ifelse(absorbed %in% names(frame), absorbed, grouping$names)
  if (all(kept %in% names(frame)) && is_as_kept(unclass(frame)[kept])) {
    return(lapply(unclass(frame)[kept], function(x) as_labels(selected(x, frame))))
  }
  if (is.null(fit$terms)) grouping_values(grouping) else data_columns(fit, grouping)
}

# A long identifier that is a predictor too was rounded in the frame.
is_as_kept <- function(columns) {
  !any(vapply(columns, function(x) is.double(x) && any(abs(unclass(x)) >= 1e15, na.rm = TRUE), NA))
}

# The variables of `grouping`, from the fit's data as they are now, for the fit's rows. Those
# are found by name, in case the data were sorted after the fit, and confirmed by their response.
data_columns <- function(fit, grouping) {
  own <- stored_frame(fit)
  formula <- stats::as.formula(call("~", fit$terms[[2L]], 1), environment(fit$terms))
  data <- call_value(fit, "data")
  extras <- list(subset = fit$call$subset, na.action = stats::na.pass)
  frame <- evaluate_frame(
    formula, model_data(data, "data", formula, extras), "data",
    c(grouping_values(grouping, data), extras)
  )
  response <- as.double(selected(.subset2(own, 1L), own))
  holds <- function(rows) {
    values <- .subset2(frame, 1L)[rows]
    !is_category(values) && length(values) == length(response) &&
      (identical(values, response) || same_values(as.double(values), response))
  }
  cases <- frame_cases(own)
  names <- attr(frame, "row.names")
  rows <- if (identical(cases, names)) seq_along(names) else match(cases, names)
  if (!holds(rows)) {
    rows <- setdiff(seq_along(names), fit$na.action)
  }
  if (!holds(rows)) {
    stop_keel(
      paste0("`", grouping$argument, "` can be looked up only in the fit's own data."),
      "Their rows, or their response, have changed since.",
      "Give it as a vector with a value for each row of the fit, or fit the model again.",
      class = "data"
    )
  }
  take_columns(unclass(frame)[-1L], rows)
}

# The positions of the fit's rows among `count` values that `subset` has yet to be applied to.
# `NULL` if they are not such values.
subset_rows <- function(fit, count) {
  if (!is.null(fit$call$subset) && !count %in% (fit$rows$n + c(0, length(fit$na.action)))) {
    positions <- vector_grouping(seq_len(count), "cluster")
    or_else(data_columns(fit, positions)[[1L]], function(error) NULL)
  }
}

# The positions of the fit's rows among `count` values, which are one for each of those, or for
# each row before the missing ones were dropped.
own_rows <- function(fit, count, name) {
  n <- fit$rows$n
  if (count != n && count != n + length(fit$na.action)) {
    stop_keel(
      paste0("`", name, "` must have one value for each row of the fit."),
      paste0("It has ", format_count(count), ", and the fit has ", format_count(n), " rows."),
      if (!is.null(fit$call$subset)) "Take the same `subset` of it.",
      class = "data"
    )
  }
  if (count == n) seq_len(n) else seq_len(count)[-fit$na.action]
}
