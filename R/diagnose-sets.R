# What the checks of outliers, masking and single cases do with the cases that they find.

# A robust fit sets a case aside if it gives it less than this weight, as `summary()` has it.
aside_weight <- 0.5

# A fit that sets aside more than this share of the cases describes only some of the data.
most_aside <- 0.2

is_too_many <- function(set, fit) length(set) > max(4, most_aside * stats::nobs(fit))

# Of a long `set`, whose worst cases come first.
describe_aside <- function(set, fit) {
  c(
    format_count(length(set)), " cases (", percent(length(set) / stats::nobs(fit)),
    "), the worst being ", format_list(set_labels(set[1:3], fit))
  )
}

# `look` is the advice of a note.
case_finding <- function(grave, text, look, set, chance, screen, draft) {
  if (grave && !draft$is_new) {
    grave <- still_matters(set, draft)
  }
  if (!draft$is_new) {
    text <- c(
      "With the rest allowed for, ", sub("^(.)", "\\L\\1", text[[1L]], perl = TRUE), text[-1L]
    )
  }
  new_finding(
    if (grave) "problem" else "note", text, look, chance = chance, set = set,
    mend = function() mend_cases(set, screen, draft),
    picture = function() cases_picture(screen, set, draft)
  )
}

# Once the model has been mended, cases are worth a second mend only if they matter to the fit that
# the user would then have, or are wild even there.
still_matters <- function(set, draft) {
  errors <- errors_request(draft$errors %||% own_errors(draft$fit))
  if (!is.null(errors)) {
    # The simplest of each kind is quick, and near enough.
    errors$type <- sub("[23]$", "1", errors$type)
  }
  fits <- lapply(list(NULL, set), function(set) {
    draft_fit(draft, weights_without(draft$fit, set), unshrunk_spec())
  })
  rest <- fits[[2L]]
  misses <- abs(sqrt(draft$fit$weights[set] %||% 1) * rest$residuals[set]) / stats::sigma(rest)
  if (!isTRUE(stats::sigma(rest) > 0.9 * stats::sigma(fits[[1L]])) ||
        any(misses > 8, na.rm = TRUE)) {
    return(TRUE)
  }
  fits <- lapply(fits, with_errors, errors)
  moves_slopes(compare_tests(fits[[1L]], fits[[2L]], bent_labels(draft)))
}

# A robust base mends cases that it sets aside. Any others are left out by name.
mend_cases <- function(set, screen, draft) {
  fit <- draft$fit
  without <- function(set, ...) revise(draft, weights = replace(draft_weights(draft), set, 0), ...)
  resisted <- resisted_cases(set, screen, draft)
  if (is.null(resisted)) {
    with <- if (length(set) > 1L) "without them" else "without it"
    return(without(set, without = set, remedy = list(with = with)))
  }
  is_many <- is_too_many(resisted, fit)
  remedy <- list(set = resisted, text = c(
    if (fit$robust == "mm") "This fit" else "A robust fit", " sets aside ",
    if (fit$robust != "mm" && screen$n > max_robust_cases) "about ",
    if (length(resisted) > 10L || is_many) {
      describe_aside(resisted, fit)
    } else {
      c(format_cases(resisted, fit), ", which the others do not predict")
    }, ".",
    if (is_many) " So it describes only part of the data, and the rest need a model of their own."
  ))
  if (fit$robust != "mm") {
    with <- if (screen$n > max_robust_cases) "without them" else "in that fit"
    return(without(
      union(set, resisted), robust = list(set = resisted), remedy = c(remedy, with = with)
    ))
  }
  remedy$met <- if (is_many) "No other estimator mends that." else "It resists them already."
  without(union(set, resisted), remedy = c(remedy, severity = if (is_many) "problem" else "note"))
}

# The cases that the draft sets aside on an MM base, worst first, or `NULL` if that does not deal
# with `set`.
resisted_cases <- function(set, screen, draft) {
  fit <- draft$fit
  is_own <- fit$robust == "mm"
  # Rules that leave cases out need a least-squares base.
  can_resist <- takes_mm(screen$fit) && is.null(outlier_obstacle(screen)) &&
    !any(grepl("^(loo|cv)", fit_rules(fit)))
  if (!is_own && !can_resist) {
    return(NULL)
  }
  if (!is_own && screen$n > max_robust_cases) {
    return(if (length(set) > 10L) set)
  }
  is_same <- is_own && !has_new_terms(draft)
  robust <- if (is_same) fit else draft_fit(draft, spec = unshrunk_spec("mm"))
  weights <- replace(robust_weights(robust, "robustness"), fit$weights == 0, 1)
  aside <- set[weights[set] < aside_weight]
  all <- union(aside, which(weights < 0.1))
  # An MM fit takes no account of unequal spread or dependence, and may reject sound cases for them.
  is_blunt <- !is_own && length(set) <= 10L && length(all) > 2L * length(set) + 2L
  is_enough <- length(aside) == length(set) || (is_own && length(aside) > 0L) ||
    (length(aside) > 0L && is_out_of_line(set_evidence(screen, aside)$chance, "outliers"))
  if (is_enough && !is_blunt) all[order(-abs(weighted_residuals(robust)[all]))]
}

cases_picture <- function(screen, set, draft) {
  rest <- set_evidence(screen, set)$rest
  plain <- screen$plain
  residuals <- sqrt(plain$weights %||% 1) * rest$residuals
  new_picture(
    rest$fitted.values, residuals, "Fitted value without the cases", "Residual", flagged = set,
    labels = set_labels(utils::head(set, 5L), draft$fit), shown = counted_rows(fit_rows(plain))
  )
}
