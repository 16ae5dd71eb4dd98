#' What each kind of fit can do
#'
#' Every function works on every fit, but for those listed here. Each of these
#' stops with an error that says why, and what to do instead. Those marked "warns" go on.
#'
#' `r abilities_table()`
#'
#' [diagnose()] runs on any fit, and says which of its checks it had to leave out.
#'
#' @examples
#' chunked <- keel_chunked(y ~ ., split(hald, rep(1:2, length.out = 13)))
#' try(residuals(chunked))
#' @name keel-abilities
NULL

# A kind of fit that some functions refuse. `is` tells whether a fit is of that kind, and `name` is
# for the help. The rest make the error: what the function `needs`, the `finding`, and the way out.
new_kind <- function(name, is, needs, finding, advice = NULL, class = "unsupported") {
  list(name = name, is = is, needs = needs, finding = finding, advice = advice, class = class)
}

fit_kinds <- list(
  chunked = new_kind(
    "From `keel_chunked()`", function(fit) !has_rows(fit), "all the rows of the data",
    "This fit was made from chunks, and keeps none.",
    "Use `predict()` or `case_influence()` on one chunk at a time, through `newdata`.", "no_rows"
  ),
  matrix = new_kind(
    "From `keel_fit()`", function(fit) is.null(fit$terms), "a fit from a formula",
    "This one is from `keel_fit()`."
  ),
  given = new_kind(
    "With a `base` of your own", function(fit) has_given_base(fit),
    "a base estimate that keel can compute again", "This fit shrinks a `base` that was given.",
    "Fit it without `base`, using `robust` if you need a robust one."
  ),
  robust = new_kind(
    "Robust", function(fit) fit$robust != "none", "a least-squares base",
    "This one is robust."
  ),
  wide_robust = new_kind(
    "Robust, with too few cases for a base", function(fit) has_wide_weights(fit),
    "a base estimate with residuals", "This fit has too few cases for a robust base.",
    "To hold its weights, use `robust = \"none\"` with `weights = weights(fit, \"robustness\")`."
  ),
  shrunk = new_kind(
    "Shrunk", function(fit) !is_unshrunk(fit), "a least-squares fit", "This one is shrunk."
  ),
  absorbed = new_kind(
    "With `absorb`", function(fit) has_absorbed(fit), "a column for every coefficient",
    "This fit absorbs factors, through `absorb`.",
    "Put them in the formula and name them in `free`, or see `absorbed_effects()`."
  ),
  errors = new_kind(
    "With `vcov`, `cluster` or `time`", function(fit) has_errors(fit),
    "independent errors of one variance", "This fit's `vcov`, `cluster` or `time` says otherwise.",
    "If they are so after all, use `update(fit, vcov = \"iid\")`."
  ),
  mixture = new_kind(
    "A mixture", function(fit) !is.null(attr(fit$terms, "mixture")),
    "terms that can vary one at a time", "Those of a `scheffe()` mixture cannot.",
    "Use `plot_trace()`."
  ),
  saturated = new_kind(
    "With no residual degrees of freedom", function(fit) fit$df.residual == 0,
    "a test that the rows determine", "This fit has no residual degrees of freedom."
  ),
  deficient = new_kind(
    "Shrunk, with dependent columns", function(fit) length(kept_positions(fit)) > fit$rank,
    "columns that do not depend on each other", "Only shrinking determines this fit."
  ),
  undetermined = new_kind(
    "With a coefficient that one cluster determines", function(fit) anyNA(fit$errors$estimate$df),
    "an error for every coefficient", "One cluster or case alone determines some of this fit's.",
    "Use `anova()` or `car::linearHypothesis()`, or `absorb` a factor that is nested in clusters."
  ),
  zero_weights = new_kind(
    "With weights of zero", function(fit) any(fit$weights == 0), "every row to count",
    "It would count this fit's rows of weight zero.", "Leave them out with `subset`.",
    "zero_weights"
  ),
  any = new_kind(
    "Any", function(fit) TRUE, "an `lm`, with its `qr`", "A keel fit has none."
  )
)

# The kinds that one use of a fit refuses. Its own `advice` replaces theirs, except for chunks,
# where the way out is always the same. `class` is added to the error's classes. The kinds in
# `warns` get a warning, and a result that is sound but not what its name suggests.
refuses <- function(..., advice = NULL, class = NULL, warns = NULL) {
  list(kinds = c(..., warns), advice = advice, class = class, warns = warns)
}

# The same entry for each of several uses.
alike <- function(entry, ...) {
  sapply(c(...), function(use) entry, simplify = FALSE)
}

not_least_squares <- c("given", "robust", "shrunk")

# These fit least squares again, to the formula alone.
lmtest_refits <- paste0("lmtest::", c(
  "bgtest", "bptest", "coxtest", "dwtest", "encomptest", "gqtest", "harvtest", "hmctest", "jtest",
  "petest", "raintest", "resettest"
))

# The same for other packages' functions. R/ecosystem-relays.R and `check_caller()` raise most.
foreign_abilities <- c(
  alike(
    refuses(
      "chunked", "absorbed", "zero_weights", warns = not_least_squares,
      advice = c(
        "It tests least squares on the formula alone, with every row.",
        "car's `ncvTest()`, `durbinWatsonTest()` and `residualPlots()` test the fit itself."
      )
    ),
    paste0("`", lmtest_refits, "()`")
  ),
  alike(
    refuses("absorbed", advice = "Use `vcovHC()` with `type`, or keel's `vcov` or `cluster`."),
    "`sandwich::meatPC()`", "`sandwich::vcovOPG()`"
  ),
  alike(
    refuses(
      "chunked", "absorbed", "mixture", not_least_squares,
      advice = "Use `car::avPlots()` or `car::crPlots()`."
    ),
    "`car::leveragePlot()`", "`car::mcPlot()`"
  ),
  alike(
    refuses(
      "chunked", "absorbed", "matrix", "mixture", not_least_squares,
      advice = "car fits least squares to the formula again. Give it an `lm()`, if that will do."
    ),
    "`car::boxCox()`", "`car::ceresPlot()`", "`car::ceresPlots()`",
    "`car::inverseResponsePlot()`", "`car::powerTransform()`"
  ),
  alike(
    refuses("chunked"),
    "`insight::get_residuals()`", "`insight::get_response()`", "`performance::performance_mae()`",
    "`performance::r2_efron()`",
    "`performance::check_predictions()`"
  ),
  alike(
    refuses("given", "chunked"),
    "`car::spreadLevelPlot()`", "`performance::check_normality()`"
  ),
  alike(
    refuses("absorbed"),
    "`emmeans::emmeans()`", "`insight::get_intercept()`", "A prediction's error from `vcov()`"
  ),
  alike(
    refuses("undetermined"),
    "`car::deltaMethod()`", "`emmeans::joint_tests()`",
    "`marginaleffects::hypotheses()`", "`parameters::simulate_model()`",
    "A test from the whole of `vcov()`"
  ),
  list(
    "`stats::lm.influence()`" = refuses(
      "any", advice = "Use `case_influence()`, `rstandard()` or `rstudent()`."
    ),
    "`sandwich::meatHC()`" = refuses(
      "absorbed", "zero_weights", advice = "Use `vcovHC()` with `type`, or give `vcov` to `keel()`."
    ),
    "`performance::check_heteroscedasticity()`" = refuses(
      "chunked", "given", "absorbed", advice = "Use `car::ncvTest()`."
    ),
    "marginaleffects without `newdata`" = refuses("chunked"),
    "A change in one component" = refuses("mixture"),
    "`car::hccm()`" = refuses(
      "chunked", "absorbed", not_least_squares, advice = "Use `sandwich::vcovHC()`."
    ),
    "`stats::expand.model.frame()`" = refuses(
      "matrix", advice = "Give `cluster`, or any other variable, as a vector and not a formula."
    ),
    "A clustered HC2 or HC3 from sandwich" = refuses(
      "absorbed", "deficient", advice = "Give `cluster` to `keel()`, for CR2 or CR3."
    ),
    "A prewhitened or automatic HAC from sandwich" = refuses(
      warns = "absorbed", advice = c(
        "It uses the listed coefficients alone, so it differs from that of `lm()` with dummies.",
        "Give `time` to `keel()`, or give `lag` and `prewhite = FALSE`."
      )
    ),
    "`clubSandwich::vcovCR()`" = refuses(
      "chunked", "absorbed", not_least_squares,
      advice = "Give `cluster` to `keel()`, for CR2 with its degrees of freedom."
    ),
    "`performance::check_collinearity()`" = refuses(
      "chunked", "absorbed", "mixture", advice = "Use `collinearity()`."
    ),
    "`performance::check_model()`" = refuses(
      "chunked", "given", "absorbed", "mixture", advice = "Use `plot()` or `diagnose()`."
    ),
    "performance's test of models" = refuses(
      "errors", warns = not_least_squares, advice = "Use `anova()`."
    ),
    "`performance::check_autocorrelation()`" = refuses(
      "chunked", "absorbed", not_least_squares, advice = "Use `car::durbinWatsonTest()`."
    ),
    "`performance::check_outliers()`" = refuses(
      "chunked", "given", "absorbed", advice = "Use `case_influence()` or `diagnose()`."
    ),
    "`parameters::standardize_info()`" = refuses("chunked", "absorbed", "mixture"),
    "`parameters::select_parameters()`" = refuses("chunked", "matrix", "given", "mixture"),
    "`datawizard::standardize()`" = refuses(
      "chunked", "matrix", "absorbed", "mixture", "given",
      advice = "Scale the variables yourself, and fit again."
    )
  )
)

# Each use of a fit that some kind cannot serve, named as an error's first sentence names it.
abilities <- c(
  alike(
    refuses("chunked"),
    "`fitted()`", "`residuals()`", "`weights()` of the cases", "`simulate()`", "`model.frame()`",
    "`model.matrix()`", "`case.names()`", "`predict()` without `newdata`",
    "`predict(type = \"terms\")` about the means", "`robust_distances()`", "`best_blend()`",
    "A plot of a mixture", "`residualPlot()`", "`durbinWatsonTest()`"
  ),
  alike(
    refuses("given", "chunked"),
    "`case_influence()`", "`hatvalues()`", "`rstandard()`", "`rstudent()`", "`cooks.distance()`",
    "`dfbeta()`", "`dfbetas()`", "`influence()`", "`cluster_influence()`", "`group_influence()`",
    "`local_influence()`", "`restriction_influence()`", "`fragility()`", "`plot()`", "`fortify()`",
    "A sandwich covariance", "A resampled covariance", "`outlierTest()`", "`ncvTest()`",
    "`influencePlot()`", "`qqPlot()`", "A simulated p-value"
  ),
  alike(refuses("absorbed"), "`alias()`", "`dummy.coef()`"),
  alike(refuses("errors"), "`scale` in `predict()`", "An F test of lack of fit"),
  alike(
    refuses("given", advice = "Use `anova()`, or fit it without `base`."), "`drop1()`", "`add1()`"
  ),
  list(
    "`vcov`, `cluster` or `time`" = refuses(
      "given", "saturated", "wide_robust",
      advice = "These errors come from the base estimate's residuals."
    ),
    "`as_keel()` with `vcov`, `cluster` or `time`" = refuses("chunked"),
    "`cluster` or `time` in `diagnose()`" = refuses("chunked"),
    "The bootstrap of residuals" = refuses(
      "errors", advice = "Use `method = \"wald\"`, which allows for them.", class = "argument"
    ),
    "The joint influence of several responses" = refuses(
      "given", "robust", advice = "Pick one response, as in `case_influence(fits[[1]])`."
    ),
    "The joint influence of shrunk fits" = refuses("absorbed"),
    "A draw of residuals" = refuses("wide_robust"),
    "`avPlot()`" = refuses("chunked", "absorbed"),
    "`crPlot()`" = refuses("chunked", "mixture"),
    "`residualPlots()`" = refuses(
      "chunked", "matrix", advice = "Use `residualPlot()`, for one column at a time."
    ),
    "`Effect()`" = refuses("absorbed", "matrix", "chunked", "mixture"),
    "`kappa()`" = refuses(
      not_least_squares, "absorbed",
      advice = "Use `collinearity()`, or `kappa(model.matrix(fit))` for the design alone."
    ),
    "`logLik(REML = TRUE)`" = refuses(not_least_squares, advice = "Leave out `REML`."),
    "`lack_of_fit()`" = refuses(
      "chunked", "given", "robust",
      advice = "Test least squares on the cases that you trust, with `subset`."
    ),
    "`anova()` with `scale` or `test = \"Cp\"`" = refuses(
      not_least_squares, "errors", advice = "To compare fits, use `compare_fits()` or `AIC()`.",
      class = "argument"
    ),
    "`update()` of the formula" = refuses(
      "matrix", advice = "Give a new `x` instead.", class = "argument"
    ),
    "`model.frame()` with `data`, `subset` or `na.action`" = refuses(
      "matrix", advice = "Take the rows that you want from the result."
    ),
    "`case_influence()` with `newdata`" = refuses(
      "matrix", "given", "robust", advice = "Leave `newdata` out to score the fit's own rows."
    ),
    "`sd` in `rstandard()` or `cooks.distance()`" = refuses(
      "given", "robust", advice = "Give `robust_scale` a number in `keel_control()`."
    ),
    "A `goal` of significance in `fragility()`" = refuses(
      "robust", "saturated", advice = "Use `goal = \"sign\"`."
    ),
    "The bootstrap" = refuses(
      "chunked", "given", advice = "Use `method = \"wald\"`, or one of keel's `robust` bases.",
      class = "argument"
    ),
    "`shrinkage_path(loo = TRUE)`" = refuses(
      "chunked", "given", "robust", advice = "Use `gcv`, which approximates it.", class = "rule"
    ),
    "`shrinkage_path(cv = TRUE)`" = refuses(
      "given", "robust", "absorbed", advice = "Use `gcv`, which approximates it.", class = "rule"
    )
  ),
  foreign_abilities
)

# The first kind that `fit` is of and that `use` refuses, or `NULL`.
refused_kind <- function(fit, use) {
  kinds <- abilities[[use]]$kinds
  stopifnot(length(kinds) > 0L)
  Find(function(kind) fit_kinds[[kind]]$is(fit), kinds)
}

can <- function(fit, use) is.null(refused_kind(fit, use))

check_can <- function(fit, use) {
  name <- refused_kind(fit, use)
  if (!is.null(name)) {
    kind <- fit_kinds[[name]]
    own <- if (name != "chunked") abilities[[use]]
    (if (name %in% own$warns) warn_keel else stop_keel)(
      paste0(use, " needs ", kind$needs, "."), kind$finding, own$advice %||% kind$advice,
      class = c(own$class, kind$class)
    )
  }
}

# Refuses the `fits` of several responses. `subject` starts the sentence.
stop_several <- function(fits, subject) {
  stop_keel(
    paste(subject, "the fit of one response."),
    paste0("This is a list of fits, for ", format_names(names(fits)), "."),
    paste0("Pick one, as in `", pick_code(fits), "`, or use `lapply()`."),
    class = c("several_responses", "unsupported")
  )
}

pick_code <- function(fits) {
  name <- names(fits)[[1L]]
  if (name == make.names(name)) paste0("fits$", name) else paste0("fits[[", deparse1(name), "]]")
}

# The table in the help.
abilities_table <- function() {
  row <- function(name) {
    uses <- names(Filter(function(entry) name %in% entry$kinds, abilities))
    warns <- vapply(abilities[uses], function(entry) name %in% entry$warns, NA)
    uses <- paste0(sub("^(A|The) ", "\\L\\1 ", uses, perl = TRUE), ifelse(warns, " (warns)", ""))
    paste("|", fit_kinds[[name]]$name, "|", paste(uses, collapse = "; "), "|")
  }
  rows <- vapply(names(fit_kinds), row, "")
  paste(c("| Kind of fit | Refused by |", "|---|---|", rows), collapse = "\n")
}
