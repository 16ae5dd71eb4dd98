#' Test the terms of a fit
#'
#' Wald tests of a fit's terms, or of the difference between nested fits. For
#' least squares the tables are those of [anova.lm()].
#'
#' A shrunk or robust fit, or one with `vcov`, `cluster` or `time`, has no sums of
#' squares to divide among its terms, so each F is from Wald's statistic. A shrunk
#' fit's tests are those of its unshrunk estimate. Two such fits are compared by
#' testing, in the larger and with its errors, the coefficients that the smaller
#' lacks. With such errors each test has its own denominator degrees of freedom,
#' `DenDF`: see [keel-errors].
#'
#' @section Mixtures:
#' A [scheffe()] term has a row for each order: `Linear`, `Quadratic`, `Special
#' cubic` and `Cubic`. The model holds a constant, so `Linear` tests that the
#' components have equal coefficients, with one degree of freedom fewer than there
#' are components, and the sequential sums of squares add up to the total about the
#' mean. A crossed term is divided likewise, as in `Linear:z`, which includes the
#' effect of `z` itself. A fit with an intercept, such as `y ~ 1`, is nested in a
#' mixture.
#'
#' @param object A fit.
#' @param ... More fits to the same data, each nested in the one before it or
#'   the one after it.
#' @param type `"marginal"` tests each term with all the others in the model.
#'   `"sequential"` tests it after those before it, and is the default where the
#'   table is `lm()`'s. For tests that respect interactions, see `car::Anova()`.
#' @param vcov_type `"unshrunk"`, `"total"` or `"sampling"`. See [vcov.keel()].
#' @param test When fits are compared: `"F"`, `"Chisq"`, or `NULL` for none. Least
#'   squares also has `"Cp"`, for Mallows' statistic.
#' @param scale When least-squares fits are compared: the error variance, or zero
#'   to take it from the largest.
#' @return A data frame of class `"anova"`.
#' @examples
#' fit <- keel(mpg ~ wt + disp + factor(cyl), mtcars)
#' anova(fit)
#' anova(update(fit, . ~ wt), fit)
#' @importFrom stats anova
#' @export
anova.keel <- function(object, ..., type = NULL, vcov_type = "unshrunk", test = c("F", "Chisq"),
                       scale = 0) {
  # Further fits may have names of their own.
  fits <- list(object, ...)
  is_fit <- vapply(fits, inherits, NA, c("keel", "lm"))
  check_dots(passed = c("", rlang::names2(fits)[is_fit]))
  fits <- unname(fits[is_fit | rlang::names2(fits) == ""])
  vcov_type <- check_vcov_type(vcov_type)
  chosen <- check_test(test)
  variance <- check_number(scale, min = 0)
  if (length(fits) > 1L) {
    warn_unused("type", "when fits are compared.")
    return(compare_nested(fits, vcov_type, chosen, variance))
  }
  warn_unused(
    c(if (!identical(chosen, "F")) "test", if (variance > 0) "scale"), "on the table of one fit.",
    "Give two or more fits to compare."
  )
  type <- type %||% if (has_squares(object)) "sequential" else "marginal"
  test_terms(new_inference(object, vcov_type), check_choice(type, c("marginal", "sequential")))
}

check_test <- function(test) {
  if (identical(test, c("F", "Chisq"))) {
    "F"
  } else if (!is.null(test)) {
    # `anova.lm()` takes the last two for "Chisq".
    test <- check_choice(test, c("F", "Chisq", "Cp", "LRT", "Rao"))
    if (test %in% c("LRT", "Rao")) "Chisq" else test
  }
}

test_terms <- function(inference, type) {
  fit <- inference$fit
  tests <- wald_tests(inference, term_sets(fit), sequential = type == "sequential")
  title <- if (!has_squares(fit)) {
    paste0("Wald tests of the terms (", type, ", ", describe_covariance(inference), ")")
  } else {
    paste0("Analysis of Variance Table", if (type == "marginal") " (marginal tests)")
  }
  notes <- c(describe_response(fit), describe_wald(inference, tests))
  new_anova(wald_table(inference, tests), title, notes)
}

describe_response <- function(fit) {
  paste("Response:", if (is.null(fit$terms)) "y" else deparse1(fit$terms[[2L]]))
}

compare_nested <- function(fits, vcov_type, test, scale) {
  fits <- lapply(fits, check_fit, "...")
  formulas <- lapply(fits, stats::formula)
  responses <- vapply(formulas, function(formula) deparse1(formula[[2L]]), "")
  cases <- vapply(fits, stats::nobs, 1)
  if (length(unique(responses)) > 1L || length(unique(cases)) > 1L) {
    stop_keel(
      "The fits must have the same response and the same cases.",
      paste0("They have ", format_names(responses), " in ", format_list(cases), " cases."),
      "Remove the rows with missing values before fitting."
    )
  }
  formulas <- vapply(formulas, deparse1, "")
  models <- paste0("Model ", format(seq_along(fits)), ": ", formulas, collapse = "\n")
  if (all(vapply(fits, has_squares, NA))) {
    return(new_anova(compare_squares(fits, test, scale), "Analysis of Variance Table", models))
  }
  if (scale > 0 || identical(test, "Cp")) {
    lapply(fits, check_can, "`anova()` with `scale` or `test = \"Cp\"`")
  }
  compare_wald(lapply(fits, new_inference, vcov_type), test, models)
}

compare_squares <- function(fits, test, scale) {
  df <- vapply(fits, stats::df.residual, 1)
  squares <- vapply(fits, stats::deviance, 1)
  table <- data.frame(
    Res.Df = df, RSS = squares, Df = c(NA, -diff(df)), "Sum of Sq" = c(NA, -diff(squares)),
    check.names = FALSE, row.names = as.character(seq_along(fits))
  )
  if (is.null(test)) {
    return(table)
  }
  largest <- which.min(df)
  variance <- if (scale > 0) scale else squares[largest] / df[largest]
  stats::stat.anova(table, test, variance, df[largest], stats::nobs(fits[[largest]]))
}

compare_wald <- function(inferences, test, models) {
  largest <- inferences[[which.max(vapply(inferences, function(x) x$fit$rank, 1))]]
  pairs <- Map(list, inferences[-length(inferences)], inferences[-1L])
  tests <- do.call(rbind, c(NA, lapply(pairs, wald_step)))
  table <- data.frame(Res.Df = vapply(inferences, test_df, 1), Df = tests[, "sign"] * tests[, "df"])
  if (!is.null(test)) {
    table <- cbind(table, wald_columns(largest$fit, tests, test, "F"))
    models <- c(models, describe_wald(largest, tests, paste("Model", seq_along(inferences))))
  }
  new_anova(table, paste0("Wald tests of nested fits (", describe_covariance(largest), ")"), models)
}

# The test, in the larger of two fits, of what the smaller lacks. `sign` is 1 if that is the second.
wald_step <- function(inferences) {
  pair <- lapply(inferences, `[[`, "fit")
  labels <- lapply(pair, kept_labels)
  grows <- length(labels[[2L]]) >= length(labels[[1L]])
  larger <- pair[[1L + grows]]
  smaller <- labels[[2L - grows]]
  tested <- which(!labels[[1L + grows]] %in% smaller)
  # A mixture's constant stands for the smaller fit's intercept.
  keep_constant <- holds_constant(larger) && has_intercept(pair[[2L - grows]])
  outside <- setdiff(smaller, c(names(larger$coefficients), if (keep_constant) "(Intercept)"))
  same_intercept <- keep_constant || has_intercept(pair[[1L]]) == has_intercept(pair[[2L]])
  check_same_absorbed(pair)
  if (length(outside) > 0L || length(tested) == 0L || !same_intercept) {
    stop_keel(
      "Of two neighbouring fits, one must have all the other's coefficients, and more slopes.",
      if (length(outside) > 0L) {
        paste0("Only the smaller has ", format_names(outside), ".")
      } else {
        "They have the same coefficients, or only one has an intercept."
      },
      "To compare estimators, use `compare_fits()` or `AIC()`."
    )
  }
  test <- wald_tests(inferences[[1L + grows]], list(tested), keep_constant = keep_constant)
  cbind(test, sign = if (grows) 1 else -1)
}

check_same_absorbed <- function(pair) {
  absorbed <- lapply(pair, function(fit) names(absorbed_grouping(fit)$terms))
  if (!setequal(absorbed[[1L]], absorbed[[2L]])) {
    stop_keel(
      "A Wald test compares fits that absorb the same factors.", "These have different `absorb`.",
      "To test a factor, put it in the formula."
    )
  }
}

new_anova <- function(table, title, note) {
  structure(table, heading = c(paste0(title, "\n"), note), class = c("anova", "data.frame"))
}
