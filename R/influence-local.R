#' Local influence of small perturbations
#'
#' Deleting one case at a time misses cases that act together. Local influence
#' (Cook 1986) perturbs all the cases a little at once, and finds the direction
#' in which that moves the fit most.
#'
#' `measure = "likelihood"` is the curvature of Chen and Jahufer (2009): least
#' squares' curvature, at the shrunk fit's residuals. `measure = "estimate"` is
#' the estimator's own sensitivity (Shi and Wang 1999), from its derivative with
#' k, d, the scaling and any robust weights held. For least squares and case
#' weights the two agree. The coefficients that are not shrunk, such as the
#' intercept's, are nuisance parameters and stay out.
#'
#' @param fit A fit.
#' @param perturb `"weights"` perturbs the case weights. `"predictor"` perturbs a
#'   column of the working design, on the scale of Schall and Dunne (1992).
#'   `"response"` perturbs the response, in units of s, and has
#'   `measure = "estimate"` only.
#' @param variable For `"predictor"`: a coefficient's name, or its position among
#'   the slopes. With `NULL`, all the columns are perturbed together.
#' @param sigma For `"weights"`: whether the error variance is `"known"`, or
#'   `"estimated"` along with the coefficients.
#' @param measure `"likelihood"` or `"estimate"`.
#' @return A list of class `"keel_local"`:
#'   * `c_max`, the largest curvature.
#'   * `l_max`, its direction: one value for each case, with unit length and its
#'     largest element positive. When all the columns are perturbed it is a
#'     matrix, with a column for each.
#'   * `curvature`, each case's own, summed over the perturbed columns.
#'   * `by_variable`, when all the columns are perturbed: each one's own `c_max`.
#' @examples
#' fit <- keel(Employed ~ ., longley, method = "liu", d = "cl")
#' local <- local_influence(fit)
#' local
#' plot(local)
#' local_influence(fit, "predictor")$by_variable
#' @export
local_influence <- function(fit, perturb = c("weights", "predictor", "response"), variable = NULL,
                            sigma = c("known", "estimated"),
                            measure = c("likelihood", "estimate")) {
  fit <- check_fit(fit)
  perturb <- check_choice(perturb, c("weights", "predictor", "response"))
  if (perturb == "response" && identical(measure, c("likelihood", "estimate"))) {
    measure <- "estimate"
  }
  request <- list(
    perturb = perturb,
    measure = check_choice(measure, c("likelihood", "estimate")),
    sigma = check_choice(sigma, c("known", "estimated"))
  )
  check_local_request(request, variable)
  rows <- rows_to_perturb(fit, "`local_influence()`")
  if (perturb == "predictor") {
    request$columns <- perturbed_columns(fit, variable)
  }
  if (request$sigma == "estimated") {
    request$estimated_sigma <- residual_norm(fit) / sqrt(stats::nobs(fit))
  }
  new_local(core(rs_local_influence(fit, rows, request)), fit, request, is.null(variable))
}

check_local_request <- function(request, variable) {
  refuse <- function(rule, advice) {
    stop_keel(rule, paste0("`perturb` is ", format_strings(request$perturb), "."), advice)
  }
  if (!is.null(variable) && request$perturb != "predictor") {
    refuse("`variable` goes with `perturb = \"predictor\"`.", "Change one of them.")
  }
  if (request$sigma == "estimated" && request$perturb != "weights") {
    refuse("`sigma = \"estimated\"` goes with `perturb = \"weights\"`.", "Leave `sigma` out.")
  }
  if (request$measure == "likelihood" && request$perturb == "response") {
    refuse("`measure = \"likelihood\"` needs weights or a predictor.", "Use \"estimate\".")
  }
}

# Positions in the shrunk part. A shrunk intercept's ones are not perturbed.
perturbed_columns <- function(fit, variable) {
  labels <- slope_labels(fit)
  kept <- setdiff(shrunk_positions(fit) - has_intercept(fit), 0)
  if (length(kept) == 0L) {
    stop_keel(
      "`perturb = \"predictor\"` needs a predictor that is not free.", "The fit has none.",
      class = "undefined"
    )
  }
  chosen <- if (is.null(variable)) {
    kept
  } else if (rlang::is_string(variable)) {
    match_coefficients(variable, labels, "variable")
  } else {
    check_count(variable, max = length(labels))
  }
  if (!all(chosen %in% kept)) {
    stop_keel(
      "`variable` must have a coefficient that is not free.",
      paste0(
        "That of ", format_names(labels[chosen]), " is ",
        if ((chosen + has_intercept(fit)) %in% kept_positions(fit)) "free." else "`NA`."
      )
    )
  }
  as.double(match(chosen, kept) + (intercept_role(fit) == "shrunk"))
}

new_local <- function(found, fit, request, all_columns) {
  layout <- fit_layout(fit)
  variables <- shrunk_labels(fit)[request$columns]
  if (request$perturb == "predictor" && all_columns) {
    found$l_max <- matrix(found$l_max, ncol = length(variables), dimnames = list(NULL, variables))
    names(found$by_variable) <- variables
  } else {
    found$by_variable <- NULL
  }
  for (name in c("l_max", "curvature")) {
    found[[name]] <- name_cases(lay_out(found[[name]], layout), layout)
  }
  target <- switch(request$perturb,
    weights = paste0("case weights, sigma ", request$sigma),
    response = "the response",
    predictor = if (all_columns) "all the predictors" else variables
  )
  structure(
    found,
    class = "keel_local", perturbed = target, measure = request$measure,
    estimator = describe_estimator(fit)
  )
}
