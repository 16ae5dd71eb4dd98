#' Scheffe's polynomials for a mixture experiment
#'
#' The components of a mixture sum to a constant, so an ordinary polynomial in them is singular.
#' Scheffe's (1958) canonical form has no intercept and no squares, and fits the same surfaces.
#' Use `scheffe()` as a term in the formula of [keel()].
#'
#' @details
#' | `order` | Coefficients |
#' |---|---|
#' | `"linear"` | `x1`, `x2`, ... |
#' | `"quadratic"` | those, then `x1:x2`, `x1:x3`, ... |
#' | `"special_cubic"` | the quadratic's, then `x1:x2:x3`, ... |
#' | `"cubic"` | the quadratic's, then `x1:x2:(x1-x2)`, ..., then `x1:x2:x3`, ... |
#'
#' The components are divided by their total, so proportions and percentages give the same
#' coefficients, and that of `x1` is the response to pure `x1`. With bounds, the polynomial is in
#' [pseudocomponents()], under the same names. Either way, `predict()` takes the components in
#' their original units.
#'
#' [keel()] drops the intercept, but takes R-squared and the F test about the mean, since the
#' model still holds a constant. In `lm()`, write `0 + scheffe(...)`.
#' [anova()][anova.keel] has a row for each order of term.
#'
#' # Shrinking
#'
#' The linear terms hold the response's level, so shrinking them toward zero makes the fit depend on
#' the origin of the response. `keel(..., free = ~ 1)` leaves that constant unshrunk, as an
#' intercept is. Use it unless you are reproducing a fit that shrank every coefficient.
#'
#' # Dropping blending terms
#'
#' In [keel()] and [update()][update.keel], `- x1:x2` drops that term from the polynomial, and
#' `+ x1:x2` restores it. The names may come in any order, and `x1:x2:x3` and `x1:x2:(x1-x2)` work
#' alike. The fit's formula records this as `without`, which works in `lm()` too. A dropped term is
#' gone wherever the polynomial is crossed. Removing a linear term or a single crossed one, such as
#' `x1:z`, is an error, and removing a term that is not there gives a warning.
#'
#' # Process variables
#'
#' `scheffe(x1, x2, x3) + z` shifts the surface with `z`, and a factor is coded as if there were
#' an intercept. `scheffe(x1, x2, x3) * z` lets every coefficient change with `z`. The term `z`
#' itself is then dropped, as it is the sum of `x1:z`, `x2:z` and `x3:z`.
#'
#' In `keel()`, `scheffe(.)` takes as components all the columns that the formula does not
#' otherwise name, and a `.` outside it leaves out the components. A formula has one `scheffe()`.
#'
#' # Rows that do not sum to a constant
#'
#' A sum may miss the total by what rounding explains: half a unit in the last recorded place for
#' each component, but always 0.2% of the total and never more than 2%. Other rows get an error
#' that names them. If the sum really varies, as in [hald], fit the components with an intercept
#' and `method = "compound"` (Chen and Emura 2017).
#'
#' @param ... The components: two or more numeric vectors, or a matrix or data frame of them.
#' @param order The degree of the polynomial.
#' @inheritParams pseudocomponents
#' @param total What the components sum to. By default it is found from the rows.
#' @param without Blending terms to leave out, by their coefficients' names, such as `"x1:x2"`.
#'
#' @return A matrix with a column for each coefficient.
#' @references
#' Scheffe, H. (1958). Experiments with mixtures. *Journal of the Royal Statistical Society B*,
#' 20, 344-360.
#' @seealso [lack_of_fit()] tests the polynomial, [plot_ternary()] and [plot_trace()] draw it, and
#'   [best_blend()] finds its optimum.
#' @examples
#' fit <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, method = "ols")
#' summary(fit)
#' predict(fit, data.frame(x1 = 0.15, x2 = 0.15, x3 = 0.6, x4 = 0.1), interval = "confidence")
#' anova(fit)
#' update(fit, . ~ . - x2:x3)
#'
#' # The same surface in L-pseudocomponents.
#' keel(y ~ scheffe(., order = "quadratic", lower = c(x1 = 0.07, x3 = 0.37)), lubricant, "ols")
#' @export
scheffe <- function(..., order = c("linear", "quadratic", "special_cubic", "cubic"),
                    lower = NULL, upper = NULL, total = NULL, without = NULL) {
  # A fit passes its total when it predicts, and may be asked about blends beyond its bounds.
  scheffe_term(named_blends(...), order, lower, upper, total, without, bounded = is.null(total))
}

named_blends <- function(...) {
  expressions <- as.list(substitute(list(...)))[-1L]
  labels <- rlang::names2(expressions)
  labels[labels == ""] <- vapply(expressions[labels == ""], rlang::as_label, "")
  blend_matrix(stats::setNames(list(...), labels))
}

scheffe_term <- function(blends, order = "linear", lower = NULL, upper = NULL, total = NULL,
                         without = NULL, bounded = TRUE) {
  order <- check_choice(order, scheffe_orders)
  mixture <- c(new_mixture(blends, lower, upper, total), order = order)
  mixture$without <- check_without(without, mixture)
  if (bounded) {
    check_within_bounds(blends, mixture)
  }
  structure(scheffe_columns(blends, mixture), mixture = mixture, class = c("scheffe", "matrix"))
}

scheffe_columns <- function(blends, mixture) {
  x <- polynomial_columns(to_pseudo(blends, mixture), mixture)
  if (is.null(mixture$without)) x else x[, !colnames(x) %in% mixture$without, drop = FALSE]
}

#' @importFrom stats makepredictcall
#' @export
makepredictcall.scheffe <- function(var, call) {
  if (!is_scheffe_call(call)) {
    return(call)
  }
  settings <- attr(var, "mixture")[scheffe_settings]
  as.call(c(quote(keel::scheffe), component_arguments(call), Filter(Negate(is.null), settings)))
}
