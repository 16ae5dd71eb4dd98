#' Clustered, unequal and serial errors
#'
#' The tests of [lm()] assume that the errors are independent, with one variance.
#' If rows come in groups or in time's order, or some are noisier than others, its
#' 5% tests can reject a true zero a third of the time. Tell [keel()] what the errors
#' may be like, and every standard error, test and interval allows for it:
#'
#' | The data | Write | Gives |
#' |---|---|---|
#' | Groups, such as pupils in schools or years of a firm | `cluster = ~ firm` | CR2 |
#' | Shocks to firms and to years | `cluster = ~ firm + year` | CR2, in two ways |
#' | Unequal spread | `vcov = "HC2"` | HC2 |
#' | A time series | `time = ~ year` | HAC |
#'
#' None changes a coefficient, k, d or a measure of influence. The fit carries the
#' choice, as `fit$se_type`, to other packages too. `vignette("errors")` has worked
#' examples.
#'
#' @section The arguments:
#' * `cluster` is a one-sided formula, a vector, or a list of two vectors.
#'   `~ firm:year` clusters by their combinations. A row with no cluster is incomplete.
#' * `time` is a one-sided formula or a vector. Rows with the same value are one
#'   period, so a panel gets errors that allow any dependence within a period too.
#'   Periods are taken in order, as if evenly spaced. `vcov = "HAC"` without `time`
#'   takes the rows as they come.
#' * `vcov` is one of the types below, or `"iid"` for `lm()`'s errors. As in fixest,
#'   `"hetero"` is `"HC1"`, and a formula is `cluster`.
#'
#' @section The types:
#' There are n cases, p coefficients, G clusters and T periods.
#'
#' | `vcov` | What it is | Degrees of freedom |
#' |---|---|---|
#' | `"HC0"`, `"CR0"` | The plain sandwich, which is too small | n - p; G - 1 |
#' | `"HC1"`, `"CR1"` | Stata's and fixest's | n - p; G - 1 |
#' | `"HC2"`, `"CR2"` | Corrected for each cluster's leverage | Satterthwaite's, for each test |
#' | `"HC3"`, `"CR3"` | The jackknife's | n - p; G - 1 |
#' | `"HAC"` | The cosine estimator | 0.4 T^(2/3), rounded down |
#'
#' Prefer HC2 and CR2 (Bell and McCaffrey 2002), which are those of estimatr and
#' clubSandwich. The others keep their level only with many clusters that are alike.
#' As in fixest, CR1's p leaves out absorbed levels that are nested in the clusters. The
#' cosine estimator is that of Lazarus, Lewis, Stock and Watson (2018).
#'
#' A test of several coefficients is Pustejovsky and Tipton's (2018) HTZ under HC2 and
#' CR2, Hotelling's under HAC, and otherwise Wald's F. A sequential or type II test has
#' the hypothesis that it has for `lm()`. A package that takes one number for the degrees
#' of freedom gets the fewest among the slopes.
#'
#' Two ways of clustering give the sum of their covariances less that of their
#' combinations, without any negative part, on the fewer degrees of freedom. Under CR2
#' and CR3, no variance is less than either way's alone. Where there is a negative part,
#' absorbing a factor gives slightly other errors than listing its dummies.
#'
#' @section Limits:
#' * A coefficient or a prediction that one cluster alone determines, such as a firm's
#'   own effect, has no such error. It gets `NA`. So does a test of more coefficients
#'   than the clusters can bear.
#' * A test with under four degrees of freedom rests on very few clusters, and the
#'   printout says so.
#' * HAC errors are too small for the effect of a short spell, such as a law in the last
#'   tenth of a series. The fit warns of those coefficients, with class
#'   `keel_warning_short_spell`.
#' * A prediction interval still takes the new case's own error to have the variance
#'   `sigma(fit)^2`. Give `pred.var` if it has another.
#' * [total_mse()], [simulate()] and the likelihood still assume independent errors of one
#'   variance. [keel-abilities] lists the functions that refuse these fits.
#' * [keel_chunked()] has the HC types, CR0 and CR1.
#'
#' @examples
#' fit <- keel(weight ~ Time + Diet, ChickWeight, "ols", cluster = ~ Chick)
#' summary(fit)
#' anova(fit)
#' confint(update(fit, vcov = "CR1"))
#'
#' summary(keel(log(drivers) ~ log(PetrolPrice) + log(kms), Seatbelts, "ols", vcov = "HAC"))
#' @name keel-errors
NULL
