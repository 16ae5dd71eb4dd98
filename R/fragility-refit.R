# Checking a set by a refit, and searching for one that a refit confirms.

# What exact deletion holds and a refit does not, in words.
held_parts <- function(fit) {
  rules <- fit_spec(fit)[c("k", "d", "components")]
  chosen <- names(Filter(function(rule) is.character(rule) || is.function(rule), rules))
  made <- data_dependent_variables(fit)
  c(
    sub("components", "the number of components", chosen),
    if (length(made) > 0L) paste("the columns of", format_names(made, most = 3L)),
    if (!is_unshrunk(fit) && length(made) == 0L) "the columns' scales",
    if (!has_plain_base(fit)) "the robustness weights"
  )
}

# The `estimate` that a goal is about, and its test's `margin` of error. Those of a test are `NA` if
# the fit has none.
goal_measures <- function(fit, term, goal, level) {
  estimate <- unname(fit$coefficients[term])
  if (goal == "sign" || is.na(estimate)) {
    return(list(estimate = estimate, std_error = NA_real_, margin = 0))
  }
  inference <- new_inference(fit)
  at <- match(term, kept_labels(fit))
  test <- unname(t_tests(inference)[at, ])
  margin <- t_multiple(inference, level, coefficient_df(inference)[at]) * test[2L]
  list(estimate = test[1L], std_error = test[2L], margin = margin)
}

# The standard error that `summary()` prints beside the estimate.
printed_error <- function(fit, term) unname(standard_errors(new_inference(fit, "total"))[term])

# A function of a set of rows or clusters. It gives the `fit` without them, its `goal_measures()`,
# and the `shortfall` from the goal, which is negative once that is reached.
new_judge <- function(fit, without, term, goal, level, clusters) {
  whole <- goal_measures(fit, term, goal, level)
  side <- if (whole$estimate < 0) -1 else 1
  function(set) {
    rest <- without(unit_rows(set, clusters), errors = goal != "sign")
    found <- if (!is.null(rest)) goal_measures(rest, term, goal, level)
    if (is.null(rest) || is.na(found$estimate)) {
      return(list(estimate = NA_real_, std_error = NA_real_, margin = NA_real_, shortfall = Inf))
    }
    own <- side * found$estimate
    shortfall <- if (goal == "sign") {
      # Tied data can give an estimate of exactly zero, which rounding must not hide.
      is_zero <- abs(own) <= 1e-8 * abs(whole$estimate) &&
        !isTRUE(abs(own) > 1e-10 * printed_error(rest, term))
      if (is_zero) -.Machine$double.xmin else own
    } else if (goal == "opposite") {
      own / found$margin + 1
    } else if (abs(whole$estimate) > whole$margin) {
      abs(own) / found$margin - 1
    } else {
      1 - own / found$margin
    }
    c(found, list(fit = rest, shortfall = if (is.na(shortfall)) Inf else shortfall))
  }
}

unit_rows <- function(set, clusters) if (is.null(clusters)) set else which(clusters$codes %in% set)

# `found`, from `find_fragility()`, with each set checked by a refit. With a `budget`, the sets must
# be ones that a refit confirms.
check_by_refit <- function(found, fit, clusters, budget = NULL) {
  found$refit_estimate <- NA_real_
  found$confirmed <- NA
  attr(found, "held") <- held_parts(fit)
  without <- refitter(fit)
  if (is.null(without)) {
    return(if (is.null(budget)) found else stop_no_refit(fit))
  }
  for (i in seq_len(nrow(found))) {
    judge <- new_judge(fit, without, found$term[i], found$goal[i], attr(found, "level"), clusters)
    after <- if (!is.na(found$size[i])) judge(attr(found, "sets")[[i]])
    is_exact <- is_deletion_refit(fit, found$term[i], found$goal[i])
    if (!is.null(budget) && !(is_exact && !isTRUE(after$shortfall >= 0))) {
      found <- search_by_refit(found, i, fit, judge, clusters, budget, is_exact)
      after <- if (!is.na(found$size[i])) judge(attr(found, "sets")[[i]])
    }
    if (!is.null(after)) {
      found$refit_estimate[i] <- unname(after$fit$coefficients[found$term[i]]) %||% NA_real_
      found$confirmed[i] <- after$shortfall < 0
    }
    if (!is.null(budget) && !is.null(after) && length(attr(found, "held")) > 0L) {
      found$new_estimate[i] <- found$refit_estimate[i]
      rest <- without(unit_rows(attr(found, "sets")[[i]], clusters), errors = TRUE)
      found$new_std_error[i] <- if (is.null(rest)) NA else printed_error(rest, found$term[i])
    }
  }
  structure(found, deletion = if (is.null(budget)) "exact" else "refit")
}

# Whether exact deletion and a refit agree on the goal. A test of the unshrunk estimate does not
# depend on how it is shrunk.
is_deletion_refit <- function(fit, term, goal) {
  tests_base <- function() !lacks_base_test(new_inference(fit))[match(term, kept_labels(fit))]
  length(held_parts(fit)) == 0L ||
    (goal != "sign" && length(data_dependent_variables(fit)) == 0L && tests_base())
}

stop_no_refit <- function(fit) {
  stop_keel(
    "`deletion = \"refit\"` needs the data that the fit was made from.",
    paste0(
      "They are gone or have changed, and ", format_names(data_dependent_variables(fit)),
      " must be computed again."
    ),
    "Fit the model again, or use `deletion = \"exact\"`.",
    class = "data"
  )
}

# The operations in one refit, roughly. R's own work counts for a million.
refit_work <- function(fit) {
  overhead <- if (length(data_dependent_variables(fit)) > 0L) 2e6 else 5e5
  work <- overhead + row_count(fit) * (100 + column_count(fit)^2)
  if (has_plain_base(fit)) work else 10 * work
}

# Row `i` of `found`, for deletion by refits. Exact deletion proposes sets, and proves nothing about
# refits unless it `is_exact`. So `lower` comes from trying every smaller set.
search_by_refit <- function(found, i, fit, judge, clusters, budget, is_exact) {
  units <- if (is.null(clusters)) counted_rows(fit_rows(fit)) else seq_along(clusters$labels)
  most <- attr(found, "most")
  refits <- budget[c("search", "proof")] / refit_work(fit)
  reaches <- function(set) judge(set)$shortfall < 0
  extend <- function(start) extend_set(start, judge, found[i, ], found, fit, clusters)
  sets <- list(extend(attr(found, "sets")[[i]]), extend(integer()))
  longest <- min(most + 1, lengths(Filter(Negate(is.null), sets))) - 1
  sets[[3L]] <- greedy_set(judge, units, min(longest, refits[["search"]] %/% length(units)))
  sets <- lapply(Filter(Negate(is.null), sets), prune_set, reaches, refits[["search"]] / 3)
  set <- if (length(sets) > 0L) sets[[which.min(lengths(sets))]]

  lower <- if (is_exact) found$lower[i] else min(1L, found$lower[i])
  left <- refits[["proof"]]
  while (lower < min(most + 1, if (!is.null(set)) length(set))) {
    left <- left - choose(length(units), lower)
    if (left < 0) {
      if (budget[["must_prove"]]) {
        state <- list(lower = lower, size = if (!is.null(set)) length(set))
        stop_unproved(found$term[i], state, budget[["proof"]])
      }
      break
    }
    first <- Find(reaches, utils::combn(units, lower, simplify = FALSE))
    if (is.null(first)) lower <- lower + 1L else set <- first
  }
  with_refit_set(found, i, set, lower, judge, clusters$labels %||% case_labels(fit))
}

# Adds to `set` until a refit reaches the goal of `row`, or gives `NULL`. Each time it takes half of
# what exact deletion would need from the fit without it, so that the held parts can follow.
extend_set <- function(set, judge, row, found, fit, clusters) {
  side <- sign(judge(integer())$estimate)
  for (step in seq_len(50L)) {
    now <- judge(set)
    room <- attr(found, "most") - length(set)
    if (now$shortfall < 0) {
      return(set)
    }
    if (room == 0 || !is.finite(now$shortfall)) break
    # A goal is put in terms of the sign that the estimate now has.
    swapped <- c(sign = "sign", significance = "opposite", opposite = "significance")
    goal <- if (side * now$estimate < 0) swapped[[row$goal]] else row$goal
    kept <- setdiff(seq_len(row_count(fit)), unit_rows(set, clusters))
    own <- if (!is.null(clusters)) list(codes = clusters$codes[kept], labels = clusters$labels)
    more <- quietly(find_fragility(
      now$fit, match(row$term, names(now$fit$coefficients)), goal, attr(found, "level"), own,
      search_budget = 2e7, proof_budget = 0, steps = 1
    ))
    more <- attr(more, "sets")[[1L]]
    if (length(more) == 0L) break
    more <- utils::head(more, min(room, ceiling(length(more) / 2)))
    set <- c(set, if (is.null(clusters)) kept[more] else more)
  }
  NULL
}

# Deletes the unit whose refit comes nearest to the goal, up to `most` times.
greedy_set <- function(judge, units, most) {
  set <- integer()
  for (step in seq_len(max(most, 0))) {
    others <- setdiff(units, set)
    shortfalls <- vapply(others, function(unit) judge(c(set, unit))$shortfall, 1)
    set <- c(set, others[which.min(shortfalls)])
    if (min(shortfalls) < 0) {
      return(set)
    }
  }
  NULL
}

# Bisects for a short start of `set` that `reaches` the goal, and then tries it without each of up
# to `tries` of its members.
prune_set <- function(set, reaches, tries) {
  short <- 0L
  while (short + 1L < length(set)) {
    middle <- (short + length(set)) %/% 2L
    if (reaches(set[seq_len(middle)])) set <- set[seq_len(middle)] else short <- middle
  }
  for (unit in utils::head(rev(set), tries)) {
    if (length(set) > 1L && reaches(setdiff(set, unit))) set <- setdiff(set, unit)
  }
  set
}

with_refit_set <- function(found, i, set, lower, judge, labels) {
  size <- if (is.null(set)) NA_integer_ else length(set)
  deleted <- unique(round(seq(0, length(set), length.out = 13L)))
  points <- lapply(deleted, function(count) judge(set[seq_len(count)]))
  column <- function(name) vapply(points, `[[`, 1, name)
  attr(found, "paths")[[i]] <- data.frame(
    deleted, estimate = column("estimate"), std_error = column("std_error"),
    margin = column("margin"), bound = NA_real_
  )
  attr(found, "sets")[[i]] <- as.integer(set)
  found$size[i] <- size
  found$lower[i] <- as.integer(lower)
  found$proved[i] <- size %in% lower
  found$cases[[i]] <- as.character(labels[set])
  found$new_estimate[i] <- found$new_std_error[i] <- NA_real_
  found
}
