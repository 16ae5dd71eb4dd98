#' What each kind of fit can do
#'
#' Every function works on every fit, but for those listed here. Each of these
#' stops with an error that says why, and what to do instead.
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
  )
)

# The kinds that one use of a fit refuses. Its own `advice` replaces theirs, except for chunks,
# where the way out is always the same. `class` is added to the error's classes.
refuses <- function(..., advice = NULL, class = NULL) {
  list(kinds = c(...), advice = advice, class = class)
}

# The same entry for each of several uses.
alike <- function(entry, ...) {
  sapply(c(...), function(use) entry, simplify = FALSE)
}

not_least_squares <- c("given", "robust", "shrunk")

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
      "given", "saturated", advice = "These errors come from the base estimate's residuals."
    ),
    "`as_keel()` with `vcov`, `cluster` or `time`" = refuses("chunked"),
    "The bootstrap of residuals" = refuses(
      "errors", advice = "Use `method = \"wald\"`, which allows for them.", class = "argument"
    ),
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
      "robust", "saturated", "errors", advice = "Use `goal = \"sign\"`."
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
  )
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
    stop_keel(
      paste0(use, " needs ", kind$needs, "."), kind$finding, own$advice %||% kind$advice,
      class = c(own$class, kind$class)
    )
  }
}

# The table in the help.
abilities_table <- function() {
  row <- function(name) {
    uses <- names(Filter(function(entry) name %in% entry$kinds, abilities))
    uses <- sub("^(A|The) ", "\\L\\1 ", uses, perl = TRUE)
    paste("|", fit_kinds[[name]]$name, "|", paste(uses, collapse = "; "), "|")
  }
  rows <- vapply(names(fit_kinds), row, "")
  paste(c("| Kind of fit | Refused by |", "|---|---|", rows), collapse = "\n")
}
