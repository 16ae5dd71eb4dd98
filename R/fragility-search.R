# Driving the core's search, a coefficient at a time.

# Operations, of which a billion take about a second.
fragility_budget <- 1e9

# What `fragility()` returns before any refit, for the coefficients at `positions`. They must not be
# NA, and for a goal of significance they must have a test. The budgets are for each one.
#
# `most` is the largest set worth finding: a coefficient that needs more has a `size` of NA, and
# costs little once the bound says so. The path for the plot has up to `steps` steps.
find_fragility <- function(fit, positions, goal = "sign", level = 0.95, clusters = NULL,
                           search_budget = fragility_budget, proof_budget = fragility_budget,
                           most = Inf, steps = 40, must_prove = FALSE) {
  rows <- rows_to_perturb(fit, "`fragility()`")
  if (goal != "sign") {
    check_can(fit, "A `goal` of significance in `fragility()`")
  }
  labels <- clusters$labels %||% case_labels(fit)
  count <- if (is.null(clusters)) stats::nobs(fit) else length(labels)
  request <- list(
    goal = goal, level = level, most = as.double(min(most, count %/% 2)), search = search_budget,
    proof = proof_budget, steps = steps, must_prove = must_prove
  )
  factor <- largest_factor(fit, rows)
  findings <- vector("list", length(positions))
  for (group in split(seq_along(positions), positions %in% factor$positions)) {
    codes <- if (!positions[group[1L]] %in% factor$positions) factor$codes
    findings[group] <- search_terms(fit, rows, positions[group], clusters$codes, codes, request)
  }
  field <- function(name) vapply(findings, function(finding) finding[[name]] %||% NA_real_, 1)
  size <- as.integer(field("size"))
  lower <- as.integer(field("lower"))
  paths <- lapply(findings, function(finding) list2DF(lapply(finding$path, nan_as_missing)))
  result <- function(at) nan_as_missing(vapply(findings, function(x) x$result[[at]], 1))
  terms <- names(fit$coefficients)[positions]
  structure(
    list(
      term = terms, goal = rep(goal, length(terms)), estimate = unname(fit$coefficients[positions]),
      size = size, lower = lower, proved = !is.na(size) & size == lower,
      cases = lapply(findings, function(finding) as.character(labels[finding$set])),
      new_estimate = result(1L), new_std_error = result(2L)
    ),
    row.names = seq_along(terms), class = c("keel_fragility", "data.frame"),
    paths = paths, count = count, most = request$most, level = level,
    unit = if (is.null(clusters)) "case" else "cluster",
    sets = lapply(findings, function(finding) as.integer(finding$set))
  )
}

nan_as_missing <- function(x) {
  replace(x, is.nan(x), NA)
}

# A dummy for a small level has high leverage, which spoils the bound on what a set can do. Least
# squares can take the levels' means off instead. This gives the `codes` of the factor with the most
# columns, and the `positions` of the coefficients that would be lost with them.
largest_factor <- function(fit, rows) {
  widths <- block_widths(rows$x)
  is_factor <- vapply(rows$x, function(block) is.list(block) && !is.null(block[["codes"]]), NA)
  if (!any(is_factor) || !is_plain_fit(fit) || !is.null(rows$absorbed)) {
    return(NULL)
  }
  at <- which.max(widths * is_factor)
  codes <- as.integer(rows$x[[at]]$codes)
  columns <- sum(widths[seq_len(at - 1L)]) + seq_len(widths[at])
  list(
    codes = if (is.null(rows$selection)) codes else codes[rows$selection],
    positions = if (has_intercept(fit)) c(1, columns + 1) else columns
  )
}

search_terms <- function(fit, rows, positions, clusters, factor, request) {
  kept <- as.double(match(positions, kept_positions(fit)))
  handle <- core(rs_fragility_start(fit, rows, kept, clusters, factor))
  on.exit(rs_fragility_end(handle))
  bar <- cli::cli_progress_bar("Searching", total = length(positions), auto_terminate = FALSE)
  lapply(seq_along(positions), function(i) {
    term <- names(fit$coefficients)[positions[i]]
    core(rs_fragility_begin(handle, i, request))
    while (!(state <- core(rs_fragility_advance(handle)))$done) {
      status <- paste0(term, ": at least ", state$lower, sprintf(", at most %.0f", state$size))
      cli::cli_progress_update(set = i - 1, status = status, id = bar)
      # R looks at its time limit only every thousand evaluations or so, unless it sleeps.
      Sys.sleep(0)
    }
    if (request$must_prove && state$lower < (state$size %||% (request$most + 1))) {
      stop_unproved(term, state, request$proof)
    }
    c(state, core(rs_fragility_finding(handle, request$steps)))
  })
}

stop_unproved <- function(term, state, budget) {
  stop_keel(
    "`search = \"exact\"` must stay within its budget.",
    paste0(
      "For ", format_names(term), " the smallest set has at least ", format_count(state$lower),
      if (!is.null(state$size)) paste(" and at most", format_count(state$size)),
      " members, and closing that gap would take more than ", format_count(budget), " operations."
    ),
    "Use `search = \"auto\"`, which reports the gap.",
    class = "limit"
  )
}
