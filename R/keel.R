#' Fit a shrinkage regression
#'
#' Use `keel()` in place of [lm()] when the predictors are collinear, a few cases
#' drive the fit, or the errors are not independent with one variance. By default it
#' fits ridge regression, which steadies the coefficients that the data determine
#' poorly. `keel_fit()` does the same from a matrix.
#'
#' ```r
#' keel(y ~ x1 + x2, data)                            # ridge, with k chosen for you
#' keel(y ~ x1 + x2, data, robust = "mm")             # and resist outliers
#' keel(y ~ x1 + x2, data, "ols", cluster = ~ firm)   # lm()'s fit, with clustered errors
#' ```
#'
#' If you do not know which you need, give your `lm` to [diagnose()].
#'
#' @section Estimators:
#' Each method starts from the least-squares or robust estimate. It keeps a share g of
#' that along each principal component of the scaled predictors, which is small where
#' the component's eigenvalue `lambda` is small. `vignette("methods")` has the
#' definitions. For a g of your own, see [keel_estimator()].
#'
#' `r estimator_table()`
#'
#' A method with one constant chooses it by `"guarded"`: restricted maximum
#' likelihood, held back so that shrinking removes only as much as noise could
#' have put there. One with two has `k = "hkb"` and `d = "mse"`.
#' [shrinkage_rules()] describes every rule.
#'
#' @section Principal components:
#' `components = r` sets g to zero beyond the r largest eigenvalues. With `"ols"`
#' that is principal components regression, with `"ridge"` the r-k class (Baye and
#' Parker 1984), and with `"liu"` the r-d class (Kaçıranlar and Sakallıoğlu 2001).
#' k and d are chosen for that estimator, and deletion finds the components again.
#' A rule chooses r first: for the estimator if its constants are numbers, and
#' otherwise for principal components regression. Nothing guards that choice: a
#' dropped component may hold the signal. Tied eigenvalues stay or go together.
#'
#' @section Terms that are not shrunk:
#' The terms in `free` are estimated as least squares would estimate them, given
#' the shrunk ones. The estimator sees what regression on them leaves of the other
#' columns, each scaled as usual and divided by the square root of its
#' `penalty_factor` (see [keel_control()]). So ridge minimises the residual sum
#' of squares plus k times the sum of each factor times its squared working
#' coefficient. Degrees of freedom and leverages count the free terms, and
#' every deletion estimates them again. A column that they explain wholly gets
#' `NA`.
#'
#' A [scheffe()] model has no intercept, so its constant is shrunk with the
#' rest, and the fit depends on the response's origin. `free = ~ 1` prevents
#' that. As in any formula, the 1 is implied: `free = ~ block` frees the constant
#' too, and `free = ~ 0 + block` does not.
#'
#' `absorb` gives the same fit as `free`, for factors with many levels. The one
#' with the most is swept out by its means, and may have any number. The others' levels
#' count toward the limit of 5,000 columns. They hold the constant, so no intercept is
#' listed; see [absorbed_effects()]. It needs a least-squares base, and all the
#' rows at once.
#'
#' @section Dependent columns:
#' `"ols"` gives `NA` for a column that depends on earlier ones, as `lm()` does,
#' but it keeps columns that are merely very collinear. The other methods start
#' from the minimum-norm solution and report every coefficient. A constant
#' column beside an intercept always gets `NA`.
#'
#' With at least as many coefficients as distinct cases, no degrees of freedom are
#' left for least squares' error variance: an exact copy of a row, response included,
#' says nothing of it. The rules `"reml"`, `"gcv"`, `"loo"` and `"cv"`
#' still work, and `"guarded"` is `"reml"`. [sigma()] then comes from the shrunk fit's
#' own residuals, and intervals use Satterthwaite's degrees of freedom for it.
#'
#' @section Threads:
#' keel uses every core, or `options(keel.threads = )` of them. Results have the
#' same bits for any number.
#'
#' @param formula A model formula, as for [lm()]. With `cbind(y1, y2)` on its left, the
#'   result is a list of fits: see [keel-multi].
#' @param data A data frame, list or environment that holds the variables.
#' @param method The estimator: a name from the table below, or a [keel_estimator()].
#' @param k,d The shrinkage constants. Each is one number, the name of a rule,
#'   or a rule of your own: a function that takes one list (`lambda`, `alpha`,
#'   `sigma2`, `n`, `df`) and returns a number. `NULL` is the method's default.
#' @param robust The base estimate: `"none"` for least squares, or `"huber"`,
#'   `"mm"`, `"mallows"` or `"schweppe"`. See [keel-robust].
#' @param scale The working design. `"unit"` centres each column and gives it
#'   length 1, so that their cross products are correlations. `"sd"` gives it standard deviation
#'   1. `"none"` leaves its units alone. Without an intercept, columns are
#'   divided likewise but not centred. Coefficients are reported in the original
#'   units.
#' @param shrink_intercept If `FALSE`, the intercept is free and the fit passes
#'   through the means. If `TRUE`, it is shrunk as a column of ones.
#' @param target Coefficients to shrink toward, in original units. Give one for
#'   each coefficient, one for each slope, or a named vector, whose missing
#'   names stand for zero.
#' @param weights,subset,na.action,offset As for [lm()]. A weight of zero
#'   removes the case from the fit.
#' @param contrasts As for [lm()], or `"one_hot"`: a column for every level of a
#'   factor in each term that is shrunk. Other contrasts shrink toward the
#'   reference level, so the fit depends on which that is. So it does, with a
#'   warning, if a term is `free` but one that it contains is not.
#' @param control Further settings, from [keel_control()].
#' @param free What is not shrunk: a one-sided formula of the model's terms, such
#'   as `~ treatment + region`, or the names or positions of columns.
#' @param absorb Factors that are not shrunk and whose coefficients are not
#'   listed. For `keel()`, a one-sided formula such as `~ firm + year`, in which
#'   numbers count as categories. For `keel_fit()`, a vector or a list of them.
#' @param components How many leading principal components to keep: a number, or
#'   the rule `"gcv"`, `"loo"` or `"cv"`. By default, all.
#' @param vcov,cluster,time What the tests and intervals allow for. `cluster = ~ firm`
#'   allows any dependence within a firm, `time = ~ year` serial correlation, and
#'   `vcov = "HC2"` unequal spread. They change no coefficient. See [keel-errors].
#' @param ... Must be empty.
#' @param x A numeric matrix or data frame, or a sparse matrix from the Matrix
#'   package, without a column for the intercept.
#' @param y The response: a numeric vector, or a matrix with a column for each of several.
#' @param intercept Whether to add an intercept.
#'
#' @return A list of class `"keel"`, which can be saved with [saveRDS()]. Its
#'   public fields are `coefficients`, `method`, `robust`, `k`, `d` and `components`
#'   (`NULL` where the method has none), `rank`, `converged`, `robust_scale`,
#'   `se_type` and `format_version`. Reach the rest through [keel-methods], [summary.keel()],
#'   [vcov.keel()] and [predict.keel()].
#'
#'   Every error of keel's own inherits from `"keel_error"`, and every warning
#'   from `"keel_warning"`.
#' @examples
#' fit <- keel(Employed ~ ., longley)
#' summary(fit)
#'
#' update(fit, method = "liu", d = "cl")
#' keel(y ~ ., hald, k = function(m) m$sigma2 / mean(m$alpha^2))
#' keel_fit(as.matrix(hald[1:4]), hald$y, method = "compound")
#'
#' # Shrink the measurements, but not the transmission's effect.
#' keel(mpg ~ factor(am) + wt + hp + disp, mtcars, free = ~ factor(am))
#'
#' # Each chick was weighed many times.
#' summary(keel(weight ~ Time + Diet, ChickWeight, "ols", cluster = ~ Chick))
#' @export
keel <- function(formula, data, method = "ridge", k = NULL, d = NULL, robust = "none",
                 scale = "unit", shrink_intercept = FALSE, target = NULL,
                 weights, subset, na.action, offset, # nolint: object_name_linter.
                 contrasts = NULL, control = keel_control(), free = NULL, absorb = NULL,
                 components = NULL, vcov = NULL, cluster = NULL, time = NULL, ...) {
  check_no_others("keel")
  call <- match.call()
  errors <- error_choice(vcov, cluster, time)
  spec <- new_spec(method, k, d, robust, scale, shrink_intercept, target, control, free, components)
  if (missing(data)) {
    data <- NULL
  }
  spec$control <- name_settings(spec$control, data)
  if (!is.null(absorb)) {
    check_absorbing(spec)
    absorb <- formula_grouping(absorb, "absorb")
  }
  extras <- as.list(call)[intersect(c("subset", "weights", "offset"), names(call))]
  frame <- model_frame(
    check_formula(formula, parent.frame()), data, extras,
    na_action = if (missing(na.action)) default_na_action(data) else na.action,
    groupings = list(absorb, errors$grouping)
  )
  groups <- frame_groups(errors$grouping, frame)
  frame <- without_groups(errors$grouping, frame)
  if (!is.null(absorb)) {
    attr(frame, "terms") <- without_absorbed_terms(absorb, frame)
  }
  make_design <- function(frame) frame_design(frame, contrasts, free = free_terms(spec, frame))
  fit_one <- function(design, call, estimate = NULL) {
    if (!is.null(absorb)) {
      design <- absorb_design(design, absorb, frame_groups(absorb, frame))
    }
    request <- error_request(errors, groups, design$rows$n, design$cases)
    with_errors(fit_design(design, spec, call, estimate), request)
  }
  if (has_columns(.subset2(frame, 1L))) {
    return(frame_fits(frame, data, make_design, fit_one, call, if (is.null(absorb)) spec))
  }
  design <- make_design(frame)
  fit_one(design, call)
}
