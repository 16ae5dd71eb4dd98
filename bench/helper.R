# What the benchmarks share. Each figure is a ratio to a peer in the same run.

library(keel)
options(keel.threads = 2)

# The best time of a few runs. A slow expression runs once.
seconds <- function(expression, runs = 5L, budget = 4) {
  expression <- substitute(expression)
  times <- numeric()
  while (length(times) < runs && sum(times) < budget) {
    gc()
    started <- Sys.time()
    eval.parent(expression)
    times <- c(times, as.double(Sys.time() - started, units = "secs"))
  }
  min(times)
}

# The least CPU time of a few runs, summed over the threads.
cpu_seconds <- function(expression, runs = 3L) {
  expression <- substitute(expression)
  env <- parent.frame()
  min(replicate(runs, sum(system.time(eval(expression, env))[1:2])))
}

# One line of results. The target is `at_least` or `at_most`.
report <- function(work, value, detail = "", at_least = NULL, at_most = NULL) {
  target <- paste(c(sprintf(">= %g", at_least), sprintf("<= %g", at_most)), collapse = "")
  met <- all(value >= at_least, value <= at_most)
  verdict <- if (!nzchar(target)) "" else if (met) "met" else "MISSED"
  cat(sprintf("%-58s %9.3g %8s %-6s %s\n", work, value, target, verdict, detail))
}

# How many times faster keel is than a peer.
report_speedup <- function(work, keel, peer, at_least = NULL) {
  report(work, peer / keel, sprintf("keel %.3g s, peer %.3g s", keel, peer), at_least)
}

# Columns with a common correlation, and a response with unit slopes and `errors`.
correlated_data <- function(n, p, correlation = 0.9, errors = stats::rnorm, seed = 1) {
  set.seed(seed)
  x <- sqrt(1 - correlation) * matrix(stats::rnorm(n * p), n) + sqrt(correlation) * stats::rnorm(n)
  colnames(x) <- paste0("x", seq_len(p))
  list(x = x, y = rowSums(x) + errors(n))
}

# The most memory, in bytes, that an expression adds to the process. Linux only.
peak_bytes <- function(expression) {
  if (!file.exists("/proc/self/clear_refs")) {
    return(NA_real_)
  }
  gc()
  writeLines("5", "/proc/self/clear_refs")
  before <- process_bytes("VmRSS")
  force(expression)
  process_bytes("VmHWM") - before
}

process_bytes <- function(field) {
  line <- grep(paste0("^", field), readLines("/proc/self/status"), value = TRUE)
  1024 * as.double(gsub("[^0-9]", "", line))
}
