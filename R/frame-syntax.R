# Other packages give meanings to `|`, `^` and `[` in a formula. R would run them as code, or fail
# with a message that says nothing of keel's way.

# The calls of `operator` that stand among the terms of `formula`, and not inside a function.
operator_calls <- function(formula, operator) {
  found <- list()
  pending <- list(formula)
  while (length(pending) > 0L) {
    x <- pending[[1L]]
    found <- c(found, if (rlang::is_call(x, operator)) list(x))
    inside <- if (rlang::is_call(x, c("~", "|", formula_operators))) call_arguments(x)
    if (rlang::is_call(x, "~") && length(inside) == 2L && !rlang::is_call(inside[[1L]], "~")) {
      # A response is R code.
      inside <- inside[-1L]
    }
    pending <- c(Filter(is.call, inside), pending[-1L])
  }
  found
}

stop_syntax <- function(argument, code, advice) {
  stop_keel(
    paste0("`", argument, "` must be written in R's own notation."),
    paste0("It has ", format_names(deparse1(code)), "."), advice, class = c("syntax", "argument")
  )
}

check_model_operators <- function(formula, data) {
  if (!any(c("|", "^") %in% all.names(formula))) {
    return(invisible())
  }
  # As in `lm()`, the bar is "or" between two conditions.
  is_condition <- function(x) {
    values <- try_eval(x, data, environment(formula))
    (is.logical(values) || is.numeric(values)) && all(values %in% c(0, 1, NA))
  }
  for (bar in operator_calls(formula, "|")) {
    if (!is_condition(bar[[2L]]) || !is_condition(bar[[3L]])) {
      stop_syntax("formula", bar, c(
        "Give fixed effects as `absorb = ~ firm + year`, and clusters as `cluster = ~ firm`.",
        "keel has no random effects and no instruments. For R's \"or\", write `I(a | b)`."
      ))
    }
  }
  check_powers(formula, "formula", "For a power, write `I(a^b)`.")
}

check_powers <- function(formula, argument, advice = NULL) {
  for (power in operator_calls(formula, "^")) {
    if (!is.numeric(power[[3L]])) {
      stop_syntax(argument, power, c("For the combinations of two factors, write `a:b`.", advice))
    }
  }
}

check_grouping_operators <- function(formula, argument) {
  for (bar in operator_calls(formula, "|")) {
    stop_syntax(argument, bar, "Write `a + b` for two factors, or `a:b` for their combinations.")
  }
  check_powers(formula, argument)
}

# `firm[year]` is fixest's slope on `year` for each firm. R code has a use for `m[, 1]`, and for
# `region[firm]` where `region` is a table outside the data.
check_no_varying_slopes <- function(grouping, data) {
  for (x in Filter(function(x) rlang::is_call(x, c("[", "[[")), grouping$expressions)) {
    by_variables <- all(vapply(as.list(x)[-1:-2], function(i) length(all.vars(i)) > 0L, NA))
    own <- !is.list(data) || any(all.vars(x[[2L]]) %in% names(data))
    if (by_variables && own && !is.list(try_eval(x[[2L]], data, grouping$env))) {
      stop_syntax(grouping$argument, x, c(
        "For a slope in each level, put `factor(firm):year` in the formula, and name it in `free`.",
        "For R's indexing, write `I(a[b])`."
      ))
    }
  }
}
