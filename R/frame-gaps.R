# What is done with incomplete rows.

default_na_action <- function(data) {
  own <- attr(data, "na.action")
  if (!is.null(own) && mode(own) != "numeric") own else getOption("na.action", stats::na.fail)
}

# R's own actions leave complete data as they are, but copy them to find out. With `select`, a large
# frame is not copied even if it has gaps.
skip_if_complete <- function(na_action, select = FALSE) {
  if (is.null(na_action)) {
    return(identity)
  }
  action <- na_action
  if (rlang::is_string(action) && nzchar(action)) {
    action <- get0(action, asNamespace("stats"), mode = "function")
  }
  if (!is.function(action)) {
    stop_keel("`na.action` must be a function, such as `na.exclude`.", describe(na_action))
  }
  if (!identical(environment(action), asNamespace("stats"))) {
    return(action)
  }
  function(frame) {
    doubles <- vapply(frame, function(x) is.double(x) && !is.object(x), NA)
    columns <- unclass(frame)
    if (core(rs_all_finite(columns[doubles])) && !any(vapply(columns[!doubles], has_gaps, NA))) {
      return(frame)
    }
    if (select && can_select(frame, action)) {
      return(select_complete(frame, action))
    }
    if (identical(action, stats::na.fail)) {
      Map(check_finite, frame, frame_labels(frame), list(row.names(frame)))
    }
    action(frame)
  }
}
