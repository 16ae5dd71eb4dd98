#' Describe a fit's design
#'
#' These work as they do for [lm()].
#'
#' * `alias()` gives the exact dependencies among the columns. A shrunk fit has
#'   them too, although it reports every coefficient. `partial = TRUE` adds the
#'   correlations of the fit's own coefficients, from [vcov.keel()].
#' * `kappa()` is the condition number of least squares' problem, so a shrunk or
#'   robust fit is refused. [collinearity()] describes any fit.
#' * `dummy.coef()` lists both values of a logical variable beside a factor, where
#'   for `lm()` it lists one.
#' * `alias()`, `kappa()` and `dummy.coef()` need every column listed, so they
#'   refuse a fit with `absorb`.
#'
#' @param object,z A fit.
#' @param complete,partial Whether to give the dependencies, and the correlations.
#' @param use.na Whether a level that needs a coefficient of `NA` gets `NA`, or takes it for zero.
#' @param full Whether to include the cases of weight zero, or the columns with no coefficient.
#' @param ... `kappa()` passes these to [kappa.qr()]. For the others they must be empty.
#' @return What the same method returns for `lm()`.
#' @examples
#' fit <- keel(mpg ~ wt + hp + I(wt + hp) + factor(cyl), mtcars)
#' dummy.coef(fit)
#' variable.names(fit)
#' if (requireNamespace("MASS", quietly = TRUE)) alias(fit)
#' @name keel-design
NULL

#' @rdname keel-design
#' @importFrom stats alias
#' @export
alias.keel <- function(object, complete = TRUE, partial = FALSE, ...) {
  check_dots(refused = c(partial.pattern = "Use `symnum()` on the correlations."))
  check_can(object, "`alias()`")
  parts <- design_qr(object)
  design <- list(terms = stats::terms(object), qr = parts, rank = parts$rank)
  found <- stats::alias(structure(design, class = "lm"), complete = check_flag(complete))
  if (check_flag(partial)) {
    correlations <- stats::cov2cor(stats::vcov(with_errors(object, NULL), complete = FALSE))
    correlations[lower.tri(correlations, diag = TRUE) | abs(correlations) < 1e-6] <- 0
    found$Partial <- if (!isTRUE(all(correlations == 0))) correlations
  }
  found
}

#' @rdname keel-design
#' @export
kappa.keel <- function(z, ...) {
  check_dots(c("exact", "norm", "LINPACK", "uplo"))
  check_can(z, "`kappa()`")
  kappa(design_qr(z), ...)
}

# As an `lm` has it: the columns that depend on earlier ones come last. keel decides which they are.
design_qr <- function(fit) {
  state <- if (is_plain_fit(fit)) {
    fit_state(fit)
  } else {
    core(rs_solve_reduction(fit_reduction(fit), least_squares_spec(has_intercept(fit))))$state
  }
  root <- design_root(fit)
  root <- rbind(root, matrix(0, max(0L, ncol(root) - nrow(root)), ncol(root)))
  kept <- kept_in(state)
  parts <- qr(root[, union(kept, seq_len(ncol(root))), drop = FALSE], tol = 0)
  parts$rank <- length(kept)
  parts
}

#' @rdname keel-design
#' @importFrom stats dummy.coef
#' @export
dummy.coef.keel <- function(object, use.na = FALSE, ...) { # nolint: object_name_linter.
  check_dots()
  check_can(object, "`dummy.coef()`")
  classes <- attr(object$terms, "dataClasses")
  matrices <- names(classes)[startsWith(as.character(classes), "nmatrix") & classes != "nmatrix.1"]
  if (length(object$xlevels) > 0L && length(matrices) > 0L) {
    stop_keel(
      "Beside a factor, `dummy.coef()` needs each variable to be one column.",
      paste0(format_names(matrices[1L]), " has several."), "Use `coef()`, or emmeans.",
      class = "unsupported"
    )
  }
  if (length(object$xlevels) > 0L) {
    # The method for `lm()` reads only the levels from the frame.
    object$model <- list2DF(lapply(stats::setNames(nm = names(classes)), function(name) {
      levels <- object$xlevels[[name]] %||% if (classes[[name]] == "logical") c(FALSE, TRUE)
      if (is.null(levels)) 1 else factor(levels[1L], levels)
    }))
    attr(object$model, "terms") <- object$terms
  }
  stats::dummy.coef.lm(object, check_flag(use.na))
}

#' @rdname keel-design
#' @export
labels.keel <- function(object, ...) {
  check_dots()
  labels <- term_labels(object)
  labels[unique(object$assign[!is.na(object$coefficients)])]
}

#' @rdname keel-design
#' @importFrom stats case.names
#' @export
case.names.keel <- function(object, full = FALSE, ...) {
  check_dots()
  check_can(object, "`case.names()`")
  cases <- names(stats::residuals(object))
  if (check_flag(full) || is.null(object$weights)) cases else cases[stats::weights(object) != 0]
}

#' @rdname keel-design
#' @importFrom stats variable.names
#' @export
variable.names.keel <- function(object, full = FALSE, ...) {
  check_dots()
  aliased <- is.na(object$coefficients)
  names(object$coefficients)[c(which(!aliased), if (check_flag(full)) which(aliased))]
}
