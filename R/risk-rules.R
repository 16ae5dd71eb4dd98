#' The rules that choose k and d
#'
#' Shows what every rule would choose for a fit's data. Pass a rule's name as
#' `k` or `d` in [keel()].
#'
#' With two constants, k is chosen first, as for ridge, and then d. A rule's d is
#' kept within \[0, 1\], except for `"liu_type"` and `"sk"`; for a formula, see
#' [keel_estimator()]. A criterion is minimised globally. If its minimum is at
#' `k = Inf`, the data show no signal.
#'
#' @section Criteria, for k or d:
#' | Rule | Minimises |
#' |---|---|
#' | `"guarded"` | As `"reml"`, among the values that pass the guard |
#' | `"reml"` | The expected squared error of coefficients drawn from N(0, tau^2 I) |
#' | `"mse"` | The squared error, with the base estimate taken for the truth |
#' | `"cl"` | Mallows' C_L |
#' | `"gcv"` | Generalised cross-validation |
#' | `"loo"` | The exact leave-one-out error, with the scaling held fixed |
#' | `"cv"` | The same for whole folds: see `folds` in [keel_control()] |
#' | `"cv_1se"` | The shrinkage factors' squares, within one standard error of that minimum |
#'
#' `"reml"` takes both variances from restricted maximum likelihood, and for ridge
#' equals mgcv's. It is the best rule when the coefficients have no special
#' direction. But it can take a signal along a small eigenvector, such as the
#' difference of two near-copies, for noise, and is then up to hundreds of times
#' worse than least squares.
#'
#' `"loo"` and the two rules with folds need a least-squares base, and those two
#' do not go with `absorb`. They rely on the rows alone, and so are not guarded. The
#' standard error is that of the mean over the folds. A column that is empty outside
#' a fold, such as a rare level's, predicts nothing in it.
#'
#' @section The guard:
#' `"guarded"`, the default, lets shrinking remove only as much as noise could have
#' put there. Let b be the base estimate, t the shrunk one, and v the sum of b's
#' variances, all in working units and measured from the target. A value passes if
#' `sum(b * (b - t))` and `sum((b - t)^2)` are both at most 2v, and the squared
#' changes in the fitted values sum to at most twice their variances, which is
#' 2 q s^2 for q shrunk columns. So whatever the true coefficients, their root mean
#' squared error and the fitted values' are at most 1 + sqrt(2) times least squares'.
#' On most data REML's k for ridge passes, and the two rules agree. [print()] says
#' when they do not.
#'
#' With under q / 4 residual degrees of freedom, least squares' coefficients are no
#' standard to stay near. Then only the fitted values are held, with REML's variance
#' for s^2, and ridge's k is REML's. With under 3, `"guarded"` is `"reml"` for every
#' method. Use ridge there: Liu's estimator can lose most of the fit. In either case
#' the bound above does not hold, and a signal in the least determined directions can
#' be taken for noise.
#'
#' Rows that are exact copies, response included, say nothing of the noise. Where they
#' give all of the degrees of freedom, the fit has none. Where the other rows leave as
#' few as above, these two rules count only those, unless most rows are copies.
#'
#' For `"liu_type"` and `"sk"` there may be no d that passes with the fit's k. The
#' rule then takes the d that comes closest, and `print()` says so.
#'
#' @section Formulas for k:
#' Here s^2 is least squares' error variance, l the q eigenvalues, a the base
#' estimate in the eigenvectors' basis, df the residual degrees of freedom, and
#' gm the geometric mean. The directions of tied eigenvalues share their a^2 equally.
#'
#' | Rule | k |
#' |---|---|
#' | `"hk"` | s^2 / max(a^2) |
#' | `"hkb"` | q s^2 / sum(a^2) |
#' | `"ds"` | s^2 / sum(a^2) |
#' | `"thisted"` | (q - 2) s^2 / sum(a^2), or zero if that is negative |
#' | `"lw"` | q s^2 / sum(l a^2) |
#' | `"kibria_am"`, `"kibria_gm"`, `"kibria_med"` | Mean, geometric mean, median of s^2 / a^2 |
#' | `"km2"` to `"km6"` | max(1/m), max(m), gm(1/m), gm(m), median(1/m), where m = s / abs(a) |
#' | `"kmn8"` to `"kmn12"` | The same five, where m^2 = max(l) s^2 / (df s^2 + max(l) a^2) |
#' | `"kd"` | `"hkb"` less 1 / (n max(VIF)), or zero if that is negative |
#' | `"kad4"` | 2 q sum(s^2 / a^2) / max(l) |
#' | `"kl"` | min(s^2 / (2 a^2 + s^2 / l)) |
#'
#' With `components`, these and a rule of your own see the components that are kept.
#' Liu's d, and a formula's with no k, also has `"unbiased"`, his estimate from
#' unbiased terms.
#'
#' @param fit A fit. The rules are those of its method, and those for d use its
#'   k. For least squares they are ridge's k and Liu's d.
#' @return A data frame with a row for each rule: `rule`, `parameter` (`"k"` or
#'   `"d"`) and `value`, which is `NA` where the fit cannot use the rule.
#' @examples
#' shrinkage_rules(keel(y ~ ., hald))
#' shrinkage_rules(keel(y ~ ., hald, "liu"))
#' @export
shrinkage_rules <- function(fit) {
  fit <- check_fit(fit)
  own <- replace(fit_spec(fit), c("k", "d", "components"), fit[c("k", "d", "components")])
  tables <- lapply(c("k", "d"), function(name) {
    spec <- own
    if (!has_constants(fit)) {
      spec[c("method", "program")] <- list(c(k = "ridge", d = "liu")[[name]], NULL)
    }
    if (!has_constants(fit) || !is.null(fit[[name]])) {
      rules <- core(rs_rules(fit_state(fit), spec, fit_rows(fit), name))
      data.frame(rule = rules$rule, parameter = name, value = rules$value)
    }
  })
  do.call(rbind, tables)
}
