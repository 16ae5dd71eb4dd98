# From a user's `cluster` to the fit's own rows, through `subset`, missing values and zero weights.

# A list of the clusters' `labels`, in sorted order, and of integer `codes`: for each of the fit's
# rows, the position of its cluster among the labels, or zero if the row has no weight.
cluster_codes <- function(fit, cluster) {
  columns <- if (!is.null(cluster)) cluster_columns(fit, cluster)
  ways <- if (inherits(cluster, "formula")) ncol(attr(columns, "uses")) else length(columns)
  if (ways != 1L) {
    stop_keel(
      "`cluster` must give one way of clustering, as `~ firm` or a vector does.",
      if (is.null(cluster)) describe(cluster) else paste0("It gives ", ways, "."),
      if (ways > 1L) "Take one at a time, or their combinations, as in `~ firm:year`."
    )
  }
  found <- Reduce(cross_levels, lapply(columns, absorbed_levels, "cluster", NULL, NULL))
  if (length(found$labels) < 2L) {
    stop_one_cluster()
  }
  codes <- as.integer(found$codes)
  if (length(codes) < fit$rows$n) {
    codes <- replace(integer(fit$rows$n), fit$weights > 0, codes)
  }
  list(codes = codes, labels = unique_labels(found$labels))
}

stop_one_cluster <- function() {
  stop_keel("`cluster` must have at least two clusters.", "It has one.", class = "data")
}

# A column for each variable, with a value for each case of positive weight. `NULL` makes each case
# a cluster. From a formula, the attribute "uses" says which variables each term has.
cluster_columns <- function(fit, cluster) {
  counted <- counted_rows(fit$rows)
  uses <- if (inherits(cluster, "formula")) cluster_terms(cluster)
  columns <- if (is.null(uses)) {
    or_else(as.data.frame(cluster %||% counted), function(error) list())
  } else {
    cluster_frame(fit, attr(uses, "variables"), environment(cluster))
  }
  if (length(columns) == 0L) {
    stop_keel(
      "`cluster` must be a one-sided formula, a vector, or a list of vectors.", describe(cluster)
    )
  }
  if (nrow(columns) != length(counted)) {
    rows <- subset_rows(fit, nrow(columns)) %||% own_rows(fit, nrow(columns), "cluster")
    columns <- take_columns(columns, rows[counted])
  }
  if (anyNA(columns)) {
    stop_keel(
      "`cluster` must not be missing for a case of the fit.",
      paste0(
        "It is missing in ",
        format_rows(which(!stats::complete.cases(columns)), names(fit$residuals)[counted]), "."
      ),
      "Leave those cases out, with `subset`.",
      class = "data"
    )
  }
  structure(plain_columns(columns), uses = uses)
}

cluster_terms <- function(formula) {
  grouping_terms(formula) %||% stop_keel(
    "A formula for `cluster` must be one-sided and name a variable, as `~ firm` does.",
    paste0("It is ", format_names(deparse1(formula)), ".")
  )
}

# `columns[rows, ]`, without the cost of its row names.
take_columns <- function(columns, rows) {
  list2DF(lapply(columns, selected, structure(list(), selection = rows)), length(rows))
}

# The values of `variables`. Those that the fit has kept need no data.
cluster_frame <- function(fit, variables, env) {
  names <- vapply(variables, deparse1, "")
  frame <- stored_frame(fit)
  absorbed <- paste0("(absorb", match(names, fit$absorbed$names), ")")
  kept <- ifelse(names %in% names(frame), names, absorbed)
  if (all(kept %in% names(frame))) {
    return(list2DF(lapply(unclass(frame)[kept], selected, frame), fit$rows$n))
  }
  if (is.null(fit$terms)) {
    formula <- stats::as.formula(call("~", term_call(variables)), env)
    return(evaluate_frame(formula, NULL, "data", list(na.action = stats::na.pass)))
  }
  data_columns(fit, stats::setNames(variables, paste0("cluster", seq_along(variables))))
}

# The named `expressions`, evaluated in the fit's data as they are now, for the fit's rows. Those
# are found by name, in case the data were sorted after the fit, and confirmed by their response.
data_columns <- function(fit, expressions) {
  own <- stored_frame(fit)
  formula <- stats::as.formula(call("~", fit$terms[[2L]], 1), environment(fit$terms))
  frame <- evaluate_frame(
    formula, plain_data(call_value(fit, "data"), "data"), "data",
    c(expressions, list(subset = fit$call$subset, na.action = stats::na.pass))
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
      "`cluster` can be looked up only in the data that the fit was made from.",
      "Their rows, or their response, have changed since.",
      "Give `cluster` as a vector with a value for each row of the fit, or fit the model again.",
      class = "data"
    )
  }
  take_columns(unclass(frame)[-1L], rows)
}

# The positions of the fit's rows among `count` values that `subset` has yet to be applied to.
# `NULL` if they are not such values.
subset_rows <- function(fit, count) {
  if (!is.null(fit$call$subset) && !count %in% (fit$rows$n + c(0, length(fit$na.action)))) {
    or_else(data_columns(fit, list(position = seq_len(count)))[[1L]], function(error) NULL)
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
