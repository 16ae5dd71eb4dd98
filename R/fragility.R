#' The fewest cases that overturn a conclusion
#'
#' Finds the smallest set of cases, or clusters, without which a coefficient
#' changes sign or its test changes its verdict, and proves how large any such set
#' must be.
#'
#' A small set is a reason to look at those cases, not to delete them: they were
#' chosen for what they do to the answer, so the fit without them is biased. And a
#' weak effect is fragile in clean data too. With normal errors and a normal
#' predictor, about 14 of 1,000 cases change the sign of a coefficient whose t value
#' is 2, and about 1,400 of a million change one whose t value is 8.
#'
#' @section Goals:
#' Without the set, the coefficient:
#' * `"sign"`: is zero or has the other sign.
#' * `"significance"`: is not significant if it was, and is significant, with its
#'   own sign, if it was not.
#' * `"opposite"`: is significant with the other sign.
#'
#' The test is the one that [summary()][summary.keel] prints, with the fit's own
#' `vcov`, and with its standard error and degrees of freedom from the remaining rows.
#' `cluster` says only what is deleted. For a clustered test, give the fit its clusters:
#' see [keel-errors] and [as_keel()]. A shrunk fit's test is of its unshrunk estimate,
#' or has the total error where that estimate does not exist.
#'
#' A set must leave the coefficient defined, and for these goals its test too, but may
#' empty a level of a factor. A shrunk coefficient is defined at any rank, so long as
#' its column still varies.
#'
#' A robust fit's only goal is `"sign"`: its standard errors are not those of any
#' fixed weights. The same goes for a fit with no residual degrees of freedom.
#'
#' @section Exact deletion, and refits:
#' `deletion = "exact"` holds k, d, the working columns and any robustness weights, as
#' [case_influence()] does. A refit chooses them again, and makes columns such as
#' `poly(x, 2)` again, so it can differ. Each set is therefore checked by the refit that
#' [update()] would give on the data without it. The fit's own rows serve for that,
#' unless its columns must be made again. Then its data must still be there.
#'
#' `deletion = "refit"` finds a set that the refit confirms, and its `lower` is about
#' refits. For least squares on ordinary columns the two are the same. So are the tests
#' of a shrunk fit, among the sets that leave its unshrunk estimate defined. Otherwise
#' each set takes a refit, and `lower` comes from trying all the smaller ones, so it is
#' seldom above 3.
#'
#' @section The search:
#' Greedy deletion (Kuschnig, Zens and Crespo Cuaresma 2021) and exchanges find a
#' set, which exact deletion confirms. They also start from clumps of high leverage,
#' whose members hide each other. For a test, they follow the standard error and its
#' degrees of freedom as well as the estimate.
#'
#' `lower` is a theorem, never an estimate. It
#' comes from bounds and from branch and bound for least squares, for a robust fit
#' that is not shrunk, for the sign of a ridge coefficient, and for tests of the
#' unshrunk estimate. Under HAC or two ways of clustering, a test has only the sign's
#' bound, which serves for `"opposite"`. Otherwise it comes from enumeration, so it is
#' small unless the data are. `vignette("methods")` states the bounds.
#'
#' Work is counted in operations, not in seconds, so the result is the same on
#' every run and for any number of threads. A billion take about a second.
#'
#' * `"auto"` has a billion to find sets, as many for branch and bound, and five
#'   billion for the bound from pairs of rows. The coefficients share them, so one
#'   that is asked for alone may get a narrower gap between `lower` and `size`.
#' * `"exact"` gives each coefficient's proofs a hundred times those. A gap that is left
#'   is an error.
#' * `"heuristic"` has no proof but the bound that takes one sort.
#'
#' A few passes over the rows come on top. Long searches show their progress, and
#' can be interrupted.
#'
#' @param fit A fit, or a model that [as_keel()] takes.
#' @param term Coefficients, by name or position. By default, all that are not `NA`
#'   but the intercept, and that have a test if the goal needs one.
#' @param goal `"sign"`, `"significance"` or `"opposite"`.
#' @param level The confidence level of the test: 0.95 tests at 5%.
#' @param cluster To delete whole clusters: a one-sided formula, or a vector with a
#'   value for each row.
#' @param search `"auto"`, `"exact"` or `"heuristic"`.
#' @param deletion `"exact"` or `"refit"`.
#' @return A data frame of class `"keel_fragility"`, with a row for each
#'   coefficient:
#'
#'   * `term`, `goal` and `estimate`.
#'   * `size`, of the smallest set found. It is `NA` if none was found among sets
#'     of up to half the cases or clusters, and 0 if the estimate is zero already.
#'   * `lower`: no smaller set reaches the goal.
#'   * `proved`: whether `size` equals `lower`.
#'   * `cases`, a list of row names or clusters. Those that do most alone come first.
#'   * `new_estimate` and `new_std_error`, without the set. The standard error is of the
#'     fit's own kind. Exact deletion gives `NA` for it where a fit's only goal is `"sign"`.
#'   * `refit_estimate`, from a refit without the set, and `confirmed`, whether that
#'     reaches the goal too. They are `NA` if there is no set, or the refit needs data
#'     that are gone.
#' @references
#' Broderick, T., Giordano, R. and Meager, R. (2020). An automatic finite-sample
#' robustness metric: when can dropping a little data make a big difference?
#' arXiv:2011.14999.
#'
#' Kuschnig, N., Zens, G. and Crespo Cuaresma, J. (2021). Hidden in plain sight:
#' influential sets in linear models. CESifo Working Paper 8981.
#'
#' Rubinstein, I. and Hopkins, S. B. (2024). Robustness auditing for linear
#' regression: to singularity and beyond. arXiv:2410.07916.
#' @seealso `vignette("fragility")`
#' @examples
#' model <- lm(stack.loss ~ ., stackloss)
#' fragility(model, "Acid.Conc.")
#' found <- fragility(model, "Water.Temp", "significance")
#' found
#' plot(found)
#'
#' growth <- keel(weight ~ Time + Diet, ChickWeight, "ols", cluster = ~Chick)
#' fragility(growth, "Diet3", "significance", cluster = ~Chick)
#'
#' ridge <- keel(stack.loss ~ ., stackloss)
#' fragility(ridge, "Acid.Conc.", deletion = "refit")
#' @export
fragility <- function(fit, term = NULL, goal = c("sign", "significance", "opposite"), level = 0.95,
                      cluster = NULL, search = c("auto", "exact", "heuristic"),
                      deletion = c("exact", "refit")) {
  written <- list(fit = substitute(fit), cluster = substitute(cluster))
  fit <- check_fit(fit)
  deletion <- check_choice(deletion, c("exact", "refit"))
  goal <- check_choice(goal, c("sign", "significance", "opposite"))
  search <- check_choice(search, c("auto", "exact", "heuristic"))
  if (goal == "sign" && !missing(level)) {
    warn_unused("level", "with `goal = \"sign\"`.")
  }
  level <- check_number(level, min = 0, max = 1, open = TRUE)
  positions <- fragility_terms(fit, term)
  check_can(fit, "`fragility()`")
  clusters <- if (!is.null(cluster)) cluster_codes(fit, cluster)
  if (goal != "sign") {
    positions <- tested_terms(fit, positions, is_named = !is.null(term))
  }
  share <- 1 / length(positions)
  budget <- c(
    fragility_budget * c(search = share, proof = switch(search, auto = share, exact = 100, 0)),
    must_prove = search == "exact"
  )
  # Exact deletion's proofs are of no use to a refit that differs from it.
  proves <- deletion == "exact" ||
    any(vapply(names(fit$coefficients)[positions], is_deletion_refit, NA, fit = fit, goal = goal))
  found <- find_fragility(
    fit, positions, goal, level, clusters, budget[["search"]],
    if (proves) budget[["proof"]] else min(budget[["proof"]], 0.1 * budget[["search"]]),
    must_prove = proves && search == "exact"
  )
  found <- check_by_refit(found, fit, clusters, if (deletion == "refit") budget)
  if (goal == "sign") {
    return(found)
  }
  is_unclustered <- !is.null(clusters) && is.null(own_clusters(fit))
  structure(
    found, tests = name_tests(fit, positions),
    clustering = if (is_unclustered) clustering_call(written)
  )
}

# Those of `positions` that have a test. If the user named them, all must.
tested_terms <- function(fit, positions, is_named) {
  check_can(fit, "A `goal` of significance in `fragility()`")
  lacking <- is.na(by_coefficient(t_tests(new_inference(fit))[, "Pr(>|t|)"], fit)[positions])
  if (all(lacking) || (is_named && any(lacking))) {
    stop_keel(
      "A `goal` of significance needs coefficients that have a test.",
      paste0("`summary()` has none for ", format_names(names(which(lacking))), "."),
      "Use `goal = \"sign\"`.",
      class = "undefined"
    )
  }
  positions[!lacking]
}

# The test of each coefficient at `positions`, as in "the CR2 test clustered by `firm`".
name_tests <- function(fit, positions) {
  ways <- names(own_clusters(fit))
  are_named <- length(ways) > 0L && !any(grepl("^cluster[12]?$", ways))
  by <- if (are_named) paste(" by", format_names(ways))
  test <- paste0(
    if (has_errors(fit)) fit$se_type else "classical", " test", if (length(ways) > 0L) " clustered",
    by, if (fit$se_type == "HC2") " on Satterthwaite's degrees of freedom"
  )
  is_total <- by_coefficient(as.double(lacks_base_test(new_inference(fit))), fit)[positions] == 1
  whose <- if (is_unshrunk(fit)) "the " else "the unshrunk estimate's "
  unname(ifelse(is_total, paste("the", test, "with the total error"), paste0(whose, test)))
}

# The call that gives the fit a clustered test, from the arguments as they were `written`.
clustering_call <- function(written) {
  text <- vapply(written, deparse1, "", nlines = 2L)
  text <- ifelse(nchar(text) > 30L, names(text), text)
  paste0("as_keel(", text[["fit"]], ", cluster = ", text[["cluster"]], ")")
}

# The positions of the coefficients that `term` names.
fragility_terms <- function(fit, term) {
  labels <- names(fit$coefficients)
  kept <- kept_positions(fit)
  slopes <- setdiff(kept, if (has_intercept(fit)) 1)
  positions <- if (is.null(term)) slopes else find_coefficients(term, labels, "term")
  if (length(positions) == 0L) {
    stop_keel(
      "`term` must name at least one coefficient.",
      if (is.null(term)) "It is `NULL`, and the fit has no slope." else describe(term)
    )
  }
  if (!all(positions %in% kept)) {
    stop_keel(
      "`term` must name coefficients that the fit estimates.",
      paste0("The fit has `NA` for ", format_names(labels[setdiff(positions, kept)]), "."),
      class = "undefined"
    )
  }
  unique(positions)
}
