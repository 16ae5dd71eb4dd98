#' keel's functions, by task
#'
#' Linear regression for when [lm()] cannot be trusted: the predictors are
#' collinear, a few cases drive the fit, or the errors are not what `lm()` assumes.
#' Start with `vignette("keel")`, or give your `lm` to [diagnose()]. Every function
#' that takes a fit takes an `lm` too.
#'
#' @section Check a regression:
#' * [diagnose()] says what is wrong, what that does, and which call mends it.
#' * [collinearity()] says which columns are tied together.
#' * [robust_distances()] finds the cases that lie far out in the predictors.
#'
#' @section Fit:
#' * [keel()] fits from a formula, and [keel_fit()] from a dense or sparse matrix.
#'   [keel_control()] has further settings.
#' * [keel-errors] describes tests that allow for clusters, unequal spread or time.
#' * [keel-robust] describes the fits that resist outliers, with any number of columns.
#' * [keel-multi] describes the fits of several responses.
#' * [keel_chunked()] fits data that are larger than memory.
#' * [as_keel()] converts a model from `lm()`, fixest or estimatr, and [update.keel()]
#'   changes a fit.
#'
#' @section Read a fit:
#' * [summary.keel()], [vcov.keel()], [predict.keel()] and [plot.keel()].
#' * [anova.keel()], [drop1.keel()] and [lack_of_fit()] test its terms.
#' * [keel-methods] and [keel-design] have `lm()`'s other methods.
#' * [absorbed_effects()] gives the effects of absorbed factors.
#'
#' @section Find what drives a fit:
#' * [case_influence()] and [hatvalues.keel()], for single cases.
#' * [group_influence()], for cases that hide each other.
#' * [cluster_influence()], for clusters that you name.
#' * [fragility()], for the fewest cases that overturn a conclusion.
#' * [local_influence()] and [restriction_influence()], for changes other than deletion.
#'
#' @section Choose an estimator:
#' * [shrinkage_rules()] and [shrinkage_path()] show the choices of k and d.
#' * [compare_fits()] and [total_mse()] estimate a fit's error.
#' * [simulate_risk()] compares estimators where the truth is known, on a design
#'   such as [collinear_design()]'s.
#' * [keel_estimator()] defines your own by one formula.
#'
#' @section Mixture experiments:
#' * [scheffe()] is the model, and [pseudocomponents()] rescales a bounded region.
#' * [plot_ternary()] and [plot_trace()] draw the surface.
#' * [best_blend()] finds its optimum, within limits on the components and on other responses.
#'
#' @section Other packages:
#' * [keel-ecosystem] lists what works with broom, car, emmeans, sandwich and others.
#' * [keel-autoplot] draws with ggplot2.
#'
#' @section Warnings and errors:
#' * [keel-abilities] lists what each kind of fit cannot do.
#' * [keel-arguments] and [keel-data-checks] describe the slips that keel catches.
#'
#' @section Data:
#' [hald], [lubricant] and [masking].
#' @name keel-package
NULL
