# The check of `diagnose()` for outliers that only a robust fit reveals.

# What `set_evidence()` says of the set that is furthest out of line, among those that an MM fit
# suggests. It may have no `set`, and then perhaps an `obstacle`.
find_outliers <- function(screen) {
  obstacle <- outlier_obstacle(screen)
  if (!is.null(obstacle)) {
    return(list(obstacle = obstacle))
  }
  errors <- if (takes_mm(screen$fit)) robust_errors(screen) else trimmed_errors(screen)
  cuts <- c(2.5, 3.5, 4.685)
  sets <- lapply(cuts, function(cut) which(errors > cut))
  # Clean data have their share of cases beyond each cut.
  sets <- unique(sets[lengths(sets) > 3 * screen$n * 2 * stats::pnorm(-cuts)])
  sets <- lapply(sets, function(set) set[order(-errors[set])])
  found <- lapply(sets, set_evidence, screen = screen)
  found <- c(found, if (screen$n <= robust_sample) far_clump(screen))
  if (length(found) == 0L) {
    return(NULL)
  }
  least <- function(found) found[[which.min(vapply(found, `[[`, 1, "chance"))]]
  # In small data a robust fit misses the milder members of a group.
  grown <- list(least(found))
  for (step in seq_len(if (screen$n <= robust_sample) 3L else 0L)) {
    last <- grown[[step]]
    worst <- which.max(abs(weighted_residuals(last$rest)))
    grown[[step + 1L]] <- set_evidence(screen, union(last$set, worst))
  }
  least(grown)
}

# In small data a tight clump of high leverage can draw even an MM fit to itself. This is a list of
# the evidence against the cases of high leverage that the others miss, if there are several.
far_clump <- function(screen) {
  plain <- screen$plain
  far <- which(screen$tests$hat > 2 * plain$rank / screen$n)
  all <- if (length(far) > 1L) set_evidence(screen, far)
  rest <- all$rest
  if (is.null(rest) || rest$rank < plain$rank || rest$df.residual < 10) {
    return(NULL)
  }
  errors <- sqrt(plain$weights[far] %||% 1) * rest$residuals[far] / stats::sigma(rest)
  count <- sum(abs(errors) > 4)
  if (count < 2L) {
    return(NULL)
  }
  found <- set_evidence(screen, far[top_cases(abs(errors), count)])
  # Leverage alone chose these cases, so their test needs no allowance for a search. A curve would
  # fail it too, so it counts only for enough to call them out of line.
  if (max(sum(errors > 4), sum(errors < -4)) == count && all$tail < log(2e-4)) {
    found$chance <- min(found$chance, log(problem_levels[["outliers"]] / 2))
  }
  list(found)
}

has_outliers <- function(outliers) {
  isTRUE(is_out_of_line(outliers$chance, "outliers"))
}

# The size of each case's residual from an MM fit, over that fit's scale.
robust_errors <- function(screen) {
  fit <- screen$fit
  rows <- fit_rows(fit)
  robust <- fit
  residuals <- fit$residuals
  if (!is_mm_fit(fit)) {
    # As a step from least squares, whose coefficient stays for a level that the sample lacks.
    y <- screen$tests$residual
    robust <- suppressWarnings(
      refit(fit, y, positions = spread_rows(rows), spec = unshrunk_spec("mm")),
      classes = "keel_warning"
    )
    coefficients <- replace(robust$coefficients, is.na(robust$coefficients), 0)
    residuals <- y - linear_predictor(robust, rows, coefficients)
  }
  abs(sqrt(rows$weights %||% 1) * residuals) / max(robust$robust_scale, 100 * rounding_error(fit))
}

# The same from least squares without the cases that it misses most, over their median size.
trimmed_errors <- function(screen) {
  plain <- screen$plain
  cases <- which(is.finite(screen$tests$rstandard))
  sizes <- function(residuals) {
    sizes <- replace(numeric(length(residuals)), cases, abs(residuals[cases]))
    sizes / max(stats::median(sizes[cases]) / stats::qnorm(0.75), 0.01 * stats::sd(sizes[cases]))
  }
  errors <- sizes(screen$tests$rstandard)
  if (!any(errors > 3.5)) {
    return(errors)
  }
  # A weight that is tiny, and not zero, keeps every level.
  weights <- plain$weights %||% rep(1, length(errors))
  rest <- refit(plain, weights = weights * ifelse(errors > 3.5, 1e-8, 1))
  sizes(sqrt(weights) * unname(rest$residuals) / stats::sigma(plain))
}

diagnose_outliers <- function(screen, outliers, draft) {
  fit <- screen$fit
  if (!is.null(outliers$obstacle)) {
    return(not_checked(outliers$obstacle))
  }
  sound <- new_finding("fine", c(
    "A robust fit",
    if (screen$n > robust_sample && !is_mm_fit(fit)) {
      c(" to a sample of ", format_count(robust_sample), " cases")
    },
    " finds no outliers beyond what chance gives."
  ))
  if (!takes_mm(fit)) {
    sound$finding <- "Trimming finds no outliers, though it could miss a far clump."
  }
  if (!isTRUE(outliers$chance < log(notable_level))) {
    return(sound)
  }
  set <- outliers$set
  # An MM fit's own measures would show only that it resists them.
  judged <- if (fit$robust == "mm") screen$plain else fit
  ratio <- outliers$ratio
  if (fit$robust == "mm") {
    ratio <- stats::sigma(judged) / stats::sigma(outliers$rest)
  }
  shift <- standard_shift(judged, set_score(judged, set)$cooks_d, ratio)
  if (!has_outliers(outliers) && !does_matter(shift, ratio)) {
    return(sound)
  }
  text <- c(
    "The others do not predict ", format_cases(set, draft$fit), ". Deleting ",
    if (length(set) > 1L) "them " else "it ", describe_effect(shift, ratio), "."
  )
  grave <- is_grave(screen, "outliers", outliers$chance, shift, ratio)
  look <- bquote(group_influence(fit, sets = list(.(set_labels(utils::head(set, 10L), draft$fit)))))
  case_finding(grave, text, look, set, outliers$chance, screen, draft)
}
