# The model frame, as `lm()` makes it, without its copy of complete data.

max_variables <- 5000L

check_formula <- function(formula, env) {
  check_supplied(formula)
  if (rlang::is_string(formula) || rlang::is_call(formula, "~")) {
    formula <- or_else(stats::as.formula(formula, env), error = function(error) formula)
  }
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    stop_keel(
      "`formula` must be a formula with a response, such as `y ~ x1 + x2`.",
      if (inherits(formula, "formula")) "It has no left side." else describe(formula),
      if (is.matrix(formula) || is.data.frame(formula)) "To fit a matrix, use `keel_fit()`."
    )
  }
  formula
}

# `extras` holds the expressions for `subset`, `weights` and `offset`, which are
# evaluated in the data and then in the formula's environment. The variables of
# `groupings` become columns too. `examples` says that `data` holds only a few
# rows, which stand for all those of some chunks.
model_frame <- function(formula, data, extras = list(), na_action = stats::na.omit,
                        examples = FALSE, groupings = list()) {
  groups <- do.call(c, lapply(groupings[lengths(groupings) > 0L], grouping_values, data))
  data <- model_data(data, "data", formula, extras)
  check_variable_count(formula, data)
  check_model_operators(formula, data)
  make <- frame_maker(formula)
  action <- skip_if_complete(na_action, select = identical(make, evaluate_frame))
  frame <- drop_unused_levels(make(formula, data, "data", c(extras, groups, na.action = action)))
  if (nrow(frame) == 0L) {
    stop_no_rows(formula, data, frame)
  }
  if (!examples) warn_if_total_frame(frame, data)
  record_kinds(frame, data, extras, all = examples)
}

# `plain_data()` for a formula and its `extras`.
model_data <- function(data, name, formula, extras = NULL) {
  plain_data(data, name, c(list(formula), extras), environment(formula))
}

frame_maker <- function(formula) {
  if ("scheffe" %in% all.names(formula)) scheffe_frame else evaluate_frame
}

# R's formula code takes memory and stack in proportion to the square of this.
check_variable_count <- function(formula, data) {
  if (length(data) > max_variables && length(used_columns(formula, data)) > max_variables) {
    stop_keel(
      paste0("A formula may have at most ", format_count(max_variables), " variables."),
      paste0("`data` has ", format_count(length(data)), " columns."),
      "Use `keel_fit()`, or put the predictors in one matrix column.",
      class = "limit"
    )
  }
}

stop_no_rows <- function(formula, data, frame) {
  empty <- names(Filter(function(x) length(x) > 0L && all(is.na(x)), used_columns(formula, data)))
  finding <- if (length(empty) > 0L) {
    paste0("No rows are left: every value is missing in ", format_names(empty), ".")
  } else if (!is.null(attr(frame, "na.action"))) {
    gaps <- names(Filter(anyNA, used_columns(formula, data)))
    paste0(
      "No rows are left: each has a missing value",
      if (length(gaps) > 0L) paste0(" in ", format_names(gaps, "or")), "."
    )
  } else {
    "No rows are left: `data` is empty, or `subset` selects none."
  }
  stop_keel(
    "A fit needs at least one complete row.", finding,
    "Check how the data were read, or leave out the columns with gaps.",
    class = "no_rows"
  )
}
