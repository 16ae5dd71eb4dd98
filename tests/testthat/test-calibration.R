# A part of bench/accuracy.R: the scenarios that are hardest, and some that are ordinary.

calibration_cases <- function() {
  designs <- scenario_designs()
  cases <- data.frame(
    design = c("equal 25 12 0.9", "equal 25 12 0.99", "longley", "hald", "mtcars", "crime"),
    signal = c(4, 0.5, 32, 4, 4, 0.5),
    direction = c("last", "contrast", "hidden", "first", "random", "one")
  )
  .mapply(function(design, signal, direction) {
    list(x = designs[[design]], slopes = scenario_slopes(designs[[design]], signal, direction))
  }, cases, NULL)
}

test_that("the default fits are never much worse than least squares, where REML is", {
  withr::local_seed(1)
  estimators <- list(
    ridge = list(), liu = list(method = "liu"), compound = list(method = "compound"),
    reml = list(k = "reml")
  )
  risks <- vapply(calibration_cases(), function(case) {
    scenario_risks(case$x, case$slopes, estimators, 2000, 5)[, "slopes"]
  }, numeric(4))
  expect_lt(max(risks["ridge", ]), 2.3)
  expect_lt(max(risks[c("liu", "compound"), ]), 3)
  expect_lt(max(risks["ridge", 4:6]), 0.72)
  expect_gt(max(risks["reml", ]), 10)
})

test_that("the default intervals and the bootstrap's cover", {
  withr::local_seed(1)
  cases <- calibration_cases()
  coverage <- function(responses, ...) {
    vapply(cases, function(case) {
      scenario_coverage(case$x, case$slopes, "ridge", list(...), responses)[["coverage"]]
    }, 1)
  }
  total <- coverage(150, vcov_type = "total")
  expect_gt(min(total), 0.75)
  expect_gt(mean(total[4:6]), 0.94)
  resampled <- coverage(60, method = "bootstrap", replicates = 199)
  expect_gt(min(resampled), 0.75)
  expect_gt(mean(resampled[4:6]), 0.93)
})

test_that("intervals on wide data allow for all that the rows cannot show, whatever d", {
  withr::local_seed(1)
  covered <- replicate(20, {
    x <- matrix(rnorm(30 * 300), 30) + 2 * rnorm(30)
    slopes <- rnorm(300)
    y <- drop(x %*% slopes) + rnorm(30)
    vapply(list(NULL, 0.9), function(d) {
      limits <- confint(keel_fit(x, y, "liu", d = d))[-1, ]
      mean(limits[, 1] < slopes & slopes < limits[, 2])
    }, 1)
  })
  expect_gt(min(rowMeans(covered)), 0.93)
})

test_that("no guarded estimator predicts much worse than least squares", {
  withr::local_seed(1)
  designs <- scenario_designs()
  estimators <- sapply(guarded_methods(), function(name) list(method = name), simplify = FALSE)
  for (x in designs[c("longley", "equal 200 20 0.99")]) {
    for (direction in c("first", "hidden", "even")) {
      slopes <- scenario_slopes(x, 32, direction)
      risks <- scenario_risks(x, slopes, estimators, 500, 5)
      expect_lt(max(risks[, "slopes"]), 3)
      expect_lt(max(risks[, "prediction"]), 3.2)
      y <- drop(x %*% slopes()) + rnorm(nrow(x))
      expect_lt(max(widest_predictions(x, y, guarded_methods())), 2)
    }
  }
})

test_that("default prediction intervals are not twice lm's on Longley's data or on spectra", {
  problem <- spectra(1, n = 200, q = 30)
  expect_lt(max(widest_predictions(problem$x, problem$y, guarded_methods())), 2)
  x <- as.matrix(longley[1:6])
  expect_lt(max(widest_predictions(x, longley$Employed, guarded_methods())), 2)
})

test_that("near saturation the default predicts as REML does, with or without a copy of a row", {
  withr::local_seed(1)
  for (q in c(20, 31, 32, 37, 38, 39, 60)) {
    errors <- saturation_errors(q, 0.2, saturation_fits, 60)
    expect_lt(errors[["default"]] / errors[["reml"]], 1.25)
    expect_lt(abs(errors[["copy"]] / errors[["default"]] - 1), 0.1)
  }
})
