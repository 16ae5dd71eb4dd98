# The columns of a model's data that may say which rows belong together, or in what order they come.

time_words <- c(
  "t", "time", "date", "year", "yr", "quarter", "qtr", "month", "week", "day", "hour", "minute",
  "period", "wave", "visit", "occasion", "trend", "timestamp", "datetime", "run", "order"
)
season_words <- c("month", "quarter", "qtr", "season", "weekday", "dow", "hour")
group_words <- c(
  "id", "code", "group", "cluster", "subject", "patient", "person", "household", "family", "firm",
  "company", "school", "class", "site", "state", "country", "county", "region", "village", "plot",
  "block", "batch", "unit"
)

has_word <- function(name, words) {
  parts <- tolower(strsplit(gsub("([a-z])([A-Z])", "\\1 \\2", name), "[^A-Za-z]+")[[1L]])
  any(parts %in% words)
}

# A list of the `groups` and the `times`. Each column has its `name`, its `expression` or what was
# `given` for it, and for each of the fit's rows its `codes`, which follow the values' order.
# `has_data` says whether more than the model's own variables could be searched.
structure_columns <- function(fit, source, cluster, time, given) {
  named <- function(x, argument) {
    if (!is.null(x)) named_columns(source$fit, x, argument, given[[argument]])
  }
  groups <- named(cluster, "cluster")
  times <- named(time, "time")
  if (!has_rows(fit)) {
    return(NULL)
  }
  values <- searched_values(fit, source)
  in_model <- all.vars(fit$terms)
  # Each column costs some passes over the rows.
  most <- max(3, 1e7 %/% row_count(fit))
  found <- list()
  for (name in names(values)) {
    if (length(found) < most) {
      found[[name]] <- data_column(values[[name]], name, source$rows, name %in% in_model, fit)
    }
  }
  own <- own_errors(fit)
  is_clustered <- startsWith(fit$se_type, "CR")
  ways <- lapply(Filter(function(way) nzchar(way$name), own$ways), c, is_named = TRUE)
  ways <- Filter(function(way) !way$name %in% names(found), ways)
  list(
    groups = groups %||% c(Filter(function(column) column$is_group, found), if (is_clustered) ways),
    times = times %||% c(if (!is_clustered) ways, Filter(function(column) column$is_time, found)),
    has_data = is.list(source$data) || !is.null(groups) || is_clustered,
    is_series = inherits(try_eval(fit$terms[[2L]], source$data, baseenv()), "ts") ||
      isTRUE(source$is_series)
  )
}

# The data's columns, or failing those the model frame's, less any that the response is made from.
searched_values <- function(fit, source) {
  frame <- stored_frame(fit)
  values <- if (is.list(source$data)) {
    Filter(function(x) NROW(x) == source$count, as.list(source$data))
  } else {
    own <- intersect(names(frame), all.vars(fit$terms))
    lapply(as.list(frame)[own], function(x) structure(list(selected(x, frame)), class = "taken"))
  }
  values[nzchar(names(values)) & !names(values) %in% all.vars(fit$terms[[2L]])]
}

named_columns <- function(fit, x, argument, given) {
  check_can(fit, "`cluster` or `time` in `diagnose()`")
  choice <- if (argument == "time") error_choice(NULL, NULL, x) else error_choice(NULL, x, NULL)
  grouping <- choice$grouping
  places <- match(seq_len(row_count(fit)), counted_rows(fit_rows(fit)), nomatch = 1L)
  values <- lapply(case_groups(fit, grouping), `[`, places)
  request <- error_request(choice, values, row_count(fit))
  check_group_counts(request, fit$weights)
  lapply(seq_along(request$names), function(i) {
    name <- request$names[[i]]
    column <- list(name = name, codes = request$ways[[i]], is_named = TRUE)
    if (inherits(x, "formula")) {
      return(c(column, expression = str2lang(name)))
    }
    part <- if (length(request$names) > 1L) bquote(.(given)[[.(1 * i)]]) else given
    c(replace(column, "name", strtrim(deparse1(part), 30L)), list(given = part))
  })
}

# `NULL` unless `x` could give groups or times.
data_column <- function(x, name, rows, is_in_model, fit) {
  if (inherits(x, "taken")) {
    x <- x[[1L]]
    rows <- NULL
  }
  if (!is.atomic(x) || NCOL(x) != 1L || is.complex(x) || is.raw(x)) {
    return(NULL)
  }
  is_date <- inherits(x, c("Date", "POSIXct", "yearmon", "yearqtr"))
  is_time <- is_date || has_word(name, time_words)
  is_number <- !is_category(x) && !is.logical(x)
  first <- unclass(utils::head(x, 200L))
  if (is_number && !is_time && !is_long_integer(x) && any(first != round(first), na.rm = TRUE)) {
    return(NULL)
  }
  x <- as_labels(x)[rows %||% TRUE]
  if (has_gaps(x) || (is.double(x) && !all(is.finite(x)))) {
    return(NULL)
  }
  codes <- as.integer(variable_levels(x, name, NULL, NULL)$codes)
  sizes <- tabulate(codes)
  is_counter <- is.numeric(x) && max(sizes) == 1L && max(x) - as.double(min(x)) == length(x) - 1
  is_ordered <- or_else(is.null(check_ordered(x, name)), function(error) FALSE)
  # The levels of a factor of names are in the alphabet's order, not time's.
  if (is.factor(x) && !is.ordered(x) && !all(grepl("^[0-9]", levels(x)))) {
    is_ordered <- FALSE
  }
  is_label <- !is_number || has_word(name, group_words)
  is_group <- length(sizes) > 1L && sum(sizes > 1L) >= 2L && mean(sizes) >= 1.3 &&
    (is_label || is_time || !is_in_model)
  is_time <- is_ordered && length(sizes) >= 3L && (is_time || (is_counter && is_in_model))
  if (is_group || is_time) {
    list(
      name = name, expression = as.name(name), codes = codes, is_group = is_group,
      is_time = is_time, is_number = is_number, is_in_model = is_in_model,
      is_label = is_label || (!is_in_model && !is_time && min(sizes) == max(sizes)),
      is_season = has_word(name, season_words) && length(sizes) <= 24L
    )
  }
}
