# keel's own tests, in the shapes that other packages' tables need.

# The test of each coefficient that is not `NA`, on its own degrees of freedom or on `df`. As in
# lmtest, a `df` of zero stands for the normal distribution.
coefficient_tests <- function(inference, df = NULL) {
  tests <- t_tests(inference)
  df <- if (is.null(df)) coefficient_df(inference) else replace(df, df <= 0, Inf)
  df <- replace(df, df <= 0, NaN)
  data.frame(
    position = kept_positions(inference$fit), estimate = tests[, 1L], error = tests[, 2L],
    t = tests[, 3L], df = df, p = 2 * stats::pt(-abs(tests[, 3L]), df), row.names = NULL
  )
}

# The intervals that go with those `tests`, for `parm` among all the coefficients' `labels`.
test_limits <- function(tests, labels, parm, level) {
  tails <- (1 + c(-1, 1) * check_number(level, min = 0, max = 1, open = TRUE)) / 2
  limits <- tests$estimate + outer(tests$error * stats::qt(tails[2L], tests$df), c(-1, 1))
  limits <- limits[match(seq_along(labels), tests$position), , drop = FALSE]
  percents <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3L)
  dimnames(limits) <- list(labels, paste(percents, "%"))
  limits[if (is.character(parm)) labels %in% parm else parm %||% TRUE, , drop = FALSE]
}

# A stand-in that can always be inverted, for a table whose tests are filled in afterwards.
unit_covariance <- function(fit) {
  labels <- kept_labels(fit)
  `dimnames<-`(diag(length(labels)), list(labels, labels))
}

# lmtest's `table`, with keel's test of each of `fits` against the one before it.
with_nested_tests <- function(table, fits, test) {
  inferences <- lapply(fits, new_inference)
  larger <- inferences[seq_along(fits)[-1L] - (table$Df[-1L] < 0)]
  smaller <- fits[seq_along(fits)[-1L] - (table$Df[-1L] >= 0)]
  tests <- do.call(rbind, c(NA, Map(function(inference, fit) {
    dropped <- which(!kept_labels(inference$fit) %in% kept_labels(fit))
    wald_tests(inference, list(dropped), keep_constant = FALSE)
  }, larger, smaller)))
  largest <- larger[[which.max(vapply(larger, function(x) x$fit$rank, 1))]]
  columns <- wald_columns(largest$fit, tests, test, "F", "Pr(>Chisq)")
  result <- data.frame(
    Res.Df = vapply(inferences, test_df, 1), Df = sign(table$Df) * unname(tests[, "df"]), columns,
    check.names = FALSE, row.names = row.names(table)
  )
  result <- structure(result, heading = attr(table, "heading"), class = class(table))
  with_wald_notes(result, largest, tests, paste("Model", seq_along(fits)))
}

with_wald_notes <- function(table, inference, tests, names) {
  if (!is_unshrunk(inference$fit) || has_errors(inference$fit)) {
    heading <- attr(table, "heading")
    attr(table, "heading") <- c(
      heading[seq_len(max(which(nzchar(heading))))],
      paste0("With the ", describe_covariance(inference), "."),
      describe_wald(inference, tests, names), ""
    )
  }
  table
}

# car's hypothesis, as a set for `wald_tests()`.
hypothesis_set <- function(fit, hypothesis, rhs) {
  if (is.character(hypothesis)) {
    both <- rbind(car::makeHypothesis(kept_labels(fit), hypothesis, rhs))
    hypothesis <- both[, -ncol(both), drop = FALSE]
    rhs <- both[, ncol(both)]
  }
  matrix <- unname(rbind(hypothesis)) + 0
  list(matrix = matrix, rhs = rep_len(as.double(rhs %||% 0), nrow(matrix)))
}

# Which of the coefficients that are not `NA` have a part in `contrasts`. All, if that is unknown.
used_coefficients <- function(fit, contrasts) {
  kept <- kept_positions(fit)
  if (identical(ncol(contrasts), length(fit$coefficients))) {
    contrasts <- contrasts[, kept, drop = FALSE]
  }
  if (!identical(ncol(contrasts), length(kept))) {
    return(rep(TRUE, length(kept)))
  }
  colSums(contrasts != 0) > 0
}

# For a package that tests from one estimate and one matrix: the base estimate's, if that has a test
# of each coefficient that is `used`.
matrix_inference <- function(fit, used = TRUE) {
  inference <- new_inference(fit)
  lacking <- lacks_base_test(inference) & used
  if (!any(lacking)) {
    return(inference)
  }
  warn_keel(
    "The unshrunk estimate cannot give these tests.",
    paste0("Only shrinking determines ", format_names(kept_labels(fit)[lacking], most = 5L), "."),
    "They use the total errors, and hold only on average over the coefficients.",
    class = "total"
  )
  new_inference(fit, "total")
}

# The covariance, with zeros for the `NA` of coefficients that are not `used`. In a product of
# matrices, those would spoil every result.
used_covariance <- function(inference, used) {
  covariance <- covariance_matrix(inference)
  if (is.null(used)) {
    return(covariance)
  }
  lacking <- is.na(diag(covariance))
  if (any(lacking & used) && has_errors(inference$fit) && !lacks_scale(inference$fit)) {
    stop_keel(
      "These tests need an error for each coefficient that they use.",
      paste0(
        "One ", group_unit(inference$fit$se_type), " alone determines ",
        format_names(rownames(covariance)[lacking & used], most = 5L), "."
      ),
      "Leave those out, or use `car::linearHypothesis()`.",
      class = "undefined"
    )
  }
  covariance[lacking & !used, ] <- 0
  covariance[, lacking & !used] <- 0
  covariance
}
