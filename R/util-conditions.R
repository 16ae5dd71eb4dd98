# Errors and warnings. Each states the rule, what was found, and the way out.
# Messages are plain text, never templates, so a column's name cannot be run.

stop_keel <- function(rule, finding = NULL, advice = NULL, class = "argument", parent = NULL) {
  rlang::abort(
    condition_text(rule, finding, advice),
    class = c(paste0("keel_error_", class), "keel_error"),
    call = entry_call(),
    parent = parent
  )
}

warn_keel <- function(rule, finding = NULL, advice = NULL, class) {
  rlang::warn(
    condition_text(rule, finding, advice),
    class = c(paste0("keel_warning_", class), "keel_warning")
  )
}

condition_text <- function(rule, finding, advice) {
  bullets <- rep(c("", "x", "i"), c(1L, length(finding), length(advice)))
  stats::setNames(c(rule, finding, advice), bullets)
}

# The call through which the user entered keel, which is the one an error names.
entry_call <- function() {
  namespace <- topenv()
  for (depth in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(depth)), namespace)) {
      return(sys.frame(depth))
    }
  }
}

# Lets through only the first warning of each kind. A dispute concerns a refit's standard errors,
# which are not reported.
warn_once <- function(expression) {
  seen <- "keel_warning_disputed"
  withCallingHandlers(expression, keel_warning = function(warning) {
    if (class(warning)[1L] %in% seen) {
      invokeRestart("muffleWarning")
    }
    seen <<- c(seen, class(warning)[1L])
  })
}
