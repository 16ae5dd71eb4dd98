# One fault shows as many symptoms. So each check offers its explanation, the best is taken as the
# cause and mended, and the other checks look again at what is left.

case_checks <- c("outliers", "masking", "cases")
row_checks <- c("form", "dependence", "spread", case_checks, "fragility")

# A finding for each of `row_checks`, the causes first and in order, and the last `draft`.
diagnose_rows <- function(fit, source, columns) {
  obstacle <- rows_obstacle(fit)
  if (!is.null(obstacle)) {
    return(sapply(row_checks, function(check) not_checked(obstacle), simplify = FALSE))
  }
  draft <- new_draft(fit, source)
  screen <- screen_cases(fit)
  first <- rivals <- find_rivals(draft, setdiff(row_checks, "fragility"), columns, screen)
  causes <- list()
  mended <- fit
  while (any(vapply(rivals, is_problem, NA))) {
    step <- take_cause(draft, rivals, columns)
    if (is.null(step$draft)) {
      causes[[step$check]] <- rivals[[step$check]]
      rivals[[step$check]] <- NULL
      next
    }
    settled <- settle(rivals[[step$check]], draft, step$draft, mended, causes)
    causes[[step$check]] <- settled$finding
    if (step$check %in% case_checks) {
      others <- setdiff(case_checks, names(causes))
      causes[others] <- lapply(rivals[others], as_symptom, settled$finding$set)
    }
    mended <- settled$mended
    draft <- step$draft
    rivals <- find_rivals(draft, setdiff(names(rivals), names(causes)), columns)
  }
  causes <- merge_spread(causes)
  explained <- vapply(first[names(rivals)], is_problem, NA) & length(causes) > 0L &
    !vapply(rivals, function(rival) rival$severity == "note" && !is.null(rival$chance), NA)
  if (length(rivals$outliers$set) > 0L && all(case_checks %in% names(rivals))) {
    rivals$cases <- as_symptom(rivals$cases, rivals$outliers$set)
  }
  rivals[explained] <- list(new_finding(
    "fine", "What looks like trouble here goes once the rest is allowed for.", is_symptom = TRUE
  ))
  fragility <- diagnose_fragility(screen, draft, length(causes) > 0L)
  findings <- c(causes, rivals, list(fragility = as_symptom(fragility, faulty_cases(causes))))
  is_explained <- any(c("spread", "dependence") %in% names(causes))
  if (fit$robust != "none" && is_explained) check_share_aside(findings, draft) else findings
}

# The cases that `findings` have taken as a cause.
faulty_cases <- function(findings) {
  unlist(lapply(findings, function(found) if (isTRUE(found$is_cause)) found$set), use.names = FALSE)
}

rows_obstacle <- function(fit) {
  if (!has_rows(fit)) {
    "a fit from chunks keeps no rows"
  } else if (has_given_base(fit)) {
    "a `base` that was given cannot be found again without a case"
  } else if (fit$rank == 0L) {
    "the fit has no coefficient"
  } else if (fit$df.residual < 2 && (is_unshrunk(fit) || fit$df.residual > 0)) {
    "there are too few cases for the coefficients"
  } else if (!isTRUE(stats::sigma(fit) > rounding_error(fit))) {
    "the fit is exact, for all of the cases or for most"
  }
}

# What each of `checks` finds in `draft`.
find_rivals <- function(draft, checks, columns, screen = NULL) {
  if (isTRUE(draft$is_exact) || (is.null(screen) && !is.null(rows_obstacle(draft$plain)))) {
    found <- if (draft$plain$df.residual < 2) {
      not_checked("there are too few cases for the coefficients")
    } else {
      new_finding("fine", "Once the rest is allowed for, hardly any error is left to check.")
    }
    return(sapply(checks, function(check) found, simplify = FALSE))
  }
  rivals <- list()
  if (length(checks) == 0L) {
    return(rivals)
  }
  suspects <- NULL
  if (any(case_checks %in% checks)) {
    screen <- screen %||% screen_cases(whitened_fit(draft))
    outliers <- find_outliers(screen)
    rivals <- list(
      outliers = diagnose_outliers(screen, outliers, draft),
      masking = diagnose_masking(screen, outliers$set, draft),
      cases = diagnose_cases(screen, outliers, draft)
    )
    is_suspect <- isTRUE(outliers$chance < log(notable_level))
    suspects <- (if (is_suspect) outliers$set) %||% rivals$masking$set %||%
      which.max(screen$tests$cooks_d)
  }
  # A clump of outliers can make a curve, a drift or a spread, so those must show without them too.
  delayedAssign("rest", {
    if (length(suspects) == 0L) {
      draft
    } else {
      revise(draft, weights = replace(draft_weights(draft), suspects, 0))
    }
  })
  for (check in setdiff(checks, case_checks)) {
    rivals[[check]] <- if (draft$plain$df.residual < 5) {
      not_checked("there are too few cases for the coefficients")
    } else {
      switch(check,
        form = diagnose_form(draft, suspects),
        dependence = diagnose_dependence(draft, rest, columns),
        spread = diagnose_spread(draft, rest)
      )
    }
  }
  rivals[checks]
}

# The `check` whose problem is the cause, and the `draft` that it mends, if it has a mend. That is
# the one with the strongest evidence, unless mending another would account for it.
take_cause <- function(draft, rivals, columns) {
  problems <- Filter(is_problem, rivals)
  chances <- vapply(problems, function(rival) rival$chance %||% Inf, 1)
  # The other cases may lie exactly on a fit.
  chances <- pmax(chances, -1e15)
  # Checks that find the same cases differ by rounding alone.
  check <- names(problems)[which(chances <= min(chances) + 1e-6 * (1 + abs(min(chances))))[[1L]]]
  if (check %in% case_checks && draft$fit$robust == "mm" && "outliers" %in% names(problems)) {
    check <- "outliers"
  }
  step <- function(check) {
    list(check = check, draft = if (!is.null(problems[[check]]$mend)) problems[[check]]$mend())
  }
  if (check == "form" && !is.null(problems$dependence) && !is.null(problems$form$mend)) {
    # The evidence for a form takes the cases to be independent.
    left <- find_rivals(step("form")$draft, "dependence", columns)$dependence
    stands <- is_problem(left) && left$chance < min(chances) / 2
    return(step(if (stands) "dependence" else "form"))
  }
  deeper <- switch(check, form = NULL, spread = , dependence = "form", c("form", "spread"))
  for (other in intersect(names(sort(chances)), deeper)) {
    tried <- step(other)
    share <- chances[[other]] / min(chances)
    explains <- function(checks) {
      is_left <- function(rival) is_problem(rival) || isTRUE(rival$chance < min(chances) / 2)
      !any(vapply(find_rivals(tried$draft, checks, columns), is_left, NA))
    }
    is_deeper <- !is.null(tried$draft) && switch(check,
      dependence = explains(check),
      # A power of the response can even out a spread, at the price of bending what was straight.
      spread = share > 3 / 4 && explains(check),
      # A set is chosen with hindsight, so a story that does nearly as well is the simpler one.
      !isTRUE(problems[[other]]$is_clump) && (share > 2 / 3 || explains(case_checks))
    )
    if (is_deeper) {
      return(tried)
    }
  }
  step(check)
}

# The `finding` of a cause whose mend turns the draft `before` into `after`, and the `mended` fit.
# The mend leaves a `remedy` in its draft: the words for it, as `with`, or else why the fit has no
# need of it, as `met`. It may have other `text` for the finding, more for its `set`, and what to
# say `otherwise`, where no slopes can be compared.
settle <- function(finding, before, after, mended, causes) {
  remedy <- after$remedy
  finding$finding <- paste(remedy$text %||% finding$finding, collapse = "")
  finding$set <- union(remedy$set, finding$set)
  finding$is_cause <- TRUE
  if (!is.null(remedy$met)) {
    finding[c("severity", "advice")] <- list(remedy$severity, NULL)
    return(list(finding = add_text(finding, " ", remedy$met), mended = mended))
  }
  fit <- or_else(mended_fit(after), function(error) NULL)
  tests <- if (!is.null(fit)) compare_tests(mended, fit, bent_labels(after))
  with <- c(if (any(vapply(causes, is_problem, NA))) "then, ", remedy$with)
  effect <- describe_mend(with, tests, identical(before$response, after$response))
  finding <- add_text(finding, effect %||% remedy$otherwise)
  finding["advice"] <- list(if (!is.null(fit)) draft_call(after))
  if (is.null(finding$advice)) {
    gone <- after$source$route == "none"
    finding <- add_text(
      finding, " No call can mend this fit", if (gone) ", since its data are gone or changed", "."
    )
  }
  list(finding = finding, mended = fit %||% mended)
}

# A finding on cases, beside another that has dealt with those in `set`.
as_symptom <- function(finding, set) {
  if (is_problem(finding) && !is.null(finding$mend)) {
    finding$severity <- "note"
  }
  if (length(finding$set) > 0L && mean(finding$set %in% set) >= 0.5 && !isTRUE(finding$is_group)) {
    finding <- c(add_text(finding, " That is the trouble named above."), is_symptom = TRUE)
  }
  finding
}

# A robust fit may set many cases aside for a fault that its errors allow for, such as an unequal
# spread.
check_share_aside <- function(findings, draft) {
  fit <- draft$fit
  weights <- replace(robust_weights(fit, "robustness"), fit$weights == 0, 1)
  set <- top_cases(-weights, sum(weights < aside_weight))
  if (is_too_many(set, fit) && !any(vapply(findings, is_problem, NA))) {
    text <- c(
      "This fit sets aside ", describe_aside(set, fit), ", so it describes only part of the data. ",
      "They are not outliers once the errors' pattern is allowed for."
    )
    findings$outliers <- new_finding(
      "problem", text, update_call(draft$source, list(robust = "none")),
      picture = function() {
        new_picture(
          fit$fitted.values, weighted_residuals(fit), "Fitted value", "Residual", flagged = set
        )
      }
    )
  }
  findings
}

# Errors that allow for dependence allow for unequal spread too, so one mend does for both.
merge_spread <- function(causes) {
  if (is_problem(causes$spread) && is_problem(causes$dependence)) {
    causes$spread <- new_finding(
      "note", c(causes$spread$pattern, " The mend for dependence covers that.")
    )
    places <- match(c("spread", "dependence"), names(causes))
    causes <- causes[replace(seq_along(causes), places, rev(places))]
  }
  causes
}
