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
#' Deletion is exact, as in [case_influence()]: k, d and the working columns are
#' held. The test is [summary()][summary.keel]'s, with s and its degrees of freedom
#' from the remaining rows, and with the allowance for bias held like k and d. It
#' does not allow for clustering, even with `cluster`. A set must leave the
#' coefficient defined, but may empty a level of a factor. A shrunk coefficient is
#' defined at any rank, so long as its column still varies.
#'
#' A robust fit's weights are held, and its only goal is `"sign"`: its standard
#' errors are not those of any fixed weights. The same goes for a fit with no
#' residual degrees of freedom.
#'
#' @section The search:
#' Greedy deletion (Kuschnig, Zens and Crespo Cuaresma 2021) and exchanges find a
#' set, which exact deletion confirms. They also start from clumps of high leverage,
#' whose members hide each other.
#'
#' `lower` is a theorem, never an estimate. It
#' comes from bounds and from branch and bound for least squares, for a robust fit
#' that is not shrunk, and for the sign of a ridge coefficient. Otherwise it comes
#' from enumeration, so it is small unless the data are. `vignette("methods")`
#' states the bounds.
#'
#' Work is counted in operations, not in seconds, so the result is the same on
#' every run and for any number of threads. A billion take about a second.
#'
#' * `"auto"` gives each coefficient a billion to find a set, as many for branch and
#'   bound, and five billion for the bound from pairs of rows. It reports any gap
#'   between `lower` and `size`.
#' * `"exact"` gives the proofs a hundred times those. A gap that is left is an error.
#' * `"heuristic"` has no proof but the bound that takes one sort.
#'
#' A few passes over the rows come on top. Long searches show their progress, and
#' can be interrupted.
#'
#' @param fit A fit, or a model from [lm()].
#' @param term Coefficients, by name or position. By default, all that are not `NA`
#'   but the intercept.
#' @param goal `"sign"`, `"significance"` or `"opposite"`.
#' @param level The confidence level of the test: 0.95 tests at 5%.
#' @param cluster To delete whole clusters: a one-sided formula, or a vector with a
#'   value for each row.
#' @param search `"auto"`, `"exact"` or `"heuristic"`.
#' @return A data frame of class `"keel_fragility"`, with a row for each
#'   coefficient:
#'
#'   * `term`, `goal` and `estimate`.
#'   * `size`, of the smallest set found. It is `NA` if none was found among sets
#'     of up to half the cases or clusters, and 0 if the estimate is zero already.
#'   * `lower`: no smaller set reaches the goal.
#'   * `proved`: whether `size` equals `lower`.
#'   * `cases`, a list of row names or clusters. Those that do most alone come first.
#'   * `new_estimate` and `new_std_error`, without the set. The standard error is
#'     `NA` for the fits that have no test.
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
#' fragility(lm(weight ~ Time + Diet, ChickWeight), "Diet2", cluster = ~Chick)
#' @export
fragility <- function(fit, term = NULL, goal = c("sign", "significance", "opposite"), level = 0.95,
                      cluster = NULL, search = c("auto", "exact", "heuristic")) {
  fit <- check_fit(fit)
  goal <- check_choice(goal, c("sign", "significance", "opposite"))
  search <- check_choice(search, c("auto", "exact", "heuristic"))
  if (goal == "sign" && !missing(level)) {
    warn_unused("level", "with `goal = \"sign\"`.")
  }
  level <- check_number(level, min = 0, max = 1, open = TRUE)
  positions <- fragility_terms(fit, term)
  check_can(fit, "`fragility()`")
  clusters <- if (!is.null(cluster)) cluster_codes(fit, cluster)
  find_fragility(
    fit, positions, goal, level, clusters,
    proof_budget = fragility_budget * c(auto = 1, exact = 100, heuristic = 0)[[search]],
    must_prove = search == "exact"
  )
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
