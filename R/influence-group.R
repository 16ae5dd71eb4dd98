#' The sets of cases that move a fit most
#'
#' Cases can hide each other: delete one and the others hold the fit in place.
#' `group_influence()` finds the sets whose joint deletion gives the largest
#' Cook's distance (Altunkaynak 2003), for every estimator. Deletion is exact, as in
#' [case_influence()].
#'
#' @section The search:
#' A heuristic grows sets and swaps their members, starting from the cases that
#' stand out alone, from clusters of high leverage, and from the direction of
#' largest local influence. A bound then rules out most other sets without
#' visiting them, and the rest are scored. That proves the answer.
#'
#' The sets left to score are counted first. `"exact"` refuses at once if they
#' are more than a billion. `"auto"` stops at the heuristic, and says so, if they
#' are more than 50 million. Both budgets are for triples in ten columns, and
#' shrink in proportion as `size^2` times the rank grows past that.
#'
#' A fit with `components`, or from a formula's estimator, has no bound. Its sets
#' are proved only where all can be scored, within a smaller budget.
#'
#' @section Sets that lower the rank:
#' Without some sets, such as all the cases in one level of a factor, least
#' squares has no unique solution. These have `drops_rank = TRUE`. A shrunk fit
#' is still defined, so it has a distance. A fit that is not shrunk has `NaN`:
#' such sets come after the ranked ones, and up to `top` of them are kept in the
#' attribute `"undefined"`.
#'
#' A wild value, such as a missing-value code, only seems to take a column with it.
#' The rank without such a case is judged from the other rows, on their own scale.
#'
#' @param fit A fit, from keel or [lm()].
#' @param size The number of cases in a set, at most 200.
#' @param top The number of sets to return: at most 100,000, with at most a million
#'   members in all.
#' @param sets A list of sets to score instead, in the order given. Each holds
#'   row names, or positions in `residuals(fit)`, and may be of any size.
#' @param search `"auto"`, `"exact"` or `"heuristic"`.
#' @return A data frame of class `"keel_groups"`, with a row for each set, largest
#'   first: `cases` (a list of row names), `cooks_d`, `masking` (the distance over
#'   the sum of the members' own) and `drops_rank`. Its attribute `"exact"` says
#'   whether the answer is proved, and `"visited"` is the share of all sets that
#'   the proof visited.
#' @examples
#' fit <- keel(y ~ ., masking, method = "ols")
#' pairs <- group_influence(fit, size = 2, top = 5)
#' pairs
#' plot(pairs)
#' group_influence(fit, sets = list(c(2, 5), c(4, 7, 9)))
#' @export
group_influence <- function(fit, size = 2, top = 10, sets = NULL,
                            search = c("auto", "exact", "heuristic")) {
  fit <- check_fit(fit)
  search <- check_choice(search, c("auto", "exact", "heuristic"))
  rows <- rows_to_perturb(fit, "`group_influence()`")
  if (is.null(sets)) {
    size <- check_count(size, max = min(max_set_size, stats::nobs(fit) - 1))
    top <- check_count(top, max = min(max_sets, max_members %/% size))
  } else {
    sets <- check_sets(sets, fit)
    size <- top <- 1
  }
  handle <- core(rs_group_start(fit, rows, size, top))
  on.exit(rs_group_end(handle))
  if (!is.null(sets)) {
    return(new_groups(fit, sets, core(rs_group_score(handle, sets)), list(exact = TRUE)))
  }
  outcome <- search_groups(handle, search, size, fit)
  sets <- core(rs_group_leaders(handle))
  scores <- core(rs_group_score(handle, sets))
  outcome$undefined <- lapply(sets[is.nan(scores$cooks_d)], set_labels, fit)
  new_groups(fit, utils::head(sets, top), lapply(scores, utils::head, top), outcome)
}

max_set_size <- 200
max_sets <- 1e5
max_members <- 1e6
proof_budgets <- c(quick = 1e6, auto = 5e7, exact = 1e9)

# The proof passes over each set whose bound is below the distances found so far. A quick search
# usually finds distances that leave it little to visit, so a thorough one is run only if needed.
search_groups <- function(handle, search, size, fit) {
  # With no closed form, each member of a set costs an update of the eigenvectors.
  cost <- if (has_form(fit)) size^2 * fit$rank / 90 else size * fit$rank^2 / 2
  budgets <- proof_budgets / max(1, cost)
  work <- NULL
  if (search != "heuristic") {
    run_heuristic(handle, thorough = FALSE)
    work <- core(rs_group_plan_proof(handle, budgets[["quick"]]))
  }
  if (is.null(work)) {
    run_heuristic(handle, thorough = TRUE)
    work <- if (search != "heuristic") core(rs_group_plan_proof(handle, budgets[[search]]))
  }
  if (is.null(work)) {
    if (search != "heuristic") {
      report_no_proof(search, size, budgets[[search]])
    }
    return(list(exact = FALSE))
  }
  visited <- in_batches(
    work, function(first, count) core(rs_group_prove(handle, count)), "Proving", 1e5
  )
  list(exact = TRUE, visited = max(0, unlist(visited)) / choose(stats::nobs(fit), size))
}

run_heuristic <- function(handle, thorough) {
  improve <- function(first, count) core(rs_group_improve(handle, first, count))
  in_batches(
    core(rs_group_plan_heuristic(handle, thorough)), improve, "Searching", size = 2, unit = 2
  )
}

report_no_proof <- function(search, size, budget) {
  finding <- paste0(
    "Proving the top sets of ", size, " would take more than the budget of ",
    format_count(signif(budget, 2)), " sets."
  )
  if (search == "exact") {
    stop_keel(
      "`search = \"exact\"` must stay within its budget.", finding,
      "Use `search = \"heuristic\"`, or a smaller `size` or `top`.",
      class = "limit"
    )
  }
  rlang::inform(
    c("These sets come from a heuristic search, and a larger one may exist.", i = finding),
    class = "keel_message_heuristic"
  )
}

# Sets as positions among the fit's rows.
check_sets <- function(sets, fit) {
  if (is.atomic(sets) && !is.matrix(sets)) {
    sets <- list(sets)
  }
  if (!is.list(sets) || length(sets) == 0L) {
    stop_keel("`sets` must be a list of row names or positions.", describe(sets))
  }
  rows <- stats::naresid(fit$na.action, stats::setNames(seq_len(row_count(fit)), case_labels(fit)))
  lapply(unname(sets), function(set) {
    if (!(is.character(set) || is.numeric(set)) || length(set) == 0L) {
      stop_keel("Each of `sets` must hold row names or positions.", describe(set))
    }
    found <- rows[match(set, if (is.character(set)) names(rows) else seq_along(rows))]
    if (anyNA(found) || anyDuplicated(found)) {
      stop_keel(
        "Each of `sets` must hold distinct cases of the fit.",
        if (anyNA(found)) {
          paste0("The fit has no ", format_rows(set[is.na(found)]), ".")
        } else {
          "One repeats a case."
        }
      )
    }
    as.double(found)
  })
}

new_groups <- function(fit, sets, scores, outcome) {
  structure(
    c(list(cases = lapply(sets, set_labels, fit)), scores),
    row.names = seq_along(sets), class = c("keel_groups", "data.frame"),
    exact = outcome$exact, visited = outcome$visited, undefined = outcome$undefined,
    estimator = describe_estimator(fit)
  )
}
