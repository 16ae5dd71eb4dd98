#' Use a fit with other packages
#'
#' keel's fits work with the packages below, none of which keel needs or loads.
#' With `method = "ols"`, each gives what it gives for [lm()]. A case of weight zero
#' counts for nothing, where some of these functions count it for `lm()`. A function
#' that cannot serve a kind of fit, such as one with `absorb`, says so: [keel-abilities]
#' lists them. See [keel-arguments] for arguments that a method does not use.
#'
#' @section Which errors are used:
#' Every standard error, test and interval allows for the fit's `vcov`, `cluster` or
#' `time`: see [keel-errors]. Those change no VIF or measure of influence, and nothing
#' that sandwich computes.
#'
#' | Package or function | For a shrunk fit | Degrees of freedom |
#' |---|---|---|
#' | broom, parameters, modelsummary, `coeftest()`, `coefci()` | As [summary.keel()] | Each one's |
#' | `linearHypothesis()`, `Anova()`, `waldtest()` | As [anova.keel()] | Each test's |
#' | `glht()`, `confidenceEllipse()`, `equivalence_test()` | The unshrunk estimate | The fewest |
#' | emmeans | Its own estimate, or as `vcov_type` says | Each contrast's |
#' | effects, ggeffects, insight | Its own estimate | The fewest |
#' | marginaleffects, `deltaMethod()` | Its own estimate | None: they use the normal |
#'
#' So a table of coefficients has a shrunk fit's own estimates, with the unshrunk estimate's
#' tests and intervals. Its own estimates have the `"total"` errors of [vcov.keel()]. Degrees of
#' freedom differ only under HC2 and CR2, where "the fewest" are those among the slopes.
#'
#' A covariance that you give, through `vcov.` or `vcov`, goes with the fit's own
#' coefficients, and with the fewest degrees of freedom.
#'
#' @section What is tested:
#' Each of these is checked to give `lm()`'s numbers for least squares, and those above
#' for a shrunk fit. ggeffects, and insight's intervals, need recent versions.
#' Other functions of these packages may take a fit for no model, and stop with an error
#' of their own.
#' ```{r, echo = FALSE, results = "asis"}
#' source("tests/testthat/helper-ecosystem-table.R", local = TRUE)
#' listed <- vapply(ecosystem_calls, function(x) toString(paste0("`", names(x), "()`")), "")
#' rows <- paste("|", names(listed), "|", listed, "|")
#' cat("| Package | Functions |", "|---|---|", rows, sep = "\n")
#' ```
#'
#' @section stats:
#' See [keel-methods], [keel-design], [drop1.keel()] and [hatvalues.keel()]. Three
#' functions are not generic. They would give least squares' values, so they fail:
#'
#' | In place of | Use |
#' |---|---|
#' | `dffits(fit)` | `case_influence(fit)$dffits` |
#' | `covratio(fit)` | `case_influence(fit)$covratio` |
#' | `influence.measures(fit)` | `case_influence(fit)`, with `dfbetas(fit)` |
#'
#' Others that read an `lm`'s QR decomposition fail too, such as `effects()`,
#' `MASS::boxcox()`, `MASS::stdres()` and `MASS::studres()`. Use [rstandard()] and
#' [rstudent()] for the last two.
#'
#' @section broom:
#' `tidy()`, `glance()` and `augment()` have the columns that they have for
#' `lm()`, in the original units. For a shrunk fit, `glance()` adds its `k`, `d`
#' and `components`, and `edf`, the effective degrees of freedom.
#'
#' @section sandwich:
#' `vcovHC()`, `vcovCL()`, `vcovHAC()`, `NeweyWest()` and `sandwich()` give
#' M S M', where M is the estimator's own linear map from X'Wy to the
#' coefficients, and S is the meat, from the fit's own residuals and leverages.
#' They are sampling covariances: k and d are taken as fixed, and the bias is
#' left out.
#'
#' * `vcovCL()` defaults to `type = "HC1"` for least squares, as for `lm()`, and to
#'   `"HC0"` for a shrunk or robust fit. A fit from [keel_fit()] needs its clusters as a vector.
#' * `"HC1"` and `adjust = TRUE` count absorbed levels, as for `lm()` with their dummies.
#'   `keel(vcov = "CR1")` leaves out those that are nested in the clusters.
#' * With `absorb`, the functions that need every column refuse the fit: `meatHC()`,
#'   `vcovHC(omega = )`, `vcovPC()`, `vcovOPG()`, and `vcovCL()`'s HC2 and HC3. Prewhitening
#'   and automatic bandwidths use the listed coefficients alone, and keel warns of it.
#' * The clustered, panel and HAC covariances count rows of weight zero, and keel
#'   warns of it. Leave those out with `subset`.
#' * M is not symmetric for some compound and robust fits. `bread()` then returns
#'   a matrix of class `"keel_bread"`, which is transposed when it stands on the
#'   right of `%*%`, so that bread, meat, bread is right. `unclass()` gives M.
#' * For a robust fit, the meat holds the terms of its estimating equation and M
#'   the inverse of that equation's derivative, as for `MASS::rlm()`. The scale is
#'   taken as known.
#'
#' `vcovBS()` and `vcovJK()` take every `type` and form of `cluster` that they
#' take for `lm()`, and give the same numbers from the same seed. Each replicate
#' is the fit's own estimator on the fit's own rows: scaled again, with a robust
#' base found again, and with k and d chosen again if rules chose them. A
#' coefficient that a replicate does not determine is `NA` in it, with a warning.
#' `type = "residual"` needs clusters of one size, and `cores` has no effect.
#'
#' @section clubSandwich:
#' `vcovCR()`, and the tests that call it, take least squares without `absorb`. For any
#' fit, `keel(cluster = )` gives CR2 and its tests.
#'
#' @section lmtest, multcomp and car:
#' `coeftest()`, `coefci()`, `waldtest()`, `glht()`, `linearHypothesis()` and
#' `Anova()` give t and F tests. See also [anova.keel()].
#'
#' * With aliased columns, `Anova()` of least squares compares the fits with and
#'   without each term. For other fits each term needs a coefficient.
#' * `Anova()` of a mixture has the rows of [anova.keel()], and keeps the constant.
#' * `vif()` gives a shrunk or robust fit's own factors, one for each shrunk column.
#'   With `absorb` they are those of what the absorbed factors leave.
#'   `type = "predictor"` needs least squares, with no weights.
#' * If only shrinking determines a coefficient, its tests use the `"total"` errors, and say so.
#' * `glht()` refuses a contrast that uses a coefficient which one cluster alone determines.
#' * In place of `white.adjust`, use `vcov. = sandwich::vcovHC`.
#'
#' **lmtest's tests of the residuals do not test a shrunk or robust fit.** `bptest()`,
#' `dwtest()`, `bgtest()`, `gqtest()`, `resettest()` and their like are not generic.
#' They fit least squares to the model's formula. So keel warns of a shrunk or robust
#' fit, and refuses one with `absorb` or with weights of zero.
#' Use car's `ncvTest()`, `durbinWatsonTest()` and `residualPlots()`.
#'
#' @section car's diagnostics:
#' A shrunk or robust fit shows its own residuals, leverages and slopes.
#'
#' * `avPlots()`: the line has the fit's coefficient, and the points lie about it
#'   by the fit's residuals. `absorb` is refused.
#' * `crPlots()`: the dashed line is the fit's component. A mixture is refused: use
#'   [plot_trace()].
#' * `residualPlots()`: each test is the t value of a centred square that is added
#'   to the same estimator. So it is for least squares with `absorb`.
#' * `qqPlot()` and `durbinWatsonTest()`: the envelope and the p-value come from the
#'   same estimator, fitted again to each simulated response.
#' * `influencePlot()`: the vertical guides stay at least squares' 2p/n and 3p/n.
#' * `hccm()`, `leveragePlots()`, `ceresPlots()`, `mcPlots()`, `boxCox()`,
#'   `powerTransform()` and `inverseResponsePlot()` need least squares, without `absorb`.
#' * `outlierTest()` tests [rstudent.keel()].
#' * `ncvTest()`: a robust fit's residuals are Winsorised at twice [sigma()], and the
#'   statistic is studentised, so that outliers do not decide it.
#'
#' `outlierTest()` and `ncvTest()` refuse a fit that is shrunk beyond its base
#' estimate's 95% confidence region, since its residuals then hold signal. The
#' tests need at least two residual degrees of freedom.
#'
#' @section emmeans, marginaleffects, insight and modelsummary:
#' These need no set-up. For sampling errors, give emmeans
#' `vcov_type = "sampling"`, and the others `vcov = vcov(fit, "sampling")`. A fit
#' from [keel_chunked()] has no rows, so give them `data` or `newdata`. keel adds
#' its class to `options(marginaleffects_model_classes)` when it loads.
#' `insight::is_model()` consults a fixed list, and is `FALSE` for a keel fit, so
#' the few functions that insist on it, such as `ggeffects::ggaverage()`, refuse one.
#' In `performance::compare_performance()`, give a keel fit first, and not in a
#' list: otherwise insight leaves keel's fits out. performance's `test_*()` functions
#' assume least squares and its classical errors, so test other fits with [anova.keel()].
#'
#' * Give marginaleffects `df = "residual"` for t tests on the fit's degrees of freedom.
#'   A message says so if a fit with `vcov`, `cluster` or `time` has under 100.
#' * marginaleffects takes absorbed effects as known, and so too any coefficient that one
#'   cluster alone determines. For such a fit it gives errors for differences and slopes in
#'   the other `variables`. Predictions and ratios get a warning, and no errors.
#' * emmeans refuses `absorb`. Its joint tests are Wald's F, on the fewest degrees of
#'   freedom among their contrasts, so prefer [anova.keel()] under HC2 and CR2.
#' * `performance::check_collinearity()` gives the VIFs of the columns, as for `lm()`. For a
#'   shrunk or robust fit's own, use `car::vif()`.
#' * `mice::pool()` takes `df.residual()`. For clustered or serial errors, give it `dfcom`.
#' * modelsummary names the fit's errors in the row `Std.Errors`.
#'
#' For a transformed response, such as `log(y)`, performance and modelsummary put
#' AIC and BIC on the scale of `y`, as they do for `lm()`. [AIC()] and `glance()`
#' stay on the scale of the fit.
#'
#' @section ggplot2 and effects:
#' `geom_smooth(method = keel)` draws a fit, and `fortify()` has the columns that it
#' has for `lm()`. See also [keel-autoplot]. effects refuses mixtures, `absorb`
#' and `contrasts = "one_hot"`.
#'
#' @section parsnip:
#' Once keel is loaded, `linear_reg(penalty = ) |> set_engine("keel")` fits ridge
#' regression, and `set_engine()` passes other arguments to [keel()]. `penalty`
#' is k itself: the fit minimises RSS + k |b|^2, with b the slopes of columns
#' that are centred and have length 1. Equally, it minimises RSS / n + k |b|^2
#' for columns of variance 1, so `penalty` is the `lambda` of `MASS::lm.ridge()`
#' over n. Without `penalty`, k is chosen from the data. `mixture` is ignored.
#'
#' @param x A fit.
#' @param conf.int,conf.level Whether to add confidence limits, and the level of
#'   those or of `interval`.
#' @param exponentiate Whether to exponentiate the estimates and their limits.
#' @param vcov_type `"unshrunk"`, `"total"` or `"sampling"`. See [vcov.keel()].
#' @param data The data of the fit. Its model frame by default.
#' @param newdata Other rows, to predict.
#' @param se_fit Whether to add the standard errors of the fitted values.
#' @param interval `"none"`, `"confidence"` or `"prediction"`.
#' @param ... `augment()` passes these to [predict.keel()].
#' @return `tidy()`, `glance()` and `augment()` return tibbles, or data frames if
#'   tibble is not installed.
#' @examples
#' fit <- keel(mpg ~ wt + disp + factor(cyl), mtcars)
#' if (requireNamespace("broom", quietly = TRUE)) {
#'   print(broom::tidy(fit, conf.int = TRUE))
#' }
#' if (requireNamespace("sandwich", quietly = TRUE)) {
#'   print(sqrt(diag(sandwich::vcovHC(fit))))
#' }
#' if (requireNamespace("emmeans", quietly = TRUE)) {
#'   print(emmeans::emmeans(fit, "cyl"))
#' }
#' @aliases %*%,ANY,keel_bread-method keel_bread-class
#' @name keel-ecosystem
NULL

# NAMESPACE registers the other methods when their packages load.
.onLoad <- function(libname, pkgname) {
  classes <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(classes, "keel"))
  when_loaded("parsnip", register_engine)
  register_if_generic("insight", "find_transformation", find_transformation_keel)
  register_if_generic("ggeffects", "get_predictions", get_predictions_keel)
  register_if_generic("modelsummary", "glance_custom_internal", glance_more_keel)
  register_if_generic("car", "residCurvTest", curvature_test_keel, "lm")
  register_if_generic("car", "df.terms", term_width_keel)
  register_if_generic("marginaleffects", "get_vcov", get_vcov_keel)
  register_if_generic("marginaleffects", "sanitize_model_specific", sanitize_model_keel)
  register_if_generic("parameters", "model_parameters", model_parameters_keel)
  register_if_generic("parameters", "ci", ci_keel)
  register_if_generic("parameters", "p_value", p_value_keel)
  register_if_generic("performance", "performance_mse", performance_mse_keel)
  register_if_generic("datawizard", "standardize", standardize_keel)
  Map(register_relay, names(relays()), relays())
}

# For a generic that older versions of its package lack, or that it does not export.
register_if_generic <- function(package, generic, method, sibling = "default") {
  when_loaded(package, function() {
    namespace <- asNamespace(package)
    if (exists(paste(generic, sibling, sep = "."), namespace, inherits = FALSE)) {
      registerS3method(generic, "keel", method, namespace)
    }
  })
}
