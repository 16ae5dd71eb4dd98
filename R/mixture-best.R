#' The best blend of a mixture
#'
#' Finds the blend within bounds whose fitted response is highest, is lowest, or meets a target.
#'
#' The optimum is global, for every order of [scheffe()]. A branch and bound search proves that no
#' blend is better by more than about a billionth of the surface's height. Where a rough surface in
#' many components is too hard to prove, a warning of class `"keel_warning_search"` says how much
#' better another blend might be. Other terms in the components, such as `x1:z`, are allowed if the
#' surface is still a polynomial of degree three at most.
#'
#' A whole contour of blends usually meets a target. The search tries those on the lines between
#' the design's blends, or from them to the optimum, and returns the one that is predicted most
#' precisely. If none meets it, the nearest is returned with a warning of class
#' `"keel_warning_target"`.
#'
#' **The interval ignores the selection.** It is [predict()]'s, for a blend fixed in advance.
#' The blend that looks best tends to be one where the fit errs in that direction, so expect a
#' less extreme response, and confirm it with a new run.
#'
#' A blend can be within the range of every component and yet far from every run. If it has more
#' leverage in least squares than any run has, it is an extrapolation, and there is a warning of
#' class `"keel_warning_extrapolation"`.
#'
#' @section Limits:
#' `subject_to = ~ x1 + x2 <= 0.4 & cost <= 3` keeps to blends that meet both limits, and the
#' optimum is still global. Each limit compares linear sums of the components, in the units of the
#' data, and of the responses. To limit another response, fit them together: see [keel-multi].
#'
#' * The comparisons are `<=`, `>=` and, for components alone, `==`. `<` is taken as `<=`.
#' * The formula is read, not run. It may hold numbers, `+`, `-`, `*`, `/`, `^` and brackets. Any
#'   other name must stand for one number, where the formula was written.
#' * **A limit on a response holds for its fitted value.** Where it binds, the true response is as
#'   likely to miss it as to meet it. Leave a margin, which `predict(fits$cost, blend, interval =
#'   "prediction")` will help you to choose.
#'
#' A limit that is not linear is an error of class `"keel_error_mixture_limits"`. If no blend meets
#' the limits, the error also has the class `"keel_error_infeasible"`.
#'
#' @param fit A fit with a [scheffe()] term, or the fits of several responses.
#' @param goal `"max"`, `"min"`, or a target value of the response. With several responses it
#'   names one, as in `c(strength = "max")`.
#' @param lower,upper Bounds on the components, in the units of the data: one number for all, one
#'   for each in order, or some of them by name. The others are the design's ranges.
#' @param at A named list or vector of values for process variables, which are otherwise at their
#'   mean or their most common level. A component that it names is held at that value.
#' @param level The confidence level.
#' @param subject_to A one-sided formula of limits, joined by `&`.
#'
#' @return A data frame of one row: the components in the units of the data, the `fit`, and the
#'   limits `lwr` and `upr` of a confidence interval for the mean response. Then come the process
#'   variables that were held, and the fitted value of each other response.
#' @seealso [lack_of_fit()], [plot_ternary()], [plot_trace()]
#' @examples
#' fit <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, free = ~ 1)
#' best_blend(fit)
#' best_blend(fit, subject_to = ~ x1 + x4 <= 0.25)
#' blend <- best_blend(fit, goal = 13, at = c(x4 = 0.1))
#' predict(fit, blend, interval = "prediction")
#'
#' # A second response, made up for this example.
#' runs <- transform(lubricant, haze = 9 * x1 + 2 * x2 + 40 * x1 * x4 + sin(1:18) / 20)
#' fits <- update(fit, cbind(y, haze) ~ ., data = runs)
#' best_blend(fits, c(y = "max"), subject_to = ~ haze <= 2)
#' @export
best_blend <- function(fit, goal = "max", lower = NULL, upper = NULL, at = NULL, level = 0.95,
                       subject_to = NULL) {
  fits <- blend_fits(fit)
  if (length(fits) > 1L) {
    fits <- goal_first(fits, goal)
    goal <- goal[[1L]]
  }
  search_blends(fits, goal, lower, upper, at, level, subject_to)
}

goal_first <- function(fits, goal) {
  if (length(goal) != 1L || !isTRUE(names(goal) %in% names(fits))) {
    stop_keel(
      "With several responses, `goal` must name one of them.",
      paste0("They are ", format_names(names(fits)), "."),
      paste0(
        "Write `goal = ", deparse1(stats::setNames("max", names(fits)[[1L]])),
        "`, and put limits on the others in `subject_to`."
      )
    )
  }
  fits[union(names(goal), names(fits))]
}

# The goal is that of the first of the `fits`. The search stops after `most` parts of the region, or
# fewer where each costs more.
search_blends <- function(fits, goal, lower, upper, at, level, subject_to = NULL, most = 1e5) {
  fit <- fits[[1L]]
  region <- mixture_region(fit, "`best_blend()`")
  components <- region$mixture$components
  goal <- check_goal_of_blend(goal)
  inference <- new_inference(fit, "total")
  check_number(level, min = 0, max = 1, open = TRUE)
  settings <- held_settings(fit, check_blend_settings(at, fit, components, "at"))
  limits <- read_limits(subject_to, fits)
  bounds <- search_bounds(region, lower, upper, settings)
  problems <- lapply(fits, blend_problem, region, bounds, settings)
  problem <- problems[[1L]]
  problem$limits <- core_limits(limits, problems, region$mixture)
  problem$parts <- ceiling(most * min(1, (20 / length(components))^2))
  found <- core(rs_best_blend(c(problem, goal)))
  if (nrow(found$blends) == 0L) {
    stop_infeasible(limits, problem, proved = found$gap == 0)
  }

  blends <- in_data_units(found$blends, region$mixture, bounds)
  predicted <- predict_response(fit, blend_data(fit, blends, settings), inference)
  best <- order(predicted$se.fit)[1L]
  blend <- blends[best, , drop = FALSE]
  interval <- with_limits(predicted, t_multiple(inference, level, predicted$df), 0)$fit
  interval <- interval[best, , drop = FALSE]
  warn_if_short(found, goal, interval[[1L]])
  warn_if_undetermined(fit, rbind(blends, problem$probes), settings)
  warn_if_extrapolated(fit, blend, settings)
  result <- data.frame(blend, interval, check.names = FALSE)
  others <- lapply(fits[-1L], function(other) unname(predict_blends(other, blend, settings)))
  added <- c(settings[setdiff(names(settings), components)], others)
  list2DF(c(result, added))
}

# The `limits` as the core reads them. Each is a polynomial, given by its values on the lattice.
core_limits <- function(limits, problems, mixture) {
  lattice <- in_data_units(core(rs_blend_lattice(problems[[1L]])), mixture)
  responses <- do.call(cbind, lapply(problems, `[[`, "values"))
  lapply(limits, function(limit) {
    c(limit[c("linear", "equal")], list(values = limit_margins(limit, lattice, responses)))
  })
}

stop_infeasible <- function(limits, problem, proved) {
  is_unmet <- function(limit) {
    problem[c("goal", "limits")] <- list("max", list(limit))
    problem$values[] <- 0
    found <- core(rs_best_blend(problem))
    nrow(found$blends) == 0L && found$gap == 0
  }
  texts <- vapply(limits, `[[`, "", "text")
  unmet <- vapply(problem$limits, is_unmet, NA)
  stop_keel(
    "Some blend within the bounds must meet `subject_to`.",
    if (any(unmet)) {
      paste0("None meets ", format_names(texts[unmet], "or"), ".")
    } else if (proved) {
      paste0("None meets ", format_names(texts), " together.")
    } else {
      "The search ended before it found one, or could prove that there is none."
    },
    "Loosen a limit. The bounds are the design's ranges, unless `lower` and `upper` widen them.",
    class = c("infeasible", "mixture_limits")
  )
}

check_goal_of_blend <- function(goal) {
  if (is_number(goal) && is.finite(goal)) {
    return(list(target = as.double(goal)))
  }
  if (!rlang::is_string(goal, c("max", "min"))) {
    stop_keel("`goal` must be \"max\", \"min\", or a target value of the response.", describe(goal))
  }
  list(goal = goal)
}

search_bounds <- function(region, lower, upper, settings) {
  components <- region$mixture$components
  total <- region$mixture$total
  # A run's sum may miss the total by rounding.
  sums <- rowSums(region$blends) / total
  ranges <- pmax(apply(region$blends / replace(sums, abs(sums - 1) < 1e-14, 1), 2L, range), 0)
  bounds <- function(given, own, name) {
    given <- read_bounds(given, components, NA_real_, name) %||% own
    fixed <- intersect(names(settings), components)
    replace(replace(given, is.na(given), own[is.na(given)]), fixed, as.double(settings[fixed]))
  }
  lower <- bounds(lower, ranges[1L, ], "lower")
  upper <- bounds(upper, ranges[2L, ], "upper")
  wrong <- lower < 0 | lower > upper + 1e-12 * total
  finding <- if (any(wrong)) {
    j <- which(wrong)[[1L]]
    paste0(format_names(components[j]), " would run from ", lower[j], " to ", upper[j], ".")
  } else if (sum(lower) > total * (1 + 1e-13)) {
    paste0("The lower bounds sum to ", format(sum(lower), digits = 15L), ".")
  } else if (sum(upper) < total * (1 - 1e-13)) {
    paste0("The upper bounds sum to ", format(sum(upper), digits = 15L), ".")
  }
  if (!is.null(finding)) {
    stop_keel(
      paste0("`lower`, `upper` and `at` must allow a blend that sums to ", format(total), "."),
      finding, "Use the units of the data. A bound that is not given is the design's own.",
      class = "mixture_bounds"
    )
  }
  list(lower = pmin(lower, upper), upper = pmin(upper, total))
}

# The surface as the core reads it. A polynomial of this `degree` is fixed by its `values` on a
# lattice of blends. The search `starts` from some of the design's blends. The `probes` are those
# blends moved within the bounds, where the polynomial is checked against the fit.
blend_problem <- function(fit, region, bounds, settings) {
  mixture <- region$mixture
  variables <- unlist(lapply(process_expressions(fit), all.vars))
  others <- any(mixture$components %in% variables)
  problem <- lapply(bounds, function(bound) unname(bound / mixture$total))
  problem$degree <- if (others) 3L else min(3L, match(mixture$order, scheffe_orders))
  runs <- unique(region$blends[do.call(order, asplit(region$blends, 2L)), , drop = FALSE])
  if (nrow(runs) > 60L) {
    runs <- runs[spread_positions(60L, nrow(runs)), ]
  }
  problem$starts <- rbind(colMeans(region$blends), runs) / mixture$total
  # Any fault in `settings` shows here, so one that shows later is the surface's.
  blend_data(fit, t(colMeans(region$blends)), settings)
  respond <- function(blends) {
    withCallingHandlers(
      predict_blends(fit, in_data_units(blends, mixture), settings),
      keel_error_data = function(error) if (others) stop_not_polynomial()
    )
  }
  problem$values <- respond(core(rs_blend_lattice(problem)))
  if (!all(is.finite(problem$values))) {
    stop_not_polynomial()
  }
  probes <- core(rs_blend_probes(problem))
  allowed <- 1e-7 * diff(range(problem$values)) + 1e-11 * max(abs(problem$values))
  if (others && !isTRUE(max(abs(respond(probes$blends) - probes$values)) <= allowed)) {
    stop_not_polynomial()
  }
  c(problem, list(probes = in_data_units(probes$blends, mixture)))
}

stop_not_polynomial <- function() {
  stop_keel(
    "`best_blend()` needs a finite polynomial in the components, of degree three at most.",
    "A term outside `scheffe()` makes this fit another kind of surface.",
    "Leave that term out, or use `predict()` on a grid of blends.",
    class = "unsupported"
  )
}

# A component within rounding of one of the `bounds` is put at it.
in_data_units <- function(proportions, mixture, bounds = list()) {
  blends <- proportions * mixture$total
  for (bound in bounds) {
    bound <- bound[col(blends)]
    near <- abs(blends - bound) < 1e-11 * mixture$total
    blends[near] <- bound[near]
  }
  `colnames<-`(blends, mixture$components)
}

warn_if_short <- function(found, goal, response) {
  if (found$gap > 0) {
    warn_keel(
      "The search ended before it could prove that this blend is the best.",
      paste0("Another's response may be better by up to ", short_number(found$gap), "."),
      "Narrow the bounds, or hold some components with `at`.",
      class = "search"
    )
  }
  if (!found$reached) {
    warn_keel(
      paste0("No blend that was found within the limits meets the target of ", goal$target, "."),
      paste0("This one comes nearest, with ", short_number(response), "."),
      class = "target"
    )
  }
}

warn_if_undetermined <- function(fit, blends, settings) {
  # Blends between the runs break a relation that the runs themselves keep.
  blends <- rbind(blends, sweep(0.6 * blends, 2L, 0.4 * colMeans(blends), `+`))
  if (any(treat_undetermined(fit, blend_data(fit, blends, settings), "NA", 1e-6)$blank)) {
    warn_keel(
      "The data do not determine the surface within the bounds, so this blend may not be the best.",
      "The fit has a coefficient of `NA`, which the search takes for zero.",
      "Use a lower `order`, or add runs.",
      class = "undetermined"
    )
  }
}

# Leverage is least squares' whatever the estimator, since shrinking brings no run nearer.
warn_if_extrapolated <- function(fit, blend, settings) {
  plain <- with_scale(new_inference(refit(fit, spec = unshrunk_spec()), "sampling"), 1)
  rows <- fit_rows(fit)
  runs <- max(prediction_errors(plain, rows)[counted_rows(rows)])
  ratio <- (prediction_errors(plain, blend_data(fit, blend, settings)$rows) / runs)^2
  if (isTRUE(ratio > 1 + 1e-6)) {
    warn_keel(
      "This blend lies outside the experiment, so its response is an extrapolation.",
      paste0("Its leverage is ", short_number(ratio), " times the largest of any run."),
      "Keep to the region of the runs with `subject_to`, `lower` and `upper`, or run this blend.",
      class = "extrapolation"
    )
  }
}
