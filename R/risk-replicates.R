# What simulation and the bootstrap share: many responses fitted on one design.

# A group of estimators, given by their `specs`, that share a base estimate. `state` is the
# least-squares fit to the true mean. For each replicate the core updates it with the new errors,
# unless a robust base or a rule needs the rows again. `leverage` has a GM estimator's weights.
new_group <- function(state, specs, leverage) {
  first <- specs[[1L]]
  list(
    state = state, specs = specs, leverage = leverage, refit = needs_refit(first),
    folds = if (cross_validates(first)) first$folds
  )
}

needs_refit <- function(spec) {
  spec$robust != "none" || tunes_on_rows(spec)
}

# Calls `work(batch, groups)` on batches of replicates, and returns the list of
# results. `rows` has the mean as its response. `errors` has a `kind`, a `sigma`,
# and what that kind needs.
run_replicates <- function(rows, errors, groups, replicates, work, label) {
  size <- max(rows$n, length(groups[[1L]]$state$kept))
  refit <- any(vapply(groups, function(group) group$refit, NA))
  # Sums are taken chunk by chunk, so the length depends on the problem alone.
  chunk <- if (refit) max(1, min(8, 2^10 %/% size)) else max(8, min(256, 2^16 %/% size))
  seed <- sample.int(.Machine$integer.max, 1L)
  run <- function(first, count) {
    if (errors$kind == "given") {
      errors$draws <- draw_errors(errors$generator, rows$n, count)
    }
    batch <- list(
      rows = rows, errors = errors, seed = seed, done = first - 1, count = count, chunk = chunk
    )
    work(batch, lapply(groups, answer_rules, batch))
  }
  unit <- chunk * min(thread_count(), 64)
  in_batches(replicates, run, label, size = unit, unit = unit)
}

# One call for each replicate, so that the draws do not depend on the batches.
draw_errors <- function(generator, n, count) {
  draws <- on_failure(lapply(rep(n, count), generator), error = function(error) {
    stop_keel(
      "The function given as `errors` failed.",
      advice = "It gets the number of rows, as `rnorm()` does.", parent = error
    )
  })
  valid <- vapply(draws, function(x) is.numeric(x) && length(x) == n && all(is.finite(x)), NA)
  if (!all(valid)) {
    bad <- draws[[which.min(valid)]]
    stop_keel(
      paste0("The function given as `errors` must return ", n, " finite numbers, one a row."),
      if (is.numeric(bad) && length(bad) == n) {
        "Some are missing or infinite."
      } else {
        sub("^It", "Its result", describe(bad))
      }
    )
  }
  matrix(as.double(unlist(draws)), n, count)
}

# Replaces each rule that is an R function by its answers for the batch.
answer_rules <- function(group, batch) {
  states <- NULL
  for (i in seq_along(group$specs)) {
    for (name in c("k", "d")) {
      rule <- group$specs[[i]][[name]]
      if (is.function(rule)) {
        states <- states %||% replicate_states(group, batch)
        answer <- function(state) run_user_rule(rule, name, rule_input(state, group$specs[[i]]))
        answers <- vapply(states, answer, 1)
        group$specs[[i]][c(name, paste0(name, "_answers"))] <- list(NULL, answers)
      }
    }
  }
  group
}

replicate_states <- function(group, batch) {
  bases <- core(rs_rule_inputs(batch, group))
  lapply(seq_len(batch$count), function(j) {
    state <- group$state
    present <- !is.nan(bases$lambda[, j])
    state$eigenvalues <- bases$lambda[present, j]
    state$alpha <- bases$alpha[present, j]
    state$sigma <- bases$sigma[j]
    state
  })
}

check_replicates <- function(replicates, min, max) {
  if (is_number(replicates) && replicates > max) {
    stop_keel(
      paste0("`replicates` must be at most ", format_count(max), "."),
      describe(replicates), "Use fewer.",
      class = "limit"
    )
  }
  check_count(replicates, min = min, max = max)
}

# `what` names the fits.
warn_unconverged <- function(count, replicates, what) {
  if (count > 0) {
    warn_keel(
      paste0(what, " should converge in every replicate."),
      paste0(
        "It did not in ", format_count(count), " of ", format_count(replicates),
        ", where its last iterate was used."
      ),
      "Raise `max_iter` in `keel_control()`, and use `robust_scale = \"l1\"`.",
      class = "convergence"
    )
  }
}
