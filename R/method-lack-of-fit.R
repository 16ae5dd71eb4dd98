#' Test a model against pure error
#'
#' Rows with the same predictors differ only by error. This divides the residual sum of squares into
#' that pure error and the rest, the lack of fit, and tests whether the rest is larger than error
#' explains. A small p-value says that the model misses something, such as a higher order of
#' [scheffe()]. The test is that of [anova()] against a model with a mean for each setting.
#'
#' Rows are repeats if they agree, but for rounding error, in every predictor of the model and every
#' absorbed factor. Weights and offsets count as in the fit. The test assumes that the repeats are
#' independent runs: measuring one batch twice understates the error.
#'
#' For a shrunk fit the table is least squares' on the same terms, and its heading says so. The
#' question is whether the terms suffice, and the bias of shrinking would pass for a missing one.
#' A robust fit is refused, since at a setting with few runs an outlier and a lack of fit look
#' alike.
#'
#' @param fit A fit, with some repeated rows.
#' @return A data frame of class `"anova"`, with the rows `Lack of fit` and `Pure error`.
#' @seealso [anova.keel()], [best_blend()]
#' @examples
#' lack_of_fit(lm(dist ~ speed, cars))
#'
#' # Seven blends, each made twice. The first two components help each other.
#' blends <- proportions(as.matrix(expand.grid(a = 0:1, b = 0:1, c = 0:1))[-1, ], 1)
#' runs <- data.frame(rbind(blends, blends))
#' runs$y <- with(runs, 2 * a + 3 * b + c + 4 * a * b + rnorm(14, sd = 0.1))
#' lack_of_fit(keel(y ~ scheffe(a, b, c), runs, "ols"))
#' lack_of_fit(keel(y ~ scheffe(a, b, c, order = "quadratic"), runs, "ols"))
#' @export
lack_of_fit <- function(fit) {
  fit <- check_fit(fit)
  check_can(fit, "`lack_of_fit()`")
  check_can(fit, "An F test of lack of fit")
  rows <- fit_rows(fit)
  counted <- counted_rows(rows)
  settings <- row_settings(take_rows(rows, counted))
  df <- length(counted) - max(settings)
  df <- c(fit$df.residual - df, df)
  check_testable(df)
  # The fit is constant within a setting, so its residuals vary there as the response does.
  saturated <- keel_fit(
    matrix(0, length(counted), 0L), unname(fit$residuals)[counted], "ols",
    weights = rows$weights[counted], absorb = settings
  )
  pure <- stats::sigma(saturated)
  if (saturated$df.residual == 0 || pure <= 1e-13 * base_sigma(fit)) {
    stop_keel(
      "`lack_of_fit()` needs repeated rows that differ in their response.",
      "These are copies, so they show no error.",
      class = "undefined"
    )
  }
  f <- max(0, (sum(df) * (base_sigma(fit) / pure)^2 - df[2L]) / df[1L])
  table <- data.frame(
    Df = df, "Sum Sq" = c(f, 1) * pure^2 * df, "Mean Sq" = c(f, 1) * pure^2,
    "F value" = c(f, NA), "Pr(>F)" = c(f_tail(f, df[1L], df[2L]), NA),
    row.names = c("Lack of fit", "Pure error"), check.names = FALSE
  )
  title <- paste0("Lack of fit", if (!is_unshrunk(fit)) " (least squares on the same terms)")
  new_anova(table, title, describe_response(fit))
}

check_testable <- function(df) {
  if (df[2L] == 0) {
    stop_keel(
      "`lack_of_fit()` needs repeated rows.", "No two cases have the same predictors.",
      "Repeat some runs, or compare the fit with a larger one in `anova()`.",
      class = "undefined"
    )
  }
  if (df[1L] <= 0) {
    stop_keel(
      "`lack_of_fit()` needs more settings of the predictors than coefficients.",
      "This model can fit the mean of every setting.", "Add runs at other settings.",
      class = "undefined"
    )
  }
}

# A number from one up for each row, which the rows that repeat it share.
row_settings <- function(rows) {
  settings <- rep(1L, rows$n)
  refine <- function(settings, codes) {
    pairs <- pair_codes(settings, codes, max(as.integer(codes)))
    match(pairs, unique(pairs))
  }
  if (!is.null(rows$absorbed)) {
    settings <- refine(settings, rows$absorbed$codes)
  }
  for (block in unlist(lapply(c(rows$x, rows$absorbed$others), block_variables), FALSE)) {
    variable <- new_rows(list(block), rows$n, selection = rows$selection)
    for (j in seq_len(block_widths(variable$x))) {
      if (max(settings) == rows$n) {
        return(settings)
      }
      settings <- refine(settings, value_codes(rows_matrix(variable, j)[, 1L]))
    }
  }
  settings
}

# The variables that a block is made of, each as a block. A factor is one column, of its codes.
block_variables <- function(block) {
  if (is.list(block) && block$kind == "product") {
    return(unlist(lapply(block$parts, block_variables), FALSE))
  }
  list(if (is.list(block) && !is.null(block$codes)) as.double(block$codes) else block)
}

# Values that differ by rounding error alone, as those of `poly()` do, share a code.
value_codes <- function(x) {
  values <- sort(unique(x))
  rounding <- 1e-10 * stats::IQR(x) + 1e-14 * diff(range(values))
  cumsum(c(1L, diff(values) > rounding))[match(x, values)]
}
