# car's tests of the residuals. Its methods for `lm()` serve where they read only what a fit's own
# methods give. Where they fit least squares again, a shrunk or robust fit needs its own estimator.

# nolint start: object_name_linter.

#' @exportS3Method car::outlierTest
outlierTest.keel <- function(model, ...) {
  check_dots("", onward = c("cutoff", "n.max", "order", "labels"))
  check_residual_test(model, "`outlierTest()`")
  car_method("outlierTest", TRUE)(model, ...)
}

#' @exportS3Method car::ncvTest
ncvTest.keel <- function(model, var.formula, ...) {
  check_dots()
  check_residual_test(model, "`ncvTest()`")
  fit <- counted_cases(model, "`ncvTest()`")
  if (missing(var.formula)) {
    var.formula <- ~fitted.values
    z <- as.matrix(fit$fitted.values)
  } else {
    z <- variance_columns(model, var.formula)
  }
  robust <- !has_plain_base(fit)
  squares <- (weighted_residuals(fit) / stats::sigma(fit))^2
  if (robust) {
    squares <- pmin(squares, winsor_limit^2)
  }
  known <- stats::complete.cases(z)
  rows <- new_rows(list(z[known, , drop = FALSE]), sum(known), squares[known] / mean(squares))
  regression <- regress_rows(rows, TRUE)
  explained <- sum((regression$fitted - mean(rows$y))^2)
  statistic <- explained / if (robust) mean((rows$y - mean(rows$y))^2) else 2
  df <- max(1, regression$rank - 1)
  structure(
    list(
      formula = var.formula, formula.name = "Variance", ChiSquare = statistic, Df = df,
      p = stats::pchisq(statistic, df, lower.tail = FALSE),
      test = paste0(
        "Non-constant Variance Score Test", if (robust) " (studentised, on Winsorised residuals)"
      )
    ),
    class = "chisqTest"
  )
}

#' @exportS3Method car::durbinWatsonTest
durbinWatsonTest.keel <- function(model, max.lag = 1, simulate = TRUE, reps = 1000,
                                  method = c("resample", "normal"),
                                  alternative = c("two.sided", "positive", "negative"), ...) {
  check_dots()
  fit <- counted_cases(model, "`durbinWatsonTest()`")
  lags <- check_count(max.lag, max = row_count(fit) - 1)
  reps <- check_count(reps, max = max_bootstrap)
  method <- check_choice(method, c("resample", "normal"))
  alternative <- check_choice(alternative, c("two.sided", "positive", "negative"))
  as_lm <- car_method("durbinWatsonTest", TRUE)
  if (!check_flag(simulate)) {
    return(as_lm(fit, lags, FALSE))
  }
  check_can(fit, "A simulated p-value")
  check_has_residuals(fit, "`durbinWatsonTest()`")
  if (is_plain_fit(fit) && !has_absorbed(fit)) {
    check_cells(reps * row_count(fit), "Use fewer `reps`.")
    return(as_lm(fit, lags, TRUE, reps, method, alternative))
  }
  result <- as_lm(fit, lags, FALSE)
  draws <- simulate_refits(fit, reps, method == "resample", function(refit) {
    car::durbinWatsonTest(refit$residuals, lags)
  })
  alternative <- if (lags == 1) alternative else "two.sided"
  above <- rowMeans(draws > result$dw)
  p <- switch(alternative,
    two.sided = 2 * pmin(above, 1 - above), positive = 1 - above, negative = above
  )
  result[c("p", "alternative")] <- list(p, alternative)
  result
}

# nolint end

# A robust fit's residuals count for no more than this many of its standard deviations.
winsor_limit <- 2

# Heavy shrinkage leaves signal in the residuals, which a test would take for errors. The limit is
# the edge of the base estimate's 95% confidence region.
check_residual_test <- function(fit, use) {
  check_can(fit, use)
  check_has_residuals(fit, use)
  if (is_unshrunk(fit)) {
    return(invisible())
  }
  moved <- (fit_rows(fit)$y - fit$residuals - base_residuals(fit)$mean) / stats::sigma(fit)
  excess <- sum((working_weights(fit) %||% 1) * moved^2)
  limit <- stats::qchisq(0.95, length(fit_eigenvalues(fit)))
  if (excess > limit + 1e-8) {
    stop_keel(
      paste0(use, " needs residuals that stand for the errors."),
      paste0(
        "Shrinking has left signal in them: it moved the fitted values by ", signif(excess, 3L),
        " error variances, where noise explains ", signif(limit, 3L), "."
      ),
      "Shrink less, or test the fit with `method = \"ols\"`.",
      class = "biased"
    )
  }
}

# The columns of a formula for the variance, for each case of positive weight.
variance_columns <- function(fit, formula) {
  if (!inherits(formula, "formula") || length(formula) != 2L) {
    stop_keel("`var.formula` must be a one-sided formula, such as `~ x1 + x2`.", describe(formula))
  }
  z <- on_failure({
    terms <- stats::terms(formula)
    frame <- stats::model.frame(fit)
    rows <- TRUE
    if (!all(rownames(attr(terms, "factors")) %in% names(frame))) {
      frame <- stats::model.frame(terms, call_value(fit, "data"), na.action = stats::na.pass)
      if (!is.null(fit$terms)) {
        rows <- data_columns(fit, vector_grouping(seq_len(nrow(frame)), "var.formula"))[[1L]]
      }
    }
    stats::model.matrix(terms, structure(frame, terms = terms))[rows, , drop = FALSE]
  }, function(error) {
    stop_keel(
      "The variables of `var.formula` must be in the data, as those were when the fit was made.",
      paste0("It is ", format_names(deparse1(formula)), "."),
      class = "data"
    )
  })
  z[own_rows(fit, nrow(z), "var.formula")[(fit$weights %||% 1) > 0], , drop = FALSE]
}

# The test of curvature that `residualPlots()` prints: the t value of a variable's square.
curvature_test_keel <- function(model, variable) {
  if (has_squares(model) && !has_absorbed(model)) {
    model$qr <- c(qr(sqrt(model$weights %||% 1) * stats::model.matrix(model)), tol = 1e-7)
    class(model$qr) <- "qr"
    model$terms <- stats::terms(model)
    return(car_method("residCurvTest", TRUE)(model, variable))
  }
  untested <- c(Test = NA, Pvalue = NA)
  if (model$df.residual < 2 || has_given_base(model)) {
    return(untested)
  }
  x <- as.double(if (variable == "fitted") model$fitted.values else model$model[[variable]])
  slopes <- seq_along(slope_labels(model))
  centre <- if (has_constant(model)) mean(x) else 0
  larger <- suppressWarnings(
    refit(model, columns = slopes, extra = (x - centre)^2, errors = TRUE),
    classes = "keel_warning"
  )
  if (larger$rank == model$rank) {
    return(untested)
  }
  test <- t_tests(new_inference(larger))["(added)", ]
  c(Test = test[["t value"]], Pvalue = test[["Pr(>|t|)"]])
}
