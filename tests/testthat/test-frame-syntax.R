# What users bring from other packages must be refused, with keel's own way.

test_that("fixest's and lme4's notation is refused wherever a formula is taken", {
  d <- clustered_data()
  refused <- function(code, text) expect_error(code, text, class = "keel_error_syntax")
  formulas <- list(y ~ x | f, y ~ x | g, y ~ x + u | g + t, y ~ x + (1 | g), y ~ u | g | x ~ t)
  for (formula in formulas) {
    refused(keel(formula, d), "`absorb = ")
    expect_error(keel_chunked(formula, list(d)), "`absorb = ", class = "keel_error_syntax")
  }
  refused(keel(y ~ x + f^g, d), "`a:b`")
  fit <- keel(y ~ x, d)
  for (groups in list(~ g[t], ~ g + g[[t]], ~ g[t, x], ~ g | t, ~ g^t)) {
    refused(keel(y ~ x, d, absorb = groups), "`absorb` must")
    refused(keel(y ~ x, d, cluster = groups), "`cluster` must")
    refused(as_keel(fit, cluster = groups), "`cluster` must")
  }
})

test_that("R's own meanings of those operators stay", {
  d <- transform(clustered_data(), low = as.double(u < 6), late = t > 4)
  formulas <- list(
    y ~ x + (low | late), y ~ I(x > 0 | t > 3), y ~ (x + u + t)^2, u^(1 / 3) ~ x, u^-w ~ x
  )
  for (formula in formulas) {
    expect_equal(coef(keel(formula, d, "ols")), coef(lm(formula, d)))
  }
  expected <- coef(keel(y ~ x, d, absorb = ~g))
  region <- 9:1
  column <- "g"
  d$both <- cbind(d$g, d$t)
  for (groups in list(~ region[g], ~ d[["g"]], ~ d[[column]], ~ both[, 1], ~ I(g[seq_along(g)]))) {
    expect_equal(coef(keel(y ~ x, d, absorb = groups)), expected)
  }
})

test_that("another package's argument gets keel's name for it", {
  fit <- keel(y ~ ., hald)
  refused <- function(code, text) expect_error(code, text, class = "keel_error_argument")
  refused(keel(y ~ ., hald, lambda = 1), "`k`")
  refused(keel_fit(hald[1:4], hald$y, standardize = FALSE), "`scale`")
  refused(keel(y ~ ., hald, fixed_effects = nowhere), "`absorb = ")
  refused(keel_chunked(y ~ ., list(hald), se_type = "HC1"), "`vcov`")
  refused(update(fit, ncomp = 2), "`components`")
  refused(as_keel(fit, clusters = 1:13), "`cluster = ")
  refused(keel(y ~ ., hald, max_iter = 5), "keel_control\\(max_iter")
  refused(keel(y ~ ., hald, robsut = "mm"), "Did you mean `robust`")
})

test_that("the error for a factor that is too large names it", {
  withr::local_seed(1)
  d <- data.frame(worker = rep(1:12000, 3), firm = rep_len(1:6001, 36000), y = rnorm(36000))
  too_large <- function(code) expect_error(code, "of `[a-z(]*firm", class = "keel_error_limit")
  too_large(keel(y ~ 1, d, absorb = ~ worker + firm))
  too_large(keel(y ~ factor(worker %% 2) + factor(firm), d))
})

test_that("one-hot coding warns exactly when the reference level matters after all", {
  fitted_with <- function(first, ...) {
    cars <- transform(mtcars, cyl = relevel(factor(cyl), first))
    cars$am <- factor(cars$am, if (first == "4") 1:0 else 0:1)
    fitted(keel(mpg ~ cyl * wt + am * cyl, cars, k = 1, contrasts = "one_hot", ...))
  }
  matters <- list(
    list(free = ~ cyl:wt), list(free = ~ cyl + cyl:am),
    list(free = ~cyl, shrink_intercept = TRUE, scale = "none"),
    list(control = keel_control(penalty_factor = c("cyl:wt" = 0)))
  )
  for (setting in matters) {
    expect_warning(
      first <- do.call(fitted_with, c("4", setting)), class = "keel_warning_reference_level"
    )
    expect_gt(max(abs(first - suppressWarnings(do.call(fitted_with, c("8", setting))))), 1e-3)
  }
  for (free in list(NULL, ~cyl, ~ wt + cyl:wt, ~ cyl * am)) {
    expect_equal(expect_silent(fitted_with("4", free = free)), fitted_with("8", free = free))
  }
  for (setting in list(
    list(free = ~cyl, shrink_intercept = TRUE),
    list(free = ~cyl, scale = "none", control = keel_control(k0 = 1))
  )) {
    first <- expect_silent(do.call(fitted_with, c("4", setting)))
    expect_equal(first, do.call(fitted_with, c("8", setting)))
  }
})
