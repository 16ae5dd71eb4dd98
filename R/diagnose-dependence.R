# The check of `diagnose()` for errors that are not independent. A pattern is a random effect for a
# grouping, or first-order autocorrelation in time, perhaps within groups. It has:
#
# * `group` and `time`, columns from `structure_columns()`. A `time` with no name is the rows'
#   order.
# * `correlation`, and `gain`, the rise in log likelihood that it gives.
# * `whiten`, a function that takes it out of residuals, and `again`, which finds it in others.
# * `previous`, the position of the case before each, for autocorrelation.

# Clustered errors need about this many groups. Fewer are better given a coefficient each.
few_groups <- 8L

diagnose_dependence <- function(draft, rest, columns) {
  found <- find_dependence(draft, columns)
  is_confirmed <- function(pattern) {
    again <- pattern$again(innovations(rest), counted_rows(fit_rows(rest$plain)))
    if (is.null(pattern$time)) {
      again <- sharpened(again, rest)
    }
    gain_chance(again$gain) < log(confirming_level)
  }
  slight <- NULL
  for (pattern in utils::head(found, 3L)) {
    # Rows that are sorted by a group which matters little owe their order to it.
    is_sorting <- !is.null(slight) && is.null(c(pattern$group, pattern$time$name))
    # In a mended model a missing term is at most a note, and one note is enough.
    is_spare <- !is.null(slight) && !draft$is_new && !isTRUE(pattern$group$is_season) &&
      needs_term(pattern, draft, own_errors(draft$fit))
    is_judged <- !is_sorting && !is_spare && is_confirmed(pattern)
    finding <- if (is_judged) judge_pattern(pattern, draft, columns)
    if (is_problem(finding)) {
      return(finding)
    }
    slight <- slight %||% finding
  }
  slight %||% describe_search(columns, attr(found, "times"), is.null(draft$fit$terms))
}

describe_search <- function(columns, times, is_matrix) {
  names <- function(columns) format_terms(unlist(lapply(columns, `[[`, "name")), 3L)
  named <- Filter(function(time) !is.null(time$name), times)
  orders <- c(
    if (length(named) > 0L) names(named), if (length(named) < length(times)) "the rows' order"
  )
  places <- c(
    if (length(columns$groups) > 0L) paste("within", names(columns$groups)),
    if (length(orders) > 0L) paste("along", paste(orders, collapse = " or "))
  )
  text <- c(
    if (length(places) > 0L) c("None was found ", paste(places, collapse = ", or "), "."),
    if (length(times) == 0L) "The rows are sorted by the response, so their order says nothing.",
    if (columns$has_data && length(columns$groups) == 0L) "No column of the data forms groups."
  )
  text <- gsub("[.]([A-Z][a-z]+ )", ". \\1", paste(text, collapse = ""))
  if (columns$has_data) {
    return(new_finding("fine", text))
  }
  new_finding("note", c(
    "Groups could not be sought in the data, since ",
    if (is_matrix) "the fit is from a matrix" else "there is no data frame to be found",
    ": give any as `cluster`. ", text
  ), is_partial = TRUE)
}

gain_chance <- function(gain) stats::pchisq(2 * (gain %||% 0), 1, lower.tail = FALSE, log.p = TRUE)

# The patterns that are beyond chance, strongest first. The attribute has the `times` that were
# tried.
find_dependence <- function(draft, columns) {
  residuals <- innovations(draft)
  cases <- counted_rows(fit_rows(draft$plain))
  y <- rows_response(fit_rows(draft$fit))
  times <- columns$times
  is_distinct <- function(time) max(time$codes) == length(time$codes)
  is_given <- any(vapply(times, function(time) isTRUE(time$is_named), NA))
  is_same <- function(time) is_distinct(time) && !is.unsorted(time$codes)
  if (!is_given && !any(vapply(times, is_same, NA)) && (columns$is_series || !is_sorted(y))) {
    times <- c(times, list(list(codes = seq_along(y))))
  }
  # A fit's residuals are a little negatively correlated, the more so the more it has fitted.
  either_sign <- length(cases) >= 50L && draft$plain$df.residual > 0.9 * length(cases)
  patterns <- lapply(Filter(is_distinct, times), function(time) {
    serial_pattern(residuals, cases, time, NULL, either_sign)
  })
  for (group in columns$groups) {
    shared <- sharpened(group_pattern(residuals, cases, group), draft)
    is_real <- isTRUE(group$is_label) || isTRUE(group$is_named) ||
      is_beyond_trend(residuals, cases, group)
    serial <- if (is_real && has_many_groups(group) && !isTRUE(group$is_season)) {
      time <- Find(
        function(time) !identical(time$codes, group$codes) && is_panel(group, time), times
      )
      if (!is.null(time)) serial_pattern(residuals, cases, time, group)
    }
    patterns <- c(patterns, if (is_real) list(shared, serial))
  }
  for (time in Filter(function(time) isTRUE(time$is_named) && !is_distinct(time), times)) {
    patterns <- c(patterns, list(group_pattern(residuals, cases, c(time, is_period = TRUE))))
  }
  count <- max(1, sum(lengths(patterns) > 0L), length(columns$groups))
  patterns <- lapply(Filter(length, patterns), function(pattern) {
    sides <- if (is.null(pattern$group) && either_sign) 1 else 1 / 2
    c(pattern, chance = gain_chance(pattern$gain) + log(count * sides))
  })
  patterns <- Filter(function(pattern) {
    is_out_of_line(pattern$chance, "dependence") && !is_from_response(pattern$group, y)
  }, patterns)
  # Where groups explain as much as the rows' order, they are the better reason.
  merits <- vapply(patterns, function(pattern) {
    pattern$gain * if (is.null(c(pattern$group, pattern$time$name))) 0.9 else 1
  }, 1)
  structure(patterns[order(-merits)], times = times)
}

# Whether `y` rises or falls from nearly every row to the next, as when it is sorted within groups.
is_sorted <- function(y) {
  steps <- diff(utils::head(y, 10000L))
  max(mean(steps >= 0), mean(steps <= 0)) > 0.9 && length(y) > 3L
}

is_panel <- function(group, time) {
  first <- seq_len(min(length(time$codes), 10000L))
  anyDuplicated(pair_codes(group$codes[first], time$codes[first], max(time$codes))) == 0L
}

has_many_groups <- function(group) {
  sizes <- tabulate(group$codes)
  length(sizes) >= 20L || (length(sizes) >= few_groups && sum(sizes)^2 / sum(sizes^2) >= 6)
}

# Whether the groups are ranges of the response.
is_from_response <- function(group, y) {
  !is.null(group) && !isTRUE(group$is_named) &&
    sum(diff(group$codes[order(y, group$codes)]) != 0L) < max(group$codes)
}

# The `sizes` of the groups, and the `means` of `x` in them, among the `cases`.
group_means <- function(x, cases, codes) {
  weights <- if (length(cases) < length(x)) replace(numeric(length(x)), cases, 1)
  found <- core(rs_level_means(new_rows(list(), length(x), x, weights), codes, max(codes)))
  list(sizes = found$weights, means = replace(c(found$means), found$weights == 0, 0))
}

# A column of whole numbers is more often a quantity that the model lacks than a label. Its groups
# must then differ by more than a smooth function of it.
is_beyond_trend <- function(residuals, cases, group) {
  count <- max(group$codes)
  if (count < 6L) {
    return(FALSE)
  }
  found <- group_means(residuals, cases, group$codes)
  powers <- outer(seq(-1, 1, length.out = count), seq_len(if (count < 12L) 1L else 3L), `^`)
  trend <- regress_rows(new_rows(list(powers), count, found$means, found$sizes), TRUE)$fitted
  gain_chance(group_pattern(residuals - trend[group$codes], cases, group)$gain) < log(0.001)
}

group_pattern <- function(residuals, cases, group) {
  found <- group_means(residuals, cases, group$codes)
  # Groups of one size count alike.
  sizes <- sort(unique(found$sizes))
  kinds <- match(found$sizes, sizes)
  shares <- c(rowsum(found$sizes * found$means^2, kinds)) / sum(residuals[cases]^2)
  counts <- tabulate(kinds)
  gain <- function(log_ratio) {
    spread <- sizes * exp(log_ratio)
    left <- max(1 - sum(shares * spread / (1 + spread)), 1e-12)
    -(length(cases) * log(left) + sum(counts * log1p(spread))) / 2
  }
  best <- stats::optimize(gain, c(-12, 8), maximum = TRUE)
  taken <- 1 - 1 / sqrt(1 + found$sizes * exp(best$maximum))
  list(
    group = group, cases = cases, correlation = stats::plogis(best$maximum),
    gain = max(0, best$objective),
    whiten = function(x) x - (taken * group_means(x, cases, group$codes)$means)[group$codes],
    again = function(residuals, cases) group_pattern(residuals, cases, group)
  )
}

# In small data the slopes take up much of what the groups share. The F test of a level for each
# group does not lose that.
sharpened <- function(pattern, draft) {
  plain <- draft$plain
  is_plain <- identical(draft$whiten, identity) && !has_absorbed(plain) && has_intercept(plain)
  if (!is_plain || pattern$gain < 0.5 || stats::nobs(plain) > 300L) {
    return(pattern)
  }
  within <- refit(plain, spec = unshrunk_spec(), absorb = pattern$group$codes)
  left <- within$df.residual
  if (left >= 5 && left < plain$df.residual) {
    share <- (residual_norm(within) / residual_norm(plain))^2
    chance <- log_f_tail(share, plain$df.residual - left, left) + log(2)
    gain <- stats::qchisq(min(0, chance), 1, lower.tail = FALSE, log.p = TRUE) / 2
    pattern$gain <- max(pattern$gain, gain)
    pattern$correlation <- max(pattern$correlation, 1 - share * plain$df.residual / left)
  }
  pattern
}

serial_pattern <- function(residuals, cases, time, group = NULL, either_sign = FALSE) {
  if (!is.null(group)) {
    cases <- cases[order(group$codes[cases], time$codes[cases])]
  } else if (is.unsorted(time$codes)) {
    cases <- cases[order(time$codes[cases])]
  }
  later <- cases[-1L]
  earlier <- cases[-length(cases)]
  if (!is.null(group)) {
    is_pair <- group$codes[later] == group$codes[earlier]
    later <- later[is_pair]
    earlier <- earlier[is_pair]
  }
  if (length(later) < 10L) {
    return(NULL)
  }
  now <- residuals[later]
  before <- residuals[earlier]
  sums <- c(crossprod(now), crossprod(now, before), crossprod(before), crossprod(residuals[cases]))
  gain <- function(rho) {
    left <- sums[[1L]] - 2 * rho * sums[[2L]] + rho^2 * sums[[3L]] +
      (1 - rho^2) * (sums[[4L]] - sums[[1L]])
    starts <- length(cases) - length(later)
    (starts * log1p(-rho^2) - length(cases) * log(max(left / sums[[4L]], 1e-12))) / 2
  }
  best <- stats::optimize(gain, c(-0.999 * either_sign, 0.999), maximum = TRUE)
  rho <- best$maximum
  list(
    group = group, time = time, correlation = rho, gain = max(0, best$objective),
    cases = cases, later = later, earlier = earlier,
    whiten = function(x) whiten_series(x, rho, later, earlier),
    again = function(residuals, cases) serial_pattern(residuals, cases, time, group, either_sign)
  )
}

# What is new in each residual. One wild value would echo in the next, which is therefore predicted
# without it, if that does better.
whiten_series <- function(x, rho, later, earlier) {
  news <- replace(sqrt(1 - rho^2) * x, later, x[later] - rho * x[earlier])
  after <- which(abs(news[earlier]) > 4 * sqrt(mean(news^2)))
  echoes <- news[later[after]]
  quiet <- echoes + rho * news[earlier[after]]
  replace(news, later[after], ifelse(abs(quiet) < abs(echoes), quiet, echoes))
}

describe_pattern <- function(pattern) {
  group <- pattern$group
  correlation <- rough_number(min(pattern$correlation, 0.99))
  paste(collapse = "", if (is.null(pattern$time)) {
    c(
      "Cases with the same ", format_names(group$name), " have errors that are alike (",
      format_count(max(group$codes)), " groups, correlation ", correlation, ")."
    )
  } else {
    c(
      "Each error ", if (pattern$correlation > 0) "follows" else "opposes", " the one before it ",
      "in ", if (is.null(pattern$time$name)) "the rows' order" else format_names(pattern$time$name),
      if (!is.null(group)) c(", within ", format_names(group$name)), " (correlation ", correlation,
      ")."
    )
  })
}

dependence_picture <- function(draft, pattern) {
  residuals <- unname(weighted_residuals(draft$plain))
  cases <- counted_rows(fit_rows(draft$plain))
  group <- pattern$group
  if (is.null(group)) {
    name <- if (is.null(pattern$time$name)) "Row" else paste("Place in", pattern$time$name)
    shown <- utils::head(cases[order(pattern$time$codes[cases])], robust_sample)
    return(new_picture(pattern$time$codes, residuals, name, "Residual", "series", shown = shown))
  }
  means <- group_means(residuals, cases, group$codes)$means
  if (!is.null(pattern$time) && sum(means[group$codes[cases]]^2) < 0.3 * sum(residuals[cases]^2)) {
    name <- paste("The residual before, in the same", group$name)
    return(new_picture(
      residuals[pattern$earlier], residuals[pattern$later], name, "Residual", "smooth"
    ))
  }
  places <- unique(spread_positions(robust_sample, length(means)))
  new_picture(
    rank(means, ties.method = "first")[group$codes], residuals,
    paste0(group$name, ", by mean residual"), "Residual",
    curve = list(x = places, y = sort(means)[places]), shown = cases
  )
}
