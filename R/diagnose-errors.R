# What mends a pattern of dependence, and whether it matters.

judge_pattern <- function(pattern, draft, columns) {
  text <- describe_pattern(pattern)
  finding <- function(severity, text, ...) {
    picture <- function() dependence_picture(draft, pattern)
    new_finding(severity, text, ..., chance = pattern$chance, picture = picture)
  }
  own <- own_errors(draft$fit)
  # How much lower the error's standard deviation is, given the rest of its group or the one before.
  gain <- -log1p(-min(0.999, pattern$correlation^if (is.null(pattern$time)) 1 else 2)) / 2
  if (!is.null(pattern$group) && !has_many_groups(pattern$group)) {
    gain <- min(gain, pattern$gain / stats::nobs(draft$plain))
  }
  if (needs_term(pattern, draft, own)) {
    return(judge_missing_term(pattern, draft, gain, finding))
  }
  errors <- covering_errors(pattern, own)
  mend <- function() mend_dependence(pattern, draft, errors, own, columns)
  if (gain > -log(0.9) || widens(draft, errors, pattern$correlation)) {
    return(finding("problem", text, mend = mend))
  }
  if (identical(errors, own)) {
    return(finding("fine", c(text, " The fit's ", own$type, " errors allow for that.")))
  }
  advice <- draft_call(revise(draft, errors = errors))
  finding("note", c(text, " That is too slight to change an interval much."), advice)
}

# Whether `errors` change some interval by a quarter, beyond what an unequal spread does, and in the
# direction that the `correlation` would.
widens <- function(draft, errors, correlation) {
  tests <- error_tests(draft, errors, list(type = "HC1"))
  any(sign(correlation) * log(tests$after$width / tests$before$width) > log(1.25)) &&
    changes_errors(error_tests(draft, errors))
}

# Whether groups are better given a coefficient each than taken for clusters. They are not if that
# would leave no estimate of something that is constant within them.
needs_term <- function(pattern, draft, own) {
  group <- pattern$group
  if (is.null(group) || isTRUE(group$is_named) || is_covered(pattern, own)) {
    return(FALSE)
  }
  if (isTRUE(group$is_season) || max(group$codes) < 4L) {
    return(TRUE)
  }
  !has_many_groups(group) &&
    with_levels(draft, group)$plain$rank == draft$plain$rank + max(group$codes) - 1L
}

# The draft with a coefficient for each of the groups.
with_levels <- function(draft, group) {
  others <- seq_len(max(group$codes))[-1L]
  expression <- if (group$is_number) call("factor", group$expression) else group$expression
  unit <- new_unit(
    expression, paste0(group$name, "[", others, "]"), "other",
    function(positions) 1 * outer(group$codes[positions], others, `==`)
  )
  unit$is_bent <- TRUE
  revise(draft, units = c(draft$units, list(unit)), remedy = list(with = "with it"))
}

judge_missing_term <- function(pattern, draft, gain, finding) {
  group <- pattern$group
  mended <- with_levels(draft, group)
  tests <- compare_drafts(draft, mended)
  text <- c(
    "The errors differ by ", format_names(group$name), ", which the model lacks",
    if (isTRUE(group$is_season)) " as a season", "."
  )
  turns <- draft$is_new && is.null(own_errors(draft$fit)) &&
    moves_slopes(tests) && length(changed_verdicts(tests)) > 0L
  if (gain > -log(0.9) && (turns || isTRUE(group$is_season))) {
    finding("problem", text, mend = function() mended)
  } else if (moves_slopes(tests) || gain > -log(0.9)) {
    finding("note", c(text, describe_mend("with it", tests)), draft_call(mended))
  } else {
    finding("fine", c(text, " That moves no slope much."))
  }
}

# Whether `errors` allow for `pattern`.
is_covered <- function(pattern, errors) {
  if (length(errors$ways) == 0L) {
    return(FALSE)
  }
  cases <- pattern$cases %||% seq_along(pattern$group$codes)
  group <- pattern$group$codes[cases]
  # Pairs of cases whose errors go together.
  later <- if (is.null(group)) pattern$later else cases
  earlier <- if (is.null(group)) pattern$earlier else cases[match(group, group)]
  covers <- function(way) {
    count <- max(way$codes)
    # HAC errors allow for periods that are near each other.
    reach <- if (errors$type == "HAC" && (is.null(group) || count >= 32L)) count^(1 / 3) else 0
    mean(abs(way$codes[later] - way$codes[earlier]) <= reach) > if (is.null(group)) 0.7 else 0.95
  }
  any(vapply(errors$ways, covers, NA))
}

# The errors that allow for `pattern`, and if they can for all that `errors` do.
covering_errors <- function(pattern, errors) {
  group <- pattern$group
  if (is_covered(pattern, errors)) {
    return(errors)
  }
  if (is.null(group) || (isTRUE(group$is_period) && max(group$codes) >= 32L)) {
    return(list(type = "HAC", ways = list(group %||% pattern$time)))
  }
  clustered <- list(type = "CR2", ways = list(group))
  ways <- if (!is.null(errors) && startsWith(errors$type, "CR")) errors$ways
  crosses <- length(ways) == 1L && !is_covered(list(group = ways[[1L]]), clustered) &&
    !is.null(ways[[1L]]$expression) && !is.null(group$expression)
  if (crosses) list(type = "CR2", ways = c(ways, list(group))) else clustered
}

mend_dependence <- function(pattern, draft, errors, own, columns) {
  text <- describe_pattern(pattern)
  mended <- revise(draft, whiten = pattern$whiten)
  # Shocks to firms may come with shocks to years, and those to classes with those to schools.
  is_second <- function(other) {
    group <- other$group
    is.null(other$time) && has_many_groups(group) && !is_covered(other, errors) &&
      (isTRUE(group$is_time) || !isFALSE(group$is_label)) &&
      !any(group$is_season, group$is_in_model)
  }
  has_room <- errors$type != "HAC" && length(errors$ways) == 1L && length(columns$groups) > 1L
  second <- if (has_room) Find(is_second, find_dependence(mended, columns))
  if (!is.null(second)) {
    wider <- covering_errors(second, errors)
    tests <- error_tests(draft, wider, errors)
    if (is_covered(pattern, wider) && any(tests$after$error > 1.25 * tests$before$error)) {
      errors <- wider
      text <- c(text, " Errors are also alike within ", format_names(second$group$name), ".")
      mended$whiten <- function(x) second$whiten(pattern$whiten(x))
    }
  }
  group <- pattern$group
  absorbs <- !is.null(group$expression) && biases_slopes(draft, group)
  if (identical(errors, own) && !absorbs) {
    met <- c("The fit's ", own$type, " errors allow for that.")
    return(revise(mended, remedy = list(text = text, met = met, severity = "fine")))
  }
  with <- if (errors$type == "HAC") {
    "with errors that allow for it"
  } else {
    c("with errors clustered by ", format_terms(vapply(errors$ways, `[[`, "", "name")))
  }
  if (absorbs) {
    text <- c(text, " The groups' own levels also bias a slope.")
    with <- c(with, " and a level for each")
    mended <- revise(mended, absorb = group)
    if (is.null(pattern$time)) {
      mended$whiten <- identity
    }
  }
  revise(mended, errors = if (!identical(errors, own)) errors, remedy = errors_remedy(with, text))
}

# Whether the slopes within groups are clearly not the fit's, as in Hausman's (1978) test.
biases_slopes <- function(draft, group) {
  fit <- draft$fit
  can_absorb <- has_plain_base(fit) && is.null(draft$robust) && draft$source$route == "call" &&
    has_intercept(fit) && is.null(fit_spec(fit)$target) && !any(grepl("^cv", fit_rules(fit)))
  within <- if (can_absorb) refit(draft$plain, spec = unshrunk_spec(), absorb = group$codes)
  # A slope for something that is constant within the groups would be lost.
  if (!can_absorb || within$df.residual < 5 ||
        length(kept_labels(within)) < max(1L, draft$plain$rank - 1L)) {
    return(FALSE)
  }
  request <- errors_request(list(type = "CR2", ways = list(group)))
  tests <- compare_tests(with_errors(draft$plain, request), with_errors(within, request))
  moves <- abs(tests$after$estimate - tests$before$estimate)
  widths <- pmax(tests$before$width, tests$after$width)
  any(moves > 1.4 * widths & moves > abs(tests$before$estimate) / 10)
}
