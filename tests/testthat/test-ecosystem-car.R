skip_if_not_installed("car")
withr::local_pdf(NULL)

pairs <- awkward_pairs()
local_global_panel()

quietly <- function(code) {
  utils::capture.output(value <- code)
  value
}

test_that("car's tests give lm's numbers on awkward data", {
  expect_all_as_lm(pairs, car::outlierTest(fit), car::outlierTest(fit, 50, 3), car::ncvTest(fit))
  expect_all_as_lm(pairs, car::ncvTest(fit, ~ year + g), skip = c("subset", "zero"))
  expect_all_as_lm(pairs["weighted"], car::ncvTest(fit, ~gappy))
  expect_all_as_lm(
    pairs, car::durbinWatsonTest(fit, 2, reps = 50), car::durbinWatsonTest(fit, simulate = FALSE),
    skip = "excluded"
  )
  expect_equal(car::outlierTest(pairs$omitted$keel), car::outlierTest(pairs$omitted$lm))
})

test_that("car's plots return lm's numbers on awkward data", {
  expect_all_as_lm(pairs, quietly(car::residualPlots(fit)))
  expect_all_as_lm(pairs, car::qqPlot(fit, simulate = FALSE), skip = "zero")
  expect_all_as_lm(pairs, car::influencePlot(fit), skip = "excluded")
  expect_all_as_lm(pairs, car::avPlots(fit), skip = c("excluded", "aliased"))
  expect_equal(car::influencePlot(pairs$excluded$keel), car::influencePlot(pairs$omitted$lm))
  expect_equal(car::avPlot(pairs$excluded$keel, "x1"), car::avPlot(pairs$omitted$lm, "x1"))
  expect_equal(car::crPlots(pairs$offset$keel), car::crPlots(pairs$offset$lm))
})

test_that("an absorbed fit has the tests of least squares with the factor's columns", {
  both <- list(
    keel = keel(y ~ x1 + x2, panel, "ols", absorb = ~g), lm = lm(y ~ x1 + x2 + g, panel)
  )
  expect_as_lm(both, car::ncvTest, ignore_attr = TRUE)
  expect_as_lm(both, car::outlierTest)
  expect_as_lm(both, function(fit) quietly(car::residualPlots(fit))[c("x1", "x2"), ])
  within <- lapply(panel[c("y", "x1", "x2")], function(x) x - ave(x, panel$g))
  expect_equal(expect_silent(car::vif(both$keel)), car::vif(lm(y ~ x1 + x2, within)))
  # The data were drawn from seed 1, which would give x1 and x2 back as errors, and exact fits.
  p <- function(fit) {
    withr::with_seed(2, car::durbinWatsonTest(fit, reps = 200, method = "normal")$p)
  }
  expect_as_lm(both, p)
})

test_that("a shrunk or robust fit uses its own residuals, leverages and slopes", {
  settings <- list(
    list(k = 0.02), list(k = 0.02, robust = "huber"), list(k = 0.02, free = ~g),
    list(method = "kibria_lukman", k = 0.01), list(method = "ols", components = 3)
  )
  for (arguments in settings) {
    fit <- do.call(keel, c(list(y ~ x1 + x2 + g, quote(panel)), arguments))
    e <- residuals(fit)
    points <- car::avPlot(fit, "x1")
    expect_close(points[, 2] - coef(fit)[["x1"]] * points[, 1], e)
    held <- weights(fit, "robustness")
    expect_close(points[, 1], residuals(lm(x1 ~ x2 + g, panel, weights = held)))
    shown <- car::influencePlot(fit)
    own <- case_influence(fit)[row.names(shown), c("rstudent", "hat", "cooks_d")]
    expect_close(shown, own)
    expect_close(car::durbinWatsonTest(fit, reps = 5)$dw, sum(diff(e)^2) / sum(e^2))
    expect_setequal(car::qqPlot(fit, reps = 5), order(-abs(rstudent(fit)))[1:2])
    squared <- update(fit, . ~ . + I((x1 - mean(x1))^2))
    expect_close(quietly(car::residualPlots(fit))["x1", ], coef(summary(squared))[6, 3:4], 1e-5)
    expect_no_error(car::crPlots(fit))
    if (fit$robust == "none") {
      expect_close(car::outlierTest(fit, 100, 60, FALSE)$rstudent, rstudent(fit))
      expect_close(car::ncvTest(fit)$ChiSquare, anova(lm(e^2 / mean(e^2) ~ fitted(fit)))[1, 2] / 2)
    } else {
      winsorised <- lm(pmin(e^2, 4 * sigma(fit)^2) ~ year, panel)
      expect_close(car::ncvTest(fit, ~year)$ChiSquare, 60 * summary(winsorised)$r.squared)
    }
  }
})

test_that("given folds follow their rows past those of weight zero", {
  skip_if_not_installed("sandwich")
  fit <- function(data) {
    keel(y ~ x1 + x2, data, k = "cv", weights = some, control = keel_control(folds = data$year))
  }
  uses <- list(
    function(fit) car::durbinWatsonTest(fit, reps = 20)$p,
    function(fit) sandwich::vcovBS(fit, R = 5)
  )
  for (use in uses) {
    seeded <- function(data) withr::with_seed(1, use(fit(data)))
    expect_equal(seeded(panel), seeded(panel[panel$some > 0, ]), tolerance = 1e-6)
  }
})

test_that("what car's diagnostics cannot do for a fit is refused by name", {
  refuse <- function(code, text) expect_error(code, text, class = "keel_error")
  fit <- keel(y ~ ., hald)
  refuse(car::avPlots(keel(y ~ x1, panel, absorb = ~g)), "`absorb`")
  refuse(car::avPlot(fit, "x9"), "`x9`")
  refuse(car::avPlots(fit, ellipse = TRUE), "`ellipse`")
  refuse(car::crPlots(keel(y ~ scheffe(x1, x2, x3, x4), lubricant)), "plot_trace")
  refuse(car::ncvTest(fit, "x1"), "`var.formula`")
  refuse(car::residualPlots(keel_fit(hald[1:4], hald$y)), "keel_fit")
  refuse(car::outlierTest(update(fit, k = 5)), "left signal")
  refuse(car::ncvTest(update(fit, k = 5, robust = "huber")), "left signal")
  for (test in list(car::ncvTest, car::outlierTest, car::durbinWatsonTest, car::qqPlot)) {
    refuse(test(keel(y ~ ., hald[1:4, ])), "degrees of freedom")
    refuse(test(keel_chunked(y ~ ., list(hald))), "chunks")
  }
})

test_that("the tests of shrunk and robust fits keep their level", {
  withr::local_seed(1)
  design <- list(n = 40, p = 4, rho = 0.9, slope = 1)
  # At k = 1 the residuals hold signal, which would pass for outliers.
  for (arguments in list(list(), list(k = 1), list(robust = "huber"))) {
    expect_lte(max(null_rejections(null_checks, arguments, design, 80)[names(null_checks)]), 0.125)
  }
  # The trend that k = 1 leaves in the residuals is no correlation of the errors.
  expect_lte(null_rejections(serial_check, list(k = 1), design, 20)[["serial"]], 0.2)
  trending <- transform(panel, y = x1 + 3 * sin(1:60 / 4))
  expect_lt(car::durbinWatsonTest(keel(y ~ x1, trending), reps = 40)$p, 0.05)
})
