# Smooth spectra of three substances, and a response that is wrong in its first `wrong` cases.
spectra <- function(n = 40, p = 80, wrong = 3, seed = 1) {
  withr::local_seed(seed)
  amounts <- matrix(runif(3 * n), n)
  bands <- t(outer(seq_len(p) / p, 1:3 / 4, dnorm, 0.1))
  x <- amounts %*% bands + rnorm(n * p, sd = 0.02)
  y <- drop(amounts %*% c(3, -2, 1)) + rnorm(n, sd = 0.05)
  list(x = x, y = y + 2 * (seq_len(n) <= wrong), truth = y)
}

set_aside <- function(fit) unname(which(weights(fit, "robustness") == 0))

test_that("gasoline's wrong octane numbers cost little, and so does looking for them", {
  skip_if_not_installed("pls")
  gasoline <- pls::gasoline
  withr::local_seed(1)
  misses <- replicate(6, {
    train <- sample(60, 45)
    miss <- function(data, ...) {
      test <- gasoline[-train, ]
      sqrt(mean((predict(keel(octane ~ NIR, data, ...), test) - test$octane)^2))
    }
    spoilt <- clean <- gasoline[train, ]
    spoilt$octane[1:4] <- spoilt$octane[1:4] + runif(4, 6, 10) * sample(c(-1, 1), 4, TRUE)
    c(miss(clean), miss(clean, robust = "mm"), miss(spoilt, robust = "huber"), miss(spoilt))
  })
  ratios <- rowMeans(misses) / mean(misses[1, ])
  expect_lt(ratios[2], 1.15)
  expect_lt(ratios[3], 1.3)
  expect_gt(ratios[4], 3)
})

test_that("the weights are those of literal leave-one-out errors", {
  data <- spectra(wrong = 2)
  data$y[3:5] <- data$y[3:5] + c(0.15, -0.2, 0.25)
  fit <- keel_fit(data$x, data$y, k = "reml", robust = "mm", scale = "none")
  u <- unname(weights(fit, "robustness"))
  z <- cbind(1, data$x)
  left_out <- vapply(seq_along(u), function(i) {
    inverse <- solve(crossprod(sqrt(u[-i]) * z[-i, ]) + diag(c(0, rep(fit$k, 80))))
    b <- inverse %*% crossprod(z[-i, ], u[-i] * data$y[-i])
    c(data$y[i] - z[i, ] %*% b, 1 + z[i, ] %*% inverse %*% z[i, ])
  }, numeric(2))
  t <- abs(left_out[1, ]) / sqrt(pmin(left_out[2, ] / median(left_out[2, ]), 4)) / fit$robust_scale
  expect_true(any(u > 0.1 & u < 0.9))
  expect_lt(max(abs(u - pmax(0, 1 - (pmax(0, t - 2) / 2.685)^2)^2)), 0.01)
  expect_equal(mean(1 - pmax(0, 1 - (t / 1.54764)^2)^3), 0.5, tolerance = 0.02)
})

test_that("the fit is the weighted fit, in its predictions and diagnostics", {
  data <- spectra()
  prior <- replace(rep(1:2, 20), 9, 0)
  settings <- list(list(), list(method = "liu", free = 1:2), list(method = "ols", components = 3))
  for (given in settings) {
    fit_with <- function(...) do.call(keel_fit, c(list(data$x, data$y, ...), given))
    fit <- fit_with(weights = prior, robust = "mm")
    plain <- fit_with(weights = prior * weights(fit, "robustness"))
    expect_identical(set_aside(fit), 1:3)
    expect_equal(c(nobs(fit), nobs(plain)), c(39, 36))
    expect_equal(coef(summary(fit)), coef(summary(plain)))
    new <- data$x[1:5, ] + 0.01
    expect_equal(
      predict(fit, new, interval = "prediction", weights = 1),
      predict(plain, new, interval = "prediction", weights = 1)
    )
    influence <- case_influence(fit)
    measures <- c("hat", "rstudent", "dffits", "cooks_d")
    expect_close(influence[-(1:3), measures], case_influence(plain)[measures])
    expect_true(all(influence$flagged[1:3] & influence$cooks_d[1:3] == 0))
    boot <- function(fit) confint(fit, 2:3, method = "bootstrap", replicates = 20, seed = 1)
    expect_equal(boot(fit), boot(plain))
  }
  expect_output(print(fit), "Set aside: 3 of 39 cases (1, 2 and 3)", fixed = TRUE)
  expect_error(keel_fit(data$x, data$y, robust = "mm", vcov = "HC2"), class = "keel_error")
})

test_that("a sandwich covariance is the weighted fit's", {
  skip_if_not_installed("sandwich")
  data <- spectra()
  fit <- keel_fit(data$x, data$y, robust = "mm")
  plain <- keel_fit(data$x, data$y, weights = weights(fit, "robustness"))
  expect_false(anyNA(sandwich::vcovHC(fit)))
  expect_equal(sandwich::vcovHC(fit), sandwich::vcovHC(plain))
})

test_that("a third of the cases, wild values, copies and units do not mislead it", {
  robust <- function(x, y) keel_fit(x, y, robust = "mm")
  many <- spectra(wrong = 13)
  expect_identical(set_aside(robust(many$x, many$y)), 1:13)
  data <- spectra()
  fit <- robust(data$x, data$y)
  expect_close(coef(robust(data$x, replace(data$y, 1, 1e15))), coef(fit), 1e-3)
  expect_close(coef(robust(1e100 * data$x, 1e100 * data$y))[-1], coef(fit)[-1], 1e-5)
  spoilt <- data$x
  spoilt[4, ] <- 99999999
  spoilt[7, ] <- 2 * spoilt[7, ]
  expect_identical(set_aside(robust(spoilt, data$y)), c(1:4, 7L))
  expect_length(set_aside(expect_silent(robust(data$x, rep(3, 40)))), 0)
  again <- c(1:40, 1, 1, 20)
  expect_identical(set_aside(robust(data$x[again, ], data$y[again])), c(1:3, 41:42))
})

test_that("columns that nearly match the rows take the same route", {
  data <- spectra(p = 36)
  for (base in c("mm", "huber")) {
    expect_identical(set_aside(keel_fit(data$x, data$y, robust = base)), 1:3)
  }
  expect_false(has_wide_weights(keel_fit(data$x[, 1:31], data$y, robust = "mm")))
  chosen <- keel_fit(data$x, data$y, robust = "huber", control = list(gram = "plain"))
  expect_false(has_wide_weights(chosen))

  # Copies make the base's scale zero.
  data <- spectra(16, 13, wrong = 1)
  again <- c(1:16, rep(3:16, 2))
  expect_warning(
    keel_fit(data$x[again, ], data$y[again], "ols", robust = "mm"), class = "keel_warning_exact_fit"
  )
  fit <- expect_silent(keel_fit(data$x[again, ], data$y[again], robust = "mm"))
  expect_identical(set_aside(fit), 1L)
})

test_that("diagnose() finds a wide fit's outliers, and its advice resists them", {
  outliers <- function(found) as.list(found[found$check == "outliers", ])
  for (p in c(36, 80)) {
    data <- as.data.frame(spectra(p = p)[c("x", "y")])
    fit <- keel(y ~ ., data, k = "loo")
    found <- outliers(diagnose(fit))
    expect_identical(found$severity, "problem")
    expect_match(found$finding, "cases 1, 2 and 3")
    mended <- eval(str2lang(found$advice))
    expect_identical(set_aside(mended), 1:3)
    expect_false("problem" %in% diagnose(mended)$severity)
  }
  clean <- spectra(wrong = 0)
  expect_identical(outliers(diagnose(keel_fit(clean$x, clean$y)))$severity, "fine")
})

test_that("what has no wide form is refused", {
  data <- spectra()
  expect_error(keel_fit(data$x, data$y, "ols", robust = "mm"), class = "keel_error_no_df")
  expect_error(keel_fit(data$x[1:5, ], data$y[1:5], robust = "mm"), class = "keel_error_no_df")
  expect_error(keel_fit(data$x, data$y, robust = "mallows"), class = "keel_error")
})
