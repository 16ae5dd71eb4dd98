#' Robust fits
#'
#' With `robust`, [keel()] shrinks a robust estimate in place of least squares, and so resists
#' outliers and collinearity together. Every `method` works on every base, and `method = "ols"`
#' gives the base itself.
#'
#' @section Bases:
#' Each solves sum(u psi(t) x) = 0, where t is the residual over the scale, and u is a case's
#' leverage weight. Rows carry the square roots of their prior weights.
#'
#' | `robust` | psi | u | Resists |
#' |---|---|---|---|
#' | `"huber"` | Huber's | 1 | Outliers in the response |
#' | `"mallows"` | Huber's | min(1, sqrt(cutoff) / RD) | Those, and a few leverage points |
#' | `"schweppe"` | Huber's, of t / u | min(1, 1 / RD) | The same, sparing those that fit well |
#' | `"mm"` | Bisquare | 1 | Outliers of any kind, in up to half of the cases |
#'
#' RD is the robust distance of the continuous columns, as in [robust_distances()], and the cutoff
#' is the `1 - alpha` quantile of chi-squared on their dimension.
#'
#' `"mm"` is Yohai's estimator with the constants of `robustbase::lmrob()`: an S-estimate that
#' breaks down at 50%, then a step to 95% efficiency. The search for the S-estimate starts from up
#' to 500 random subsets, none singular, and from two L1 fits. It follows `seed` in
#' [keel_control()], and leaves R's random state alone. Like any such search, it can miss the
#' best minimum, above all with few cases for each coefficient.
#'
#' @section The scale:
#' | `robust_scale` | The scale |
#' |---|---|
#' | `"l1"` | From the u-weighted L1 fit, and then held fixed. |
#' | `"mad"` | The median absolute residual of the fit itself, over 0.6745. |
#' | `"mad_centered"` | The same, about the residuals' median. |
#' | A number | That number. |
#'
#' `"l1"` is the median of the n - p largest absolute residuals, over 0.6745 (Maronna, Martin and
#' Yohai 2006). The L1 fit is exact up to 10,000 cases, and above that gives the scale to 1%.
#' `"huber"` with `"mad"` is a converged `MASS::rlm()`.
#'
#' `"mm"` takes its S-estimate's scale unless it is given a number. The fit's field `robust_scale`
#' holds the scale that was used.
#'
#' @section Rejected cases:
#' Whatever the base, a case is *turned down* if its residual exceeds 2.5 times the scale, and
#' *rejected* beyond 4.685 times, where the bisquare's weight is zero. A MAD or a given scale is
#' first raised to the residuals' M-scale, if that is larger. A GM fit also turns down a case far
#' out in some predictor whose leverage weight is under a tenth of the median.
#'
#' @section Standard errors:
#' | `robust` | Covariance | Correction |
#' |---|---|---|
#' | `"huber"` | Huber's | None |
#' | `"mm"` | Yohai, Stahel and Zamar's | Times (0.9 n / (n - p))^1.5, if that exceeds 1 |
#' | `"mallows"` | The exchangeable form | A case turned down with u < 0.5 adds no precision |
#' | `"schweppe"` | A sandwich | No less than Huber's, where cases of high leverage decide |
#'
#' With these, a 5% test rejects a true zero at most 10% of the time in simulations with few rows,
#' heavy tails, outliers or rare levels. Huber's estimator does not resist a wild predictor, and nor
#' do its tests. Schweppe's tests are conservative when there are few cases for each coefficient.
#' All but Schweppe's take the errors' variance to be constant; if it is not, see
#' `sandwich::vcovHC()`. There is no F test.
#'
#' @section How well it fits:
#' None of these depends on how wild a rejected case is.
#'
#' - [sigma()] is the root mean square of the base's other residuals, on their degrees of freedom.
#'   For `"huber"` it is Huber's estimate from those cases. The influence measures use it. So do
#'   prediction intervals and [simulate()], which describe a new case that is not an outlier.
#' - [deviance()] is the weighted sum of squares of the residuals of the other cases.
#' - R-squared is Renaud and Victoria-Feser's, with the bisquare's weights, as in `lmrob()`.
#' - [logLik()] is the normal one with the residuals' tau-scale (Yohai and Zamar 1988) in place of
#'   their root mean square. That charges a fixed amount for each rejected case. So [AIC()], [BIC()]
#'   and [step()] compare robust fits to the same cases, although each has its own scale.
#' - With a known `scale`, [extractAIC()] is Ronchetti's criterion, with the bisquare's loss.
#'
#' @section Shrinking:
#' The rules for k and d see the base's covariance, and take s^2 = tr(covariance x A) / q for the
#' error variance. The rules `"loo"`, `"cv"` and `"cv_1se"` are not available,
#' and nor is `absorb`: name the factors in `free`.
#'
#' With `gram = "plain"`, A = Z'Z. With `gram = "weighted"`, A = Z'UZ and the centre is weighted
#' likewise, where U holds the leverage weights of a GM fit, or the robustness weights of another.
#'
#' One wild value in a predictor would decide Z'Z and its column's scale, and so the shrinking,
#' although the base has rejected it. So the default, `"auto"`, is `"plain"` only until the cases
#' turned down dominate in some direction: their sum of squares there is over twice the others', and
#' over 16 p / (n - p) times. It is then `"weighted"`, and [print()] says so. The columns are scaled
#' with U too, and a GM fit's U all but vanishes for a case turned down far beyond the limit.
#' `"weighted"` takes those two steps as well if such cases make a column five times as long.
#'
#' Such cases would also decide every other case's Cook's distance, which sums the changes in all
#' the fitted values. So where they have made A weighted, that sum has A's weights too.
#'
#' `weights(fit, "robustness")` is psi(t) / t, and `weights(fit, "leverage")` is u. [summary()]
#' names the cases whose weight is under 0.5.
#'
#' @section More columns than cases:
#' A calibration may have 400 wavelengths and 45 samples. Least squares then fits every case, wrong
#' ones too, so there is no base to shrink. With `"mm"` or `"huber"` the weights come from a ridge
#' fit instead, as in Maronna (2011). The two give the same fit.
#'
#' 1. The first weights are an MM fit's, to at most five spherical principal components.
#' 2. Each case is predicted by a weighted ridge fit to the others, with k chosen by REML. A case
#'    with an unusual row is allowed up to twice the typical error.
#' 3. A case keeps its whole weight if that error is within 2 scales. The weight then falls smoothly
#'    to zero at 4.685, where the case is *set aside*. The scale is the errors' M-scale, and is the
#'    fit's `robust_scale`.
#' 4. Steps 2 and 3 are repeated until the weights settle.
#'
#' The result is your `method` with those weights, and [print()] lists the cases set aside. Standard
#' errors, the bootstrap and exact deletion hold the weights. A case that was set aside has no
#' influence, and its `rstudent` is its residual over `robust_scale`.
#'
#' A robust base is of no use near that point either. So a shrunk fit of eight or more columns takes
#' this route whenever it has under one residual degree of freedom for every four of them, unless
#' you set `gram` or `robust_scale`.
#'
#' * A spoilt spectrum is set aside only if it spoils the prediction of its response, or lies
#'   a thousand times as far out as the typical one.
#' * Exact copies of a row are judged as one case. Repeated spectra of one sample are not, and can
#'   vouch for a wrong value that they share. Average them first.
#' * It needs six distinct cases and an estimator that shrinks, and has no GM form.
#'
#' @section Coskuntuncel's estimators:
#' | Name | Arguments of `keel()` |
#' |---|---|
#' | RM | `method = "ridge", robust = "huber"` |
#' | LM | `method = "liu", robust = "huber"` |
#' | RGM | `method = "ridge", robust = "mallows"` or `"schweppe"` |
#' | LGM | `method = "liu", robust = "mallows"` or `"schweppe"` |
#' | RGMU | RGM, with `control = keel_control(gram = "weighted")` |
#' | LGMU | LGM, with `control = keel_control(gram = "weighted")` |
#'
#' The paper's rules are `k = "hkb"` and `d = "unbiased"`, its scale is `"mad_centered"`, and its
#' distances are `"mve"`.
#'
#' @section Your own base or distances:
#' `keel_control(base = )` shrinks any estimate. Numbers take least squares' covariance and s. A
#' fitted model brings its own `vcov()`. If `robust` is also set, it supplies only the weights, for
#' `gram = "weighted"` and [weights()].
#'
#' `keel_control(distances = )` takes squared distances. With one for each row of `data`, or with
#' its row names, they follow their rows through `subset` and `na.action`.
#'
#' @section Warnings:
#' - `keel_warning_convergence`: `max_iter` steps were not enough, and `converged` is `FALSE`.
#' - `keel_warning_scale_collapse`: a MAD fell to zero, as it can when p nears n / 2. The estimate
#'   is then the L1 fit, and `converged` is `FALSE`. Use `robust_scale = "l1"`.
#' - `keel_warning_exact_fit`: most cases lie exactly on the fit. The scale is zero, and the other
#'   cases get no weight. With a scale of zero, standard errors, intervals, tests and [logLik()]
#'   are `NA`.
#' - `keel_warning_disputed`: the coefficients that it names rest on cases that disagree or were
#'   turned down. Either those turned down are about as many as the others that bear on the
#'   coefficient, as when a level has two cases far apart. Or an MM or GM fit owes its precision to
#'   cases far out in the predictors, and the rest give another value.
#'
#' @references
#' Maronna, R. A. (2011). Robust ridge regression for high-dimensional data. *Technometrics*, 53,
#' 44-53.
#'
#' Maronna, R. A., Martin, R. D. and Yohai, V. J. (2006). *Robust Statistics: Theory and Methods*.
#' Wiley.
#'
#' Renaud, O. and Victoria-Feser, M.-P. (2010). A robust coefficient of determination for
#' regression. *Journal of Statistical Planning and Inference*, 140, 1852-1862.
#'
#' Ronchetti, E. (1985). Robust model selection in regression. *Statistics and Probability Letters*,
#' 3, 21-23.
#'
#' Yohai, V. J., Stahel, W. A. and Zamar, R. H. (1991). A procedure for robust estimation and
#' inference in linear regression. In *Directions in Robust Statistics and Diagnostics, Part II*.
#' Springer.
#'
#' Yohai, V. J. and Zamar, R. H. (1988). High breakdown-point estimates of regression by means of
#' the minimization of an efficient scale. *Journal of the American Statistical Association*, 83,
#' 406-413.
#' @examples
#' summary(keel(stack.loss ~ ., stackloss, robust = "mm"))
#'
#' # RM and LGMU, with an outlier planted in case 5.
#' blends <- lubricant
#' blends$y[5] <- 3.417
#' model <- y ~ scheffe(x1, x2, x3, x4, order = "quadratic")
#' fit <- keel(model, blends, k = "hkb", robust = "huber")
#' weights(fit, "robustness")[5]
#' update(
#'   fit,
#'   method = "liu", d = "unbiased", robust = "mallows", control = keel_control(gram = "weighted")
#' )
#' @examplesIf requireNamespace("pls", quietly = TRUE)
#' # 401 wavelengths and 45 samples, two of which get a wrong octane number.
#' data(gasoline, package = "pls")
#' train <- gasoline[1:45, ]
#' train$octane[c(7, 20)] <- train$octane[c(7, 20)] + c(8, -6)
#' fit <- keel(octane ~ NIR, train, robust = "mm")
#' print(fit, n = 4)
#' test <- gasoline[46:60, ]
#' miss <- function(fit) sqrt(mean((predict(fit, test) - test$octane)^2))
#' c(robust = miss(fit), plain = miss(update(fit, robust = "none")))
#' @name keel-robust
NULL
