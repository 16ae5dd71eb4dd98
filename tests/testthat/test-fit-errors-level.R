# A part of bench/errors-level.R.

test_that("tests keep their level where lm()'s do not", {
  withr::local_seed(1)
  chosen <- c("4 noisy treated cases of 40", "20 unequal clusters")
  for (draw in error_problems()[chosen]) {
    outcomes <- null_outcomes(draw, 200, level_estimators[c("lm", "ridge", "mm")])
    for (test in c("t", "joint", "sequential")) {
      expect_false(anyNA(outcomes["t", , ]))
      shares <- rejected_share(outcomes, test)
      expect_gt(shares[["lm"]], 0.15)
      expect_lte(max(shares[-1]), 0.1)
    }
  }
})

test_that("a shrunk fit's default intervals cover where the total ones do not", {
  withr::local_seed(1)
  for (draw in shrunk_problems()[1:2]) {
    missed <- missed_share(draw, 150)
    expect_lte(missed[["unshrunk"]], 0.1)
    expect_gt(missed[["total"]], 0.3)
  }
})

test_that("HAC warns of a slope that a short spell determines, and of no other", {
  withr::local_seed(1)
  d <- data.frame(y = rnorm(192), x = autoregression(192, 0.7), t = 1:192, w = rep(0:1, c(120, 72)))
  serial <- function(formula, ...) keel(formula, d[192:1, ], time = ~t, ...)
  short <- "keel_warning_short_spell"
  expect_warning(serial(y ~ x + I(t > 169)), "for `I\\(t > 169\\)TRUE`", class = short)
  expect_warning(serial(y ~ x + I(t %in% 50:54), robust = "huber"), class = short)
  expect_no_warning(serial(y ~ x + t + I(t > 96) + factor(t %% 12)))
  # The spell is a third of the periods that have a weight.
  expect_no_warning(keel(y ~ x + I(t > 169), d, time = ~t, weights = w))
})
