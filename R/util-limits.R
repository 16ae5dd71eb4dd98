# R's own limits on time and memory. They can end any call, and are never the fault of its input.

# As `withCallingHandlers()`, but `error` sees only the failures of `expression` itself. A time
# limit stays R's error, and a refused allocation becomes keel's.
on_failure <- function(expression, error = identity) {
  withCallingHandlers(expression, error = function(condition) {
    if (is_out_of_memory(condition)) {
      stop_keel(
        "The work must fit in the memory that R allows.", conditionMessage(condition),
        "Free some memory, raise `mem.maxVSize()`, or ask for a smaller result.",
        class = "memory"
      )
    }
    if (!is_time_limit(condition) && !inherits(condition, "keel_error_memory")) {
      error(condition)
    }
  })
}

# The same for `tryCatch()`.
or_else <- function(expression, error) {
  callCC(function(leave) on_failure(expression, function(condition) leave(error(condition))))
}

is_time_limit <- function(condition) {
  has_r_message(condition, c(
    "reached elapsed time limit", "reached CPU time limit",
    "reached session elapsed time limit", "reached session CPU time limit"
  ))
}

is_out_of_memory <- function(condition) {
  has_r_message(condition, c(
    "vector memory exhausted (limit reached?)", "cons memory exhausted (limit reached?)",
    "vector memory limit of %0.1f %s reached, see mem.maxVSize()", "memory exhausted",
    paste("cannot allocate vector of size", c("%0.1f Gb", "%0.1f Mb", "%0.f Kb")),
    "cannot allocate memory block of size %0.1f Gb"
  ))
}

# R gives these errors no class, so they are known by how they start, in the session's language.
has_r_message <- function(condition, messages) {
  starts <- sub("%.*", "", gettext(messages, domain = "R"))
  !inherits(condition, "keel_error") &&
    any(startsWith(conditionMessage(condition)[1L], starts[nzchar(starts)]), na.rm = TRUE)
}

max_cells <- 5e8

# Refuses, before R tries to allocate it, a result of `cells` numbers.
check_cells <- function(cells, advice) {
  if (cells > max_cells) {
    stop_keel(
      paste0("A result may hold at most ", format_count(max_cells), " numbers."),
      paste0("This one would hold ", format_count(cells), "."),
      advice,
      class = "limit"
    )
  }
  core(rs_check_memory(3 * cells, advice))
}

max_columns <- 1e6

check_width <- function(width) {
  if (width > max_columns) {
    stop_keel(
      paste0("A model may have at most ", format_count(max_columns), " columns."),
      paste0("This one has ", format_count(width), "."),
      "Use fewer predictors, or lower-order interactions.",
      class = "limit"
    )
  }
}

# Evaluates code that the user wrote. If R raises an error there, keel raises its own, with `rule`,
# R's message as the finding, and `advice`.
explain_failure <- function(expression, rule, advice = NULL, class = "argument") {
  on_failure(expression, function(error) {
    if (!inherits(error, "keel_error")) stop_keel(rule, conditionMessage(error), advice, class)
  })
}

# Refuses a fit to `n` rows and `width` columns that is too large. `levels` has each factor's
# number of levels. If the largest may be the cause, the error names it, and adds `advice`.
check_size <- function(n, width, levels = NULL, advice = NULL) {
  result <- rs_check_size(n, width)
  if (inherits(result, "keel_failure") && max(0, levels) >= sqrt(width)) {
    largest <- which.max(levels)
    result$advice <- c(paste0(
      "Merge the levels of ", format_names(names(largest)), ", which has ",
      format_count(levels[[largest]]), "."
    ), advice)
  }
  core(result)
}
