# The check of `diagnose()` on how few cases a significant slope rests on.

# Where another cause has been found, the tests are not yet those to be reported, and the cases'
# evidence is not to be trusted.
diagnose_fragility <- function(screen, draft, has_cause) {
  fit <- screen$fit
  if (screen$df == 0) {
    return(not_checked("there are too few cases for the coefficients"))
  }
  if (has_cause && screen$n > 10 * max_robust_cases) {
    return(not_checked("the search is slow in so many cases, and should wait for the mended fit"))
  }
  inference <- new_inference(fit)
  critical <- by_coefficient(t_multiple(inference, 0.95, coefficient_df(inference)), fit)
  strengths <- by_coefficient(abs(t_tests(inference)[, "t value"]), fit)
  significant <- setdiff(which(strengths > critical), if (has_intercept(fit)) 1L)
  if (length(significant) == 0L) {
    return(new_finding("fine", "No slope is significant, so there is no conclusion to overturn."))
  }
  # Each slope costs some passes over the rows.
  count <- max(1, min(20, 5e6 %/% (screen$n * column_count(fit))))
  searched <- utils::head(significant[order(strengths[significant])], count)
  most <- max(1, min(screen$n %/% 20, 100))
  goal <- if (can(fit, "A `goal` of significance in `fragility()`")) "significance" else "sign"
  found <- find_fragility(
    fit, searched, goal, search_budget = 2e7, proof_budget = 2e6, most = most, steps = 1
  )
  scope <- if (length(searched) < length(significant)) {
    c(" Of the ", length(significant), " significant slopes, this covers the ",
      if (count > 1) c(count, " "), "weakest.")
  }
  if (all(is.na(found$size))) {
    text <- c(
      if (most > 1) c("No set of up to ", most, " cases") else "No single case",
      if (all(found$lower > most)) " can " else " was found to ",
      if (goal == "sign") "change a significant slope's sign." else "end a slope's significance.",
      scope
    )
    return(new_finding("fine", text))
  }
  margins <- strengths[searched] - if (goal == "sign") 0 else critical[searched]
  describe_fragile(
    screen, found[!is.na(found$size), ], margins[!is.na(found$size)], scope, draft, has_cause
  )
}

# `margins` says how far each slope's t value must fall to reach the goal. `found` has the sets that
# make it fall so far.
describe_fragile <- function(screen, found, margins, scope, draft, has_cause) {
  fit <- screen$fit
  labels <- case_labels(fit)
  sets <- lapply(found$cases, function(cases) match(as.vector(cases, typeof(labels)), labels))
  # With normal predictors and errors, the largest share a of the cases' effects, each a product
  # of two normal variables, average about 0.85 log(1 / a).
  expected <- 0.85 * found$size * log(screen$n / found$size) / sqrt(screen$n)
  chances <- vapply(sets, function(set) set_evidence(screen, set)$chance, 1)
  stray <- is_out_of_line(chances, "fragility") & has_plain_base(fit)
  grave <- stray | margins > 4 * expected
  if (!any(grave)) {
    text <- c("No significant slope rests on far fewer cases than its t value implies.", scope)
    return(new_finding("fine", text))
  }
  i <- order(!grave, found$size)[[1L]]
  set <- sets[[i]]
  text <- c(
    "Without ", format_cases(set, fit), ", ", format_names(found$term[i]),
    if (found$goal[i] == "sign") " changes sign." else " is no longer significant.",
    if (stray[i]) {
      c(" The others do not predict ", if (found$size[i] > 1L) "them." else "it.")
    } else {
      " Its t value suggests that far more would be needed."
    }
  )
  if (has_cause) {
    look <- bquote(fragility(fit, .(found$term[i]), goal = .(found$goal[i])))
    return(new_finding("note", c(text, scope), look, set = set))
  }
  advice <- if (stray[i]) draft_call(revise(draft, without = set))
  new_finding(
    "problem", c(text, if (!stray[i]) " Only more data can mend that.", scope), advice,
    picture = function() cases_picture(screen, set, draft)
  )
}
