max_replicates <- 1e8

#' Compare estimators by simulation
#'
#' Draws responses `x %*% beta + sigma * error`, fits every estimator to each,
#' with its rules applied afresh, and reports how far the estimates fall from
#' `beta`. All the estimators see the same draws, so their differences are more
#' precise than their standard errors suggest.
#'
#' The work runs on all threads, with the same result for any number of them. A
#' rule or a generator written in R is called once for each replicate, which is
#' slower.
#'
#' @param x The working design: a numeric matrix that is used as it is, with every
#'   column shrunk. Nothing is centred or scaled, and no intercept is added.
#' @param beta The true coefficients, one for each column.
#' @param sigma What the errors are multiplied by. For normal errors it is their
#'   standard deviation.
#' @param estimators A named list, with a list of [keel()]'s arguments for each
#'   estimator: any of `method`, `k`, `d`, `robust`, `target`, `control`, `free`
#'   and `components`.
#' @param replicates How many responses, at most 100,000,000.
#' @param errors `"normal"`; `"t"`, on `df` degrees of freedom; `"contaminated"`,
#'   where each normal error is multiplied by `spread` with probability
#'   `contamination`; or a function that takes the number of rows and returns that
#'   many errors. None is rescaled to unit variance.
#' @param seed As in [simulate()]. With `NULL` the draws follow [set.seed()].
#' @param df,contamination,spread See `errors`.
#' @return A data frame of class `"keel_risk"` with a row for each estimator:
#'
#'   * `estimator`, its name;
#'   * `mse`, the mean of the squared distance from `beta`, with its two parts,
#'     `bias2` and `variance`, and its Monte Carlo standard error, `mse_se`;
#'   * `prediction_mse`, the mean over the rows of the squared error of the fitted
#'     mean, which leaves out the variance of a new error;
#'   * `mean_k` and `mean_d`, `NA` where the method has none. `mean_k` is infinite
#'     if a rule chose `k = Inf` in any replicate.
#'
#'   A coefficient that least squares drops as aliased counts as zero.
#' @seealso [collinear_design()] for a design, and [total_mse()] for the exact
#'   figures at a fixed k.
#' @examples
#' set.seed(1)
#' x <- collinear_design(n = 30, p = 4, rho = 0.99)
#' study <- simulate_risk(x, beta = rep(0.5, 4), estimators = list(
#'   ols = list(method = "ols"),
#'   guarded = list(),
#'   hkb = list(k = "hkb"),
#'   liu = list(method = "liu"),
#'   mine = list(k = function(m) m$sigma2 / stats::median(m$alpha^2))
#' ))
#' study
#' plot(study)
#' @export
simulate_risk <- function(x, beta, sigma = 1, estimators, replicates = 1000, errors = "normal",
                          seed = NULL, df = 3, contamination = 0.1, spread = 10) {
  check_supplied(x)
  check_supplied(beta)
  check_supplied(estimators)
  replicates <- check_replicates(replicates, 1, max_replicates)
  errors <- check_errors(errors, sigma, df, contamination, spread)
  columns <- matrix_columns(x, "x")
  beta <- check_beta(beta, columns)
  design <- mean_design(columns, beta)
  specs <- check_estimators(estimators, design)
  use_seed(seed)

  members <- split(seq_along(specs), base_keys(specs))
  groups <- lapply(members, function(i) simulation_group(design, specs[i]))
  plain <- estimator_spec(list(), design)
  truth <- list(beta = beta, state = base_estimate(design, plain)$state)
  totals <- NULL
  run_replicates(design$rows, errors, groups, replicates, function(batch, groups) {
    totals <<- core(rs_simulate(batch, groups, truth, totals))
    NULL
  }, "Simulating")
  new_risk(totals[order(unlist(members))], specs, replicates)
}

check_errors <- function(errors, sigma, df, contamination, spread) {
  settings <- list(
    sigma = check_number(sigma, min = 0),
    df = check_number(df, min = 0, open = TRUE),
    share = check_number(contamination, min = 0, max = 1),
    spread = check_number(spread, min = 0)
  )
  if (is.function(errors)) {
    return(c(settings, kind = "given", generator = errors))
  }
  c(settings, kind = check_choice(errors, c("normal", "t", "contaminated")))
}

check_beta <- function(beta, columns) {
  labels <- columns$labels
  if (length(labels) == 0L) {
    stop_keel("`x` must have at least one column.", "It has none.")
  }
  if (!is.numeric(beta) || length(beta) != length(labels) || !all(is.finite(beta))) {
    stop_keel(
      paste0("`beta` must hold ", length(labels), " finite numbers, one for each column of `x`."),
      if (is.numeric(beta) && !all(is.finite(beta))) "Some are not finite." else describe(beta),
      "No intercept is added. For one, give `x` a column of ones."
    )
  }
  by_name <- setequal(names(beta), labels) && !anyDuplicated(labels)
  as.double(plain_column(beta))[if (by_name) match(labels, names(beta)) else TRUE]
}

# The design with the true mean as its response.
mean_design <- function(columns, beta) {
  rows <- column_rows(columns)
  check_finite_rows(rows, columns$labels)
  new_design(columns, core(rs_predict(rows, c(0, beta))), "x %*% beta", intercept = FALSE)
}

check_estimators <- function(estimators, design) {
  lists <- rlang::is_bare_list(estimators) && all(vapply(estimators, rlang::is_bare_list, NA))
  if (!lists || !rlang::is_dictionaryish(estimators) || length(estimators) == 0L) {
    stop_keel(
      "`estimators` must be a list of argument lists, each with a name of its own.",
      advice = "For example, `list(ols = list(method = \"ols\"), hkb = list(k = \"hkb\"))`."
    )
  }
  Map(function(arguments, name) {
    withCallingHandlers(estimator_spec(arguments, design), keel_error = function(error) {
      stop_keel(paste0("The estimator ", format_names(name), " must be valid."), parent = error)
    })
  }, estimators, names(estimators))
}

estimator_spec <- function(arguments, design) {
  all <- list(
    method = "ridge", k = NULL, d = NULL, robust = "none", target = NULL, control = keel_control(),
    free = NULL, components = NULL
  )
  if (!rlang::is_dictionaryish(arguments) || !all(names(arguments) %in% names(all))) {
    stop_keel(
      paste0("Its arguments must be named, once each, from ", format_names(names(all)), "."),
      paste0("They are ", format_strings(rlang::names2(arguments), "and"), "."),
      "`x` is used as it is, so scale it or give it a column of ones beforehand."
    )
  }
  all[names(arguments)] <- arguments
  spec <- do.call(new_spec, c(all, scale = "none", shrink_intercept = FALSE), quote = TRUE)
  if (!is.null(spec$control$base)) {
    stop_keel("`base` must be left out, since each replicate has its own base estimate.")
  }
  bind_design(spec, design)
}

# A number for each spec, equal where one base estimate serves both.
base_keys <- function(specs) {
  keys <- lapply(specs, function(spec) {
    parts <- spec[c("target", "robust", "control", "penalties")]
    list(is_unshrunk(spec), parts, needs_refit(spec), cross_validates(spec))
  })
  vapply(keys, function(key) Position(function(other) identical(other, key), keys), 1L)
}

simulation_group <- function(design, specs) {
  state <- core(rs_least_squares(design$rows, specs[[1L]]))$state
  # Equal rows of `x` have equal means, but each gets an error of its own.
  state$copies <- NULL
  lapply(specs, function(spec) check_enough_components(spec$components, state))
  new_group(state, specs, design_leverage(design, specs[[1L]])$weights)
}

new_risk <- function(totals, specs, replicates) {
  figures <- do.call(Map, c(list(c), lapply(totals, `[[`, "summary")))
  for (i in seq_along(specs)) {
    what <- paste("The robust fit of", format_names(names(specs)[i]))
    warn_unconverged(figures$unconverged[i], replicates, what)
  }
  figures$unconverged <- NULL
  lacks <- function(name) vapply(specs, function(spec) is.null(spec[[name]]), NA)
  figures$mean_k[lacks("k")] <- NA
  figures$mean_d[lacks("d")] <- NA
  table <- list2DF(c(list(estimator = names(specs)), figures))
  structure(table, class = c("keel_risk", "data.frame"), replicates = replicates)
}
