#' The influence of a linear restriction on the cases
#'
#' Suppose that only the combinations T = A'y had been observed, such as the sum
#' of two cases in place of each. `restriction_influence()` fits those, with the
#' fit's own estimator, k, d and scaling, and measures the change (Altunkaynak 2003).
#' Deleting cases is the special case where `drop` holds columns of the identity.
#'
#' The combinations are fitted by generalised least squares, so only the span of
#' the matrix's columns matters, and prior weights are allowed for.
#'
#' @param fit A fit.
#' @param keep The matrix A, with a row for each case and a column for each
#'   combination that is kept.
#' @param drop Or its complement Z, with Z'A = 0: the directions that are lost.
#'   Give one of `keep` and `drop`.
#' @return A list: the restricted fit's `coefficients`, their `change` (the full
#'   fit's less these), and Cook's distance, `cooks_d`.
#' @examples
#' fit <- keel(y ~ ., masking, method = "ols")
#' # Delete cases 2 and 5.
#' restriction_influence(fit, drop = diag(10)[, c(2, 5)])
#' # Observe only their sum, by losing their difference.
#' restriction_influence(fit, drop = (1:10 == 2) - (1:10 == 5))
#' @export
restriction_influence <- function(fit, keep = NULL, drop = NULL) {
  fit <- check_fit(fit)
  if (is.null(keep) == is.null(drop)) {
    stop_keel(
      "Give exactly one of `keep` and `drop`.",
      if (is.null(keep)) "Both are `NULL`." else "Both are given."
    )
  }
  rows <- rows_to_perturb(fit, "`restriction_influence()`")
  matrix <- check_restriction(keep %||% drop, if (is.null(keep)) "drop" else "keep", fit)
  found <- core(rs_restriction(fit, rows, matrix, is.null(drop)))
  change <- by_coefficient(found$change, fit)
  list(coefficients = fit$coefficients - change, change = change, cooks_d = found$cooks_d)
}

check_restriction <- function(x, name, fit) {
  if (inherits(x, "Matrix") || is.data.frame(x)) {
    x <- as.matrix(x)
  }
  x <- as.matrix(check_finite(numeric_column(x, name), name))
  n <- row_count(fit)
  if (nrow(x) == n + length(fit$na.action)) {
    x <- x[own_rows(fit, nrow(x), name), , drop = FALSE]
  }
  if (nrow(x) != n) {
    stop_keel(
      paste0("`", name, "` must have a row for each case."),
      paste0("It has ", nrow(x), " rows, and the fit has ", n, ".")
    )
  }
  x
}
