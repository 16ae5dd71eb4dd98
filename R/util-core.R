#' @useDynLib keel, .registration = TRUE
#' @importFrom rlang %||%
NULL

max_threads <- 1024L

# Every call to Rust goes through here, as `core(rs_name(...))`. The argument is
# evaluated once the threads are set, and a failure is raised as a classed error.
core <- function(result) {
  rs_set_threads(thread_count())
  if (inherits(result, "keel_failure")) {
    if (result$kind == "interrupt") {
      resume_stop(result$condition)
    }
    stop_keel(result$rule, result$finding, result$advice, class = result$kind)
  }
  result
}

# Raises again what R raised while Rust was at work: a time limit's error, or an interrupt.
resume_stop <- function(condition) {
  if (inherits(condition, "error")) {
    condition$call <- rlang::frame_call(entry_call())
    stop(condition)
  }
  rlang::interrupt()
}

thread_count <- function() {
  threads <- getOption("keel.threads")
  if (is.null(threads)) {
    return(default_threads())
  }
  check_count(threads, "options(keel.threads)", max = max_threads)
}

# All the cores, but at most two under R CMD check.
default_threads <- local({
  threads <- NULL
  function() {
    if (is.null(threads)) {
      checking <- any(nzchar(Sys.getenv(c("_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_"))))
      threads <<- as.double(min(rs_available_threads(), if (checking) 2L else max_threads))
    }
    threads
  }
})
